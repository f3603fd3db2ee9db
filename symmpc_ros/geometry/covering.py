"""Spheres that together cover a shape, and stick out of it as little as their number allows."""

import itertools
import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry.shapes import CYLINDER, FACES, MESH, Shape

_LEAST_EXCESS = 0.003
_MOST_SPHERES = 20
_PATCHES, _CANDIDATES = 1500, 400


def cover(shape: Shape) -> Array:
    """Rows of (x, y, z, radius), in the frame that the shape's pose is given in."""
    if shape.kind == FACES:
        raise InputError("a plane has no end, so it cannot move with the arm")
    excess, fit = _LEAST_EXCESS, _Hull(shape.data) if shape.kind == MESH else _Cells(shape)
    while (spheres := fit.cover(excess)) is None:
        excess *= 1.25
    centres = spheres[:, :3] @ shape.pose[:3, :3].T + shape.pose[:3, 3]
    return np.column_stack([centres, spheres[:, 3]])


class _Cells:
    """A primitive is cut into equal cells, and each gets the sphere through its corners."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape

    def cover(self, excess: float) -> Array | None:
        size, rounding = self._shape.size, self._shape.rounding
        if np.count_nonzero(size) <= 1:
            return self._in_a_row(excess)
        is_round = self._shape.kind == CYLINDER
        for count in range(1, _MOST_SPHERES + 1) if is_round else ():
            half = size[2] / count
            if (radius := math.hypot(size[0], half)) - min(size[0], half) <= excess:
                heights = half * (2 * np.arange(count) + 1) - size[2]
                return np.array([[0, 0, height, radius] for height in heights])
        counts = np.ones(3, int)
        while counts.prod() <= _MOST_SPHERES:
            halves = size / counts
            if (radius := math.hypot(*halves)) - halves.min() <= excess and not is_round:
                cells = np.array(list(itertools.product(*map(range, counts))))
                radii = np.full(len(cells), radius + rounding)
                return np.column_stack([halves * (2 * cells + 1) - size, radii])
            counts[halves.argmax()] += 1
        return None

    def _in_a_row(self, excess: float) -> Array | None:
        size, rounding = self._shape.size, self._shape.rounding
        gaps = math.ceil(size.max() / math.sqrt(excess * (2 * rounding + excess)))
        if gaps >= _MOST_SPHERES:
            return None
        radius = math.hypot(rounding, size.max() / max(gaps, 1))
        return np.column_stack([np.linspace(-size, size, gaps + 1), np.full(gaps + 1, radius)])


class _Hull:
    """The surface of a mesh's convex hull is cut into patches, and each goes whole into a sphere.

    The spheres are chosen greedily, from those that touch the hull from inside, plus the excess.
    """

    def __init__(self, triangles: Array) -> None:
        from scipy.spatial import ConvexHull  # Large, and seldom needed.
        from scipy.spatial.distance import cdist

        # A flat mesh has no hull, so each point is given a little volume.
        points = np.unique(triangles.reshape(-1, 3), axis=0)
        hull = ConvexHull(
            (points[:, None] + 1e-6 * np.vstack([np.eye(3), -np.eye(3)])).reshape(-1, 3)
        )
        patches, corners = _cut(hull.points[hull.simplices]), hull.points[hull.vertices]
        rng = np.random.default_rng(0)
        ends = patches.mean(axis=1)[rng.integers(len(patches), size=(4 * _CANDIDATES, 3))]
        inner = np.einsum("ck,cki->ci", rng.dirichlet(np.ones(3), len(ends)), ends)
        inner = np.vstack([(corners.min(axis=0) + corners.max(axis=0)) / 2, inner])
        depths = _depths(hull.equations, inner)
        # Half are the deepest, for the bulk, and half are any, for the corners.
        kept = np.union1d(np.argsort(-depths)[: _CANDIDATES // 2], np.arange(_CANDIDATES // 2))
        # Most links are long, and are covered best from their axis, which chance seldom hits.
        middle = corners.mean(axis=0)
        axis = np.linalg.svd(corners - middle, full_matrices=False)[2][0]
        along = (corners - middle) @ axis
        self._centres = np.vstack(
            [inner[kept], middle + np.outer(np.linspace(along.min(), along.max(), 80), axis)]
        )
        self._depths = _depths(hull.equations, self._centres)
        self._radii = np.max([cdist(self._centres, patches[:, i]) for i in range(3)], axis=0)

    def cover(self, excess: float) -> Array | None:
        holds = self._radii <= (self._depths + excess)[:, None]
        left, spheres = np.arange(holds.shape[1]), list[list[float]]()
        if not holds.any(axis=0).all():
            return None
        while len(left) and len(spheres) < _MOST_SPHERES:
            best = holds[:, left].sum(axis=1).argmax()
            taken = holds[best, left]
            spheres.append([*self._centres[best], self._radii[best, left[taken]].max()])
            left = left[~taken]
        return None if len(left) else np.array(spheres)


def _depths(planes: Array, points: Array) -> Array:
    return np.asarray(-(points @ planes[:, :3].T + planes[:, 3]).max(axis=1))


def _cut(triangles: Array) -> Array:
    """Halve the longest edges until there are enough patches, and none is long."""
    longest = np.ptp(triangles.reshape(-1, 3), axis=0).max()
    while True:
        edges = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2)
        if len(triangles) >= _PATCHES and edges.max() <= longest / 6:
            return triangles
        is_long = edges.max(axis=1) >= 0.7 * edges.max()
        turns = (edges[is_long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[is_long], turns[..., None], 1).swapaxes(0, 1)
        halves = [np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)]
        triangles = np.concatenate([triangles[~is_long], *halves])
