"""One variable in terms of a message: `[NUMBER *] [-] FIELD [± NUMBER]`. It is never evaluated.

The field may stand in `roll()`, `pitch()` or `yaw()`, if it is a quaternion.
"""

import re
from typing import Any

import numpy as np

from symmpc_ros.bindings.path import FieldPath
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.geometry.euler_angles import ANGLES, from_euler, to_euler
from symmpc_ros.ocp.settings import unit_rows

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_PATH = r"(?:[\w.]|\[[^\]]*\])+"
_FORM = re.compile(
    rf"\s*(?P<minus>-)?\s*(?:(?P<scale>{_NUMBER})\s*\*)?\s*"
    rf"(?:(?P<function>\w+)\(\s*(?P<argument>{_PATH})\s*\)|(?P<path>{_PATH}))"
    rf"\s*(?:(?P<sign>[-+])\s*(?P<offset>{_NUMBER}))?\s*"
)


class Expression:
    def __init__(self, kind: Any, text: object) -> None:
        if not isinstance(text, str) or not (found := _FORM.fullmatch(text)):
            raise InputError(
                f"{text!r:.80} must be a field, perhaps as in yaw(FIELD), -FIELD or 2 * FIELD + 1"
            )
        self._path, self._angle = FieldPath(kind, found["argument"] or found["path"]), None
        self._scale = float(found["scale"] or 1) * (-1 if found["minus"] else 1)
        self._offset = float(found["sign"] + found["offset"]) if found["offset"] else 0.0
        self.size, self.place = (
            self._path.size,
            (found["function"], found["argument"] or found["path"]),
        )
        if not self._scale:
            raise InputError(f"'{text}' has the factor 0")
        if function := found["function"]:
            if function not in ANGLES:
                raise unknown_name("function", function, ANGLES)
            if self._path.base != "geometry_msgs/Quaternion" or self.size != 4:
                raise InputError(f"{function}() takes one quaternion, got {found['argument']}")
            self._angle, self.size = ANGLES.index(function), 1

    def read(self, message: Any) -> list[float]:
        values = self._path.read(message)
        if self._angle is not None:
            values = [to_euler(unit_rows("the orientation", np.array(values)))[self._angle]]
        return [self._scale * value + self._offset for value in values]

    def write(self, message: Any, values: list[float]) -> None:
        values = [(value - self._offset) / self._scale for value in values]
        if self._angle is not None:
            angles = to_euler(self._orientation_so_far(message))
            angles[self._angle] = values[0]
            values = from_euler(*angles)
        self._path.write(message, values)

    def _orientation_so_far(self, message: Any) -> list[float]:
        try:
            return self._path.read(message)
        except InputError:  # Its list has yet to grow.
            return [0.0, 0.0, 0.0, 1.0]
