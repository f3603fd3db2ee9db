"""Why a vehicle would leave its lane: it must, it is told to, it is held up, or it has passed."""

import math

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.lanes.chooser import Motive
from symmpc_ros.apps.highway.lanes.gaps import Gaps, is_ahead
from symmpc_ros.apps.highway.road import RAMP, Lanes
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import STANDING

_PATIENCE = 40.0
_WORTH_PASSING = 2.0
# It thinks of passing what it would reach in the first of these times, from the second's gap.
_REACHING, _FOLLOWING = 8.0, 2.5
_URGENT = 8.0
# The longer it has been in a passing lane, the more speed it will give up to leave that.
_RETURNING = (5.0, 12.0, 30.0)
_RETURNING_STEP = 15.0
# After it has returned, it stays for so long behind anything that moves.
_SETTLING = 15.0


class Motives:
    def __init__(self, settings: HighwayVehicleSettings, gaps: Gaps, stand_off: float) -> None:
        self._settings, self._gaps, self._lanes = settings, gaps, Lanes(settings)
        self._least_reach = 1.5 * stand_off
        self.ordered: tuple[int, float] | None = None
        """The lane that it has been told to go to, and when."""
        self.warning = ""
        self._lane, self._since, self._has_returned = RAMP, math.inf, False

    def of(self, now: float, ego: Ego, lane: int, wanted: float, *, is_free: bool) -> list[Motive]:
        lanes = self._lanes
        if lane != self._lane:
            self._has_returned = lane < self._lane <= lanes.last
            self._lane, self._since = lane, now
        if lane == RAMP or lanes.is_oncoming(lane):
            return [Motive(0 if lane == RAMP else lanes.last, _URGENT, must=True)]
        if self.ordered:
            target, since = self.ordered
            if target != lane and now - since < _PATIENCE:
                return [Motive(lane + (1 if target > lane else -1), _URGENT, must=True)]
            self.ordered = None
            self.warning = "" if target == lane else f"no gap let it into lane {target} in time"
        if not (is_free and self._settings.overtakes):
            return []
        stayed = now - self._since
        urgency = _RETURNING[min(int(stayed / _RETURNING_STEP), len(_RETURNING) - 1)]
        motives = [Motive(lane - 1, urgency)] if lane else []
        fastest = STANDING if self._has_returned and stayed < _SETTLING else wanted - _WORTH_PASSING
        if lane < lanes.highest and self._is_held_up(ego, lane, fastest):
            motives.append(Motive(lane + 1, 1.0))
        return motives

    def _is_held_up(self, ego: Ego, lane: int, fastest: float) -> bool:
        slow = next((track for track in self._gaps.occupants(lane) if is_ahead(track, ego)), None)
        if not (slow and -STANDING < slow.speed < fastest):
            return False
        reach = _REACHING * max(ego.speed - slow.speed, 0.0) + _FOLLOWING * ego.speed
        return slow.rear - ego.front < max(reach, self._least_reach)
