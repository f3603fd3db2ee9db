"""What the sensor sees, placed on the road, with what has been learnt of each object."""

import math
from dataclasses import dataclass

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.radio.beacon import Beacon
from symmpc_ros.apps.highway.range_finder import RangeFinder
from symmpc_ros.apps.highway.readings import Distance
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.control import Sample

STANDING = 0.5
# An id that moves this far from where it was expected has passed to another object.
_JUMP = 2.0
_SPEED_FILTER, _ACCELERATION_FILTER, _NOISE_SHARE = 0.25, 0.25, 0.85
_BRAKING_WINDOW = 0.5
_UNKNOWN_BEND = 0.005


@dataclass(eq=False, slots=True)
class Track:
    """Stations, offsets and speeds along the road, at the `time` of the reading."""

    time: float
    rear: float
    front: float
    offset: float
    half_width: float
    speed: float
    smooth_speed: float
    least_speed: float = 0.0
    """What it has for sure."""
    drift: float = 0.0
    """Its speed to the left."""
    surprise: float = 0.0
    """The acceleration that it has shown beyond its plan, or without one."""
    has_moved: bool = False
    beacon: Beacon | None = None
    """Its last message. The limit in that holds for as long as the object is tracked."""
    plan: Beacon | None = None
    """Its last message that won an event."""
    hardest_seen: float = 0.0
    """The braking that it has shown for sure."""
    place: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    """x, y and their rates in the map, which outlast a change of path."""
    earlier: tuple[float, float] = (-math.inf, 0.0)
    """A time and a speed from which its braking is measured."""

    def overlaps(self, right: float, left: float) -> bool:
        return self.offset + self.half_width > right and self.offset - self.half_width < left

    def rear_at(self, time: float) -> float:
        return self.rear + self.speed * (time - self.time)

    def front_at(self, time: float) -> float:
        return self.front + self.speed * (time - self.time)

    def said(self, now: float, within: float) -> Beacon | None:
        return self.beacon if self.beacon and now - self.beacon.time <= within else None


class Tracks:
    def __init__(self, settings: HighwayVehicleSettings) -> None:
        self._settings, self._range_finder = settings, RangeFinder(settings)
        self._known: dict[float, Track] = {}

    def update(self, reading: Sample, ego: Ego) -> list[Track]:
        """From the rearmost on. An object stays the same `Track` for as long as it is seen."""
        known, self._known = self._known, {}
        if isinstance(reading.value, Distance):
            self._from_range(reading, ego, known)
        else:
            self._from_objects(reading, ego, known)
        return sorted(self._known.values(), key=lambda track: track.rear)

    def _from_range(self, reading: Sample, ego: Ego, known: dict[float, Track]) -> None:
        told = [track.beacon.braking for track in known.values() if track.beacon]
        braking = max([self._settings.braking_ahead, *told])
        if (found := self._range_finder.update(reading, ego, braking)) is None:
            return
        way, rear = ego.speed * (reading.time - ego.time) + found.gap, ego.front
        for _ in range(3):
            rear += way - ego.way_to(rear)
        speed = found.speed
        track = known.get(found.id) or Track(
            reading.time, rear, rear, ego.offset, 0.0, speed, speed
        )
        if found.is_settled:
            self._learn(track, reading.time, speed, abs(speed - found.least_speed))
        else:
            track.smooth_speed = speed
        track.time, track.rear, track.front, track.offset = reading.time, rear, rear, ego.offset
        track.speed, track.least_speed = speed, found.least_speed
        self._known[found.id] = track

    def _from_objects(self, reading: Sample, ego: Ego, known: dict[float, Track]) -> None:
        pose, time, tolerance = ego.pose, reading.time, self._settings.speed_tolerance
        origin_x = origin_y = turn = 0.0
        if reading.value.frame_id != self._settings.frame_id:
            later = time - ego.time
            turn, midway = (pose.heading + share * pose.yaw_rate * later for share in (1, 0.5))
            origin_x = pose.x + later * pose.speed * math.cos(midway)
            origin_y = pose.y + later * pose.speed * math.sin(midway)
        cos, sin = math.cos(turn), math.sin(turn)
        ahead_x, ahead_y = math.cos(pose.heading), math.sin(pose.heading)
        for key, x, y, vx, vy, length, width in reading.value.rows.tolist():
            x, y = origin_x + cos * x - sin * y, origin_y + sin * x + cos * y
            vx, vy = cos * vx - sin * vy, sin * vx + cos * vy
            near = ego.station + (x - pose.x) * ahead_x + (y - pose.y) * ahead_y
            station, offset, heading, curvature = ego.road.locate(x, y, near)
            along_x, along_y = math.cos(heading), math.sin(heading)
            speed, drift = vx * along_x + vy * along_y, vy * along_x - vx * along_y
            askew = min(abs(drift) / max(abs(speed), 3.0), 1.0)
            half = (length + askew * width) / 2 / max(1 - curvature * offset, 0.5)
            track = known.get(key)
            if track is None or _has_jumped(track, time, x, y):
                track = Track(time, 0.0, 0.0, offset, 0.0, speed, speed)
            self._learn(track, time, speed, tolerance)
            track.time, track.rear, track.front = time, station - half, station + half
            # Before the path's start the road may bend either way, so the lane is in doubt.
            doubt = _UNKNOWN_BEND * min(station, 0.0) ** 2 / 2
            track.offset, track.half_width = offset, (width + askew * length) / 2 + doubt
            track.speed, track.least_speed, track.drift = speed, speed - tolerance, drift
            track.place, self._known[key] = (x, y, vx, vy), track

    @staticmethod
    def _learn(track: Track, time: float, speed: float, tolerance: float) -> None:
        track.has_moved |= abs(speed) > 2 * STANDING
        if (elapsed := time - track.time) > 0:
            planned = track.plan.acceleration_at(time - elapsed / 2) if track.plan else 0.0
            error = speed - track.smooth_speed - elapsed * (planned + track.surprise)
            # What noise can explain is filtered more than the rest.
            noise = min(max(error, -2 * tolerance), 2 * tolerance)
            kept = _SPEED_FILTER / (elapsed + _SPEED_FILTER)
            track.smooth_speed = speed - kept * noise
            track.surprise += (error - _NOISE_SHARE * noise) / (elapsed + _ACCELERATION_FILTER)
            track.surprise *= abs(speed) > STANDING
        if (span := time - track.earlier[0]) >= _BRAKING_WINDOW:
            lost = track.earlier[1] - speed - 2 * tolerance
            track.hardest_seen = max(track.hardest_seen, lost / span if lost > 0 else 0.0)
            track.earlier = time, speed


def _has_jumped(track: Track, time: float, x: float, y: float) -> bool:
    (last_x, last_y, vx, vy), elapsed = track.place, time - track.time
    return math.hypot(last_x + vx * elapsed - x, last_y + vy * elapsed - y) > _JUMP
