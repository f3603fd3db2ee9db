"""Faults that all cells show together: of the current, and of the sum of their voltages."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.reading import PackReading
from symmpc_ros.apps.battery.settings import BalancerSettings

_SPACING = 1.0  # s, so that a current and a voltage that are sampled apart still go together
_HALF = 3
_ZERO = 0.02  # C
_STEP = 0.015  # V
_RELAXATION = 0.1  # V for each e-fold of the time at rest
_VOTES = 3
_SHORTEST_TREND, _LONGEST_TREND = 60.0, 1200.0  # s


class _Point(NamedTuple):
    time: float
    voltage: float
    current: float
    doubt: float


class CurrentCheck:
    """Holds the current against the median cell's voltage. `fault` stays once it is set."""

    def __init__(self, settings: BalancerSettings, curve: OcvCurve) -> None:
        self._settings, self._curve, self.fault = settings, curve, ""
        self._zero, self._ohms = _ZERO * settings.capacity, 0.0
        self.restart()

    def restart(self) -> None:
        self._points = deque[_Point](maxlen=2 * _HALF)
        self._steady: _Point | None = None
        self._votes = 0

    def update(self, time: float, voltage: float, current: float, doubt: float) -> None:
        """`doubt` is the volts by which the balancer may have shifted the median."""
        if self._points and time < self._points[-1].time + _SPACING:
            return
        self._points.append(point := _Point(time, voltage, current, doubt))
        steady = self._steady
        if not steady or abs(current - steady.current) > self._zero + 0.1 * abs(steady.current):
            self._steady = self._anchor = steady = point
        if len(self._points) == 2 * _HALF:
            self._check_step(steady)
        age = self._anchor.time - steady.time
        if time - self._anchor.time >= min(max(age, _SHORTEST_TREND), _LONGEST_TREND):
            if age > 0 and self._points:
                self._check_trend(self._anchor, point)
            self._anchor = point

    def _check_step(self, steady: _Point) -> None:
        times, voltages, currents, doubts = np.array(self._points).T.reshape(4, 2, _HALF)
        before, after = np.sort(voltages)[:, _HALF // 2]
        volts, amperes = after - before, float(np.diff(currents.mean(axis=1))[0])
        least = _STEP + 3 * self._settings.voltage_noise + doubts.max()
        rested, is_clean = (
            times[0, 0] - steady.time,
            np.ptp(currents, axis=1).max() < 0.1 * abs(amperes),
        )
        if abs(steady.current) <= self._zero and rested > 0:
            if abs(volts) > least + _RELAXATION * math.log((times[1, -1] - steady.time) / rested):
                self._name_stuck()
        elif abs(amperes) > 5 * self._zero and abs(volts) > least:
            is_wrong = volts * amperes < 0 and np.diff(voltages.mean(axis=1))[0] * amperes < 0
            self._votes = self._votes + (_VOTES if is_clean else 1) if is_wrong else 0
            if self._votes >= _VOTES:
                self._name_reversed()
            if is_wrong:
                self._points.clear()
            elif is_clean:
                self._ohms = volts / amperes
        elif is_clean and self._ohms * abs(amperes) > 3 * least:
            # The cells have answered such a step before, and now the current alone has made it.
            (self._name_stuck if abs(currents[1, -1]) <= self._zero else self._name_reversed)()

    def _check_trend(self, first: _Point, last: _Point) -> None:
        """Under a steady current, once most of the relaxation is over."""
        volts = last.voltage - first.voltage
        beyond = abs(volts) - first.doubt - last.doubt
        charge = np.ptp(self._curve.soc(np.array([first.voltage, last.voltage])))
        is_contrary = np.sign(volts) * first.current < -0.2 * self._settings.capacity
        if abs(first.current) <= self._zero:
            if beyond > 0.08 and charge > 0.08:
                self._name_stuck()
        elif is_contrary and beyond > 0.04 and charge > 0.04:
            self._name_reversed()

    def _name_stuck(self) -> None:
        self.fault = self.fault or "the current is stuck at zero, while the voltages show a load"

    def _name_reversed(self) -> None:
        self.fault = (
            self.fault or "the current has the wrong sign: it must be negative on discharge"
        )


class SumCheck:
    """Holds the sum of the cells' voltages against the pack's own."""

    def __init__(self, settings: BalancerSettings) -> None:
        self._settings = settings
        self._recent = deque[float](maxlen=5)
        self._usual = self._scatter = self._allowed = 0.0
        self._count = 0

    def update(self, reading: PackReading) -> None:
        settings, total = self._settings, float(reading.cell_voltages.sum())
        if not reading.voltage > total / 2:  # It is not measured, or the contactor is open.
            self._recent.clear()
            return
        self._recent.append(error := total - reading.voltage)
        # The links between the cells have a resistance too.
        drop = (
            settings.cells * settings.resistance * (abs(reading.current) + settings.balance_current)
        )
        self._allowed = settings.pack_voltage_accuracy * total + 0.2 * drop
        self._count += 1
        if len(self._recent) > 1:
            share = max(1 / self._count, 0.01)
            self._usual += share * (self._recent[0] - self._usual)
            self._scatter += share * (abs(self._recent[1] - self._recent[0]) - self._scatter)
        else:
            self._usual = error if self._count == 1 else self._usual

    @property
    def change(self) -> float:
        """From the usual difference. NaN if the pack's voltage is absent, or only their sum."""
        if len(self._recent) < 3 or self._scatter < 1e-5 * self._settings.cells**0.5:
            return math.nan
        return self._recent[-1] - self._usual

    @property
    def fault(self) -> str:
        """Set while the difference stays beyond the sensors' accuracy."""
        is_lasting = len(self._recent) == self._recent.maxlen
        if is_lasting and max(min(self._recent), -max(self._recent)) > self._allowed:
            return (
                "the cells' voltages do not add up to the pack's within pack_voltage_accuracy, "
                "so a channel is wrong"
            )
        return ""
