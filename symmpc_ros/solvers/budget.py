"""The time and the QPs that several solves share."""

import math
import time
from dataclasses import dataclass

from symmpc_ros.core import checks
from symmpc_ros.solvers.solution import Status


@dataclass
class Budget:
    """What the solves of one tick may spend. Given `used` as `qps`, they repeat exactly."""

    deadline: float = math.inf
    qps: float = math.inf
    used: int = 0
    cut: bool = False
    """Whether the deadline, or `qps`, has ended a solve."""

    @classmethod
    def of(cls, time_limit: float | None, iteration_limit: int | None) -> "Budget":
        """From now."""
        deadline = time.monotonic() + checks.limit("time_limit", time_limit)
        return cls(deadline, checks.limit("iteration_limit", iteration_limit))

    def is_spent(self) -> bool:
        return self.used >= self.qps or time.monotonic() >= self.deadline

    def take(self) -> bool:
        """Count one more, unless there is no room for it."""
        if self.is_spent():
            return False
        self.used += 1
        return True

    @property
    def status(self) -> Status:
        """Of a solve that this has stopped."""
        return Status.ITERATION_LIMIT if self.used >= self.qps else Status.TIME_LIMIT
