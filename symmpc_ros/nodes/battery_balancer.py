"""The battery balancer's topics."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sensor_msgs.msg import BatteryState

from symmpc_ros.apps.battery.estimator import PackReading
from symmpc_ros.apps.battery.job import BatteryJob
from symmpc_ros.apps.battery.schedule import make_schedule
from symmpc_ros.apps.battery.settings import PackSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.msg import BalancingCommand, BalancingSlot, CellCharges
from symmpc_ros.realtime.messages import to_sequence
from symmpc_ros.realtime.spec import ControllerSpec, Topic

_MEASURABLE = (
    "voltage", "temperature", "current", "charge", "capacity", "design_capacity", "percentage",
)  # fmt: skip


def _battery_state(**measured: Any) -> BatteryState:
    """BatteryState marks what was not measured with NaN."""
    return BatteryState(present=True, **(dict.fromkeys(_MEASURABLE, np.nan) | measured))


def _from_reading(reading: PackReading, _settings: PackSettings) -> BatteryState:
    return _battery_state(
        voltage=float(reading.cell_voltages.sum()),
        current=reading.current,
        cell_voltage=to_sequence(reading.cell_voltages, "f"),
    )


def _from_duties(duties: Array, settings: PackSettings) -> BalancingCommand:
    slots = [BalancingSlot(**slot._asdict()) for slot in make_schedule(duties, settings.period)]
    return BalancingCommand(duties=to_sequence(duties), schedule=slots, period=settings.period)


def _stop_message(parameter: Callable[[str], Any]) -> BalancingCommand:
    return BalancingCommand(duties=to_sequence(np.zeros(int(parameter("cells") or 0))))


BALANCER = ControllerSpec.of(
    BatteryJob(),
    revisions=[
        "plans are checked, and an interior-point method takes over where the ADMM falls short"
    ],
    inputs=(
        Topic(
            "battery_state",
            BatteryState,
            lambda state: PackReading(np.array(state.cell_voltage, float), state.current),
            _from_reading,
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
