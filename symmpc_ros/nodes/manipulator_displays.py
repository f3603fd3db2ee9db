"""What RViz shows of the manipulator."""

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from visualization_msgs.msg import Marker, MarkerArray

from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.apps.manipulator.shapes import shape_of
from symmpc_ros.apps.manipulator.view import View
from symmpc_ros.control.settings import to_nanoseconds
from symmpc_ros.core.checks import Array
from symmpc_ros.nodes.geometry import fill, fill_pose, framed
from symmpc_ros.realtime.messages import stamped, to_time

Colour = tuple[float, float, float, float]
RED, _PALE_RED = (0.9, 0.2, 0.2, 1.0), (0.9, 0.2, 0.2, 0.35)
BLUE, GREEN, _AMBER = (0.2, 0.5, 0.9, 0.5), (0.2, 0.8, 0.3, 1.0), (1.0, 0.7, 0.1, 1.0)
_SECONDS_AHEAD = 0.5


def to_path(view: View, settings: ManipulatorSettings) -> Path:
    path = framed(Path(), settings.frame_id)
    for step, position in enumerate(view.path):
        pose = framed(PoseStamped(), settings.frame_id)
        fill_pose(pose.pose, position, view.tool.orientation)
        path.poses.append(stamped(pose, to_nanoseconds(view.time + step * view.step_time)))
    return path


def to_markers(view: View, settings: ManipulatorSettings) -> MarkerArray:
    tool = view.tool.position
    reach = max(float(np.abs(view.goal - tool).max()), 1.0)
    low, high = np.minimum(tool, view.goal) - reach, np.maximum(tool, view.goal) + reach
    ahead = max(round(_SECONDS_AHEAD / view.step_time), 1)
    now = [prediction[0] for prediction in view.obstacles.values()]
    soon = [moving[: ahead + 1][-1] for moving in view.obstacles.values() if len(moving) > 1]
    markers = [
        marker_of("tool", Marker.SPHERE, tool, max(2 * settings.safety_radius, 0.02), BLUE),
        marker_of("goal", Marker.SPHERE, view.goal, 0.04 * reach, GREEN),
    ]
    for name, polytopes, colour in (("obstacles", now, RED), ("predictions", soon, _PALE_RED)):
        markers.append(marker_of(name, Marker.LINE_LIST, np.zeros(3), 0.005 * reach, colour))
        for polytope in polytopes:
            ends = shape_of(polytope, low, high).edges.reshape(-1, 3)
            markers[-1].points.extend(Point(x=x, y=y, z=z) for x, y, z in ends.tolist())
        markers[-1].action = Marker.ADD if markers[-1].points else Marker.DELETE
    above = tool + np.array([0, 0, settings.safety_radius + 0.1 * reach])
    markers.append(notice_marker(view.notice, above, 0.04 * reach))
    return expiring(markers, view.time, settings)


def notice_marker(notice: str, position: Array, size: float) -> Marker:
    marker = marker_of("notice", Marker.TEXT_VIEW_FACING, position, size, _AMBER)
    marker.text, marker.action = notice.partition(":")[0], Marker.ADD if notice else Marker.DELETE
    return marker


def expiring(markers: list[Marker], time: float, settings: ManipulatorSettings) -> MarkerArray:
    """So that RViz does not show as present what is no longer known."""
    lifetime = to_time(to_nanoseconds(0.5 + 2 * settings.period))
    for marker in markers:
        marker.lifetime.sec, marker.lifetime.nanosec = lifetime.sec, lifetime.nanosec
        stamped(framed(marker, settings.frame_id), to_nanoseconds(time))
    return MarkerArray(markers=markers)


def marker_of(name: str, kind: int, position: Array, size: float, colour: Colour) -> Marker:
    marker = Marker(ns=name, type=kind)
    fill(marker.pose.position, position)
    # RViz warns of a scale that the kind does not use.
    used = {Marker.LINE_LIST: [1, 0, 0], Marker.TEXT_VIEW_FACING: [0, 0, 1]}.get(kind, [1, 1, 1])
    fill(marker.scale, size * np.array(used))
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = colour
    return marker
