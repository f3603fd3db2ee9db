"""Of one row's scenarios g·x ≤ h, those that can bind within the bounds on x."""

import numpy as np

from symmpc_ros.core.checks import Array

# A convex hull's cost grows steeply with its dimension.
_MOST_DIMENSIONS = 4
_MOST_COMPARISONS = 100


def can_bind(G: Array, h: Array, lb: Array, ub: Array) -> np.ndarray:
    """Indices of rows that, with the bounds, imply all the others."""
    kept = np.flatnonzero(_largest(G, lb, ub) > h)
    if len(kept) > 1:
        kept = kept[_extreme(np.column_stack([G[kept], h[kept]]))]
    kept = kept[np.argsort(h[kept] - G[kept] @ np.clip(1.0, lb, ub), kind="stable")]
    place = 0
    while place < min(len(kept), _MOST_COMPARISONS):
        tight, rest = kept[place], kept[place + 1 :]
        implied = _largest(G[rest] - G[tight], lb, ub) <= h[rest] - h[tight]
        kept, place = np.concatenate([kept[: place + 1], rest[~implied]]), place + 1
    return np.sort(kept)


def _largest(G: Array, lb: Array, ub: Array) -> Array:
    ends = np.where(G > 0, ub, np.where(G < 0, lb, 0.0))
    return np.asarray((G * ends).sum(axis=1))


def _extreme(points: Array) -> np.ndarray:
    """A row inside the others' convex hull is a mean of them, and so holds if they do."""
    from scipy.spatial import ConvexHull, QhullError

    centred = points - points[0]
    spans = np.abs(centred).max(axis=0)
    if not spans.any():
        return np.array([0])
    axes, sizes, _ = np.linalg.svd(centred[:, spans > 0] / spans[spans > 0], full_matrices=False)
    places = axes[:, sizes > 1e-11 * sizes[0]]
    if places.shape[1] == 1:
        return np.unique([places.argmin(), places.argmax()])
    if places.shape[1] <= _MOST_DIMENSIONS:
        try:
            return np.asarray(ConvexHull(places).vertices)
        except QhullError:
            pass  # Too few points to span a hull, so all stay.
    return np.arange(len(points))
