"""Frames in, and a reading out whenever every cell's voltage has come anew."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from symmpc_ros.apps.battery.can.database import Database, Place
from symmpc_ros.apps.battery.can.settings import CanSettings
from symmpc_ros.apps.battery.reading import PackReading
from symmpc_ros.core.checks import Array
from symmpc_ros.files.tables import Column, Unit

_GOOD, _FAILURE = 1, 5  # as in BatteryState
_VOLTS = Column(("voltage",), {"V|volt|volts": 1, "mV": 1e-3, "µV": 1e-6})
_AMPERES = Column(("current",), {"A|amp|amps|ampere|amperes": 1, "mA": 1e-3, "kA": 1e3})
_CELSIUS = Column(
    ("temperature",),
    {"°C|degC|celsius|deg|Cel": 1, "K|kelvin": Unit(1, -273.15), "°F|degF": Unit(5 / 9, -160 / 9)},
)


class _Target(NamedTuple):
    values: Array
    """(2, size): each value, and when it came."""
    place: int
    unit: Unit


class Decoder:
    """A value is NaN while its flag says that it is invalid, and once either has timed out."""

    def __init__(self, settings: CanSettings) -> None:
        self._settings, self._database = settings, Database(settings.dbc)
        self._messages: dict[tuple[int, bool], Any] = {}
        self._targets = defaultdict[str, dict[str, list[_Target]]](dict)
        self._tables: dict[str, Array] = {}
        sensors = settings.temperature_sensors or settings.cells
        for name, count, column in (
            ("cell_voltage", settings.cells, _VOLTS), ("cell_voltage_valid", settings.cells, None),
            ("cell_temperature", sensors, _CELSIUS), ("cell_temperature_valid", sensors, None),
        ):  # fmt: skip
            if pattern := getattr(settings, name):
                places = self._database.find_each(name, pattern, settings.first_cell, count)
                self._watch(name, places, column)
        for name, column in (
            ("current", _AMPERES),
            ("current_valid", None),
            ("pack_voltage", _VOLTS),
        ):
            if signal := getattr(settings, name):
                self._watch(name, [self._database.find(name, signal)], column)
        self._watch(
            "alarms", [self._database.find("alarms", name) for name in settings.alarms], None
        )
        self.frames = self.bad_frames = 0
        """Of the messages that it reads."""
        self._began = self._given = self._now = math.nan
        self._is_new = np.zeros(settings.cells, bool)

    def take(self, frame: Any, time: float) -> None:
        message = self._messages.get((frame.arbitration_id, frame.is_extended_id))
        if message is None or frame.is_error_frame or frame.is_remote_frame:
            return
        self.frames += 1
        try:
            decoded = message.decode(bytes(frame.data), decode_choices=False)
        except Exception:  # Too short, or with a multiplexer's value that the DBC lacks.
            self.bad_frames += 1
            return
        targets = self._targets[message.name]
        for name in decoded.keys() & targets.keys():
            for values, index, unit in targets[name]:
                values[:, index] = decoded[name] * unit.factor + unit.offset, time
                if values is self._tables["cell_voltage"]:
                    self._is_new[index] = True

    def reading(self, now: float) -> PackReading | None:
        """One for each sweep of the cells; and one for each `signal_timeout` without one."""
        timeout = self._settings.signal_timeout
        if not now >= self._now - timeout:  # The start, or a clock that has jumped back.
            self._began = self._given = now
        self._now = now
        if now - self._began < timeout:
            is_whole = not any(np.isnan(times).any() for _, times in self._tables.values())
            is_whole &= bool(self._is_new.all())
        else:  # A cell whose frames have stopped must not slow the others down.
            is_due = self._is_fresh("cell_voltage") & ~self._is_new
            is_whole = bool(self._is_new.any() and not is_due.any())
        if not is_whole and now - self._given < timeout:
            return None
        self._given, self._is_new[:] = now, False
        temperatures = self._values("cell_temperature")
        is_blind = len(temperatures) and np.isnan(temperatures).all()
        sign = -1 if self._settings.discharge_sign == "positive" else 1
        return PackReading(
            self._values("cell_voltage"),
            sign * float(self._values("current")[0]),
            temperatures,
            float(np.r_[self._values("pack_voltage"), np.nan][0]),
            _FAILURE if is_blind or (self._values("alarms") != 0).any() else _GOOD,
            present=bool(self._is_fresh("cell_voltage").any()),
        )

    def _watch(self, name: str, places: list[Place], column: Column | None) -> None:
        self._tables[name] = values = np.full((2, len(places)), np.nan)
        for index, (message, signal) in enumerate(places):
            unit = column.unit(signal.unit) if column and signal.unit else Unit()
            if unit is None and column:
                raise column.unknown_unit(signal.unit, f"{name}: {message.name}.{signal.name}")
            self._messages[message.frame_id, message.is_extended_frame] = message
            target = _Target(values, index, unit or Unit())
            self._targets[message.name].setdefault(signal.name, []).append(target)

    def _is_fresh(self, name: str) -> np.ndarray:
        return np.asarray(
            np.abs(self._now - self._tables[name][1]) <= self._settings.signal_timeout
        )

    def _values(self, name: str) -> Array:
        if name not in self._tables:
            return np.zeros(0)
        is_valid = self._is_fresh(name)
        if (flags := f"{name}_valid") in self._tables:
            is_valid &= self._values(flags) == self._settings.valid_value
        return np.where(is_valid, self._tables[name][0], np.nan)
