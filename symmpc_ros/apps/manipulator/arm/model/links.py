"""A tree of links, whichever kind of file it came from."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.shapes import Shape, along


class Joint(NamedTuple):
    name: str
    kind: str
    """hinge or slide; any other cannot be part of an arm."""
    lower: float = -math.inf
    upper: float = math.inf
    speed: float = math.inf


@dataclass(eq=False)
class Link:
    name: str
    """Empty for one that only carries a joint."""
    parent: "Link | None" = None
    origin: Array = field(default_factory=lambda: np.eye(4))
    """Its pose in its parent, at a joint of zero."""
    joint: Joint | None = None
    """It acts along the link's z axis."""
    shapes: list[Shape] = field(default_factory=list)

    def lineage(self) -> list["Link"]:
        """From the root to this."""
        links = [self]
        while parent := links[-1].parent:
            links.append(parent)
        return links[::-1]

    def add_joint(self, joint: Joint, axis: Array, anchor: Array, zero: float = 0.0) -> None:
        """Between this and its parent. `zero` is the joint's value at the link's present origin."""
        (frame,), back = along(axis[None]), np.eye(4)
        frame[:3, 3] = anchor
        if joint.kind == "slide":
            back[2, 3] = -zero
        else:
            back[:2, :2] = [[math.cos(zero), math.sin(zero)], [-math.sin(zero), math.cos(zero)]]
        self.parent = Link("", self.parent, self.origin @ frame @ back, joint)
        self.origin = np.linalg.inv(frame)
