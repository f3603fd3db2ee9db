"""The points of a voltage curve, from a table or from MATLAB's vectors."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.files.model_file import read_entries
from symmpc_ros.files.tables import Column, is_binary, read_bytes, read_table

CELL_VOLTAGE_RANGE = (0.5, 6.0)
"""Volts. Outside this a reading is a placeholder, a broken wire, or in another unit."""

_VOLTS = {"V|volt|volts|Vdc": 1, "mV|millivolt|millivolts": 1e-3, "µV|microvolt|microvolts": 1e-6}
_SOC = Column(
    ("soc", "state of charge"),
    {"%|percent|pct": 0.01, "‰": 1e-3, "0..1|pu|fraction": 1},
    (0, 1),
)
_OCV = Column(
    ("ocv", "voltage", "open circuit voltage", "cell voltage"), _VOLTS, CELL_VOLTAGE_RANGE
)
_CHARGE, _DISCHARGE = (
    Column(
        tuple(
            form.format(quantity, way)
            for quantity in ("ocv", "voltage", "v", "u")
            for way in ways
            for form in ("{0}_{1}", "{1}_{0}")
        ),
        _VOLTS,
        CELL_VOLTAGE_RANGE,
    )
    for ways in (
        ("charge", "charging", "chg", "ch"),
        ("discharge", "discharging", "dchg", "dch", "dis"),
    )
)


class Branches(NamedTuple):
    soc: Array
    charge: Array
    discharge: Array
    """The same as `charge`, if the file has one curve."""
    labels: list[str]
    """Where each point is in the file."""


def read_branches(path: str | Path) -> Branches:
    if is_binary(read_bytes(path)):
        return _from_vectors(path)
    try:
        table = read_table(path, (_SOC, _CHARGE, _DISCHARGE))
    except InputError as error:
        if "has no header that names" not in str(error) and "is damaged" not in str(error):
            raise
        table = read_table(path, (_SOC, _OCV))
    soc, charge, *_ = table.values.T
    return Branches(soc, charge, table.values[:, -1], [f"line {line}" for line in table.lines])


def _from_vectors(path: str | Path) -> Branches:
    entries = read_entries(str(path))
    arrays = {
        name: np.squeeze(value).astype(float)
        for name, value in entries.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size > 1
    }
    soc, ocv, charge, discharge = (
        _named(path, arrays, column) for column in (_SOC, _OCV, _CHARGE, _DISCHARGE)
    )
    if charge is None or discharge is None:
        charge = discharge = ocv
    if (soc is None or charge is None) and (pair := _only_pair(list(arrays.values()))):
        soc, charge, discharge = pair[0], pair[1], pair[1]
    if soc is None or charge is None or discharge is None:
        raise InputError(
            f"{path} needs the vectors soc and ocv, or soc, ocv_charge and ocv_discharge; "
            f"it has {', '.join(list(entries)[:10]) or 'no variables'}"
        )
    if not (soc.ndim == 1 and soc.shape == charge.shape == discharge.shape):
        shapes = ", ".join(str(shape) for shape in {v.shape: 0 for v in (soc, charge, discharge)})
        raise InputError(f"{path}: charge and voltage must be vectors of one length, got {shapes}")
    # A variable has no heading for its unit. A curve covers the range, so its end tells.
    soc = soc / 100 if 50 < soc.max() <= 100 else soc
    volts = 1e-3 if charge.min() >= 1e3 * CELL_VOLTAGE_RANGE[0] else 1.0
    labels = [f"element {index + 1}" for index in range(len(soc))]
    return Branches(soc, volts * charge, volts * discharge, labels)


def _named(path: str | Path, arrays: dict[str, Array], column: Column) -> Array | None:
    texts = {name: column.unit_text(name.rpartition(".")[2]) for name in arrays}
    found = [name for name, text in texts.items() if text == "" or (text and column.unit(text))]
    if len(found) > 1:
        raise InputError(f"{path}: both {found[0]} and {found[1]} are {column.names[0]}")
    return arrays[found[0]] if found else None


def _only_pair(arrays: list[Array]) -> list[Array]:
    """Two vectors of any names, or one matrix of two columns: the charge starts nearer to zero."""
    if len(arrays) == 1 and arrays[0].ndim == 2 and 2 in arrays[0].shape:
        arrays = list(arrays[0].T if arrays[0].shape[1] == 2 else arrays[0])
    ordered = sorted(arrays, key=np.min)
    return ordered if len(arrays) == 2 and ordered[0].min() < CELL_VOLTAGE_RANGE[0] else []
