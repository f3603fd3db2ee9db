"""What a vehicle's node tells its drive: the input for this step, and the plan to fall back on."""

from dataclasses import dataclass, field

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

MOST_POINTS = 200
_HEAD = 5


@dataclass(frozen=True, eq=False)
class Command:
    """The default is the safe command: keep to the plan that you hold."""

    follow: bool = True
    """The input is no use: the drive follows its plan by itself, or brakes if it has none."""
    input: float = 0.0
    first_step: int = 0
    step_time: float = 0.0
    points: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """Position, speed and input at each step from the first, up to rest. Empty: no new plan."""

    def to_vector(self) -> Array:
        """The control loop handles commands as vectors of one size."""
        if len(self.points) > MOST_POINTS:
            raise InputError(f"a plan may have {MOST_POINTS} points, got {len(self.points)}")
        vector = np.zeros(_HEAD + 3 * MOST_POINTS)
        vector[:_HEAD] = self.follow, self.input, self.first_step, self.step_time, len(self.points)
        vector[_HEAD : _HEAD + self.points.size] = self.points.ravel()
        return vector

    @classmethod
    def from_vector(cls, vector: Array) -> "Command":
        follow, u, first_step, step_time, count = vector[:_HEAD].tolist()
        points = vector[_HEAD : _HEAD + 3 * int(count)].reshape(-1, 3)
        return cls(bool(follow), u, int(first_step), step_time, points)

    def points_from(self, step: int) -> Array:
        """The last point holds for ever."""
        return self.points[min(max(step - self.first_step, 0), len(self.points) - 1) :]
