"""The distance from a point to a surface of triangles, through a tree of boxes."""

import math
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.quaternions import Vector
from symmpc_ros.solvers._jit.compiled import kernel, routine

_BITS = 10


class Tree(NamedTuple):
    """Node 1 is the root, and node i has the children 2i and 2i + 1."""

    triangles: Array
    """(leaves, 3, 3). Their number is a power of two, and node leaves + i holds the i-th."""
    boxes: Array
    """(2 leaves, 2, 3): the lowest and the highest corner."""


def make_tree(triangles: Array) -> Tree:
    """Sorted along a Z-order curve, so that no loop in Python visits the nodes."""
    middles = triangles.mean(axis=1)
    middles -= middles.min(axis=0)
    cells = (middles * ((2**_BITS - 1) / (middles.max() or 1.0))).astype(np.int64)
    codes = sum((((cells >> bit) & 1) @ [1, 2, 4]) << 3 * bit for bit in range(_BITS))
    leaves = 1 << (len(triangles) - 1).bit_length()
    order = np.argsort(codes, kind="stable")[np.arange(leaves) * len(triangles) // leaves]
    ordered, boxes = triangles[order], np.zeros((2 * leaves, 2, 3))
    boxes[leaves:, 0], boxes[leaves:, 1] = ordered.min(axis=1), ordered.max(axis=1)
    while leaves := leaves // 2:
        children = boxes[2 * leaves : 4 * leaves].reshape(leaves, 2, 2, 3)
        boxes[leaves : 2 * leaves, 0] = children[:, :, 0].min(axis=1)
        boxes[leaves : 2 * leaves, 1] = children[:, :, 1].max(axis=1)
    return Tree(ordered, boxes)


@routine
def surface_distance(triangles: Array, boxes: Array, point: Vector, far: float) -> float:
    """Exact up to `far`. Beyond that it may be too small, but is never less than `far`."""
    outside = _to_box(boxes[1], point)
    if outside >= far * far:
        return math.sqrt(outside)
    best, node, leaves = far * far, 1, len(triangles)
    while node:
        if _to_box(boxes[node], point) < best:
            if node < leaves:
                node *= 2
                continue
            best = min(best, _to_triangle(triangles[node - leaves], point))
        while node & 1:
            node >>= 1
        node += node > 0
    return math.sqrt(best)


@kernel
def _to_box(corners: Array, point: Vector) -> float:
    """This and the next two give squares."""
    total = 0.0
    for i in range(3):
        total += max(corners[0, i] - point[i], point[i] - corners[1, i], 0.0) ** 2
    return total


@routine
def _to_triangle(corners: Array, point: Vector) -> float:
    p = _from(corners[0], point)
    u = _from(corners[0], (corners[1, 0], corners[1, 1], corners[1, 2]))
    v = _from(corners[0], (corners[2, 0], corners[2, 1], corners[2, 2]))
    uu, uv, vv, pu, pv = _dot(u, u), _dot(u, v), _dot(v, v), _dot(p, u), _dot(p, v)
    area, s, t = uu * vv - uv * uv, vv * pu - uv * pv, uu * pv - uv * pu
    if area > 1e-12 * uu * vv and s >= 0 and t >= 0 and s + t <= area:
        return max(_dot(p, p) - (s * pu + t * pv) / area, 0.0)
    third = _to_edge(_from(corners[1], point), (v[0] - u[0], v[1] - u[1], v[2] - u[2]))
    return min(_to_edge(p, u), _to_edge(p, v), third)


@kernel
def _to_edge(point: Vector, edge: Vector) -> float:
    length, along = _dot(edge, edge), _dot(point, edge)
    share = min(max(along / length, 0.0), 1.0) if length > 0 else 0.0
    return max(_dot(point, point) - share * (2 * along - share * length), 0.0)


@kernel
def _from(origin: Array, point: Vector) -> Vector:
    return point[0] - origin[0], point[1] - origin[1], point[2] - origin[2]


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
