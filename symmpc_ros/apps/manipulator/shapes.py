"""A polytope's edges and faces, for drawing."""

from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.homotopy.obstacles import Faces

_AXES = np.vstack([np.eye(3), -np.eye(3)])


class Shape(NamedTuple):
    edges: Array
    """(count, 2, 3)."""
    owners: np.ndarray
    """(count, 2): the faces that meet in each."""
    normals: Array

    def polygons(self) -> list[Array]:
        """The corners of each face, in order."""
        polygons = []
        for face in np.unique(self.owners):
            corners = self.edges[(self.owners == face).any(axis=1)].reshape(-1, 3)
            spokes = corners - corners.mean(axis=0)
            angles = np.arctan2(
                spokes @ np.cross(self.normals[face], spokes[0]), spokes @ spokes[0]
            )
            polygons.append(corners[np.argsort(angles)])
        return polygons


def shape_of(faces: Faces, low: Array, high: Array) -> Shape:
    """Of its part between two corners, since it may be unbounded. Normals have unit length."""
    C, d = np.vstack([faces[0], _AXES]), np.concatenate([faces[1], high, -low])
    distinct = np.unique(np.column_stack([C, d]).round(9) + 0.0, axis=0, return_index=True)[1]
    C, d = C[distinct], d[distinct]
    first, second = np.triu_indices(len(d), 1)
    along = np.cross(C[first], C[second])
    meet = np.flatnonzero((along**2).sum(axis=1) > 1e-12)
    first, second, along = first[meet], second[meet], along[meet]
    # Two planes meet in a line, of which the other faces leave a stretch.
    points = np.cross(d[first, None] * C[second] - d[second, None] * C[first], along)
    points /= (along**2).sum(axis=1, keepdims=True)
    slopes, room = along @ C.T, d - points @ C.T
    crossing = np.abs(slopes) > 1e-9
    cuts = room / np.where(crossing, slopes, 1.0)
    starts = np.where(crossing & (slopes < 0), cuts, -np.inf).max(axis=1)
    ends = np.where(crossing & (slopes > 0), cuts, np.inf).min(axis=1)
    kept = (ends - starts > 1e-9) & (crossing | (room > -1e-9)).all(axis=1)
    edges = points[kept, None] + np.stack([starts, ends], 1)[kept, :, None] * along[kept, None]
    return Shape(edges, np.column_stack([first, second])[kept], C)
