"""The best of two plans: the last one carried on, and a rival that tries another way round."""

import numpy as np

from symmpc_ros.apps.follower.contouring.guesses import pursue, set_bounds, shift
from symmpc_ros.apps.follower.contouring.problem import STEPS, Contouring
from symmpc_ros.apps.follower.contouring.shooting import evaluate
from symmpc_ros.apps.follower.contouring.sqp import Sqp
from symmpc_ros.apps.follower.planar import Array

# A rival's offset to the left in footprint radii, and its pace. A negative one backs away first.
_WAYS = ((0.0, 0.7), (2.5, 0.7), (-2.5, 0.7), (0.0, 0.0), (0.0, 0.3), (0.0, -0.3))
_TICKS_PER_WAY = 2
_ITERATIONS = 2
_SETTLED, _CROWDED, _BETTER = 2e-3, 0.02, 0.03


class Planner:
    def __init__(self, contouring: Contouring) -> None:
        self._contouring, self._own, self._other = contouring, Sqp(contouring), Sqp(contouring)
        self.reset()

    def reset(self) -> None:
        self._own.reset()
        self._other.reset()
        self._plan, self._rival, self._turn = np.zeros((STEPS, 4)), np.zeros((STEPS, 4)), 0
        self.iterations = 0

    def plans(self, seconds: float, *, may_travel: bool, is_in_doubt: bool) -> list[Array]:
        """The better first. `seconds` have passed since the last call."""
        c, self.iterations = self._contouring, 0
        set_bounds(c, may_travel)
        self._plan = self._shifted(self._plan, seconds)
        cost = self._improve(self._own, self._plan)
        if not may_travel or not (is_in_doubt or c.crowding > _CROWDED):
            self._turn = 0
            return [self._plan]
        way, age = divmod(self._turn, _TICKS_PER_WAY)
        self._turn = (self._turn + 1) % (_TICKS_PER_WAY * len(_WAYS))
        if age:
            self._rival = self._shifted(self._rival, seconds)
        else:
            offset, pace = _WAYS[way]
            self._rival = np.zeros((STEPS, 4))
            pursue(c, self._rival, offset * c.base.reach, pace)
        if self._improve(self._other, self._rival) < cost - _BETTER:
            self._plan, self._rival = self._rival, self._plan
            self._own, self._other = self._other, self._own
        return [self._plan, self._rival]

    def states(self, plan: Array) -> Array:
        evaluate(self._contouring, plan)
        return self._contouring.states.copy()

    def _shifted(self, old: Array, seconds: float) -> Array:
        plan = np.empty_like(old)
        shift(self._contouring, old, plan, seconds)
        return plan

    def _improve(self, sqp: Sqp, plan: Array) -> float:
        for _ in range(_ITERATIONS):
            cost, saved = sqp.improve(plan)
            self.iterations += 1
            if saved < _SETTLED:
                break
        return cost
