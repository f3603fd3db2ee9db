"""Fixtures and loads, from this package's message and from MoveIt's."""

from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from typing import Any

import numpy as np
from shape_msgs.msg import Mesh, Plane, SolidPrimitive

from symmpc_ros.apps.manipulator.arm.readings import Change, Operation
from symmpc_ros.apps.manipulator.readings import FARTHEST, bounded, check_orientation
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry import shapes
from symmpc_ros.geometry.shapes import Shape
from symmpc_ros.nodes.geometry import to_array
from symmpc_ros.realtime.messages import stamp_of


def _kept_if_refused(convert: Callable[[Any], Change]) -> Callable[[Any], Change]:
    """An object is sent once. If a bad one were only dropped, the arm would move through it."""

    @wraps(convert)
    def convert_or_refuse(message: Any) -> Change:
        try:
            return convert(message)
        except InputError as error:
            return Change(getattr(message, "object", message).id, refusal=str(error))

    return convert_or_refuse


@_kept_if_refused
def from_scene_object(message: Any) -> Change:
    has_shapes = message.primitives or message.meshes
    change = _change(message, Operation.ADD if has_shapes else Operation.DELETE, np.eye(4))
    return change._replace(link=message.link_name, touches=tuple(message.touch_links))


@_kept_if_refused
def from_collision_object(message: Any) -> Change:
    return _change(message, _operation(message), _pose(message.pose))


@_kept_if_refused
def from_attached_object(message: Any) -> Change:
    """As in MoveIt, one that is removed from its link stays where it is, as a fixture."""
    if (operation := _operation(message.object)) is Operation.REMOVE:
        return Change(message.object.id, Operation.DETACH, link=message.link_name)
    if not message.link_name:
        raise InputError("it has no link_name")
    change = _change(message.object, operation, _pose(message.object.pose))
    frame = change.frame or message.link_name
    return change._replace(frame=frame, link=message.link_name, touches=tuple(message.touch_links))


def _operation(message: Any) -> Operation:
    number = int.from_bytes(message.operation, "little")
    return Operation(checks.integer("operation", number, Operation.ADD, Operation.MOVE))


def _change(message: Any, operation: Operation, pose: Array) -> Change:
    removes = operation in (Operation.REMOVE, Operation.DELETE)
    if not (message.id or removes):
        raise InputError("it has no id")
    parts = [] if removes else list(_shapes(message))
    return Change(
        message.id, operation, message.header.frame_id, stamp_of(message) / 1e9 or None, pose, parts
    )


def _shapes(message: Any) -> Iterator[Shape]:
    makers: dict[tuple[str, str], Callable[[Any], Shape]] = {
        ("primitives", "primitive_poses"): _primitive,
        ("meshes", "mesh_poses"): _mesh,
        ("planes", "plane_poses"): _plane,
    }
    for names, make in makers.items():
        parts, poses = (getattr(message, name, ()) for name in names)
        if poses and len(poses) != len(parts) and parts:
            raise InputError(f"it has {len(parts)} {names[0]} and {len(poses)} {names[1]}")
        for index, part in enumerate(parts):
            yield make(part).moved(_pose(poses[index]) if poses else np.eye(4))


def _pose(pose: Any) -> Array:
    check_orientation(orientation := to_array(pose.orientation))
    return shapes.pose_of(bounded("position", to_array(pose.position)), orientation)


def _primitive(part: SolidPrimitive) -> Shape:
    """A cone counts as its cylinder."""
    if part.type == SolidPrimitive.BOX:
        return shapes.box(_sizes(part.dimensions, 3))
    if part.type == SolidPrimitive.SPHERE:
        return shapes.sphere(*_sizes(part.dimensions, 1))
    if part.type in (SolidPrimitive.CYLINDER, SolidPrimitive.CONE):
        return shapes.cylinder(*_sizes(part.dimensions, 2)[::-1])
    raise InputError(
        f"a primitive must be a box, a sphere, a cylinder or a cone; its type is {part.type}"
    )


def _sizes(dimensions: Sequence[float], count: int) -> Array:
    sizes = checks.array("dimensions", list(dimensions)[:count], (count,))
    checks.within("dimensions", sizes, 0, FARTHEST)
    return sizes


def _mesh(part: Mesh) -> Shape:
    corners = np.array([(point.x, point.y, point.z) for point in part.vertices], float)
    indices = np.array([triangle.vertex_indices for triangle in part.triangles], np.intp)
    if not len(indices) or indices.max() >= len(corners):
        raise InputError(f"a mesh needs triangles whose indices are below {len(corners)}")
    return shapes.mesh(bounded("vertices", corners.ravel(), corners.size).reshape(-1, 3)[indices])


def _plane(part: Plane) -> Shape:
    """It has two sides, as in MoveIt."""
    row = bounded("the coefficients of a plane", part.coef, 4)
    if (length := np.linalg.norm(row[:3])) < 1e-9:
        raise InputError("a plane has no normal")
    rows = np.array([row, -row]) / length
    return shapes.polytope(rows[:, :3], -rows[:, 3])
