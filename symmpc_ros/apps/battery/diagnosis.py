"""Which fault a cell that has failed a test has. It stays named until the controller is reset."""

import numpy as np

from symmpc_ros.apps.battery import signatures
from symmpc_ros.apps.battery.cell_model import Flow
from symmpc_ros.apps.battery.circuit import Chain, Circuit
from symmpc_ros.apps.battery.drift import LEAST_CHARGE, SURE
from symmpc_ros.apps.battery.faults import Fault
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.surprise import Surprise
from symmpc_ros.apps.battery.symptoms import LEAST_JUMP, READINGS, Symptoms
from symmpc_ros.core.checks import Array

_OPEN_WIRE = 0.25  # V
_MOST_PAIRED, _SIMULTANEOUS = 50, 25.0  # cells, s
_UNSURE = [Fault.OFFSET, Fault.SELF_DISCHARGE, Fault.NO_ANSWER]


class Diagnosis:
    def __init__(self, settings: BalancerSettings, circuit: Circuit, *, is_flat: bool) -> None:
        self._settings, self._circuit, cells = settings, circuit, settings.cells
        self.symptoms = Symptoms(settings, is_flat=is_flat)
        self.faults, self._is_certain = np.zeros(cells, int), np.zeros(cells, bool)
        self._named_with, self._named_within, self._age = np.full((3, cells), [[np.nan], [0], [0]])

    def restart(self, which: np.ndarray) -> None:
        """These cells' charges were set anew."""
        self.symptoms.forget(which)
        self._named_with[which], self._age[which] = np.nan, 0.0

    def name(self, which: np.ndarray, fault: Fault) -> None:
        self.faults[which & (self.faults == Fault.NONE)] = fault

    def name_mute(self, which: np.ndarray) -> None:
        if which.any():
            self.name(which, Fault.NO_ANSWER)
            self._name_dead_converters()

    def update(
        self, surprise: Surprise, flow: Flow, moved: Array, seconds: float, credible: np.ndarray,
        judged: np.ndarray, sum_error: float,
    ) -> None:  # fmt: skip
        """`moved` is each cell's balancing since the last reading, in nominal capacities."""
        steady = credible & ~flow.switching
        self.symptoms.update(surprise, flow, moved, seconds, steady, judged & self.comparable)
        if (failed := self.symptoms.failed).any():
            self._name_failed(failed, surprise, sum_error)
        if self.faults.any():
            self._follow(surprise, seconds, steady)

    @property
    def comparable(self) -> np.ndarray:
        """The sound cells, but for a module that gets what a stuck converter returns."""
        is_sound, size = self.faults == Fault.NONE, self._circuit.string_size
        if size in (0, len(is_sound)) or is_sound.all():
            return np.asarray(is_sound)
        is_stuck = self._circuit.strings(self.faults == Fault.STUCK_SWITCH).any(axis=1)
        return np.asarray(is_sound & ~np.repeat(is_stuck, size))

    def _name_failed(self, failed: np.ndarray, surprise: Surprise, sum_error: float) -> None:
        """The first name that fits stands."""
        symptoms, bleeds = self.symptoms, not self._circuit.can_charge
        volts = np.where(self.faults > 0, surprise.value, symptoms.volts)
        lately, moved = symptoms.drift.moved[0], symptoms.drift.moved[1] * surprise.slope
        is_sudden = symptoms.jumps >= READINGS - 1
        missing = -volts * np.sign(moved)
        is_mute = (missing > 0) & (missing < np.abs(moved) * np.where(is_sudden, 1.2, 2.5))
        is_mute &= (moved < 0) | (not bleeds)
        # A swapped channel misses more than its own charge. A third mute cell is no such thing.
        is_plain = (missing < 1.3 * np.abs(moved)) | (np.sum(self.faults == Fault.NO_ANSWER) > 1)
        self._name_pairs(failed & ~(is_mute & is_plain), volts, surprise)
        # A true step in a cell's voltage is in the pack's too. Without that, its size must tell.
        is_offset = (np.abs(sum_error - volts) < np.abs(volts) / 2) & (np.abs(volts) > LEAST_JUMP)
        is_leak = surprise.evidence.argmax(axis=0) == signatures.LEAK
        is_leak &= (surprise.evidence[signatures.LEAK] > 1) & ~is_sudden
        is_offset &= ~is_leak
        is_true, is_switchable = failed & ~is_offset, (volts < 0) | (not bleeds)
        # A shift that only a minute's readings show is too small for the pack's voltage to judge.
        self.name(failed & (surprise.shift != 0) & is_switchable, Fault.STUCK_SWITCH)
        self.name(is_true & (symptoms.traceless >= READINGS), Fault.NO_ANSWER)
        is_switch = self._is_drop(volts) & is_switchable
        self.name(is_true & is_sudden & is_switch, Fault.STUCK_SWITCH)
        self.name(failed & is_mute, Fault.NO_ANSWER)
        # A cell that overshoots what it was just given may still be on the shared converter.
        is_switch = (volts * lately > 0) & (np.abs(lately) > LEAST_CHARGE)
        is_switch &= self._circuit.has_shared_converter
        is_switch |= surprise.evidence[signatures.SWITCHES].max(axis=0) > np.maximum(
            surprise.evidence[signatures.LEAK], 0.4
        )
        self.name(is_true & ~is_sudden & is_switch, Fault.STUCK_SWITCH)
        self.name(is_true & ~is_sudden & ((volts < 0) | is_leak), Fault.SELF_DISCHARGE)
        self.name(failed, Fault.OFFSET)
        self._is_certain |= failed & is_offset
        if len(failed) == 2:  # Each is as far from the other.
            self.name(~failed, Fault(self.faults[failed][0]))
        self._name_dead_converters()

    def _name_pairs(self, failed: np.ndarray, volts: Array, surprise: Surprise) -> None:
        """Two cells that are wrong in opposite ways, by as much or since the same reading."""
        is_recent = (self.faults == Fault.STUCK_SWITCH) & (self._age < 300)
        partners = np.flatnonzero(
            self.symptoms.suspects | np.isin(self.faults, _UNSURE) | is_recent
        )
        likeliest = surprise.evidence.argmax(axis=0), np.arange(len(volts))
        ways = (2 * signatures.IS_UPWARD[likeliest[0]] - 1) * (surprise.evidence[likeliest] > 1)
        ages = surprise.evidence_age[likeliest]
        for cell in np.flatnonzero(failed)[:_MOST_PAIRED]:
            larger = np.maximum(np.abs(volts[partners]), max(abs(volts[cell]), 1e-9))
            fits = 0.6 - np.abs(volts[partners] + volts[cell]) / larger
            is_opposite = ways[partners] * ways[cell] < 0
            fits += 2 * (is_opposite & (np.abs(ages[partners] - ages[cell]) < _SIMULTANEOUS))
            if fits.max(initial=0.0) > 0:
                other = partners[fits.argmax()]
                self.faults[[cell, other]] = self._fault_of_pair(abs(other - cell), volts[cell])

    def _fault_of_pair(self, distance: int, volts: Array) -> Fault:
        if distance == 1 and abs(volts) > _OPEN_WIRE:
            return Fault.OPEN
        is_link = distance == 1 and isinstance(self._circuit, Chain)
        return Fault.STUCK_SWITCH if is_link and self._is_drop(volts) else Fault.SWAPPED

    def _is_drop(self, volts: Array) -> np.ndarray:
        """Whether it is about what the balancer's current makes in a cell."""
        drop = self._settings.resistance * self._settings.balance_current
        return np.asarray((np.abs(volts) > drop / 2) & (np.abs(volts) < 3 * drop))

    def _name_dead_converters(self) -> None:
        if isinstance(self._circuit, Chain):
            return
        modules = self.faults.reshape(-1, self._circuit.module_size)
        dead = (modules == Fault.NO_ANSWER).sum(axis=1) >= min(3, self._circuit.module_size)
        alike = np.isin(modules, [Fault.NONE, Fault.NO_ANSWER])
        modules[dead[:, None] & alike] = Fault.DEAD_CONVERTER

    def _follow(self, surprise: Surprise, seconds: float, steady: np.ndarray) -> None:
        """An offset stays as it is. A cell that goes on drifting has a current of its own."""
        followed = (
            np.isin(self.faults, _UNSURE) & steady & ~self._is_certain & (surprise.slope > 0.3)
        )
        self._age += seconds * (self.faults > 0)
        is_new = followed & np.isnan(self._named_with)
        self._named_with[is_new] = surprise.value[is_new]
        self._named_within[is_new] = surprise.deviation[is_new]
        volts = np.nan_to_num(surprise.value - self._named_with)
        charge = volts / np.maximum(surprise.slope, 0.1)
        drifts = (
            followed
            & (np.abs(volts) > SURE * np.hypot(surprise.deviation, self._named_within))
            & (abs(charge) > 0.02)
        )
        amperes = np.abs(charge) * 3600 * self._settings.capacity / np.maximum(self._age, 1.0)
        ratio = amperes / self._settings.balance_current
        is_switch = (ratio > 0.5) & (ratio < 3)
        self.faults[drifts & is_switch] = Fault.STUCK_SWITCH
        self.faults[drifts & (volts < 0) & (self.faults == Fault.OFFSET)] = Fault.SELF_DISCHARGE
