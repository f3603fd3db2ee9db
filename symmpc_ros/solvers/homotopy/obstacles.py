"""Obstacles as users give them: a polytope (C, d) for each step from now, the last one held."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry.polytope import Polytope

MAX_OBSTACLES = 64
MAX_FACES = 64
Faces = tuple[Array, Array]
"""(C, d): the points with C · position ≤ d."""


def box(centre: ArrayLike, size: ArrayLike, rotation: ArrayLike | None = None) -> Faces:
    """Make a box-shaped obstacle. All lengths are in the units of the problem's position.

    Args:
        centre: The centre of the box, of shape (dimensions,).
        size: The full length of the box along each of its own axes, (dimensions,).
        rotation: An orthonormal matrix (dimensions, dimensions) whose columns are the box's axes.
            None aligns the box with the coordinate axes.

    Returns:
        The polytope (C, d) of the points with C · position ≤ d.
    """
    middle = checks.array("centre", centre, (-1,))
    lengths, count = checks.array("size", size, middle.shape), len(middle)
    checks.within("size", lengths, 0, np.inf)
    axes = (
        np.eye(count) if rotation is None else checks.array("rotation", rotation, (count, count)).T
    )
    if not np.allclose(axes @ axes.T, np.eye(count), atol=1e-6):
        raise InputError("rotation must have orthonormal columns")
    C = np.vstack([axes, -axes])
    return C, C @ middle + np.tile(lengths / 2, 2)


def hull(points: ArrayLike) -> Faces:
    """Make a convex obstacle that encloses some points.

    Args:
        points: The points, of shape (count, dimensions), in the units of the problem's position.

    Returns:
        The polytope (C, d) of their convex hull. If the hull has more than 64 faces, or the points
        lie flat, it is a looser polytope that still encloses them.
    """
    from scipy.spatial import ConvexHull, QhullError  # Large, and seldom needed.

    cloud = checks.array("points", points, (-1, -1))
    if not cloud.size:
        raise InputError("points must not be empty")
    axes = np.linalg.eigh(np.atleast_2d(np.cov(cloud.T, bias=True)))[1].T
    C = np.vstack([axes, -axes])
    # Flat sets have no hull, and keep the box along their principal axes.
    with suppress(QhullError, ValueError):
        normals = np.unique(ConvexHull(cloud).equations[:, :-1].round(9), axis=0)
        while len(normals) > MAX_FACES > len(C):
            C = np.vstack([C, normals[(normals @ C.T).max(axis=1).argmin()]])
        C = C if len(normals) > MAX_FACES else normals
    return C, (C @ cloud.T).max(axis=1)


def moving(faces: Faces, per_step: ArrayLike, steps: int) -> list[Faces]:
    """Predict an obstacle that moves at a constant velocity, for `HomotopySolver.solve`.

    Args:
        faces: The polytope (C, d) where the obstacle is now, as from `box` or `hull`.
        per_step: The displacement in one step, (dimensions,), in the units of the position.
        steps: The number of steps to predict.

    Returns:
        A list of `steps` + 1 polytopes, beginning with the present one.
    """
    C, d = faces
    shift = C @ checks.array("per_step", per_step, (C.shape[1],))
    return [(C, d + k * shift) for k in range(checks.integer("steps", steps, 0) + 1)]


def stack(name: str, prediction: Any, dimensions: int, most: int) -> Faces:
    """Internal. Check a prediction, and return it as two arrays with unit normals.

    Their shapes are (steps, faces, dimensions) and (steps, faces). A polytope with fewer faces than
    the others repeats one.
    """
    if not isinstance(prediction, Sequence) or not prediction:
        raise InputError(f"{name} must be a list of (C, d), one for each step from now")
    try:
        C, d = (np.array(side, float) for side in zip(*prediction[:most], strict=True))
        regular = C.shape == (*d.shape, dimensions) and d.ndim == 2 and np.isfinite(C).all()
    except (TypeError, ValueError):
        regular = False
    if not regular:
        given = [
            Polytope.checked(f"{name}[{k}]", p, dimensions, "Cd")
            for k, p in enumerate(prediction[:most])
        ]
        rows = np.arange(max(len(p.h) for p in given) if all(len(p.h) for p in given) else 0)
        C = np.array([p.H.take(rows, axis=0, mode="clip") for p in given])
        d = np.array([p.h.take(rows, mode="clip") for p in given])
    checks.integer(f"the number of faces of {name}", d.shape[1], 1, MAX_FACES)
    with np.errstate(all="ignore"):
        lengths = np.sqrt(np.einsum("kfi,kfi->kf", C, C))
        offsets = d / lengths
    for k, face in np.argwhere(~(np.isfinite(offsets) & np.isfinite(lengths)))[:1]:
        raise InputError(
            f"{name}[{k}], face {face}: its normal must not be zero, and all must be finite; "
            f"got {C[k, face].tolist()} and {d[k, face]}"
        )
    return C / lengths[..., None], offsets
