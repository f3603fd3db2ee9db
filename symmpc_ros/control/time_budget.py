"""How the time of a tick is shared out.

release ─ reading ─ the controller's step ─ the command gets out ─ deadline ─ preparation ─ …
"""

import time
from enum import Enum

from symmpc_ros.solvers.budget import Budget


class Share(float, Enum):
    READING = 0.25
    """Of the deadline: the most that a flood of messages gets."""
    HOLD = 0.25
    """Of the deadline: the longest that the executor holds callbacks back for a tick."""
    MARGIN = 0.1
    """Of the deadline: how long before the native tick's fallback Python chooses a fresher one."""
    STEP = 0.8
    """Of what is left until the deadline. The rest is to wind up and to send the answer."""
    PREPARATION = 0.6
    """Of what is left until the next tick."""
    LATE_PREPARATION = 0.5
    """Of the step, for a preparation that was not done in advance."""
    SEARCH = 0.6
    """Of the step, in a fleet. Members that share a machine need the rest to send their answers."""
    PATH_SEARCH = 0.45
    """Of the step, for the manipulator, which must then plan a stop or the joints' motion."""
    ROUTE_SEARCH = 0.55
    """Of the step, for the whole arm, which must then steer and check its way to stop."""


class StepBudget:
    """The limits of one `Controller.step`, counted from now."""

    def __init__(self, time_limit: float | None, iteration_limit: int | None = None) -> None:
        self._started, self._seconds, self._iterations = (
            time.monotonic(),
            time_limit,
            iteration_limit,
        )

    def left(self, share: float = 1.0) -> float | None:
        """The seconds that remain of this share of the step; None if it has no limit."""
        if self._seconds is None:
            return None
        return share * self._seconds - (time.monotonic() - self._started)

    def for_solves(self, share: float) -> Budget:
        """For several solves, which count their iterations together."""
        return Budget.of(self.left(share), self._iterations)


class Slices:
    """Grants short pieces of work while a share of a step lasts, or so many in a replay."""

    def __init__(self, time_limit: float | None, iteration_limit: int | None, share: float) -> None:
        self._budget, self._most, self._share = StepBudget(time_limit), iteration_limit, share
        self.count, self.ran_out = 0, False

    def take(self) -> bool:
        """The clock refuses no first one, so that a slow machine still gets on."""
        left = self._budget.left(self._share)
        self.ran_out = bool(self.count and left is not None and left <= 0)
        if self.ran_out or self.count == self._most:
            return False
        self.count += 1
        return True
