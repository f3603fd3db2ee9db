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
    command_dbc: str = parameter("That of the switches, if it is another.", "", is_file=True)
    interface: str = parameter("Of python-can.", "socketcan")
    channel: str = parameter("Of that interface.", "can0")
    bitrate: int = parameter("0: as the interface has it.", 0, unit="bit/s", low=0, high=10**8)
    first_cell: int = parameter("The first cell's number in signals' names.", 0, low=0, high=10**6)
    cell_voltage: str = parameter("The cells' signals.")
    cell_voltage_valid: str = parameter("Their flags, if they have any.", "")
    cell_temperature: str = parameter("The temperature sensors' signals.", "")
    cell_temperature_valid: str = parameter("Their flags, if they have any.", "")
    temperature_sensors: int = parameter("0: one for each cell.", 0, low=0, high=MAX_CELLS)
    current: str = parameter("The signal of the pack's current.")
    current_valid: str = parameter("Its flag, if it has one.", "")
    discharge_sign: str = parameter("Of that signal.", choices=("positive", "negative"))
    pack_voltage: str = parameter("The signal of the voltage across all cells.", "")
    valid_value: int = parameter("What a flag is while its signal is valid.", 1, low=0, high=2**31)
    alarms: tuple[str, ...] = parameter("Signals that must be zero, or balancing stops.", ())
    signal_timeout: float = parameter("An older value is NaN.", 2.0, unit="s", low=1e-3, high=1e5)
    switch: str = parameter("The signals that connect the cells. Empty: only listen.", "")
    switch_values: tuple[int, ...] = parameter(
        "What such a signal is to discharge, to be off, and to charge.", (1, 0, 2)
    )
    alive_counter: str = parameter("A signal that counts the frames of its message.", "")
    refresh: float = parameter(
        "All switches are sent again this often.", 0.1, unit="s", low=1e-3, high=3600
    )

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
