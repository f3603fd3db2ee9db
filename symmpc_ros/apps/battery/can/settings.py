"""The parameters of the CAN bridge."""

from dataclasses import dataclass
from pathlib import Path

from symmpc_ros.apps.battery.settings import MAX_CELLS
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import Settings, declarations, make_settings, parameter
from symmpc_ros.files.parameter_files import parameter_value, read_section_list

NODE = "battery_can_bridge"


@dataclass(frozen=True, kw_only=True)
class CanSettings(Settings):
    """A signal is named MESSAGE.SIGNAL. For cells, `{}` or `{:03}` stands for the number."""

    cells: int = parameter("Cells in series.", low=2, high=MAX_CELLS)
    dbc: str = parameter("The DBC file of the BMS.", is_file=True)
    command_dbc: str = parameter(
        "The DBC file that defines the balancing switches' signals. Empty: the same as `dbc`.",
        "", is_file=True,
    )  # fmt: skip
    interface: str = parameter("Name of the python-can interface.", "socketcan")
    channel: str = parameter("The CAN channel, as the python-can `interface` names it.", "can0")
    bitrate: int = parameter(
        "Bit rate of the CAN bus. 0: keep the interface's own setting.",
        0, unit="bit/s", low=0, high=10**8,
    )  # fmt: skip
    first_cell: int = parameter(
        "The number that the first cell has in the names of the DBC signals.", 0, low=0, high=10**6
    )
    cell_voltage: str = parameter(
        "Name of the cell voltage signals, as `MESSAGE.SIGNAL`, with `{}` or `{:03}` in place of "
        "the cell's number."
    )
    cell_voltage_valid: str = parameter(
        "Name pattern of the validity flags of the cell voltages, as in `cell_voltage`. Empty: "
        "there are none.",
        "",
    )
    cell_temperature: str = parameter(
        "Name pattern of the temperature signals, as in `cell_voltage`. Empty: no temperatures are "
        "read.",
        "",
    )
    cell_temperature_valid: str = parameter(
        "Name pattern of the validity flags of the temperatures, as in `cell_voltage`. Empty: "
        "there are none.",
        "",
    )
    temperature_sensors: int = parameter(
        "Number of temperature sensors. 0: one for each cell.", 0, low=0, high=MAX_CELLS
    )
    current: str = parameter("Name of the pack current's signal, as `MESSAGE.SIGNAL`.")
    current_valid: str = parameter(
        "Name of the validity flag of the pack current. Empty: there is none.", ""
    )
    discharge_sign: str = parameter(
        "Sign of the `current` signal while the pack discharges.", choices=("positive", "negative")
    )
    pack_voltage: str = parameter(
        "Name of the signal of the voltage across all cells. Empty: it is not read.", ""
    )
    valid_value: int = parameter(
        "The value that a validity flag has while its signal is valid.", 1, low=0, high=2**31
    )
    alarms: tuple[str, ...] = parameter(
        "Names of alarm signals. Balancing stops unless all of them are zero.", ()
    )
    signal_timeout: float = parameter(
        "Age beyond which a signal's last value is stale, and is reported as NaN.",
        2.0, unit="s", low=1e-3, high=1e5,
    )  # fmt: skip
    switch: str = parameter(
        "Name pattern of the signals that switch each cell's balancing, as in `cell_voltage`. "
        "Empty: the bridge only listens.",
        "",
    )
    switch_values: tuple[int, ...] = parameter(
        "The three values of a `switch` signal that mean discharge, off and charge, in that order.",
        (1, 0, 2),
    )
    alive_counter: str = parameter(
        "Name of a rolling counter signal that the bridge increments in each frame of its message. "
        "Empty: there is none.",
        "",
    )
    refresh: float = parameter(
        "Interval at which all switch commands are sent again, even if they have not changed.",
        0.1, unit="s", low=1e-3, high=3600,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.switch_values) != 3 or len(set(self.switch_values)) != 3:
            raise InputError("switch_values must be three different numbers")


def read_can_settings(path: Path, cells: int) -> CanSettings:
    """From the bridge's section of a parameter file. Its files are relative to that."""
    known = declarations(CanSettings)
    sections = [section for section in read_section_list(path) if section.node == NODE]
    if not sections:
        raise InputError(
            f"{path} has no section '/**/{NODE}', which a CAN log needs for its signals"
        )
    values: dict[str, object] = {"cells": cells}
    for section in sections:
        if section.problem:
            raise InputError(section.problem)
        for name, value in section.values.items():
            values[name] = parameter_value(known[name], value) if name in known else value
            if name in known and known[name].is_file and value:
                values[name] = str(path.parent / Path(str(value)).expanduser())
    values.pop("use_sim_time", None)
    return make_settings(CanSettings, values)
