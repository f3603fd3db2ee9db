"""A simulated linear plant that differs from its model, with its references and its forecast."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import expm_multiply

from symmpc_ros.apps.linear.limits import Limits
from symmpc_ros.apps.linear.model import load_model, whole_vector
from symmpc_ros.apps.linear.settings import LinearSimulatorSettings
from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import Plant
from symmpc_ros.control.preview import Preview
from symmpc_ros.core.checks import Array

# A plan sits right on a hard limit, and is only as exact as the solver's tolerance.
_TOLERATED_EXCESS = 1e-4
_MOST_LIMITS_DRAWN = 6
_RUNAWAY = 1e12


class LinearPlant(Plant):
    """A continuous model moves exactly. A discrete one steps each period, on its mean input."""

    def __init__(self, settings: LinearSimulatorSettings) -> None:
        self._settings, self._model = settings, load_model(settings)
        model, self._rng = self._model, np.random.default_rng(settings.seed)
        self._limits = Limits(model)
        speeds, gains = (
            sp.diags(1 + settings.model_error * self._scatter(space)) for space in "xu"
        )
        A, B, E = (model.matrices[name].whole() for name in "ABE")
        self._A = speeds @ (A if model.continuous else A - sp.identity(A.shape[0]))
        self._B, self._E = speeds @ B @ gains, speeds @ E
        self._offset = settings.input_offset * self._scatter("u")
        self._state = self._vector("initial_state", "x") + self._spread("initial_spread", "x")
        reference = (
            self._vector("reference", "z") if settings.reference else model.vectors["reference"]
        )
        self._reference = reference + self._spread("reference_spread", "z")
        self._mean, self._swing = (self._vector(f"disturbance_{n}", "d") for n in ("mean", "swing"))
        self._shift = self._spread("disturbance_shift", "d")
        self._input, self._time = model.vectors["u_safe"], 0.0
        self._command: SentCommand | None = None
        self._state_at_command = self._state
        self._pending, self._steps = np.zeros(len(self._state)), 0

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        (command,) = commands
        duration, period = end - start, self._settings.period
        self._input = self._model.vectors["u_safe"] if command is None else command.value
        if command is not self._command:
            self._command, self._state_at_command = command, self._state
        known = self._disturbance(np.array([self._time]))[0]
        drive = self._B @ (self._input + self._offset) + self._E @ known
        self._time += duration
        if self._model.continuous:
            rates = sp.bmat([[self._A, drive[:, None]], [None, sp.csr_matrix((1, 1))]], "csc")
            self._state = expm_multiply(duration * rates, np.r_[self._state, 1.0])[:-1]
        else:
            self._pending += drive * duration / period
            if self._time >= (self._steps + 1 - 1e-3) * period:
                self._state = self._state + self._A @ self._state + self._pending
                self._pending, self._steps = 0 * self._pending, self._steps + 1
        self._state = np.clip(self._state, -_RUNAWAY, _RUNAWAY)

    def measure(self) -> Mapping[str, Any]:
        settings, true = self._settings, self._model.matrices["measured"].apply(self._state)
        readings: dict[str, Any] = {"reference": Preview(self._reference)}
        if len(self._mean):
            times = self._time + settings.period * np.arange(settings.forecast_steps + 1)
            readings["disturbance"] = Preview(self._disturbance(times), settings.period)
        return readings | {"measurement": true + settings.noise * self._rng.normal(size=len(true))}

    def signals(self) -> Mapping[str, Array]:
        vectors, outputs = self._model.vectors, self._limits.outputs(self._state, self._input)
        soft = math.isfinite(self._model.soft_weight)
        signals = {
            "tracked": self._model.matrices["tracked"].apply(self._state),
            "reference": self._reference.copy(),
            "soft_excess": np.array([self._limits.state_excess(self._state) * soft]),
            "input_limits": _distinct(vectors["u_min"], vectors["u_max"]),
        }
        on_inputs, limited = self._limits.on_inputs, self._model.is_limited("x")
        signals["input_outputs"] = outputs[on_inputs]
        signals["input_output_limits"] = _distinct(
            *(vectors[n][on_inputs] for n in ("y_min", "y_max"))
        )
        signals["limited"] = np.r_[self._state[limited], outputs[~on_inputs]]
        sides = [vectors[name][~on_inputs] for name in ("y_min", "y_max")]
        signals["state_limits"] = _distinct(vectors["x_min"], vectors["x_max"], *sides)
        return signals

    def within_limits(self) -> bool:
        """A limit on state and input together holds when that input begins."""
        limits, excess = self._limits, 0.0
        if self._command:
            excess = limits.mixed_excess(self._state_at_command, self._input)
        if math.isinf(self._model.soft_weight):
            excess = max(excess, limits.state_excess(self._state))
        return excess <= _TOLERATED_EXCESS

    def at_goal(self) -> bool:
        error = self._model.matrices["tracked"].apply(self._state) - self._reference
        return bool(np.abs(error).max() <= self._settings.goal_error)

    def accepts(self, command: Array) -> bool:
        return command.shape == self._offset.shape and self._limits.admits(command)

    def _disturbance(self, times: Array) -> Array:
        phases = times[:, None] / self._settings.disturbance_period + self._shift
        return np.asarray(self._mean - self._swing * np.cos(2 * math.pi * phases))

    def _vector(self, name: str, space: str) -> Array:
        values, model = getattr(self._settings, name), self._model
        if not values:
            return np.zeros(model.size(space))
        return whole_vector(name, values, model.sizes[space], model.units)

    def _scatter(self, space: str) -> Array:
        return self._rng.uniform(-1, 1, self._model.size(space))

    def _spread(self, name: str, space: str) -> Array:
        return self._vector(name, space) * self._scatter(space)


def _distinct(*bounds: Array) -> Array:
    """The levels to draw, unless there are too many to tell apart."""
    levels = np.unique(np.concatenate(bounds))
    levels = levels[np.isfinite(levels)]
    return levels if len(levels) <= _MOST_LIMITS_DRAWN else levels[[0, -1]]
