"""Whether a solution is right, by code that shares nothing with the package."""

import numpy as np

from support.torture.references import INFEASIBLE, is_feasible, written_out

RIGHT, UNSETTLED, WRONG_STATUS, WRONG_PLAN, WRONG_NAME = (
    "right", "unsettled", "wrong status", "wrong plan", "wrong name"
)  # fmt: skip
DISPUTED = "disputed"
"""The plan costs more than the references', which ignore an equality that is all but redundant."""
TOLERANCE = 1e-5


def judge(case, solution, best):
    """`best` is the references' cost in plain units, INFEASIBLE, or None if they do not agree."""
    status = solution.status.name
    if status == "INFEASIBLE":
        if best not in (None, INFEASIBLE) or case.kinds[2] in ("inputs", "saturated"):
            return WRONG_STATUS
        unnamed = best is None or solution.violation is None  # A dense QP has no steps.
        return RIGHT if unnamed or _names_the_first_step(case, solution) else WRONG_NAME
    if status not in ("SOLVED", "FEASIBLE"):
        return UNSETTLED
    breach, cost = _breach_and_cost(case, solution)
    if not (breach < TOLERANCE and _is_near(solution.cost / case.cost_unit, cost)):
        return WRONG_PLAN
    # On a plant that runs away the references see no plan. One that keeps all limits refutes them.
    if best == INFEASIBLE and breach > 1e-9:
        return WRONG_STATUS
    if status == "FEASIBLE":
        return UNSETTLED
    is_best = best is None or best == INFEASIBLE or cost <= best or _is_near(cost, best)
    return RIGHT if is_best else DISPUTED if _is_all_but_redundant(case) else WRONG_PLAN


def _is_all_but_redundant(case):
    """Whether the equalities fix some direction by less than the references' tolerance."""
    qp = written_out(case.plain, case.start)
    rows = np.vstack([qp.A.toarray(), qp.G[qp.lower == qp.upper].toarray()])
    return any(1e-14 < value < 1e-10 for value in np.linalg.svd(rows, compute_uv=False))


def _is_near(cost, other):
    return abs(cost - other) <= TOLERANCE * other + 1e-12


def _breach_and_cost(case, solution):
    """The largest residual of the dynamics or a hard limit, over its size; and the cost."""
    p, x, u = case.plain, solution.states / case.state_units, solution.inputs / case.input_units
    qp, weights = written_out(p, case.start), p.soft_weights()
    z = np.r_[x.ravel(), u.ravel(), np.zeros(p.horizon * np.isfinite(weights).sum())]
    defects = np.abs(qp.A @ z - qp.b) / (1 + abs(qp.A) @ np.abs(z))
    values, weights = qp.G @ z, np.r_[np.tile(weights, p.horizon), np.full(p.size("t"), np.inf)]
    excess, soft = np.abs(values - np.clip(values, qp.lower, qp.upper)), np.isfinite(weights)
    breach = max(defects.max(), (excess / (1 + np.abs(values)))[~soft].max(initial=0))
    return breach, qp.cost(z) + weights[soft] @ excess[soft] ** 2


def _names_the_first_step(case, solution):
    """The limits before it can be kept. With its own they cannot, even if the later ones go."""
    qp, step = written_out(case.plain, case.start), solution.violation.step
    return is_feasible(qp, step - 1) is not False and not is_feasible(_tightened(qp), step)


def _tightened(qp):
    """By the tolerance of HiGHS."""
    return qp._replace(lower=qp.lower + 1e-6, upper=qp.upper - 1e-6)
