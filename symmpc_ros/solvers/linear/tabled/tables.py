"""All that depends on the matrices alone.

With the Riccati recursion's law, u = Kx + L⁻ᵀv, the cost is a constant plus ½‖v − v₀‖². A
trajectory is held by *channel*: a row for each entry of (x, u), and a column for each step. So are
the limited rows, which are numbered through all their channels.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.mixing import Sparse
from symmpc_ros.solvers._jit.packs import LANES, padded
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import aligned_zeros
from symmpc_ros.solvers.qp.interior.whole import Whole

# The products of later steps' rows are found by sweeps, which cost more the larger a stage is.
_TABLED_ROWS_FOR_A_VARIABLE = 40
_TABLED_ROWS = 1024, 3072  # 8 and 75 MB


@dataclass(eq=False)
class Tables(Struct):
    nx: int
    nu: int
    kinds: np.ndarray
    """(N,). Steps share their maps from where the recursion has settled."""
    backward: Array
    """(kinds, nz, padded nz): the map from (x, v) to (x⁺, u)."""
    forward: Array
    """Its transpose."""
    patterns: Sparse
    early: int
    """The steps whose rows are tabled."""
    places: np.ndarray
    """(rows,): in `products`, or −1."""
    products: Array
    responses: Array
    """(nx, rows): how x₀ moves the rows, if they are all tabled."""
    scales: Array
    """(rows,): one over each row's length, with its softness; 0 if nothing moves it."""
    softness: Array
    """(rows,): a soft row's excess for each unit of force."""
    counting: np.ndarray


def make_tables(whole: Whole, horizon: int, softness: Array) -> Tables:
    """`softness` is by channel. Raises `LinAlgError` if an input has no clear cost."""
    nx, nu, patterns = whole.nx, whole.nu, whole.stages.patterns
    maps, kinds = _closed_loop(whole.stages.dynamics[0], whole.hessians, horizon)
    channels, steps = len(patterns), padded(horizon + 1)
    tabled = int(np.clip(_TABLED_ROWS_FOR_A_VARIABLE * (nx + nu), *_TABLED_ROWS))
    early = min(steps, max(tabled // channels // LANES, 1) * LANES)
    effects = _effects([maps[kind] for kind in kinds[:early]], patterns, nx, early)
    normals = np.ascontiguousarray(effects[:, nx:])
    products = np.matmul(normals, normals.T, out=aligned_zeros(len(normals), len(normals)))
    if not np.isfinite(squares := products.diagonal().reshape(channels, early)).all():
        raise np.linalg.LinAlgError("the rows' products overflow")
    squares = np.pad(squares, ((0, 0), (0, steps - early)), "maximum") + softness[:, None]
    moved = squares > 1e-24 * squares.max(axis=1, keepdims=True)
    places = np.full((channels, steps), -1, np.intp)
    places[:, :early] = np.arange(len(products)).reshape(channels, early)
    backward, forward = aligned_zeros(2, len(maps), nx + nu, padded(nx + nu))
    backward[..., : nx + nu], forward[..., : nx + nu] = maps, maps.swapaxes(1, 2)
    responses = aligned_zeros(nx * (early == steps), len(products))
    responses[:] = effects[:, : len(responses)].T
    return Tables(
        nx, nu, kinds, backward, forward, Sparse.of(patterns), early, places.ravel(), products,
        responses, (moved / np.sqrt(np.where(moved, squares, 1.0))).ravel(),
        np.repeat(softness, steps), np.arange(nx + nu, dtype=np.uintp),
    )  # fmt: skip


def _closed_loop(dynamics: Array, hessians: Array, horizon: int) -> tuple[Array, np.ndarray]:
    (nx, nz), maps = dynamics.shape, list[Array]()
    to_go, law = hessians[1, :nx, :nx], np.eye(nz)
    while len(maps) < horizon:
        curvature = hessians[0] + dynamics.T @ to_go @ dynamics
        root, failed = lapack.dpotrf(curvature[nx:, nx:])
        if failed or not (root.diagonal() ** 2 > 1e-10 * curvature.diagonal()[nx:]).all():
            raise np.linalg.LinAlgError("the cost is too flat in an input")
        law[nx:, nx:] = inverse = lapack.dtrtri(root)[0]
        law[nx:, :nx] = -inverse @ (inverse.T @ curvature[nx:, :nx])
        maps.append(np.vstack([dynamics @ law, law[nx:]]))
        # As a sum of squares it stays positive, whatever the rounding.
        closed, steered, later = maps[-1][:nx, :nx], law[:, :nx], to_go
        to_go = steered.T @ hessians[0] @ steered + closed.T @ later @ closed
        to_go, sizes = 0.5 * (to_go + to_go.T), np.sqrt(np.abs(later.diagonal()))
        if (np.abs(to_go - later) <= 1e-13 * np.outer(sizes, sizes)).all():
            break
    return np.array(maps), np.minimum(np.arange(horizon)[::-1], len(maps) - 1).astype(np.uintp)


def _effects(maps: list[Array], patterns: Array, nx: int, steps: int) -> Array:
    """Of (x₀, v) on the rows of so many steps."""
    nu = patterns.shape[1] - nx
    effects = np.zeros((len(patterns), steps, nx + len(maps) * nu))
    stage = np.eye(nx + nu, effects.shape[2]) * (np.arange(nx + nu) < nx)[:, None]
    for k in range(min(steps, len(maps) + 1)):
        after = np.zeros_like(stage)
        if k < len(maps):
            after[:] = maps[k][:, :nx] @ stage[:nx]
            after[:, nx + k * nu : nx + (k + 1) * nu] = maps[k][:, nx:]
        stage[nx:] = after[nx:]
        effects[:, k], stage = patterns @ stage, after
    return effects.reshape(-1, effects.shape[2])
