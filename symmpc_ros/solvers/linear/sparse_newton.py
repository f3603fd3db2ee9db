"""A Newton system whose units' weights differ, by a sparse factorisation.

The blocks no longer part it, but each unit still meets only its neighbours and the means. With
those means as further variables, every matrix is sparse.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.unit_space import UnitSpace

_REFINEMENTS = 2


class SparseNewton:
    """Args:
    apply: The product of the matrix of that name with each of some vectors (x, u).
    targets: The space that each matrix leads to.
    """

    def __init__(
        self, apply: Callable[[str, Array], Array], targets: Mapping[str, UnitSpace], stages: int
    ) -> None:
        z, self._stages = targets["stage"], stages
        (channels, units), size = z.owned.shape, len(z.signs)
        means = sp.csr_matrix(
            (
                z.signs[z.owned].ravel() / units,
                (np.repeat(range(channels), units), z.owned.ravel()),
            ),
            (channels, size),
        )
        parts = {
            name: _parts(apply(name, z.units_of_channels()), target, z)
            for name, target in targets.items()
        }
        hessians = [_symmetric(*parts[name], means, z) for name in ("stage", "end")]
        self._hessian = sp.block_diag([hessians[0]] * (stages - 1) + [hessians[1]], "csr")
        self._rows = sp.kron(sp.eye(stages), sp.hstack(parts["rows"]), "csr")
        step, self._size = sp.hstack(parts["dynamics"]), size
        dynamics = sp.kron(sp.eye(stages), sp.eye(*step.shape)) - sp.kron(
            sp.eye(stages, k=-1), step
        )
        self._ties = sp.vstack(
            [dynamics, sp.kron(sp.eye(stages), sp.hstack([means, -sp.eye(channels)]))], "csr"
        )
        self._idle = np.zeros((stages, size + channels))
        self._idle[-1, step.shape[0] : size] = 1.0
        owned = np.isin(np.arange(size + channels), z.owned)
        self._core = np.r_[
            np.tile(owned, stages),
            np.tile(owned[: step.shape[0]], stages),
            np.zeros(stages * channels, bool),
        ]

    def factorise(self, weights: Array, cost: float) -> None:
        """Raises `RuntimeError` if the system is singular."""
        from scipy.sparse.linalg import splu

        stiffness = cost * self._hessian + self._rows.T @ sp.diags(weights) @ self._rows
        idle = sp.diags(self._idle.ravel() * (stiffness.diagonal() == 0))
        system = sp.bmat([[stiffness + idle, self._ties.T], [self._ties, None]], "csr")
        self._units = np.ones(system.shape[0])
        for _ in range(5):
            shrink = 1 / np.sqrt(abs(system).max(axis=1).toarray().ravel().clip(min=1e-300))
            system, self._units = sp.diags(shrink) @ system @ sp.diags(shrink), self._units * shrink
        # The means and the shared variables meet every unit. In the factors they would fill all.
        core, border = system[self._core], system[~self._core]
        self._system, self._factors = system, splu(core[:, self._core].tocsc())
        self._spread, self._across = (
            self._factors.solve(core[:, ~self._core].toarray()),
            border[:, self._core],
        )
        self._border = splu(
            sp.csc_matrix(border[:, ~self._core].toarray() - self._across @ self._spread)
        )

    def minimise(self, gradient: Array, offsets: Array | None) -> Array:
        given, count = np.zeros(len(self._units)), self._idle.size
        given[:count].reshape(self._stages, -1)[:, : self._size] = -gradient
        if offsets is not None:
            given[count:][: offsets.size] = offsets.ravel()
        solved = np.zeros_like(given)
        for _ in range(_REFINEMENTS):
            solved += self._solve(self._units * given - self._system @ solved)
        solved *= self._units
        return np.array(solved[:count].reshape(self._stages, -1)[:, : self._size])

    def _solve(self, given: Array) -> Array:
        solved, alone = np.empty_like(given), self._factors.solve(given[self._core])
        solved[~self._core] = common = self._border.solve(given[~self._core] - self._across @ alone)
        solved[self._core] = alone - self._spread @ common
        return solved


def _parts(columns: Array, target: UnitSpace, z: UnitSpace) -> tuple[Any, Any]:
    """From a matrix's column for each channel: its parts that act on z, and on the means."""
    signed, units = columns * target.signs, z.owned.shape[1]
    shared = (
        sp.csr_matrix(columns[~z.is_owned].T)
        @ sp.eye(len(z.signs), format="csr")[z.channels[~z.is_owned]]
    )
    on_means, kernels = signed[z.is_owned], signed[z.is_owned][:, target.owned]
    on_means[:, target.owned] = common = np.median(kernels, axis=2, keepdims=True)
    rest, noise = kernels - common, 1e-14 * np.abs(kernels).max(axis=2, keepdims=True, initial=0.0)
    column, row, distance = np.nonzero(np.abs(rest) > noise)
    places = target.owned[row[:, None], (distance[:, None] + range(units)) % units], z.owned[column]
    entries = rest[column, row, distance, None] * target.signs[places[0]] * z.signs[places[1]]
    near = sp.csr_matrix((entries.ravel(), (places[0].ravel(), places[1].ravel())), shared.shape)
    on_means[np.abs(on_means) <= 1e-15 * np.abs(signed[z.is_owned]).max(axis=1, keepdims=True)] = (
        0.0
    )
    return near + shared, sp.csr_matrix(units * (on_means * target.signs).T)


def _symmetric(on_z: Any, on_means: Any, means: Any, z: UnitSpace) -> Any:
    """The same quadratic form, with the means' part among the means alone."""
    units, shared = z.owned.shape[1], np.ones(len(z.signs))
    shared[z.owned] = 0.0
    own, across = sp.diags(1 - shared), sp.diags(shared) @ on_means
    among = own @ on_z @ own + sp.diags(shared) @ on_z @ sp.diags(shared)
    return sp.bmat([[among, across], [across.T, units * means @ on_means]])
