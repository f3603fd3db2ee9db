"""The order in which a free path is looked for, and the bases and goal that are in force."""

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.homotopy import refinement
from symmpc_ros.solvers.homotopy.algorithm import steer
from symmpc_ros.solvers.homotopy.bases import Bases, make_bases
from symmpc_ros.solvers.homotopy.family import Family
from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem
from symmpc_ros.solvers.homotopy.scene import Scene
from symmpc_ros.solvers.homotopy.trajectories import Trajectories

_WIDTH = 0.5
Found = tuple[Array, bool]
"""A free trajectory, and whether it is the best."""


class Planner:
    def __init__(
        self, problem: AvoidanceProblem, given: Bases | None, width: float | None, obstacles: int
    ) -> None:
        self._problem, self._width = problem, width
        self._sizes = {2 * len(problem.position) - 1, *([given.spread.shape[2]] if given else [])}
        self.make_room(obstacles)
        self._first_goal = self.goal = problem.rest_at("goal", problem.goal)
        self._swing = self._swing_from(problem.start)
        self.first_bases = given or self._make_bases(problem.start)
        """None if the problem's goal is out of reach."""
        self.reset()

    def make_room(self, obstacles: int) -> None:
        problem = self._problem
        self.scene = Scene.of(obstacles, problem.steps, len(problem.position))
        self.trajectories = Trajectories(problem, self.scene)
        self._families = {others: Family.of(problem, self.scene, others) for others in self._sizes}

    def reset(self) -> None:
        self.goal, self._bases, self._origin = self._first_goal, self.first_bases, 0
        self._swing, self.step = self._swing_from(self._problem.start), -1
        self._arrival: int | None = self._problem.steps
        self._last: Array | None = None
        self.trajectories.space.solver.working.size[0] = 0

    def set_goal(self, goal: Array) -> None:
        self.goal = goal
        self._bases = self._last = self._arrival = None

    def plan(self, x: Array, k: int, *, refine: bool) -> Found | None:
        """The last plan, refined; else Algorithm 10, on new bases if need be; and that refined."""
        if self._arrival is None:
            self._swing, self._arrival = self._swing_from(x), k + self._problem.steps
        if k < self._origin:
            self._bases = self.first_bases if self.goal is self._first_goal else None
            self._origin = 0
        guide, self.step = self._shifted(k - self.step), k
        found = self._refined(x, guide, searching=False) if refine and guide is not None else None
        if not found:
            path = self._steer(x)
            if path is None:
                self._bases, self._origin = self._make_bases(x), k
                path = self._steer(x)
            found = self._refined(x, path, searching=True) if refine else None
            found = found or (None if path is None else (path, False))
        self._last = found[0] if found else None
        return found

    def _steer(self, x: Array) -> Array | None:
        if (bases := self._bases) is None:
            return None
        family, since = self._families[bases.spread.shape[2]], self.step - self._origin
        if not steer(family, bases, min(since, self._problem.steps), x):
            return None
        return np.asarray(family.paths @ np.r_[family.space.best[0], 1.0])

    def _refined(self, x: Array, guide: Array | None, *, searching: bool) -> Found | None:
        """On time if it can be; or else by the end of this plan. With no bases, only towards it."""
        assert self._arrival is not None
        space, steps = self.trajectories.space, self._problem.steps
        attempts, left = [[steps]] if self._bases else [[]], self._arrival - self.step
        if self._bases and 0 < left < steps:
            attempts.insert(0, [left, steps])
        for arrivals in attempts:
            self.trajectories.aim(x, self.goal, arrivals)
            given, last = space.best if guide is None else guide, arrivals is attempts[-1]
            outcome = refinement.refine(space, given, guide is not None, searching and last)
            if outcome == refinement.NO_PATH:
                continue
            if arrivals is not attempts[0]:
                self._arrival = self.step
            if not arrivals:
                self._bases, self._origin = self._make_bases(x), self.step
            return space.best.copy(), bool(arrivals) and outcome == refinement.BEST
        return None

    def _shifted(self, steps: int) -> Array | None:
        if self._last is None or steps < 0:
            return None
        self._last[-1, self._problem.nx :] = self.goal[self._problem.nx :]
        return self._last.take(np.arange(len(self._last)) + steps, axis=0, mode="clip")

    def _swing_from(self, x: Array) -> float:
        problem = self._problem
        distance = float(np.linalg.norm((self.goal[: problem.nx] - x)[list(problem.position)]))
        return self._width or max(_WIDTH * distance, 4 * problem.safety_radius)

    def _make_bases(self, x: Array) -> Bases | None:
        return make_bases(self._problem, self.trajectories, x, self.goal, self._swing)
