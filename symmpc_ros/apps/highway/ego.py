"""Where the vehicle is on its road."""

import math
from typing import NamedTuple

from symmpc_ros.apps.highway.readings import Path, Pose
from symmpc_ros.apps.highway.road import Lanes, Road
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.control import Sample
from symmpc_ros.core.errors import InputError

_MOST_ASKEW = math.radians(50)


class Ego(NamedTuple):
    """At the time of its odometry."""

    time: float
    pose: Pose
    road: Road
    station: float
    """Of the odometry's point, like the offset."""
    offset: float
    front: float
    rear: float
    speed: float
    course: float
    """The angle from the road's direction to that of its travel."""
    right: float
    left: float
    """The offsets between which its body lies."""
    front_offset: float
    stretch: float
    """Metres of its own lane for each metre of station, just here."""
    heading: float
    """The road's, at its front."""

    def way_to(self, station: float, offset: float | None = None) -> float:
        """From its front bumper: along its own line, or that at `offset` if that is shorter."""
        turn = self.road.pose(station)[2] - self.heading
        return (
            station
            - self.front
            - max(self.offset * turn, (self.offset if offset is None else offset) * turn)
        )


def find_ego(
    odometry: Sample, path: Sample | None, settings: HighwayVehicleSettings, last: Ego | None
) -> Ego:
    """Raises `InputError` if it is not on the road."""
    pose: Pose = odometry.value
    if path is None:
        return _on(Road.straight(*pose[:3]), 0.0, odometry, settings)
    points: Path = path.value
    road, lanes = Road.through(points.points), Lanes(settings)
    if last and last.road is road:
        ego = _on(road, last.station, odometry, settings)
        if not _objection(ego, lanes):
            return ego
    if lanes.ramp and last and math.dist(last.road.table[0, :2], road.table[0, :2]) > 1:
        raise InputError("the path's first point has moved, and the ramp's stations count from it")
    ego = _on(road, road.nearest(*pose[:3]), odometry, settings)
    if objection := _objection(ego, lanes):
        raise InputError(objection)
    return ego


def _on(road: Road, near: float, odometry: Sample, settings: HighwayVehicleSettings) -> Ego:
    pose, (length, width, *_) = odometry.value, settings.build
    station, offset, heading, curvature = road.locate(pose.x, pose.y, near)
    askew, nose = math.remainder(pose.heading - heading, math.tau), settings.nose or length / 2
    slip = math.atan2(pose.sideways, max(pose.speed, 1.0))
    stretch = max(1 - curvature * offset, 0.5)
    ends = offset + nose * math.sin(askew), offset + (nose - length) * math.sin(askew)
    return Ego(
        odometry.time, pose, road, station, offset,
        station + nose / stretch, station + (nose - length) / stretch, max(pose.speed, 0.0),
        askew + slip, min(ends) - width / 2, max(ends) + width / 2, ends[0], stretch,
        road.pose(station + nose / stretch)[2],
    )  # fmt: skip


def _objection(ego: Ego, lanes: Lanes) -> str:
    if abs(beside := ego.offset - lanes.centre(lanes.nearest(ego.offset))) > lanes.width:
        return f"it is {abs(beside):.3g} m from the nearest lane of the path"
    if abs(ego.course) > _MOST_ASKEW:
        return f"it is heading {math.degrees(abs(ego.course)):.0f}° away from the path"
    return ""
