"""All that a tick knows of the cells, whichever sensors it came from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.battery.faults import Fault
from symmpc_ros.core.checks import Array

WAYS = np.array([[-1.0], [1.0]])
"""The signs of a pair of rows: downward, then upward."""


@dataclass(eq=False)
class PackView:
    soc: Array
    rates: Array
    """The nominal capacity over each cell's."""
    deviation: Callable[[float | None], Array]
    """Of each charge beside the others'; given a level, of the charge from there to the cell."""
    faults: np.ndarray
    allowance: Array
    """How much of its charge each cell may be moved by before it is read again."""
    ohms: Array
    """(2, cells): by which `surfaces` were found, and on the high side."""
    soc_doubt: Array | float = 0.0
    """How far each true charge may be from `soc`, with the error that all cells share."""
    surfaces: Array | None = None
    """(2, cells): the least and the greatest charge that the voltages may stand for."""
    temperatures: Array | None = None
    """(2, cells), likewise."""
    storage: float | None = None
    rate_deviation: Array | float = 0.0

    @property
    def is_sound(self) -> np.ndarray:
        return np.asarray(self.faults == Fault.NONE)


def temperature_ranges(celsius: Array, cells: int) -> Array | None:
    """A cell with no sensor of its own may be as cold or as hot as any that was measured."""
    is_known = ~np.isnan(celsius)
    if not is_known.any():
        return None
    widest = np.array([[celsius[is_known].min()], [celsius[is_known].max()]])
    if len(celsius) != cells:
        return np.repeat(widest, cells, axis=1)
    return np.where(is_known, celsius, widest)
