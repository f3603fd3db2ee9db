"""The solver of avoidance problems."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers.homotopy.audit import audit
from symmpc_ros.solvers.homotopy.bases import given_bases
from symmpc_ros.solvers.homotopy.obstacles import MAX_OBSTACLES, stack
from symmpc_ros.solvers.homotopy.planner import Planner
from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem
from symmpc_ros.solvers.homotopy.scene import covering, prepare
from symmpc_ros.solvers.homotopy.stopping import Stopping, worst_collision
from symmpc_ros.solvers.solution import Residuals, Solution, Status, Violation

# In multiples of r steps, the drift is taken up and the safety radius regained.
_RAMP = 3


class HomotopySolver:
    """Solves an `AvoidanceProblem` at each step, from the measured state and predicted obstacles.

    It blends a few base trajectories into a collision-free path, and then refines that path. One
    iteration is one QP over the whole trajectory.

    Args:
        problem: The `AvoidanceProblem` to solve.
        bases: Your own 2 to 16 base trajectories, as inputs of shape (count, steps, nu) that lead
            from the start to the goal within the bounds. None makes them automatically.
        width: How far the automatic bases swing out, in the units of the position. None means half
            the distance to the goal, and at least four times the safety radius.
        refine: Whether to lower the cost of the blended path by QPs, and to search further if no
            blend is free of collisions.
        qp_limit: The most QPs that the refinement may use in one solve.
        obstacles: The number of obstacles to allocate memory for. A solve accepts more, up to 64,
            but must then repeat the set-up.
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
        self._model = (
            np.hstack([problem.A, problem.B]),
            np.array([problem.x_min, problem.x_max]),
            np.array(problem.position, np.intp),
        )
        self._points = problem.control_points()
        self._fixed = 1 if self._points[1, :, problem.nx :].any() else 2
        goal = problem.rest_at("goal", problem.goal)
        self._planner = Planner(
            problem,
            None if bases is None else given_bases(problem, bases, goal),
            None if width is None else checks.positive("width", width),
            checks.integer("obstacles", obstacles, 1, MAX_OBSTACLES),
        )
        if self._planner.first_bases is None:
            raise InputError(f"the goal cannot be reached in {problem.steps} steps of such inputs")
        self._stopping = Stopping(problem, self._planner.scene)
        self._blocked = False
        # This compiles the kernels, or loads them.
        self.solve(problem.start)
        self._stopping.plan(problem.start, goal, 0, 0.0)
        self.reset()

    def reset(self) -> None:
        """Forget the last plan, and return to the problem's own goal and to step 0."""
        self._planner.reset()
        self._stopping.release()
        self._blocked = False

    def set_goal(self, goal: ArrayLike) -> None:
        """Change the goal, also in mid-motion. The next solve has `steps` steps again to reach it.

        Args:
            goal: The new goal state, (nx,). An input strictly within the bounds must hold it at
                rest.
        """
        self._planner.set_goal(self.problem.rest_at("goal", goal))

    def solve(
        self,
        x: ArrayLike,
        time_limit: float | None = None,
        iteration_limit: int | None = None,
        *,
        step: int | None = None,
        obstacles: Sequence[Any] = (),
    ) -> Solution:
        """Plan `steps` steps ahead from the state `x`, clear of the obstacles.

        Args:
            x: The measured state, of shape (nx,).
            time_limit: The time allowed, in seconds, or None for no limit. The work that a first
                path or a stop needs is always done, so a solve can take longer.
            iteration_limit: The most QPs to solve, with the same exception. None sets no limit.
            step: The number of the current step, counted from the start. By default it is one more
                than in the last call.
            obstacles: A list with a prediction for each obstacle. A prediction is a list of
                polytopes (C, d), one for each step from now, of which the last is held.

        Returns:
            The plan and its status. If no free path was found, the status is `INFEASIBLE` and the
            plan brakes and holds. Keep calling `solve`, and it moves off when the way clears.
        """
        started, problem, planner = time.monotonic(), self.problem, self._planner
        state, goal, nx = np.array(checks.array("x", x, (problem.nx,))), planner.goal, problem.nx
        k = planner.step + 1 if step is None else checks.integer("step", step, 0)
        seconds = checks.limit("time_limit", time_limit)
        qps = checks.limit("iteration_limit", iteration_limit)
        self._see(state, obstacles)
        path, bound, iterations, violation = self._plan(state, k, qps, started + seconds)
        status = Status.INFEASIBLE if self._blocked else Status.FEASIBLE
        if path is None:
            path = np.tile(np.r_[state, goal[nx:]], (problem.steps + 1, 1))
            status, violation = Status.NUMERICAL_ERROR, None
        path = path.copy()
        states, inputs = path[:, :nx], path[:-1, nx:]
        np.clip(inputs, problem.u_min, problem.u_max, out=inputs)
        x_error, u_error = states[:-1] - goal[:nx], inputs - goal[nx:]
        cost = float(np.vdot(x_error @ problem.Q, x_error) + np.vdot(u_error @ problem.R, u_error))
        dynamics, limits, sound = audit(*self._model, planner.scene, path)
        if status is Status.FEASIBLE and not sound:
            status = Status.NUMERICAL_ERROR
        elif status is Status.FEASIBLE and cost - bound <= verdict.GAP * cost + 1e-14:
            status = Status.SOLVED
        residuals = Residuals(dynamics, limits, max(cost - bound, 0.0))
        return Solution(
            status, inputs, states, cost, iterations, time.monotonic() - started, violation,
            local=status is Status.INFEASIBLE, measured=residuals,
        )  # fmt: skip

    def _plan(
        self, x: Array, k: int, qps: float, deadline: float
    ) -> tuple[Array | None, float, int, Violation | None]:
        """Once it is blocked, standing clear comes first, as the search may take all the time."""
        problem, planner, stopping = self.problem, self._planner, self._stopping
        stop, used = stopping.plan(x, planner.goal, qps, deadline) if self._blocked else (None, 0)
        space = planner.trajectories.space
        space.qps, space.qp_limit, space.deadline = 0, min(qps - used, self._qp_limit), deadline
        on_goal, depth = covering(planner.scene, planner.goal[list(problem.position)])
        if on_goal >= 0:
            planner.skip(k)
        found = None if on_goal >= 0 else planner.plan(x, k, refine=self._refine)
        used, self._blocked = used + int(space.qps), not found
        if found:
            stopping.release()
            return *found, used, None
        if stop is None:
            stop, more = stopping.plan(x, planner.goal, qps - used, deadline)
            used += more
        violation = Violation.of("obstacles", (on_goal,), problem.steps, depth)
        if on_goal < 0:
            violation = worst_collision(problem, planner.trajectories, x, planner.goal)
        return stop, -np.inf, used, violation

    def _see(self, x: Array, obstacles: Sequence[Any]) -> None:
        problem = self.problem
        if not isinstance(obstacles, Sequence):
            raise InputError("obstacles must be a list, with a list of (C, d) for each")
        checks.integer("the number of obstacles", len(obstacles), 0, MAX_OBSTACLES)
        shape = len(problem.position), problem.steps + 1
        stacks = [stack(f"obstacles[{o}]", given, *shape) for o, given in enumerate(obstacles)]
        if len(stacks) > len(self._planner.scene.faces):
            self._planner.make_room(len(stacks))
            self._stopping = Stopping(problem, self._planner.scene)
        self._planner.scene.write(stacks)
        fixed = self._points[: self._fixed, :, : problem.nx] @ x
        ramp = _RAMP * problem.controllability_index
        if (
            empty := prepare(self._planner.scene, fixed, problem.safety_radius, problem.drift, ramp)
        ) >= 0:
            o, k = divmod(empty, problem.steps + 1)
            raise InputError(f"obstacles[{o}][{k}] is empty: no point keeps all of its faces")
