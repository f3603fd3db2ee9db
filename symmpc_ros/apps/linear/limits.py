"""A model's limits, as the controller and the simulator judge a command or a state by them."""

import numpy as np

from symmpc_ros.apps.linear.model import Model
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers import verdict

_SLACK = 2 * verdict.LIMITS


class Limits:
    def __init__(self, model: Model) -> None:
        self._vectors, self._C, self._D = model.vectors, model.matrices["C"], model.matrices["D"]
        on_state, self._fed = (
            model.sizes["y"].widen(matrix.rows_in_use(), model.units)
            for matrix in (self._C, self._D)
        )
        self.on_inputs = ~on_state
        """Which of y are limits of the actuators."""
        ends = np.abs(
            [
                np.r_[model.vectors[f"u_{side}"], model.vectors[f"y_{side}"][self.on_inputs]]
                for side in ("min", "max")
            ]
        )
        self._sizes = np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
        if not self.admits(model.vectors["u_safe"]):
            raise InputError("u_safe must be within the limits on the inputs")

    def admits(self, command: Array) -> bool:
        """Each limit has a slack in proportion to its bounds; or, if they are zero, the command."""
        combined = self._excess("y", self._D.apply(command))[self.on_inputs]
        excess = np.r_[self._excess("u", command), combined]
        sizes = np.where(self._sizes > 0, self._sizes, np.abs(command).max())
        return bool(np.all(excess <= _SLACK * sizes))

    def outputs(self, state: Array, command: Array) -> Array:
        return self._C.apply(state) + self._D.apply(command)

    def state_excess(self, state: Array) -> float:
        """How far the worst limit on the state alone is broken."""
        outputs = self._excess("y", self._C.apply(state))[~self._fed]
        return float(np.r_[self._excess("x", state), outputs].max())

    def mixed_excess(self, state: Array, command: Array) -> float:
        """The same for the limits on state and input together."""
        excess = self._excess("y", self.outputs(state, command))
        return float(excess[self._fed & ~self.on_inputs].max(initial=0.0))

    def _excess(self, space: str, values: Array) -> Array:
        below, above = (
            self._vectors[f"{space}_min"] - values,
            values - self._vectors[f"{space}_max"],
        )
        return np.asarray(np.maximum(np.maximum(below, above), 0.0))
