"""geometry_msgs to arrays and back."""

from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array


def to_array(message: Any) -> Array:
    """Of a point, a vector or a quaternion."""
    return np.array([getattr(message, axis) for axis in message.get_fields_and_field_types()])


def fill(message: Any, values: Array) -> Any:
    """In place: rclpy has made it already, as a part of a larger message, and making is slow."""
    for axis, value in zip("xyzw", values.tolist(), strict=False):
        setattr(message, axis, float(value))
    return message


def fill_pose(pose: Any, position: Array, orientation: Array) -> None:
    fill(pose.position, position)
    fill(pose.orientation, orientation)


def framed(message: Any, frame: str) -> Any:
    message.header.frame_id = frame
    return message
