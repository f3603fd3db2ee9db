"""A model's limits, as the controller and the simulator judge a command or a state by them."""

import math

import numpy as np

from symmpc_ros.apps.linear.model import Model
from symmpc_ros.checks import Array
from symmpc_ros.errors import InputError

_SLACK = 1e-6


class Limits:
    def __init__(self, model: Model) -> None:
        self._vectors, self._C, self._D = model.vectors, model.matrices["C"], model.matrices["D"]
        on_state, self._fed = (
            model.sizes["y"].widen(matrix.rows_in_use(), model.units)
            for matrix in (self._C, self._D)
        )
        self.on_inputs = ~on_state
        """Which of y are limits of the actuators."""
        self._soft = math.isfinite(model.soft_weight)
        if not self.admits(model.vectors["u_safe"]):
            raise InputError("u_safe must be within the limits on the inputs")

    def admits(self, command: Array) -> bool:
        combined = self._excess("y", self._D.apply(command))[self.on_inputs]
        excess = np.r_[self._excess("u", command), combined]
        return bool(np.all(excess <= _SLACK * max(1.0, np.abs(command).max())))

    def outputs(self, state: Array, command: Array) -> Array:
        return self._C.apply(state) + self._D.apply(command)

    def excess(self, state: Array, command: Array) -> tuple[float, float]:
        """How far the worst hard limit that a state enters is broken, and the worst soft one."""
        y = self._excess("y", self.outputs(state, command))
        mixed = float(y[self._fed & ~self.on_inputs].max(initial=0.0))
        alone = float(np.r_[self._excess("x", state), y[~self._fed]].max())
        return (mixed, alone) if self._soft else (max(mixed, alone), 0.0)

    def _excess(self, space: str, values: Array) -> Array:
        below, above = (
            self._vectors[f"{space}_min"] - values,
            values - self._vectors[f"{space}_max"],
        )
        return np.asarray(np.maximum(np.maximum(below, above), 0.0))
