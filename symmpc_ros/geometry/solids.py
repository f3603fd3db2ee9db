"""Shapes packed for kernels, and the distances of many points from one of them at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.quaternions import Vector
from symmpc_ros.geometry.shapes import BOX, CYLINDER, FACES, MESH, Shape
from symmpc_ros.geometry.triangles import surface_distance
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine, vector_kernel
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import larger

_EXACT_BEYOND_NEED = 0.1
_Turn = tuple[Vector, Vector, Vector, Vector]


@dataclass(eq=False)
class Solids(Struct):
    kinds: np.ndarray
    poses: Array
    sizes: Array
    roundings: Array
    spans: np.ndarray
    """(solids, 2): its rows of `faces`, or of `triangles`."""
    faces: Array
    triangles: Array
    boxes: Array
    """Those of a mesh's tree are at twice its span."""

    @classmethod
    def of(cls, shapes: Sequence[Shape]) -> "Solids":
        spans = np.zeros((len(shapes), 2), np.intp)
        faces, triangles, boxes = [np.zeros((0, 4))], [np.zeros((0, 3, 3))], [np.zeros((0, 2, 3))]
        for span, shape in zip(spans, shapes, strict=True):
            if shape.kind in (FACES, MESH):
                rows = faces if shape.kind == FACES else triangles
                rows.append(shape.data if shape.kind == FACES else shape.tree.triangles)
                end = sum(map(len, rows))
                span[:] = end - len(rows[-1]), end
                boxes += [shape.tree.boxes] if shape.kind == MESH else []
        return cls(
            np.array([shape.kind for shape in shapes], np.intp),
            np.array([shape.pose for shape in shapes], float).reshape(-1, 4, 4),
            np.array([shape.size for shape in shapes], float).reshape(-1, 3),
            np.array([shape.rounding for shape in shapes], float),
            spans,
            *(np.concatenate(parts) for parts in (faces, triangles, boxes)),
        )

    def refill(self, shapes: Sequence[Shape]) -> bool:
        """In place, if all are boxes and there were as many before. Else it returns False."""
        if len(shapes) != len(self.kinds) or (self.kinds != BOX).any():
            return False
        if any(shape.kind != BOX for shape in shapes):
            return False
        for k, shape in enumerate(shapes):
            self.poses[k], self.sizes[k], self.roundings[k] = shape.pose, shape.size, shape.rounding
        return True


@entry
def all_distances(solids: Solids, points: Array, needed: Array, result: Array) -> None:
    """`points` are (3, count), and the others (solids, count)."""
    for index in range(len(result)):
        distances(solids, index, (0.0, 0.0, 0.0), points, needed[index], result[index])


@routine
def distances(
    solids: Solids, index: int, shift: Vector, points: Array, needed: Array, result: Array
) -> None:
    """From a solid that has moved by `shift`. None is too large.

    They are negative inside, except for a mesh, which is only a surface. They are exact, except off
    the edges of FACES, and for a mesh where they are well over what is `needed`.
    """
    m, size, kind = solids.poses[index], solids.sizes[index], solids.kinds[index]
    origin = (m[0, 3] + shift[0], m[1, 3] + shift[1], m[2, 3] + shift[2])
    turn = (
        (m[0, 0], m[1, 0], m[2, 0]), (m[0, 1], m[1, 1], m[2, 1]), (m[0, 2], m[1, 2], m[2, 2]),
        origin,
    )  # fmt: skip
    first, end = solids.spans[index, 0], solids.spans[index, 1]
    if kind == BOX:
        _to_box(turn, (size[0], size[1], size[2]), solids.roundings[index], points, result)
    elif kind == CYLINDER:
        _to_cylinder(turn, size[0], size[2], points, result)
    elif kind == FACES:
        _to_faces(turn, solids.faces[first:end], points, result)
    else:
        triangles, boxes = solids.triangles[first:end], solids.boxes[2 * first : 2 * end]
        for i in range(len(result)):
            point = _local(turn, points[0, i], points[1, i], points[2, i])
            far = max(needed[i], 0.0) + _EXACT_BEYOND_NEED
            result[i] = surface_distance(triangles, boxes, point, far)


@kernel
def _local(turn: _Turn, x: float, y: float, z: float) -> Vector:
    a, b, c, origin = turn
    x, y, z = x - origin[0], y - origin[1], z - origin[2]
    return (
        a[0] * x + a[1] * y + a[2] * z,
        b[0] * x + b[1] * y + b[2] * z,
        c[0] * x + c[1] * y + c[2] * z,
    )


@vector_kernel
def _to_box(turn: _Turn, size: Vector, rounding: float, points: Array, result: Array) -> None:
    xs, ys, zs = points[0], points[1], points[2]
    for i in range(len(result)):
        x, y, z = _local(turn, xs[i], ys[i], zs[i])
        x, y, z = abs(x) - size[0], abs(y) - size[1], abs(z) - size[2]
        outside = math.sqrt(larger(x, 0.0) ** 2 + larger(y, 0.0) ** 2 + larger(z, 0.0) ** 2)
        result[i] = outside - larger(-larger(larger(x, y), z), 0.0) - rounding


@vector_kernel
def _to_cylinder(turn: _Turn, radius: float, half: float, points: Array, result: Array) -> None:
    xs, ys, zs = points[0], points[1], points[2]
    for i in range(len(result)):
        x, y, z = _local(turn, xs[i], ys[i], zs[i])
        across, along = math.sqrt(x * x + y * y) - radius, abs(z) - half
        outside = math.sqrt(larger(across, 0.0) ** 2 + larger(along, 0.0) ** 2)
        result[i] = outside - larger(-larger(across, along), 0.0)


@vector_kernel
def _to_faces(turn: _Turn, faces: Array, points: Array, result: Array) -> None:
    xs, ys, zs = points[0], points[1], points[2]
    a, b, c, origin = turn
    for i in range(len(result)):
        result[i] = -1e9
    for face in range(len(faces)):
        u, v, w = faces[face, 0], faces[face, 1], faces[face, 2]
        x, y = a[0] * u + b[0] * v + c[0] * w, a[1] * u + b[1] * v + c[1] * w
        z = a[2] * u + b[2] * v + c[2] * w
        offset = faces[face, 3] + x * origin[0] + y * origin[1] + z * origin[2]
        for i in range(len(result)):
            result[i] = larger(result[i], x * xs[i] + y * ys[i] + z * zs[i] - offset)
