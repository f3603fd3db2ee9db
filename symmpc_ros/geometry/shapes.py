"""The shapes that links and obstacles are made of."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.triangles import Tree, make_tree

BOX, CYLINDER, FACES, MESH = range(4)


@dataclass(frozen=True, eq=False)
class Shape:
    """A sphere is a box of no size with a rounding, and a capsule a box with only a length."""

    kind: int
    size: Array = field(default_factory=lambda: np.zeros(3))
    """Half of the extent along each axis. A cylinder lies along z."""
    rounding: float = 0.0
    pose: Array = field(default_factory=lambda: np.eye(4))
    data: Array = field(default_factory=lambda: np.zeros((0, 4)))
    """Rows of (unit normal, offset) for FACES, and (triangles, 3, 3) for a MESH."""

    @cached_property
    def tree(self) -> Tree:
        return make_tree(self.data)

    def moved(self, pose: Array) -> "Shape":
        result = replace(self, pose=pose @ self.pose)
        if "tree" in vars(self):
            vars(result)["tree"] = self.tree
        return result


def sphere(radius: float) -> Shape:
    return Shape(BOX, rounding=radius)


def capsule(radius: float, length: float) -> Shape:
    return Shape(BOX, np.array([0, 0, length / 2]), radius)


def capsules(starts: Array, ends: Array, radii: Array) -> list[Shape]:
    poses, sizes, none = along(ends - starts), np.zeros((len(radii), 3)), np.zeros((0, 4))
    poses[:, :3, 3], sizes[:, 2] = (starts + ends) / 2, np.linalg.norm(ends - starts, axis=1) / 2
    return [Shape(BOX, *each, none) for each in zip(sizes, radii.tolist(), poses, strict=True)]


def box(extents: Array) -> Shape:
    return Shape(BOX, np.asarray(extents, float) / 2)


def cylinder(radius: float, length: float) -> Shape:
    return Shape(CYLINDER, np.array([radius, radius, length / 2]))


def mesh(triangles: Array) -> Shape:
    return Shape(MESH, data=np.asarray(triangles, float))


def polytope(normals: Array, offsets: Array) -> Shape:
    """A box is known as one, since faces alone make its edges and corners seem nearer."""
    if len(offsets) == 6:
        products = normals @ normals.T
        opposite = products.argmin(axis=1)
        expected = np.eye(6) - np.eye(6)[opposite]
        if np.abs(products - expected).max() < 1e-9:
            own = np.flatnonzero(opposite > np.arange(6))
            near, far, pose = offsets[own], offsets[opposite[own]], np.eye(4)
            pose[:3, :3], pose[:3, 3] = normals[own].T, (near - far) / 2 @ normals[own]
            return Shape(BOX, np.maximum(near + far, 0) / 2, pose=pose)
    return Shape(FACES, data=np.column_stack([normals, offsets]))


def pose_of(position: Array, orientation: Array) -> Array:
    """(4, 4), from a quaternion (x, y, z, w) of any length but zero."""
    x, y, z, w = (orientation / np.sqrt(orientation @ orientation / 2)).tolist()
    return np.array(
        [
            [1 - y * y - z * z, x * y - z * w, x * z + y * w, position[0]],
            [x * y + z * w, 1 - x * x - z * z, y * z - x * w, position[1]],
            [x * z - y * w, y * z + x * w, 1 - x * x - y * y, position[2]],
            [0, 0, 0, 1],
        ]
    )


def orientation_of(pose: Array) -> Array:
    """The quaternion (x, y, z, w) of a pose."""
    (a, b, c), (d, e, f), (g, h, i) = pose[:3, :3].tolist()
    # Row k is the quaternion times four times its own entry k.
    rows = np.array(
        [
            [1 + a - e - i, b + d, c + g, h - f],
            [b + d, 1 - a + e - i, f + h, c - g],
            [c + g, f + h, 1 - a - e + i, d - b],
            [h - f, c - g, d - b, 1 + a + e + i],
        ]
    )
    best = rows[rows.diagonal().argmax()]
    return np.asarray(best / np.linalg.norm(best))


def along(directions: Array) -> Array:
    """For each row, a (4, 4) pose whose z axis points that way. For a zero it is z itself."""
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    x, y, z = np.where(lengths > 0, directions / np.maximum(lengths, 1e-300), [0, 0, 1]).T
    side = np.copysign(1.0, z)
    a, poses = -1 / (side + z), np.zeros((len(z), 4, 4))
    poses[:, :3, 0] = np.column_stack([1 + side * x * x * a, side * x * y * a, -side * x])
    poses[:, :3, 1] = np.column_stack([x * y * a, side + y * y * a, -y])
    poses[:, :3, 2], poses[:, 3, 3] = np.column_stack([x, y, z]), 1.0
    return poses
