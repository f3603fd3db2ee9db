"""The order in which a free path is looked for, and the bases and goal that are in force."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.homotopy.algorithm import steer
from symmpc_ros.solvers.homotopy.bases import Bases, make_bases
from symmpc_ros.solvers.homotopy.family import Family
from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem
from symmpc_ros.solvers.homotopy.progress import find_gates, leads_on
from symmpc_ros.solvers.homotopy.refinement import KEEP_SIDES, SEARCH
from symmpc_ros.solvers.homotopy.scene import Scene
from symmpc_ros.solvers.homotopy.trajectories import Trajectories
from symmpc_ros.solvers.integer.tree import OPEN

_WIDTH = 0.5
_STANDING = 0.02
# However short the time, the last plan is not dropped untried: two QPs for each attempt.
_QPS_TO_CARRY_ON = 10
Found = tuple[Array, float]
"""A free trajectory, and a bound below the cost of all that arrive when it does."""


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
        self._begun = np.full((3, len(self.trajectories.space.choices)), OPEN, np.intp)
        """An unfinished dive for each of the three ways to aim."""
        self._families = {others: Family.of(problem, self.scene, others) for others in self._sizes}

    def reset(self) -> None:
        self.goal, self._bases, self._origin = self._first_goal, self.first_bases, 0
        self._swing, self.step = self._swing_from(self._problem.start), -1
        self._arrival: int | None = self._problem.steps
        self._last: Array | None = None
        self._made_at: Array | None = None
        self._failures, self._begun[:] = 0, OPEN
        self.trajectories.space.solver.working.size[0] = 0

    def set_goal(self, goal: Array) -> None:
        self.goal = goal
        self._bases = self._last = self._arrival = self._made_at = None
        self._begun[:] = OPEN

    def skip(self, k: int) -> None:
        self.step, self._last = k, None

    def plan(self, x: Array, k: int, *, refine: bool) -> Found | None:
        """The last plan, refined; else Algorithm 10, on new bases if need be; and that refined."""
        if self._arrival is None:
            self._swing, self._arrival = self._swing_from(x), k + self._problem.steps
        if k < self._origin:
            self._bases = self.first_bases if self.goal is self._first_goal else None
            self._origin, self._made_at = 0, None
        guide, self.step = self._shifted(k - self.step), k
        carried_on = refine and guide is not None
        self.trajectories.space.owed = _QPS_TO_CARRY_ON * carried_on
        found = self._refined(x, guide, searching=False) if carried_on else None
        if not found:
            path = self._steer(x)
            if path is None:
                self._renew_bases(x)
                path = self._steer(x)
            found = self._refined(x, path, searching=True) if refine else None
            found = found or (None if path is None else (path, -np.inf))
        self._last, self._failures = (found[0], 0) if found else (None, self._failures + 1)
        if found:
            self._begun[:] = OPEN
        return found

    def _steer(self, x: Array) -> Array | None:
        if (bases := self._bases) is None:
            return None
        family, since = self._families[bases.spread.shape[2]], self.step - self._origin
        if not steer(family, bases, min(since, self._problem.steps), x):
            return None
        return np.asarray(family.paths @ np.r_[family.space.best[0], 1.0])

    def _refined(self, x: Array, guide: Array | None, *, searching: bool) -> Found | None:
        """If the way is too long for one plan, only towards the goal."""
        ways = [self._arriving, self._passing, self._nearing][not self._bases :]
        # A search in vain can take all the time, so each has its turn to go first.
        turn = self._failures % len(ways) if guide is None else 0
        for way in ways[turn:] + ways[:turn]:
            if (path := way(x, guide, searching)) is None:
                continue
            bound = self.trajectories.least_cost if way == self._arriving else -np.inf
            if not self._bases:
                self._renew_bases(x)
            return path, bound
        return None

    def _arriving(self, x: Array, guide: Array | None, searching: bool) -> Array | None:
        steps = self._problem.steps
        for due in self._deadlines():
            self.trajectories.aim(x, self.goal, {due, steps})
            if (path := self._refine(0, guide, searching and due == steps)) is not None:
                self._keep_to(due, obstructed=not self.trajectories.unobstructed)
                return path
        return None

    def _passing(self, x: Array, guide: Array | None, searching: bool) -> Array | None:
        gates = find_gates(self._problem, self.trajectories, x, self.goal)
        for due in self._deadlines() if gates else ():
            for gate in gates:
                self.trajectories.pass_beyond(*gate, due)
            if (
                path := self._refine(1, guide, searching and due == self._problem.steps)
            ) is not None:
                self._keep_to(due, obstructed=True)
                return path
        return None

    def _nearing(self, x: Array, guide: Array | None, searching: bool) -> Array | None:
        self.trajectories.aim(x, self.goal, [])
        if (path := self._refine(2, guide, searching)) is None:
            return None
        return (
            path
            if leads_on(self._problem, self.scene, path, self.goal, far=not self._bases)
            else None
        )

    def _deadlines(self) -> list[int]:
        """On time if it can be; or else by the end of this plan."""
        assert self._arrival is not None
        steps, left = self._problem.steps, self._arrival - self.step
        return [left, steps] if 0 < left < steps else [steps]

    def _keep_to(self, due: int, *, obstructed: bool) -> None:
        """With no fixed time, each plan might put a costly detour off to its own end."""
        if due == self._problem.steps and self._arrival != self.step + due:
            self._arrival = self.step + due * obstructed

    def _refine(self, way: int, guide: Array | None, searching: bool) -> Array | None:
        return self.trajectories.refine(
            guide, SEARCH if searching else KEEP_SIDES, self._begun[way]
        )

    def _shifted(self, steps: int) -> Array | None:
        if self._last is None or steps < 0:
            return None
        self._last[-1, self._problem.nx :] = self.goal[self._problem.nx :]
        return self._last.take(np.arange(len(self._last)) + steps, axis=0, mode="clip")

    def _swing_from(self, x: Array) -> float:
        problem = self._problem
        distance = float(np.linalg.norm((self.goal[: problem.nx] - x)[list(problem.position)]))
        return self._width or max(_WIDTH * distance, 4 * problem.safety_radius)

    def _renew_bases(self, x: Array) -> None:
        """While it waits for the way to clear, the same ones will do."""
        if self._made_at is None or np.abs(self._made_at - x).max() > _STANDING * self._swing:
            self._bases, self._made_at = self._make_bases(x), x
        self._origin = self.step

    def _make_bases(self, x: Array) -> Bases | None:
        return make_bases(self._problem, self.trajectories, x, self.goal, self._swing)
