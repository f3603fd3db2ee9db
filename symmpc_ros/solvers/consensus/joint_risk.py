"""The risk of all agents' plans together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.chance.risk import Risk, check_together, risk_of
from symmpc_ros.solvers.consensus.central import solve_centrally
from symmpc_ros.solvers.consensus.local import LocalProblem
from symmpc_ros.solvers.consensus.local_qp import LocalQp
from symmpc_ros.solvers.solution import Status


def check_chances(problems: Sequence[LocalProblem]) -> None:
    drawn = [(n, p.drawn.chance, p.drawn.count) for n, p in enumerate(problems) if p.drawn]
    if drawn:
        check_together(drawn)


def joint_risk(
    problems: Sequence[LocalProblem], decisions: Sequence[Array], estimates: Array, status: Status
) -> Risk | None:
    if not any(problem.drawn for problem in problems):
        return None
    is_optimal = status is Status.SOLVED
    is_unique = is_optimal and all(problem.is_strictly_convex for problem in problems)
    found = [
        problem.evidence(x, prices if is_unique else None, is_optimal)
        for problem, x, prices in zip(problems, decisions, estimates, strict=True)
        if problem.drawn
    ]
    if is_optimal or status is Status.FEASIBLE:
        return risk_of(found)
    asked = risk_of(found).asked
    return risk_of(found, lambda risk: _has_plan(problems, risk, asked))


def _has_plan(problems: Sequence[Any], risk: float, asked: float) -> bool:
    def at_risk(problem: Any) -> Any:
        # Without a cost a QP is an LP, whose infeasibility is proven and not estimated.
        changes = {"P": None, "q": 0 * problem.q} if isinstance(problem, LocalQp) else {}
        if problem.drawn and risk != asked:
            own = risk * min(problem.chance.agents / sum(bool(p.drawn) for p in problems), 1.0)
            changes["chance"] = replace(problem.chance, risk=own, scenarios=None)
        return replace(problem, **changes)

    try:
        return solve_centrally([at_risk(problem) for problem in problems]) is not None
    except InputError:
        return False
