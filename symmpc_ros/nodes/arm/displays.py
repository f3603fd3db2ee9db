"""What RViz shows of the whole arm."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from visualization_msgs.msg import Marker, MarkerArray

from symmpc_ros.apps.manipulator.arm.view import ArmView
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.apps.manipulator.shapes import shape_of
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry import shapes
from symmpc_ros.geometry.body import place_body
from symmpc_ros.nodes.geometry import fill, fill_pose, framed
from symmpc_ros.nodes.manipulator_displays import (
    BLUE,
    GREEN,
    RED,
    Colour,
    expiring,
    marker_of,
    notice_marker,
)
from symmpc_ros.realtime.spec import Extra

_GREY = (0.6, 0.6, 0.6, 0.6)
_POINTS_IN_A_LEG, _MOST_TRIANGLES, _REACH = 5, 300, 3.0


def _to_path(view: ArmView, settings: ManipulatorSettings) -> Path:
    """Of the tool, with the route's corners left sharp."""
    path, body = framed(Path(), settings.frame_id), view.body.twin()
    for start, end in pairwise([view.joints, *view.route]):
        for joints in np.linspace(start, end, _POINTS_IN_A_LEG):
            place_body(body, joints)
            pose, tool = framed(PoseStamped(), settings.frame_id), body.frames[-1]
            fill_pose(pose.pose, tool[:, 3], shapes.orientation_of(tool))
            path.poses.append(pose)
    return path


def _to_markers(view: ArmView, settings: ManipulatorSettings) -> MarkerArray:
    place_body(body := view.body.twin(), view.joints)
    markers = [marker_of("goal", Marker.SPHERE, view.goal, 0.04, GREEN)]
    markers.append(notice_marker(view.notice, body.frames[-1, :, 3] + [0, 0, 0.2], 0.04))
    for radius in np.unique(sizes := np.ceil(body.radii * 50) / 50)[1:].tolist():
        markers.append(marker_of("arm", Marker.SPHERE_LIST, np.zeros(3), 2 * radius, BLUE))
        markers[-1].points = _points(body.centres.T[sizes == radius])
    markers += map(_fixture, view.fixed)
    markers += [_solid("moving", shape, RED) for shape in view.moving]
    for number, marker in enumerate(markers):
        marker.id = number
    return expiring(markers, view.time, settings)


@lru_cache(maxsize=256)
def _fixture(shape: shapes.Shape) -> Marker:
    """Making all anew would hold the GIL for long enough to make a tick late."""
    return _solid("fixed", shape, _GREY)


def _solid(name: str, shape: shapes.Shape, colour: Colour) -> Marker:
    """A capsule is shown as the cylinder round it, and a large mesh by some of its triangles."""
    if shape.kind == shapes.FACES:
        marker, corner = (
            marker_of(name, Marker.LINE_LIST, np.zeros(3), 0.005, colour),
            np.full(3, _REACH),
        )
        marker.points = _points(
            shape_of((shape.data[:, :3], shape.data[:, 3]), -corner, corner).edges
        )
    elif shape.kind == shapes.MESH:
        marker = marker_of(name, Marker.TRIANGLE_LIST, np.zeros(3), 1.0, colour)
        marker.points = _points(shape.data[:: len(shape.data) // _MOST_TRIANGLES + 1])
    else:
        is_round = shape.kind == shapes.CYLINDER or shape.rounding
        kind = (Marker.CYLINDER if is_round else Marker.CUBE) if shape.size.any() else Marker.SPHERE
        marker = marker_of(name, kind, np.zeros(3), 1.0, colour)
        fill(marker.scale, 2 * (shape.size + shape.rounding))
    # A box from faces may have axes that mirror.
    mirrors = not shape.rounding and np.linalg.det(shape.pose) < 0
    pose = shape.pose * [-1, 1, 1, 1] if mirrors else shape.pose
    fill_pose(marker.pose, pose[:3, 3], shapes.orientation_of(pose))
    return marker


def _points(rows: Array) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in rows.reshape(-1, 3).tolist()]


DISPLAYS = (Extra("path", Path, _to_path), Extra("markers", MarkerArray, _to_markers))
