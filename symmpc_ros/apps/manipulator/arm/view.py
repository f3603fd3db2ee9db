"""What a step of the whole arm saw and planned, for RViz."""

from collections.abc import Sequence
from typing import NamedTuple

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.body import Body
from symmpc_ros.geometry.shapes import Shape


class ArmView(NamedTuple):
    time: float
    body: Body
    """Another thread may be placing it, so it needs a twin."""
    joints: Array
    goal: Array
    route: Array
    """Rows of joints; empty if there is none."""
    fixed: Sequence[Shape]
    moving: Sequence[Shape]
    notice: str
