"""How much likelier each cell's readings are with a fault than without.

A filter soon absorbs a fault, as a charge or a resistance. So each supposed fault is run through
the same filter, which gives the surprises that it would have caused (Willsky and Jones, 1976).
When the evidence for one falls to zero, it is supposed to begin anew (Page, 1954).
"""

import numpy as np

from symmpc_ros.apps.battery import typical_cell as shared
from symmpc_ros.apps.battery.cell_model import CellModel, Flow
from symmpc_ros.apps.battery.excitation import TIMES
from symmpc_ros.apps.battery.filters import CHARGE
from symmpc_ros.apps.battery.medians import median
from symmpc_ros.apps.battery.plateau import END_SLOPE, clear_of_the_ends
from symmpc_ros.apps.battery.view import WAYS
from symmpc_ros.core.checks import Array

SWITCHES, LEAK, OFFSETS = slice(0, 2), 2, slice(3, 5)
"""The rows of the evidence. A pair is downward, then upward."""
IS_UPWARD = np.array([0, 1, 0, 0, 1])
_LEAK = 0.03  # C
_OFFSET = 0.02  # V
_UNDER_LOAD = 0.6  # of a resistance at rest, since an electrode's kinetics saturate
_GLITCH = 3.0  # standard deviations beyond the fault's own size, which count no further
_PEERS, _SURER = 8, 16.0
# Logarithms of likelihood ratios, well above those of sound cells of other models than ours.
_CONVICTING, _ON_A_PLATEAU = (10.0, 10.0, 9.0, 25.0, 25.0), 14.0
_MOST_COST = 0.02  # of the charge. By then a switch has long shown, if its drop does.
_PLAIN_DROP = 0.03  # V. On a plateau, sound cells can feign a switch with less of a drop.
_SECONDED = 0.1  # of the evidence that convicts


def _share_for_links(evidence: np.ndarray) -> np.ndarray:
    """A stuck link drives a neighbour the other way. Without that, twice the evidence is needed."""
    opposite = np.pad(evidence[::-1], ((0, 0), (1, 1)))
    return np.where(np.maximum(opposite[:, :-2], opposite[:, 2:]) > _SECONDED, 1.0, 0.5)


class Signatures:
    def __init__(self, model: CellModel) -> None:
        self._model, self._usual, settings = model, 1.0, model.settings
        self._convicting, self._most_ohms = np.array(_CONVICTING, np.float32)[:, None], np.inf
        if model.is_flat:
            # There the drop is all that shows, and one that is supposed too large is never found.
            self._most_ohms = _UNDER_LOAD * _PLAIN_DROP / settings.balance_current
            drop = model.typical.scale * settings.balance_current
            self._convicting = np.maximum(self._convicting, _ON_A_PLATEAU)
            self._convicting[SWITCHES] *= np.clip(_PLAIN_DROP / drop, 1.0, 2.5)
            self._convicting[LEAK] = np.inf  # It has no drop.
        # Each further cell is another chance of a false alarm.
        self._convicting += max(np.log(settings.cells / 12), 0.0)
        self._patience = _MOST_COST * model.coulombs / settings.balance_current
        self._switched = WAYS * [[1], [settings.circuit != "passive"]]
        self._ratios, self._age = np.zeros((2, len(_CONVICTING), settings.cells), np.float32)
        self._apart = np.zeros(settings.cells)
        model.filters.track_errors(len(_CONVICTING))

    def forget(self, which: np.ndarray) -> None:
        self._ratios[:, which] = self._age[:, which] = self._model.filters.errors[..., which] = 0.0

    def weigh(
        self, flow: Flow, seconds: float, sensitivity: Array, surprise: Array, precision: Array,
        gain: Array, inner: Array, step: Array,
    ) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
        """The evidence as a share of what convicts, and the seconds for which it has grown.

        `precision` is one over a surprise's variance, and `gain` what the filter makes of it.
        `inner` is the voltages without their drops, and `step` their change since the last.
        """
        model, errors = self._model, self._model.filters.errors
        is_new = self._ratios == 0
        expected = self._expected(flow, seconds, sensitivity.astype(np.float32))
        # A connection's own drop is known less well than a fault's would have to be.
        precision = precision * (flow.connected == 0)
        if model.is_flat:
            self._apart -= np.expm1(-seconds / TIMES[1]) * (
                np.abs(inner - median(inner)) - self._apart
            )
            precision = self._sharpened(precision, surprise)
            # Where a cell meets an end is not known well enough to blame it for being late.
            precision *= sensitivity[CHARGE] < END_SLOPE
        most = np.abs(expected) + _GLITCH / np.sqrt(np.maximum(precision, 1e-12))
        self._ratios += precision * expected * (np.clip(surprise, -most, most) - expected / 2)
        if model.is_flat:
            self._ratios *= clear_of_the_ends(model)[IS_UPWARD, None]
            # Cells also part slowly where the plateau has a stair, but a fault begins at once.
            self._ratios *= ~is_new | (step * expected > expected**2 / 2)
            self._ratios *= (self._age < self._patience) | (self._evidence() > 1)
        is_alive, gain = (self._ratios > 0).astype(np.float32), gain.astype(np.float32)
        for error, own in zip(errors, expected, strict=True):
            error -= gain * own
        errors *= is_alive[:, None]
        self._age *= is_alive
        self._ratios *= is_alive
        return self._evidence(), self._age

    def _evidence(self) -> np.ndarray:
        evidence = self._ratios / self._convicting
        if self._model.settings.circuit == "cell_to_neighbour":
            evidence[SWITCHES] *= _share_for_links(evidence[SWITCHES])
        return np.asarray(evidence)

    def _expected(self, flow: Flow, seconds: float, sensitivity: Array) -> Array:
        """The surprise that each fault would cause now."""
        model, errors = self._model, self._model.filters.errors
        typical, amperes = model.typical, np.zeros_like(self._age)
        # A switch that is stuck closed is no different while it should be closed.
        unbidden = model.settings.balance_current - np.maximum(WAYS * flow.connected, 0.0)
        amperes[SWITCHES] = self._switched * np.maximum(unbidden, 0.0)
        amperes[LEAK] = -_LEAK * model.settings.capacity
        errors[:, CHARGE] += amperes * (seconds / model.coulombs)
        self._age += seconds
        polarised, diffused = (1 - np.exp(self._age / -float(time)) for time in TIMES)
        ohms = sensitivity[CHARGE] * (typical[shared.LAG] * model.lead) * diffused
        terminals = typical[shared.OHMIC] + typical[shared.POLARISATION] * polarised[SWITCHES]
        ohms[SWITCHES] += np.minimum(_UNDER_LOAD * model.warmth * terminals, self._most_ohms)
        expected = np.einsum("hin,in->hn", errors, sensitivity) + ohms * amperes
        expected[OFFSETS] += WAYS * _OFFSET
        return np.asarray(expected)

    def _sharpened(self, precision: Array, surprise: Array) -> Array:
        """The filters allow for any place on a plateau. The other cells show what is usual here."""
        if len(squares := (precision * surprise**2)[precision > 0]) < _PEERS:
            return precision
        squares.partition(rank := len(squares) * 3 // 4)
        self._usual += 0.2 * (squares[rank] - self._usual)
        # That says little of a cell on another stretch of the plateau.
        least = self._model.settings.voltage_noise**2 + (0.4 * self._apart) ** 2
        usual = max(self._usual, squares[rank], 1 / _SURER)
        return np.asarray(np.minimum(precision / usual, 1 / least))
