"""The Lagrangian's own Hessian, stage by stage.

A Runge-Kutta step is linear but for its calls of the model. So its curvature is the sum of theirs,
each weighted by its adjoint and seen through the sensitivity of the point where it was made.
"""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry
from symmpc_ros.solvers.nonlinear.derivatives import SecondOrder
from symmpc_ros.solvers.nonlinear.evaluation import pull_back
from symmpc_ros.solvers.nonlinear.iterate import Iterate
from symmpc_ros.solvers.nonlinear.native import evaluate_rows
from symmpc_ros.solvers.nonlinear.shooting import Shooting


def exact_hessians(t: Iterate, second: SecondOrder, cost_share: float = 1.0) -> Array:
    """At the point, which has just been linearised, for the iterate's multipliers."""
    hessians = np.empty_like(t.qp.hessian)
    hessians[:-1], hessians[-1] = cost_share * t.weights
    for name, terms in (("stage", t.stage), ("end", t.end)):
        if second.has(name):
            given = np.column_stack([terms.given, np.full(len(terms.given), cost_share)])
            hessians[terms.first :][: len(given)] += second.at(name, given, t.point.shape[1])
    if second.has("model"):
        _seed_tape(t)
        hessians[:-1] += _of_the_model(t.shooting, second, t.point.shape[1])
    return hessians


def _of_the_model(g: Shooting, second: SecondOrder, nz: int) -> Array:
    (steps, slopes, N, _), nx, (ny, width) = g.tape.shape, g.ends.shape[1], g.jacobian.shape
    rows = g.tape.reshape(steps * slopes * N, -1)
    curvature = second.at("model", rows, width).reshape(steps, slopes, N, width, width)
    if g.explicit and steps == slopes == 1:
        return np.asarray(curvature[0, 0])
    jacobians = np.zeros((len(rows), ny, width))
    jacobians[:, g.entries[0], g.entries[1]] = evaluate_rows(g.forward, rows, g.results.shape[2])[
        :, ny:
    ]
    start, total = np.tile(np.eye(width, nz), (N, 1, 1)), np.zeros((N, nz, nz))
    for step, slopes_of in enumerate(jacobians.reshape(steps, slopes, N, ny, width)):
        unknowns = (_explicit if g.explicit else _implicit)(g, slopes_of, start)
        points = np.tile(start, (slopes, 1, 1, 1))
        points[:, :, :nx] += np.tensordot(g.a, unknowns[:, :, :nx], 1)
        points[:, :, nz:] = unknowns[:, :, nx:]
        total += (points.swapaxes(2, 3) @ curvature[step] @ points).sum(axis=0)
        start[:, :nx] += np.tensordot(g.b, unknowns[:, :, :nx], 1)
    return total


def _explicit(g: Shooting, jacobians: Array, start: Array) -> Array:
    """The slopes' sensitivities: (slopes, N, ny, nz)."""
    unknowns, nx = jacobians @ start, g.ends.shape[1]
    for i in range(1, len(g.b)):
        unknowns[i] += jacobians[i, :, :, :nx] @ np.tensordot(g.a[i, :i], unknowns[:i], 1)
    return unknowns


def _implicit(g: Shooting, jacobians: Array, start: Array) -> Array:
    """The same, with those of the algebraic variables."""
    (slopes, N, ny, _), nx, nz = jacobians.shape, g.ends.shape[1], start.shape[2]
    system = np.zeros((N, slopes, ny, slopes, ny))
    system[..., :nx] = np.einsum("ij,ikrc->kirjc", g.a, jacobians[..., :nx])
    for i in range(slopes):
        system[:, i, :, i, nx:] = jacobians[i, :, :, nz:]
        system[:, i, :nx, i, :nx] -= np.eye(nx)
    given = (jacobians @ start).swapaxes(0, 1).reshape(N, slopes * ny, nz)
    try:
        solved = np.linalg.solve(system.reshape(N, slopes * ny, -1), -given)
    except np.linalg.LinAlgError:
        solved = np.zeros_like(given)
    return np.asarray(solved).reshape(N, slopes, ny, nz).swapaxes(0, 1)


@entry
def _seed_tape(t: Iterate) -> None:
    pull_back(t, t.scratch)
