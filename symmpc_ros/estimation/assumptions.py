"""What an estimator assumes before any reading, and how fast its model goes wrong."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.estimation.sensor import Sensor
from symmpc_ros.estimation.unknowns import Belief, Unknowns
from symmpc_ros.ocp.settings import LARGEST

# Of a sensor's noise: so unsure is a state that begins at its first reading.
_DIFFUSE = 1e3
# Of its first uncertainty: what a state that is not measured gains in a step, by default.
_DRIFT_SHARE = 0.01


class Assumptions:
    def __init__(
        self,
        unknowns: Unknowns,
        sensors: Mapping[str, Sensor],
        initial: Mapping[str, Any],
        uncertainty: Mapping[str, Any],
        drift: Mapping[str, Any],
    ) -> None:
        equations, layout = unknowns.equations, unknowns.layout
        self._mean = mean = layout.pack("initial", initial, equations.first(layout))
        spread = np.where(mean, np.abs(mean) / 2, 1.0)
        self._direct = {n: s.quantity.place for n, s in sensors.items() if s.quantity.is_state}
        stated = ~np.isnan(layout.pack("initial", initial, np.full(layout.size, np.nan)))
        self._open, noise = ~stated, np.full(layout.size, np.nan)
        for name, place in self._direct.items():
            noise[place] = np.fmin(noise[place], sensors[name].noise)
        measured = ~np.isnan(noise)
        spread = np.where(measured & ~stated, _DIFFUSE * noise, spread)
        self._spread = layout.pack("uncertainty", uncertainty, spread)
        in_a_step = np.where(measured, noise, _DRIFT_SHARE * self._spread)
        in_a_step[equations.nx :] = 0.0
        drifts = layout.pack("drift", drift, in_a_step / math.sqrt(equations.dt))
        for name, values in (("uncertainty", self._spread), ("drift", drifts)):
            for variable, at in layout.items():
                checks.within(f"{name}['{variable}']", values[at], 0, LARGEST)
        self.variances = self._spread**2
        self.growth = drifts**2
        """The variance that each entry gains in a second."""

    def first_belief(self, readings: Mapping[str, Array]) -> Belief:
        """A state with no stated value begins at its sensor's first reading, if it has one."""
        mean = self._mean.copy()
        for name in readings.keys() & self._direct.keys():
            place = self._direct[name]
            mean[place] = np.where(self._open[place], readings[name], mean[place])
        return Belief(mean, np.diag(self.variances))
