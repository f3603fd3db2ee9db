"""The solver of avoidance problems."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros import checks
from symmpc_ros.checks import Array
from symmpc_ros.errors import InputError
from symmpc_ros.solvers.homotopy import refinement
from symmpc_ros.solvers.homotopy.algorithm import steer
from symmpc_ros.solvers.homotopy.bases import Bases, given_bases, make_bases
from symmpc_ros.solvers.homotopy.family import Family
from symmpc_ros.solvers.homotopy.obstacles import MAX_OBSTACLES, stack
from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem
from symmpc_ros.solvers.homotopy.scene import Scene, prepare
from symmpc_ros.solvers.homotopy.space import DEADLINE, QP_LIMIT, QPS
from symmpc_ros.solvers.homotopy.stopping import Stopping, worst_collision
from symmpc_ros.solvers.homotopy.trajectories import Trajectories
from symmpc_ros.solvers.solution import Solution, Status

_WIDTH = 0.5
_RAMP = 3


class HomotopySolver:
    """Plans `steps` steps ahead from the measured state. An iteration is a QP of the refinement.

    Args:
        bases: Your own base trajectories: (count, steps, nu) inputs from the start to the goal.
        width: How far the automatic ones swing out. By default, half the way from start to goal.
        refine: Lower the cost of Algorithm 10's path, and search on where it finds none.
        qp_limit: For the refinement, in one solve.
        obstacles: Room is made for so many. More are taken too, at the price of a new set-up.
    """

    def __init__(
        self,
        problem: AvoidanceProblem,
        *,
        bases: ArrayLike | None = None,
        width: float | None = None,
        refine: bool = True,
        qp_limit: int = 500,
        obstacles: int = 6,
    ) -> None:
        if not isinstance(problem, AvoidanceProblem):
            raise InputError(f"problem must be an AvoidanceProblem, got {type(problem).__name__}")
        self.problem, self._refine = problem, bool(refine)
        self._qp_limit = checks.integer("qp_limit", qp_limit, 1)
        self._width = None if width is None else checks.positive("width", width)
        self._points = problem.control_points()
        self._fixed = 1 if self._points[1, :, problem.nx :].any() else 2
        self._first_goal = self._goal = problem.rest_at("goal", problem.goal)
        self._given = None if bases is None else given_bases(problem, bases, self._goal)
        self._allocate(checks.integer("obstacles", obstacles, 1, MAX_OBSTACLES))
        self._reach = self._swing(problem.start)
        self._first_bases = self._given or self._make_bases(problem.start)
        if self._first_bases is None:
            raise InputError(
                f"within the limits, the goal cannot be reached in {problem.steps} steps"
            )
        self.reset()
        self.solve(problem.start)  # This compiles the kernels, or loads them.
        self._steer(problem.start, 0)
        self.reset()

    def reset(self) -> None:
        """Back to the problem's own goal, at step 0."""
        self._goal, self._bases, self._origin = self._first_goal, self._first_bases, 0
        self._reach, self._step = self._swing(self.problem.start), -1
        self._arrival: int | None = self.problem.steps
        self._last: Array | None = None
        self._stopping.release()
        self._trajectories.space.solver.working.size[0] = 0

    def set_goal(self, goal: ArrayLike) -> None:
        """The next solve makes new bases from where the system is, and has `steps` steps again."""
        self._goal = self.problem.rest_at("goal", goal)
        self._bases = self._last = self._arrival = None

    def solve(
        self,
        x: ArrayLike,
        time_limit: float | None = None,
        iteration_limit: int | None = None,
        *,
        step: int | None = None,
        obstacles: Sequence[Any] = (),
    ) -> Solution:
        """`step` counts from the start; by default it is one more than in the last call."""
        started, problem = time.monotonic(), self.problem
        state = np.array(checks.array("x", x, (problem.nx,)))
        k = self._step + 1 if step is None else checks.integer("step", step, 0)
        seconds, qps = (
            math.inf if limit is None else checks.number(name, limit, finite=False)
            for name, limit in (("time_limit", time_limit), ("iteration_limit", iteration_limit))
        )
        self._see(state, obstacles)
        figures = self._trajectories.space.figures
        figures[[QPS, QP_LIMIT, DEADLINE]] = 0, min(qps, self._qp_limit), started + seconds
        if k < self._origin:
            self._bases, self._origin = (
                self._first_bases if self._goal is self._first_goal else None,
                0,
            )
        guide = self._shifted(k - self._step)
        self._step, (path, best) = k, self._plan(state, k, guide)
        self._last, iterations, violation = path, int(figures[QPS]), None
        if path is None:
            violation = worst_collision(problem, self._trajectories, state, self._goal)
            path = self._stopping.plan(state, self._goal)
        else:
            self._stopping.release()
        if path is None:
            held = np.tile(self._goal[problem.nx :], (problem.steps, 1))
            unknown = np.tile(state, (problem.steps + 1, 1))
            return Solution(
                Status.NUMERICAL_ERROR,
                held,
                unknown,
                math.inf,
                iterations,
                time.monotonic() - started,
            )
        inputs = np.clip(path[:-1, problem.nx :], problem.u_min, problem.u_max)
        states = path[:, : problem.nx].copy()
        x_error, u_error = states[:-1] - self._goal[: problem.nx], inputs - self._goal[problem.nx :]
        cost = float(np.vdot(x_error @ problem.Q, x_error) + np.vdot(u_error @ problem.R, u_error))
        status = Status.INFEASIBLE if violation else Status.SOLVED if best else Status.FEASIBLE
        return Solution(
            status, inputs, states, cost, iterations, time.monotonic() - started, violation
        )

    def _plan(self, x: Array, k: int, guide: Array | None) -> tuple[Array | None, bool]:
        """A free path, if one is found, and whether it is the best."""
        if self._arrival is None:
            self._reach, self._arrival = self._swing(x), k + self.problem.steps
        if (
            self._refine
            and guide is not None
            and (kept := self._refined(x, k, guide, searching=False))
        ):
            return kept
        path = self._steer(x, k)
        if path is None and (
            self._bases is None or self._origin != k or self._bases is self._first_bases
        ):
            self._bases, self._origin = self._make_bases(x), k
            path = self._steer(x, k)
        return (self._refine and self._refined(x, k, path, searching=True)) or (path, False)

    def _steer(self, x: Array, k: int) -> Array | None:
        bases, steps = self._bases, self.problem.steps
        if bases is None:
            return None
        family = self._families[bases.spread.shape[2]]
        if not steer(family, bases, min(k - self._origin, steps), x):
            return None
        return np.asarray(family.paths @ np.r_[family.space.best[0], 1.0])

    def _refined(
        self, x: Array, k: int, guide: Array | None, *, searching: bool
    ) -> tuple[Array, bool] | None:
        """On time if it can be; or else by the end of this plan."""
        assert self._arrival is not None
        space, steps, left = self._trajectories.space, self.problem.steps, self._arrival - k
        attempts = [[steps]] if self._bases else [[]]
        if self._bases and 0 < left < steps:
            attempts.insert(0, [left, steps])
        for arrivals in attempts:
            self._trajectories.aim(x, self._goal, arrivals)
            last = arrivals is attempts[-1]
            given = space.best if guide is None else guide
            outcome = refinement.refine(space, given, guide is not None, searching and last)
            if outcome != refinement.NO_PATH:
                self._arrival = self._arrival if arrivals is attempts[0] else k
                if not arrivals:
                    self._bases, self._origin = self._make_bases(x), k
                    return space.best.copy(), False
                return space.best.copy(), outcome == refinement.BEST
        return None

    def _shifted(self, steps: int) -> Array | None:
        if self._last is None or steps < 0:
            return None
        self._last[-1, self.problem.nx :] = self._goal[self.problem.nx :]
        return self._last.take(np.arange(len(self._last)) + steps, axis=0, mode="clip")

    def _see(self, x: Array, obstacles: Sequence[Any]) -> None:
        problem = self.problem
        if not isinstance(obstacles, Sequence):
            raise InputError("obstacles must be a list, with a list of (C, d) for each")
        checks.integer("the number of obstacles", len(obstacles), 0, MAX_OBSTACLES)
        shape = len(problem.position), problem.steps + 1
        stacks = [stack(f"obstacles[{o}]", given, *shape) for o, given in enumerate(obstacles)]
        if len(stacks) > len(self._scene.faces):
            self._allocate(len(stacks))
        self._scene.write(stacks)
        fixed = self._points[: self._fixed, :, : problem.nx] @ x
        ramp = _RAMP * problem.controllability_index
        if (empty := prepare(self._scene, fixed, problem.safety_radius, problem.drift, ramp)) >= 0:
            o, k = divmod(empty, problem.steps + 1)
            raise InputError(f"obstacles[{o}][{k}] is empty: no point keeps all of its faces")

    def _swing(self, x: Array) -> float:
        way = (self._goal[: self.problem.nx] - x)[list(self.problem.position)]
        return self._width or max(
            _WIDTH * float(np.linalg.norm(way)), 4 * self.problem.safety_radius
        )

    def _make_bases(self, x: Array) -> Bases | None:
        return make_bases(self.problem, self._trajectories, x, self._goal, self._reach)

    def _allocate(self, obstacles: int) -> None:
        problem = self.problem
        self._scene = Scene.of(obstacles, problem.steps, len(problem.position))
        self._trajectories = Trajectories(problem, self._scene)
        self._stopping = Stopping(problem, self._trajectories)
        sizes = {
            2 * len(problem.position) - 1,
            *([self._given.spread.shape[2]] if self._given else []),
        }
        self._families = {others: Family.of(problem, self._scene, others) for others in sizes}
