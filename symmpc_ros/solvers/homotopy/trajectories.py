"""The QP over whole trajectories, and the things that it is asked for."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import block_diag, null_space

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem
from symmpc_ros.solvers.homotopy.refinement import BEST, NO_PATH, refine
from symmpc_ros.solvers.homotopy.scene import Scene
from symmpc_ros.solvers.homotopy.space import Space
from symmpc_ros.solvers.integer.tree import OPEN
from symmpc_ros.solvers.qp.dual import solve_qp
from symmpc_ros.solvers.qp.outcomes import OPTIMAL
from symmpc_ros.solvers.qp.problem import Indices

# Against the rest of the cost, so that only the limits hold a waypoint or a stop back.
_WAYPOINT_WEIGHT = 1e3
_BRAKING_WEIGHT = 1e4


class Trajectories:
    """A trajectory is (N + 1, nx + nu): each step's state and input."""

    def __init__(self, problem: AvoidanceProblem, scene: Scene) -> None:
        self._problem, nx, steps = problem, problem.nx, problem.steps
        size, step = nx + problem.nu, np.hstack([problem.A, problem.B])
        self._motion = step - np.eye(nx, size)
        unheld = null_space(problem.B.T).T @ self._motion
        resting = unheld / np.maximum(np.linalg.norm(unheld, axis=1, keepdims=True), 1e-300)
        gates = np.tile(np.arange(size) < nx, (len(scene.faces), 1))
        last_rows = np.vstack([np.where(np.arange(size) < nx, resting, 0), gates])
        self.space = Space.of(
            scene,
            nx,
            np.r_[np.full(steps, problem.nu), 0],
            np.vstack([np.tile(np.eye(size), (steps + 1, 1)), last_rows]),
            np.r_[np.repeat(np.arange(steps + 1), size), np.full(len(last_rows), steps)],
        )
        self._qp = qp = self.space.solver.qp
        self.space.maps[..., :size], qp.dynamics[:] = problem.control_points(), step
        box = (steps + 1) * size
        self._lower, self._upper = (side[:box].reshape(-1, size) for side in (qp.lower, qp.upper))
        self._resting = slice(box, box + len(resting))
        self._gates = slice(self._resting.stop, box + len(last_rows))
        self._faces = slice(self._gates.stop, None)
        self.unobstructed = False
        """Whether nothing was in the way of the last trajectory that was refined."""
        self.least_cost = -np.inf
        """If so, the lower bound that its QP gave."""
        self._weight = 2 * block_diag(problem.Q, problem.R)
        self._scale = (
            np.trace(self._weight[:nx, :nx] + self._weight[nx:, nx:].trace() * np.eye(nx)) / nx
        )

    def aim(self, x: Array, goal: Array, arrivals: Iterable[int], share: float = 1.0) -> None:
        """From x to rest, at the goal (x, u) at each of these steps, on a share of the inputs."""
        problem, qp, nx = self._problem, self._qp, self._problem.nx
        qp.x0[:], qp.centre[:], qp.hessian[:], qp.gradient[:] = x, goal, self._weight, 0.0
        qp.lower[self._resting] = qp.upper[self._resting] = 0.0
        qp.lower[self._gates] = -np.inf
        for side, states, inputs, off in (
            (self._lower, problem.x_min, problem.u_min, -np.inf),
            (self._upper, problem.x_max, problem.u_max, np.inf),
        ):
            side[:, :nx], side[:, nx:] = states, goal[nx:] + share * (inputs - goal[nx:])
            side[0, :nx] = side[-1, nx:] = off
            for step in arrivals:
                side[step, :nx] = goal[:nx]

    def pass_through(self, steps: Indices, waypoints: Array) -> None:
        """Add to the cost that these steps' positions are near these."""
        qp, weight = self._qp, _WAYPOINT_WEIGHT * self._scale
        for axis, index in enumerate(self._problem.position):
            qp.hessian[steps, index, index] += weight
            qp.gradient[steps, index] -= weight * (waypoints[:, axis] - qp.centre[steps, index])

    def pass_beyond(self, obstacle: int, normal: Array, bound: float, step: int) -> None:
        row = self._gates.start + obstacle
        self._qp.patterns[row], self._qp.lower[row], self._qp.row_stage[row] = 0.0, bound, step
        self._qp.patterns[row, list(self._problem.position)] = normal

    def brake(self, x: Array, place: Array, *, stay: bool) -> None:
        """Come to rest as fast as can be; with `stay`, near this (x, u)."""
        self.aim(x, place, ())
        motion, nx = self._motion[list(self._problem.position)], self._problem.nx
        hessian = self._qp.hessian
        hessian[:, :nx, :nx] *= stay
        hessian[:-1] += _BRAKING_WEIGHT * self._scale * motion.T @ motion

    def free_limits(self) -> None:
        """For a state that cannot keep its limits, or cannot stop in time."""
        self._lower[:, : self._problem.nx], self._upper[:, : self._problem.nx] = -np.inf, np.inf
        self._qp.lower[self._resting], self._qp.upper[self._resting] = -np.inf, np.inf

    def refine(
        self, guide: Array | None, effort: int, begun: Indices | None = None
    ) -> Array | None:
        """A free trajectory, if one is found. `begun` carries a dive from one solve to the next."""
        space = self.space
        begun = np.full_like(space.choices, OPEN) if begun is None else begun
        outcome = refine(
            space, space.best if guide is None else guide, guide is not None, effort, begun
        )
        self.unobstructed = outcome == BEST
        self.least_cost = float(space.cost) if outcome == BEST else -np.inf
        return space.best.copy() if outcome != NO_PATH else None

    def solve_unobstructed(self) -> Array | None:
        self._qp.lower[self._faces] = -np.inf
        solver = self.space.solver
        return solver.z.copy() if solve_qp(solver, np.inf) == OPTIMAL else None
