"""Every solver, on the cases that it can state. Each gives a `Solution`, or None if it cannot."""

from functools import partial

import casadi as ca
import numpy as np
from qpsolvers import Problem

from support.torture.references import written_out
from symmpc_ros import solvers
from symmpc_ros.solvers.weights import is_definite


def linear(case, **options):
    return solvers.LinearSolver(case.problem, **options).solve(case.x0)


def backend(case):
    return solvers.BackendSolver(case.problem, "piqp").solve(case.x0)


def dense(case):
    """With the states as variables, so P is often singular."""
    p, qp = case.problem, written_out(case.problem, case.x0)
    if len(qp.target) > 150:
        return None
    (G, h), P = qp.one_sided(), 2 * qp.weight.toarray()
    sides = G.toarray(), h - G @ qp.target, qp.A.toarray(), qp.b - qp.A @ qp.target
    found = solvers.ActiveSetSolver().solve(Problem(P, 0 * qp.target, *sides))
    x, u, slacks = np.split(
        qp.target + found.x, np.cumsum([(p.horizon + 1) * p.nx, p.horizon * p.nu])
    )
    excess = qp.G @ np.r_[x, u, 0 * slacks]
    excess = (excess - np.clip(excess, qp.lower, qp.upper))[: p.horizon * p.ny].reshape(-1, p.ny)
    cost = qp.cost(np.r_[x, u, excess[:, np.isfinite(p.soft_weights())].ravel()])
    return solvers.Solution(found.status, u.reshape(-1, p.nu), x.reshape(-1, p.nx), cost, 0, 0)


def _apart(p):
    """The arguments that the searches share, if no row has both states and inputs."""
    fed, varies = p.D.any(axis=1), max(np.ndim(p.y_min), np.ndim(p.y_max)) > 1
    soft = np.isfinite(p.soft_weights()).any()
    if (
        p.C[fed].any()
        or p.S.any()
        or np.any(p.disturbance)
        or varies
        or soft
        or not is_definite(p.R[None])
    ):
        return None
    low, high = (np.broadcast_to(side, (p.horizon, p.ny))[0] for side in (p.y_min, p.y_max))
    given = {name: getattr(p, name) for name in ("Q", "R", "P", "horizon", "x_ref", "u_ref")}
    for name, M, rows in (("state_set", p.C, ~fed), ("input_set", p.D, fed)):
        given[name] = np.vstack([M[rows], -M[rows]]), np.r_[high[rows], -low[rows]]
    return given


def piecewise(case):
    if not (given := _apart(p := case.problem)):
        return None
    H, (low, high) = (
        p.terminal_C,
        (
            np.broadcast_to(side, (1, len(p.terminal_C)))[0]
            for side in (p.terminal_min, p.terminal_max)
        ),
    )
    aim = H @ np.broadcast_to(p.x_ref, (p.horizon + 1, p.nx))[-1]
    ends = np.vstack([H, -H]), np.r_[high - aim, aim - low]
    problem = solvers.PwaMpc([solvers.Mode(p.A, p.B)], terminal_set=ends, **given)
    return solvers.BranchAndBoundSolver(problem).solve(case.x0)


def switched(case):
    if not (given := _apart(p := case.problem)) or len(p.terminal_C):
        return None
    return solvers.TreeSearchSolver(solvers.SwitchedMpc([p.A], [p.B], **given), True).solve(case.x0)


def nonlinear(case):
    if not (given := _apart(p := case.problem)):
        return None
    x, u = ca.SX.sym("x", p.nx), ca.SX.sym("u", p.nu)
    limits = [
        solvers.Constraint(ca.Function("rows", [x, u], [ca.DM(H) @ own]), upper=h)
        for (H, h), own in ((given.pop("state_set"), x), (given.pop("input_set"), u))
        if len(h)
    ]
    ends = ca.Function("ends", [x], [ca.DM(p.terminal_C) @ x]), p.terminal_min, p.terminal_max
    problem = solvers.NonlinearMpc(
        ca.Function("rate", [x, u], [ca.DM(p.A - np.eye(p.nx)) @ x + ca.DM(p.B) @ u]), 1.0,
        integrator="euler", constraints=limits, **given,
        terminal_constraints=[solvers.Constraint(*ends)] if len(p.terminal_C) else [],
    )  # fmt: skip
    return solvers.MultiLevelSolver(problem).converge(case.x0)


CONTENDERS = {
    "auto": linear,
    **{name: partial(linear, method=name) for name in ("admm", "active-set", "interior-point")},
    **{one.__name__: one for one in (backend, dense, piecewise, switched, nonlinear)},
}
