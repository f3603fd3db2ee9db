"""The steady state and input that come nearest to a reference, under a steady disturbance.

Steering to them, and not to the reference itself, keeps the inputs' cost from causing an offset.
"""

from collections.abc import Mapping

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.unit_matrix import UnitMatrix, blockwise

_RANK_TOLERANCE = 1e-10
_MOST_PROJECTIONS = 50


class Targets:
    """A reference of the whole state is `weighed` by Q; one of tracked values counts them alike."""

    def __init__(
        self,
        matrices: Mapping[str, UnitMatrix],
        input_limits: tuple[Array, Array],
        *,
        weighed: bool,
    ) -> None:
        def design(A: Array, B: Array, H: Array, Q: Array) -> list[Array]:
            nx, weight = A.shape[1], _root(Q) if weighed else np.eye(H.shape[1])
            steady = np.block([np.eye(nx) - A, -B])
            particular = np.linalg.pinv(steady, _RANK_TOLERANCE)
            free = np.eye(steady.shape[2]) - particular @ steady
            seen = weight @ np.block([H, np.zeros((len(H), H.shape[1], B.shape[2]))])
            correction = _inverse(seen @ free, np.abs(seen).max(initial=0.0))
            from_reference = correction @ weight
            from_disturbance = particular - correction @ seen @ particular
            from_nudge = (free - correction @ seen @ free)[:, :, nx:]
            maps = (from_reference, from_disturbance, from_nudge)
            return [half for whole in maps for half in np.split(whole, [nx], 1)]

        self._maps = blockwise(design, *(matrices[name] for name in ("A", "B", "tracked", "Q")))
        self._input_limits = input_limits

    def __call__(self, reference: Array, disturbance: Array) -> tuple[Array, Array]:
        """The states and the inputs, with a row for each row of the arguments."""
        x, u = (
            self._maps[half].apply(reference) + self._maps[2 + half].apply(disturbance)
            for half in (0, 1)
        )
        # Where other inputs would do as well, project in turns on their limits and on those.
        for _ in range(_MOST_PROJECTIONS):
            nudge = np.clip(u, *self._input_limits) - u
            step = self._maps[5].apply(nudge) if nudge.any() else nudge
            if np.abs(step).max() <= 1e-9 * np.abs(u).max():
                break
            x, u = x + self._maps[4].apply(nudge), u + step
        return x, u


def _root(weight: Array) -> Array:
    values, vectors = np.linalg.eigh(weight)
    values = np.where(values > 1e-14 * values.max(initial=0.0), values, 0.0)
    return np.asarray(vectors * np.sqrt(values)[:, None] @ vectors.swapaxes(1, 2))


def _inverse(matrix: Array, scale: float) -> Array:
    """The pseudo-inverse. What is rounding beside `scale` counts as zero, even if all of it is."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    inverted = 1 / np.where(values > _RANK_TOLERANCE * scale, values, np.inf)
    return np.asarray((left * inverted[:, None] @ right).swapaxes(1, 2))
