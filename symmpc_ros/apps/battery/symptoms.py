"""The tests that each cell's readings must pass, and for how many readings it has failed each.

Each compares a cell with the estimator's own doubt, so none alarms where the voltage tells little.
"""

import numpy as np

from symmpc_ros.apps.battery.cell_model import Flow
from symmpc_ros.apps.battery.drift import Drift
from symmpc_ros.apps.battery.ocv import STEEP
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.surprise import Surprise
from symmpc_ros.core.checks import Array

READINGS = 4
"""So many failures of one test convict."""
LEAST_JUMP = 0.008  # V
_TRIFLE = 0.03
_RESTING = 0.01  # C


class Symptoms:
    def __init__(self, settings: BalancerSettings, *, is_flat: bool) -> None:
        self._settings, self._is_flat = settings, is_flat
        self.drift = Drift(settings.cells)
        self._strikes = np.zeros((4, settings.cells), np.int8)
        self.jumps, self.drifts, self.signatures, self.traceless = self._strikes
        self.volts = np.zeros(settings.cells)
        """By how much each cell is wrong, if it is."""

    def forget(self, which: np.ndarray) -> None:
        self.drift.forget(which)
        self._strikes[:, which] = 0

    @property
    def suspects(self) -> np.ndarray:
        """Not those whose connection leaves no trace, as holding such a cell would hide that."""
        return np.asarray((self.jumps | self.drifts | self.signatures) > 0)

    @property
    def failed(self) -> np.ndarray:
        return np.asarray(self._strikes.max(axis=0) >= READINGS)

    def update(
        self, surprise: Surprise, flow: Flow, moved: Array, seconds: float, steady: np.ndarray,
        judged: np.ndarray,
    ) -> None:  # fmt: skip
        self.drift.add(surprise, moved, seconds)
        if self._is_flat:
            is_resting = abs(flow.load) < _RESTING * self._settings.capacity
            volts, drifts = self.drift.stays_at_an_end(surprise, is_resting)
            jumped = surprise.is_step & (np.abs(surprise.value) > LEAST_JUMP)
        else:
            # At the curve's ends a trifle of charge is many volts, and no model is that good.
            trifle = np.where(surprise.slope > STEEP, surprise.slope * _TRIFLE, 0.0)
            volts, drifts = self.drift.unexplained(surprise)
            drifts &= np.abs(volts) >= trifle
            least = np.maximum(trifle, LEAST_JUMP)
            jumped = surprise.is_outlier & (np.abs(surprise.value) > least)
        is_on, is_traceless = flow.connected != 0, jumped & (surprise.value * flow.connected < 0)
        self.jumps += np.where(jumped, ~is_traceless, -1 * ~is_on) * steady
        self.drifts += np.where(drifts, 1, -1)
        self.signatures += np.where(surprise.evidence.max(axis=0) > 1, 1, -1)
        self.traceless += np.where(is_traceless, 1, -1) * (steady & is_on)
        # These two have watched for many readings already.
        departure = np.where(surprise.shift, surprise.shift, surprise.fall)
        self.drifts[departure != 0] = READINGS
        self._strikes[:] = np.maximum(self._strikes, 0) * judged
        volts = np.where(departure, departure, volts)
        self.volts = np.where(jumped | (volts == 0), surprise.value, volts)
