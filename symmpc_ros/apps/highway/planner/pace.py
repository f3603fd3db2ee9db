"""How fast a vehicle would go if nothing were in its way."""

import numpy as np

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.lanes.chooser import Choice
from symmpc_ros.apps.highway.lanes.driver import LaneDriver
from symmpc_ros.apps.highway.orders import Orders
from symmpc_ros.apps.highway.planner.cruise import STEPS
from symmpc_ros.apps.highway.planner.reference import SETTLING
from symmpc_ros.apps.highway.radio.beacon import STEP
from symmpc_ros.apps.highway.road import Road
from symmpc_ros.apps.highway.safety.guard import RESERVE, Guard
from symmpc_ros.apps.highway.scene import Scene
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import Track
from symmpc_ros.core.checks import Array

_CATCHING_UP = 2.5
# It does not stop between two lanes unless it has to.
_ROLLING = 4.0
_DARING = 1.15
_TIMES = STEP * np.arange(STEPS + 1)
_LANE_PLAN_TIME, _WARNED = 20.0, 1.0


def sighted_speed(settings: HighwayVehicleSettings, guard: Guard) -> float:
    """The most, up to its limit, from which it can stop within the sensor's range."""
    room = settings.sensor_range - settings.build.length - 3 * RESERVE
    speeds = np.linspace(0, settings.build.speed_limit, 40)
    needed = [guard.steady_gap(v, 0.0, 1.0) + v * settings.period for v in speeds.tolist()]
    return float(np.interp(room, needed, speeds))


class Pace:
    def __init__(self, settings: HighwayVehicleSettings, guard: Guard) -> None:
        self._settings, self._limit = settings, sighted_speed(settings, guard)
        self._road: Road | None = None
        self._before = 0.0

    def wanted(self, orders: Orders, followed: Track | None, driver: LaneDriver) -> float:
        """A member of a platoon keeps up with the vehicle ahead, whatever its own set speed."""
        speed = orders.set_speed
        if followed and followed.beacon:
            # By the leader's pace, or a long platoon would add up each one's catching up.
            pace = min(followed.beacon.pace, followed.speed + _CATCHING_UP)
            speed = max(speed, followed.speed + 0.3, pace + _CATCHING_UP)
        if driver.is_exposed:
            # Whatever it is told meanwhile, it finishes passing as it planned to.
            return min(max(speed, self._before), self._limit)
        speed = 0.0 if orders.stops else speed
        if driver.crossing and driver.crossing.progress:
            speed = max(speed, min(self._before, _ROLLING))
        self._before = min(speed, self._limit)
        return self._before

    def in_curves(self, ego: Ego, wanted: float) -> float:
        """The least that curves allow, as far as a lane's plan reaches."""
        speeds, spacing = self._curve_speeds(ego.road), ego.road.spacing
        first = min(max(int(ego.station / spacing), 0), len(speeds) - 1)
        return min(
            wanted, float(speeds[first : first + 1 + int(_LANE_PLAN_TIME * wanted / spacing)].min())
        )

    def pedals_for_curves(self, ego: Ego, pedals: float) -> float:
        """A person may go faster than it would itself, but it still has to steer the curves."""
        speeds = self._curve_speeds(ego.road)
        row = int((ego.station + ego.speed * SETTLING) / ego.road.spacing)
        return min(pedals, _DARING * float(speeds[min(max(row, 0), len(speeds) - 1)]) - ego.speed)

    def caps(self, scene: Scene, wanted: float, choice: Choice | None) -> Array:
        """For each step of a plan, and one more."""
        now, ego = scene.now, scene.ego
        # An emergency further ahead will reach it soon.
        if any((said := t.said(now, _WARNED)) and said.emergency for t in scene.in_the_way):
            wanted = min(wanted, ego.speed)
        build, speeds = self._settings.build, self._curve_speeds(ego.road)
        stations = ego.station + ego.speed * (build.delay + build.lag + _TIMES)
        caps = np.minimum(
            speeds.take((stations / ego.road.spacing).astype(int), mode="clip"), wanted
        )
        if choice:
            planned = np.maximum(*(choice.speeds(now + lead + _TIMES) for lead in (0, SETTLING)))
            caps = np.minimum(caps, planned)
        return np.asarray(caps)

    def _curve_speeds(self, road: Road) -> Array:
        if road is not self._road:
            settings, self._road = self._settings, road
            self._speeds = road.curve_speeds(
                settings.lateral_acceleration, settings.comfortable_braking / 2
            )
        return self._speeds
