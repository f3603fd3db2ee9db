"""A foxBMS on the bus, and the switches of the example."""

import shutil
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import can
import cantools
import numpy as np

from support import public_data
from symmpc_ros.apps.battery.can.settings import read_can_settings

EXAMPLE = Path(__file__).parents[2] / "examples/can"
SWITCHES = str(EXAMPLE / "switches.dbc")
_load = cache(cantools.database.load_file)


def can_settings(**changes):
    settings = read_can_settings(EXAMPLE / "foxbms.yaml", 18)
    return replace(
        settings, **{"dbc": changes.get("dbc") or str(public_data("can/foxbms.dbc"))} | changes
    )


def can_parameters(**changes):
    return {name: value for name, value in asdict(can_settings(**changes)).items() if value != ()}


def copy_example(folder):
    shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)
    shutil.copy(public_data("can/foxbms.dbc"), folder)
    return folder / "foxbms.yaml"


def switch_states(frames):
    """After each frame, the switches that it and those before it have left closed."""
    states, trace = {}, []
    for frame in frames:
        signals = _load(SWITCHES).decode_message(frame.arbitration_id, frame.data)
        states |= {int(name[-3:]): value for name, value in signals.items() if "Switch" in name}
        trace.append({cell: value for cell, value in states.items() if value})
    return trace


class Bms:
    def __init__(self):
        self._database = _load(public_data("can/foxbms.dbc"))

    def sweep(self, volts, discharge=0.0, celsius=25, invalid=()):
        pack = {"Current": discharge, "BatteryVoltage": sum(volts), "BusVoltage": 0, "Power": 0}
        return [
            self._frame("f_PackValuesP0", pack),
            *self._pages("CellTemperature", np.full(12, celsius), 6, ()),
            *self._pages("CellVoltage", np.round(1e3 * np.r_[volts, 0, 0]), 4, invalid),
        ]

    def write_log(self, path, sweeps):
        with can.Logger(path) as logger:
            for number, volts in enumerate(sweeps):
                for place, frame in enumerate(self.sweep(volts)):
                    frame.timestamp = 1.7e9 + 5 * number + 0.001 * place
                    logger(frame)
        return path

    def _pages(self, name, values, size, invalid):
        for page in range(len(values) // size):
            signals = {f"f_{name}s_Mux": page}
            for cell in range(page * size, (page + 1) * size):
                signals[f"{name}_{cell:03}"] = int(values[cell])
                signals[f"{name}_{cell:03}_invalidFlag"] = "Invalid" if cell in invalid else "Valid"
            yield self._frame(f"f_{name}s", signals)

    def _frame(self, name, signals):
        message = self._database.get_message_by_name(name)
        data = message.encode(signals)
        return can.Message(arbitration_id=message.frame_id, is_extended_id=False, data=data)
