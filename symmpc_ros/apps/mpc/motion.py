"""A model as a plant, with what its controller does not know: other gains, lag and dead time."""

import math

import numpy as np

from symmpc_ros.apps.integrator import Integrator
from symmpc_ros.apps.mpc.settings import ModelSimulatorSettings
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.ocp.equations import Equations
from symmpc_ros.ocp.flow import INSTANT, Commands, Flow

_LAG_SLICES = 4


class Motion:
    def __init__(
        self, equations: Equations, delay: float, safe: Array, settings: ModelSimulatorSettings
    ) -> None:
        e, self._flow, self._lag = equations, Flow(equations), settings.input_lag
        self._delay = checks.number("delay + extra_delay", delay + settings.extra_delay, -INSTANT)
        if e.discrete and abs(math.remainder(self._delay, e.dt)) > INSTANT:
            raise InputError("the dead time of a discrete plant must be a multiple of its dt")
        self.state = e.states.pack("initial_state", settings.initial_state, e.first(e.states))
        self._p = e.parameters.pack(
            "true_parameters", settings.true_parameters, e.first(e.parameters)
        )
        self._gains = 1 + settings.model_error * np.random.default_rng(settings.seed).uniform(
            -1, 1, e.nu
        )
        self._commands, self._acting, self._time = Commands(safe), safe, 0.0
        smooth = e.matrix is None and not e.discrete
        self._integrate = Integrator(e, self._p) if smooth else None
        self.broken = False
        """Whether the state has left the region where the model has a value."""

    @property
    def point(self) -> Array:
        """(1, nx + nu + np)."""
        return np.concatenate([self.state, self._gains * self._acting, self._p])[None]

    def advance(self, start: float, end: float, command: Array) -> None:
        """Times count from the beginning of the run. A discrete model waits for a whole step."""
        e = self._flow.equations
        self._commands.add(start + self._delay, command)
        end = (end + INSTANT) // e.dt * e.dt if e.discrete else end
        for seconds, wanted in self._flow.steps(self._commands, self._time, end):
            slices = _LAG_SLICES if self._lag and not e.discrete else 1
            for _ in range(slices):
                self._move(wanted, seconds / slices)
        self._time = end
        self._commands.forget_before(end)

    def _move(self, wanted: Array, seconds: float) -> None:
        kept = math.exp(-seconds / self._lag) if self._lag else 0.0
        mean = wanted + (self._acting - wanted) * (1 - kept) * self._lag / seconds
        self._acting = wanted + kept * (self._acting - wanted)
        try:
            if self._integrate:
                state = self._integrate(self.state, self._gains * mean, seconds)
            else:
                state = self._flow.step(self.state, self._gains * mean, self._p, seconds)
        except RuntimeError:
            state = np.full(1, np.nan)
        self.broken |= not np.abs(state).max() < 1e12
        self.state = self.state if self.broken else state
