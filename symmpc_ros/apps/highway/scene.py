"""What a vehicle has around it at a tick, sorted by what it must do about it."""

from collections.abc import Sequence
from typing import NamedTuple

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.tracks import Track


class Scene(NamedTuple):
    now: float
    ego: Ego
    seen_at: float
    """The stamp of the sensor's last reading."""
    front: Track | None
    """The next vehicle ahead in the lane that it keeps to, or about to enter that."""
    in_the_way: Sequence[Track]
    """All that it must be able to stop behind, the nearest first."""
    goal: float | None
    ramp_end: float | None
    """Stations that its front bumper must not pass."""

    @property
    def lines(self) -> list[float]:
        """Those that cross all lanes. The path's end is one."""
        return [self.ego.road.length, *(() if self.goal is None else (self.goal,))]
