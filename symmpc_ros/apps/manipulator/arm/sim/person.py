"""A person who moves as a table of nine points says, forwards and then backwards."""

import math
from functools import lru_cache

import numpy as np

from symmpc_ros.apps.manipulator.arm.readings import Person
from symmpc_ros.apps.manipulator.settings import ToolSimulatorSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.files.tables import Column, read_bytes, read_series

_SIDES, _ARM = ("left", "right"), {"shoulder": 0.08, "elbow": 0.06, "hand": 0.09}
_RADII = {"head": 0.12, "collar": 0.13, "hip": 0.16}
_RADII |= {f"{side}_{part}": radius for side in _SIDES for part, radius in _ARM.items()}
RADII = np.array(list(_RADII.values()))
LIMBS = np.array([[0, 1], [1, 2], [1, 3], [3, 4], [4, 5], [1, 6], [6, 7], [7, 8]])
_UNITS = {"m|metre|metres|meter|meters": 1.0, "cm": 0.01, "mm": 0.001}


@lru_cache(maxsize=16)
def _read(path: str, _content: bytes) -> Array:
    """A long table takes longer to read than a run takes, so a series of runs shares it."""
    names = [f"{point}_{axis}" for point in _RADII for axis in "xyz"]
    return read_series(
        path, [Column((n,), _UNITS, (-100, 100), has_gaps=True) for n in names]
    ).values


class SimulatedPerson:
    def __init__(self, settings: ToolSimulatorSettings) -> None:
        table = _read(settings.person_file, read_bytes(settings.person_file)).copy()
        self._settings, self._times = settings, table[:, 0] - table[0, 0]
        points = table[:, 1:].reshape(len(table), -1, 3)
        self._hidden = np.isnan(points.sum(axis=2))
        for name, point, hidden in zip(_RADII, points.swapaxes(0, 1), self._hidden.T, strict=True):
            if hidden.all():
                raise InputError(f"{settings.person_file}: the {name} is hidden in every row")
            for axis in point.T:
                axis[hidden] = np.interp(self._times[hidden], self._times[~hidden], axis[~hidden])
        *shift, turn = settings.person_pose
        cosine, sine = math.cos(turn), math.sin(turn)
        self._points = points @ np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]]) + shift

    def points(self, time: float) -> Array:
        """Where they truly are. A hidden one goes straight to where it is seen again."""
        row, share = self._place(time)
        return np.asarray(self._points[row] + share * (self._points[row + 1] - self._points[row]))

    def tracked(self, time: float) -> Person:
        row, share = self._place(time)
        hidden = self._hidden[row + round(share), :, None]
        return Person(np.where(hidden, np.nan, self.points(time)), RADII, LIMBS)

    def _place(self, time: float) -> tuple[int, float]:
        times, settings = self._times, self._settings
        played = abs(
            math.remainder(settings.person_start + settings.person_pace * time, 2 * times[-1])
        )
        row = min(int(times.searchsorted(played, "right")), len(times) - 1) - 1
        return row, float((played - times[row]) / (times[row + 1] - times[row]))
