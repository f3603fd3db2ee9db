"""All agents' problems as one, for a solver that sees everything: the yardstick of a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.solvers.consensus.ipopt import Ipopt
from symmpc_ros.solvers.consensus.local import LocalFailure
from symmpc_ros.solvers.consensus.local_program import LocalProgram
from symmpc_ros.solvers.consensus.local_qp import LocalQp


def solve_centrally(problems: Sequence[Any]) -> tuple[list[Array], Array] | None:
    """Each agent's x, and the shared limits' multipliers. None if no answer is found.

    LPs go to HiGHS, QPs to OSQP, and programs to IPOPT.
    """
    ends = np.cumsum([problem.variables for problem in problems])
    lb, ub = (np.concatenate([getattr(p, side) for p in problems]) for side in ("lb", "ub"))
    firsts = [
        end - problem.variables + np.arange(problem.shared)
        for end, problem in zip(ends, problems, strict=True)
    ]
    identity = sparse.identity(ends[-1], format="csr")
    agreement = (
        identity[np.ravel(firsts[1:]).astype(int)] - identity[np.ravel(firsts[:-1]).astype(int)]
    )
    if all(isinstance(problem, LocalQp) for problem in problems):
        found = _solve_qp(problems, agreement, lb, ub)
    elif all(isinstance(problem, LocalProgram) for problem in problems):
        found = _solve_program(problems, agreement, lb, ub)
    else:
        raise InputError("a central solve needs all problems to be QPs, or all to be programs")
    if found is None:
        return None
    limits = 0 if problems[0].shared else problems[0].size
    return np.split(found[0][: ends[-1]], ends[:-1]), found[1][:limits]


def _solve_qp(
    problems: Sequence[LocalQp], agreement: Any, lb: Array, ub: Array
) -> tuple[Array, Array] | None:
    from qpsolvers import Problem, solve_problem  # Slow to load, and an agent has no use for them.
    from scipy.optimize import linprog

    parts = list(zip(*((p.P, p.rows[0], p.A, p.q, p.rows[1], p.b) for p in problems), strict=True))
    P, G, A = (sparse.block_diag(list(map(sparse.csr_matrix, part))) for part in parts[:3])
    q, h, b = map(np.concatenate, parts[3:])
    if not problems[0].shared:
        G = sparse.vstack([sparse.hstack([sparse.csr_matrix(p.usage) for p in problems]), G])
        h = np.concatenate([np.sum([p.sure_share for p in problems], axis=0), h])
    A, b = sparse.vstack([A, agreement]).tocsc(), np.pad(b, (0, agreement.shape[0]))
    G, h = G.tocsr()[h < np.inf].tocsc(), h[h < np.inf]
    if not P.nnz:
        found = linprog(q, G, h, A, b, np.column_stack([lb, ub]))
        return (found.x, -found.ineqlin.marginals) if found.success else None
    accuracy = {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iter": 10**6, "polishing": True}
    solution = solve_problem(
        Problem(P.tocsc(), q, G, h, A, b, lb, ub), "osqp", raise_error=False, **accuracy
    )
    return (solution.x, solution.z) if solution.found else None


def _solve_program(
    problems: Sequence[LocalProgram], agreement: Any, lb: Array, ub: Array
) -> tuple[Array, Array] | None:
    casadi = import_casadi()
    kind = casadi.SX if all(isinstance(p.x, casadi.SX) for p in problems) else casadi.MX
    symbols = [kind.sym("x", problem.variables) for problem in problems]
    written = [
        problem.write(x, problem.numbers) for problem, x in zip(problems, symbols, strict=True)
    ]
    costs, more, below, equal, usage = zip(*written, strict=True)
    agreed = casadi.mtimes(casadi.DM(agreement.tocsc()), casadi.vertcat(*symbols))
    solver = Ipopt(
        [*symbols, *(top for tops in more for top in tops)],
        [],
        sum(costs),
        casadi.vertcat(sum(usage[1:], usage[0]), *below),
        casadi.vertcat(agreed, *equal),
    )
    try:
        return solver.solve(np.clip(0.0, lb, ub), np.zeros(0), lb, ub), solver.multipliers
    except LocalFailure:
        return None
