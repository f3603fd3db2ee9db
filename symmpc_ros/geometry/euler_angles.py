"""Roll, pitch and yaw about the fixed axes x, y and z, as ROS has them (REP 103)."""

import math
from typing import Any

ANGLES = ("roll", "pitch", "yaw")


def to_euler(quaternion: Any) -> list[float]:
    """From a unit quaternion (x, y, z, w)."""
    x, y, z, w = quaternion
    return [
        math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        math.asin(min(max(2 * (w * y - z * x), -1.0), 1.0)),
        math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
    ]


def from_euler(roll: float, pitch: float, yaw: float) -> list[float]:
    (sr, cr), (sp, cp), (sy, cy) = ((math.sin(a / 2), math.cos(a / 2)) for a in (roll, pitch, yaw))
    return [
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    ]
