"""The simulated work cell: fixtures, a hand, and the tracker that sees them."""

import math

import numpy as np

from symmpc_ros.apps.manipulator.readings import MAX_POLYTOPES, Sighting, make_track
from symmpc_ros.apps.manipulator.settings import ToolSimulatorSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.homotopy.obstacles import box
from symmpc_ros.solvers.homotopy.tracks import Track

_PREDICTION_STEP = 0.1
_INSTANT = 1e-6


class Cell:
    def __init__(self, settings: ToolSimulatorSettings) -> None:
        self._settings, self._path = settings, np.reshape(settings.hand_path, (-1, 4))
        self._fixtures = np.reshape(settings.fixtures, (-1, 2, 3))
        self._fixed = {
            f"fixture {number}": make_track("fixture", [box(*fixture)], 0.0, np.zeros(3))
            for number, fixture in enumerate(self._fixtures, 1)
        }

    def sighting(self, time: float) -> Sighting:
        hand = {"hand": self._track_hand(time)} if self._settings.hand_size else {}
        return Sighting(self._settings.frame_id, self._fixed | hand)

    def clearance(self, times: Array, positions: Array) -> float:
        """The least distance of a path from any box. Negative inside."""
        boxes = [(centre, size) for centre, size in self._fixtures]
        if self._settings.hand_size:
            boxes.append((self.hand(times), np.array(self._settings.hand_size)))
        least = math.inf
        for centre, size in boxes:
            beyond = np.abs(positions - centre) - size / 2
            outside = np.linalg.norm(np.maximum(beyond, 0), axis=1)
            least = min(least, float((outside + np.minimum(beyond.max(axis=1), 0)).min()))
        return least

    def hand(self, times: Array) -> Array:
        """Its centre at each."""
        corners, path = self._path[:, 0], self._path[:, 1:]
        if len(path) > 1 and (path[0] == path[-1]).all():
            within = corners[0] + (times - corners[0]) % (corners[-1] - corners[0])
            times = np.minimum(times, within)
        return np.column_stack([np.interp(times, corners, axis) for axis in path.T])

    def _track_hand(self, time: float) -> Track:
        settings = self._settings
        step = max(_PREDICTION_STEP, settings.foresight / (MAX_POLYTOPES - 1))
        times = time + step * np.arange(round(settings.foresight / step) + 1)
        centres = self.hand(np.append(times, times[-1] + _INSTANT))
        normals, offsets = box(np.zeros(3), settings.hand_size)
        polytopes = [(normals, offsets + normals @ centre) for centre in centres[:-1]]
        return make_track("hand", polytopes, step, (centres[-1] - centres[-2]) / _INSTANT)
