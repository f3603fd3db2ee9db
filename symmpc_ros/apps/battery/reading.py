"""What a pack reports, and which reports are refused."""

import math
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.ocv_file import CELL_VOLTAGE_RANGE
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

_VOLTAGE_MARGIN = 0.3
_MAX_C_RATE = 200.0
_HEALTH = (
    "UNKNOWN", "GOOD", "OVERHEAT", "DEAD", "OVERVOLTAGE", "UNSPEC_FAILURE", "COLD",
    "WATCHDOG_TIMER_EXPIRE", "SAFETY_TIMER_EXPIRE",
)  # fmt: skip


class PackReading(NamedTuple):
    cell_voltages: Array
    current: float
    """Amperes through the pack's terminals, negative on discharge."""
    temperatures: Array = np.zeros(0)
    """°C: one for each cell, or any other number of sensors in the pack. NaN is not measured."""
    voltage: float = math.nan
    """Across the whole string."""
    health: int = 0
    """As in BatteryState."""
    present: bool | None = None
    """None if the message's `present` is false, but may only have been left unfilled."""


class Forecast(NamedTuple):
    """The pack's current, held from each time to the next. It says nothing after the last time."""

    times: Array
    """Seconds after its stamp."""
    currents: Array


class Admission:
    """Refuses the readings that nothing can be made of, or that forbid balancing."""

    def __init__(self, settings: BalancerSettings, curve: OcvCurve) -> None:
        self._settings, self._ends = settings, curve.ends
        self._presence_is_filled = settings.presence == "required"
        self._has_temperatures = False

    def check(self, reading: PackReading) -> None:
        settings = self._settings
        self._check_state(reading)
        if settings.charge_source == "bms":
            return
        voltages, most = reading.cell_voltages, _MAX_C_RATE * settings.capacity
        check_count("cell_voltage", voltages, settings.cells)
        unread = is_placeholder(voltages, self._ends)
        if unread.sum() > settings.unread_cells_max:
            checks.within("cell_voltage", np.where(unread, voltages, 1), *CELL_VOLTAGE_RANGE, "V")
        checks.number("current", reading.current, -most, most)
        low, high = credible_range(settings, self._ends, reading.current)
        read = np.where(unread, self._ends[1], voltages)
        # A few such voltages are broken wires, and are left to the diagnosis.
        if ((read < low) | (read > high)).sum() > settings.cells // 4:
            checks.within("cell_voltage", read, *CELL_VOLTAGE_RANGE, "V")
            checks.within("cell_voltage", read, low, high, "V for this curve")

    def _check_state(self, reading: PackReading) -> None:
        self._presence_is_filled |= reading.present is not None
        if reading.health > _HEALTH.index("GOOD"):
            name = _HEALTH[reading.health] if reading.health < len(_HEALTH) else reading.health
            raise InputError(f"power_supply_health is {name}")
        is_unknown = np.isnan(reading.temperatures)
        if self._has_temperatures and is_unknown.any() and is_unknown.all():
            raise InputError("the temperatures were measured, and now are all NaN")
        self._has_temperatures |= not is_unknown.all()
        is_heeded = self._presence_is_filled and self._settings.presence != "ignored"
        if is_heeded and not reading.present:
            raise InputError("present is false; if it is never filled in, set presence to ignored")


def is_placeholder(voltages: Array, ends: tuple[float, float]) -> np.ndarray:
    """Such as NaN or 65.535. Even an open sense wire reads from about zero to two cells' volts."""
    return ~((voltages > -1) & (voltages < 2 * ends[1] + 1))


def credible_range(
    settings: BalancerSettings, ends: tuple[float, float], current: float
) -> tuple[float, float]:
    """The voltages that a cell of this kind can have."""
    margin = _VOLTAGE_MARGIN + 2 * settings.resistance * (abs(current) + settings.balance_current)
    return max(ends[0] - margin, CELL_VOLTAGE_RANGE[0]), min(
        ends[1] + margin, CELL_VOLTAGE_RANGE[1]
    )


def check_count(name: str, values: Array, cells: int) -> None:
    if len(values) != cells:
        raise InputError(f"{name} has {len(values)} values, but cells is {cells}")


def check_forecast(forecast: Forecast) -> None:
    times = checks.array("times", forecast.times, (-1,))
    checks.array("currents", forecast.currents, times.shape)
    if (np.diff(times) <= 0).any():
        raise InputError("the forecast's times must rise")
