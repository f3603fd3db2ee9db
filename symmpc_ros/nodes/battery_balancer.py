"""The battery balancer's topics."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from sensor_msgs.msg import BatteryState

from symmpc_ros.apps.battery.circuit import make_circuit
from symmpc_ros.apps.battery.job import BatteryJob
from symmpc_ros.apps.battery.reading import Forecast, PackReading
from symmpc_ros.apps.battery.settings import PackSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.msg import BalancingCommand, BalancingSlot, CellCharges, LoadForecast
from symmpc_ros.realtime.messages import to_sequence
from symmpc_ros.realtime.spec import ControllerSpec, Topic

_MEASURABLE = (
    "voltage", "temperature", "current", "charge", "capacity", "design_capacity", "percentage",
)  # fmt: skip
_circuit = lru_cache(maxsize=4)(make_circuit)


def _battery_state(**measured: Any) -> BatteryState:
    """BatteryState marks what was not measured with NaN."""
    return BatteryState(**({"present": True} | dict.fromkeys(_MEASURABLE, np.nan) | measured))


def _to_reading(state: BatteryState) -> PackReading:
    """A field that a sender never set is zero or false, and must not pass for a measurement."""
    overall = [state.temperature] if state.temperature else []
    is_filled = state.power_supply_status or state.power_supply_health or state.present
    temperatures = np.array(state.cell_temperature, float)
    return PackReading(
        np.array(state.cell_voltage, float),
        state.current,
        np.array(overall) if np.isnan(temperatures).all() else temperatures,
        state.voltage,
        state.power_supply_health,
        state.present if is_filled else None,
    )


def from_reading(reading: PackReading, _settings: object = None) -> BatteryState:
    return _battery_state(
        voltage=reading.voltage,
        current=reading.current,
        cell_voltage=to_sequence(reading.cell_voltages, "f"),
        cell_temperature=to_sequence(reading.temperatures, "f"),
        power_supply_health=reading.health,
        present=reading.present is not False,
    )


def _from_duties(duties: Array, settings: PackSettings) -> BalancingCommand:
    slots = [BalancingSlot(**slot._asdict()) for slot in _circuit(settings).schedule(duties)]
    return BalancingCommand(duties=to_sequence(duties), schedule=slots, period=settings.period)


def _stop_message(parameter: Callable[[str], Any]) -> BalancingCommand:
    return BalancingCommand(duties=to_sequence(np.zeros(int(parameter("cells") or 0))))


BALANCER = ControllerSpec.of(
    BatteryJob(),
    revisions=[
        "plans are checked, and an interior-point method takes over where the ADMM falls short",
        "cells are kept within limits of voltage and temperature, faulty ones are left alone, "
        "and charge is moved only where the imbalance is beyond the estimate's uncertainty",
        "the ADMM iterates only on the cells that the converter will serve",
    ],
    inputs=(
        Topic("battery_state", BatteryState, _to_reading, from_reading),
        Topic(
            "load_forecast",
            LoadForecast,
            lambda forecast: Forecast(np.array(forecast.times), np.array(forecast.currents)),
        ),
        Topic(
            "cell_charges",
            CellCharges,
            lambda charges: np.array(charges.soc),
            lambda soc, _settings: CellCharges(soc=to_sequence(soc)),
        ),
        Topic(
            "storage_state",
            BatteryState,
            lambda state: state.percentage,
            lambda soc, _settings: _battery_state(percentage=soc),
        ),
    ),
    command=Topic(
        "balancing_command",
        BalancingCommand,
        lambda command: np.array(command.duties),
        _from_duties,
    ),
    stop_message=_stop_message,
)
