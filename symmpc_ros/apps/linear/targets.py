"""The steady state and input that come nearest to a reference, under a steady disturbance.

Steering to them, and not to the reference itself, keeps the inputs' cost from causing an offset.
"""

from collections.abc import Mapping

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.unit_matrix import UnitMatrix, blockwise
from symmpc_ros.solvers.steady_state import root, steady_maps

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
            nx, weight = A.shape[1], root(Q) if weighed else np.eye(H.shape[1])
            seen = weight @ np.block([H, np.zeros((len(H), H.shape[1], B.shape[2]))])
            to = steady_maps(A, B, seen)
            maps = (to.from_reference @ weight, to.from_disturbance, to.from_nudge[:, :, nx:])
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
