"""Base trajectories round the direct path, and how fast the system may pass between them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem, reachability
from symmpc_ros.solvers.homotopy.trajectories import Trajectories

MAX_BASES = 16
# The direct path takes the first share of the inputs that gets it there; the others a third more
# of what is left. The rest is in reserve for transitions and feedback.
_SHARES = (0.4, 0.7, 0.95, 1.0)
_WIDE_PART = (0.3, 0.7)


@dataclass(eq=False)
class Bases(Struct):
    """(102): at step k, the homotopy value μ has (x, u) = direct[k] + spread[k] μ."""

    direct: Array
    """(N + 1, nx + nu). The last row is the goal, and holds from then on."""
    spread: Array
    moves: Array
    """(N + 1, r, nu, others): the extra inputs that change μ by 1 in the r steps from step k."""
    rates: Array
    """(N + 1,): 1 − a of (108), for those steps."""

    @classmethod
    def of(cls, problem: AvoidanceProblem, trajectories: Sequence[Array], goal: Array) -> "Bases":
        nx, r, paths = problem.nx, problem.controllability_index, np.stack(trajectories, axis=-1)
        paths[-1] = goal[:, None]
        spread = paths[..., 1:] - paths[..., :1]
        later = np.minimum(np.arange(len(paths))[:, None] + np.arange(r + 1), len(paths) - 1)
        least_norm = np.linalg.pinv(reachability(problem.A, problem.B, r), rcond=1e-14)
        moves = (least_norm @ spread[later[:, r], :nx]).reshape(len(paths), r, problem.nu, -1)
        rates = transition_rates(problem, paths[later[:, :r], nx:], moves)
        return cls(*map(np.ascontiguousarray, (paths[..., 0], spread, moves, rates)))


def transition_rates(problem: AvoidanceProblem, inputs: Array, moves: Array) -> Array:
    """(113) for each step: the highest rate at which the total input keeps its limits.

    That must hold from every base to every other. With one rate for all of μ, which keeps μ in its
    simplex, the linear program has one variable, and the least of its ratios solves it.
    """
    corners = np.concatenate([0 * moves[..., :1], moves], axis=-1)
    extra, start = corners[..., None, :] - corners[..., None], inputs[..., None]
    room = np.where(
        extra > 0, problem.u_max[:, None, None] - start, start - problem.u_min[:, None, None]
    )
    ratios = np.maximum(room, 0.0) / np.maximum(np.abs(extra), 1e-12)
    return np.asarray(
        np.where(np.abs(extra) > 1e-12, ratios, 1.0)
        .reshape(len(moves), -1)
        .min(axis=1)
        .clip(max=1.0)
    )


def make_bases(
    problem: AvoidanceProblem, qp: Trajectories, x: Array, goal: Array, width: float
) -> Bases | None:
    """The direct path, one on each side of it, and one that sets off late. None: out of reach."""
    steps, position = problem.steps, list(problem.position)
    for share in _SHARES:
        qp.aim(x, goal, [steps], share)
        if (direct := qp.solve_unobstructed()) is not None:
            break
    else:
        return None
    path, way = direct[:, position], (goal - direct[0])[position]
    distance = float(np.linalg.norm(way))
    along = way / distance if distance > 1e-9 else np.eye(len(way))[0]
    progress = (
        (path - path[0]) @ along / distance if distance > 1e-9 else np.linspace(0, 1, steps + 1)
    )
    first, last = (int(np.argmax(progress >= part)) for part in _WIDE_PART)
    wide, early = np.arange(max(first, 1), max(last, 1) + 1), np.arange(1, steps // 3 + 1)
    sides = null_space(along[None]).T
    detours = [(wide, path[wide] + width * side) for side in (*sides, *-sides)]
    found = [direct]
    for when, waypoints in (*detours, (early, path[0 * early])):
        qp.aim(x, goal, [steps], share + (1 - share) / 3)
        qp.pass_through(when, waypoints)
        found.append(direct if (detour := qp.solve_unobstructed()) is None else detour)
    return Bases.of(problem, found, goal)


def given_bases(problem: AvoidanceProblem, inputs: ArrayLike, goal: Array) -> Bases:
    sequences = checks.array("bases", inputs, (-1, problem.steps, problem.nu))
    checks.integer("the number of bases", len(sequences), 2, MAX_BASES)
    trajectories = np.zeros((len(sequences), problem.steps + 1, len(goal)))
    states = trajectories[..., : problem.nx]
    states[:, 0], trajectories[:, :-1, problem.nx :] = problem.start, sequences
    for k in range(problem.steps):
        states[:, k + 1] = states[:, k] @ problem.A.T + sequences[:, k] @ problem.B.T
    for i, own in enumerate(sequences):
        if (own < problem.u_min).any() or (own > problem.u_max).any():
            raise InputError(f"bases[{i}] is outside the input limits")
        if (miss := np.abs(states[i, -1] - problem.goal).max()) > 1e-6:
            raise InputError(f"bases[{i}] ends {miss:.3g} from the goal")
    return Bases.of(problem, list(trajectories), goal)
