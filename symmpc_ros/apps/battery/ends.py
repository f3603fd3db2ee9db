"""The charges that a flat curve shows at its ends. Between them they are only counted.

On a plateau, a few millivolts of temperature or hysteresis look like a tenth of the charge. The
filters follow that, and the diagnosis needs them to. The tally that the balancer goes by does not.
"""

import math

import numpy as np

from symmpc_ros.apps.battery.cell_model import CellModel
from symmpc_ros.apps.battery.filters import CHARGE
from symmpc_ros.apps.battery.medians import median
from symmpc_ros.apps.battery.plateau import END_SLOPE, feet
from symmpc_ros.core.checks import Array

_QUIET = 0.1  # C
_GOOD_ENOUGH = 0.004
_SMOOTHING = 0.3
_SLACK = 0.2  # by which the filters' common level must differ, before it moves a counted one


class Ends:
    def __init__(self, model: CellModel) -> None:
        self._model, self._feet = model, feet(model)
        self._noise = math.hypot(model.settings.voltage_noise, model.gap / 4)
        self._has_seen = False

    def read(self, inner: Array, error: Array, is_read: np.ndarray) -> None:
        """Set the tally by the voltages without their drops, which may be off by `error`."""
        model, past = self._model, self._model.past
        counted, way = model.tally.mean[CHARGE], 1 if median(model.soc) > 0.5 else -1
        foot = self._feet[[int(way > 0)]]
        beyond, places = way * (inner - foot), model.curve.soc(inner)
        is_there = is_read & (beyond > 2 * error)
        is_quiet = past.load_size[0] < _QUIET * model.settings.capacity or past.unknown_past > 0.1
        if not (is_quiet and is_there.any()):
            apart, slack = median(model.soc) - median(counted), _SLACK * self._has_seen
            counted += apart - min(max(apart, -slack), slack)
            return
        doubt = (self._noise + error) / np.maximum(model.curve.slope(places), END_SLOPE)
        known = model.tally.deviation()
        if not (is_seen := is_there & (doubt < np.maximum(known, _GOOD_ENOUGH))).any():
            return
        self._has_seen = True
        counted += median((places - counted)[is_seen])
        share = np.where(known > 2 * doubt, 1.0, _SMOOTHING)
        model.tally.adopt(is_seen, counted + share * (places - counted), doubt**2)
        # All that is sure of a cell on the plateau is that it is behind the foot.
        nearest = model.curve.soc(foot)
        is_ahead = is_read & (beyond < -2 * error) & (way * (counted - nearest) > 0)
        counted[is_ahead] = nearest[0]
        # The few that the others have left behind need at least that much, and are given it.
        if is_there.mean() > 0.5:
            model.tally.adopt(is_ahead, counted, np.full_like(counted, median(doubt[is_seen]) ** 2))
