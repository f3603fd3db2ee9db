"""What a plan expects to happen, as a report shows it. It travels in a status's signals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array

_TIMES, _COURSE, _ACTIVE = "plan_times", "plan/", "active/"
# A status stays small, whatever the plant.
_MOST_ENTRIES, _MOST_COURSES, _MOST_TIMES, _MOST_ACTIVE = 6, 12, 60, 20
_NEAR = 1e-4


@dataclass(frozen=True, eq=False)
class Prediction:
    """The course that a plan predicts, and the constraints that shape it.

    Args:
        times: (steps,): the seconds from the tick to each step.
        courses: For each variable's name, its values as (steps,) or (steps, size). An input may
            have one step less. A report keeps the first 6 entries of the first 12 variables.
        active: The names of the constraints that the plan lies on.
    """

    times: Any
    courses: Mapping[str, Any]
    active: Sequence[str] = ()

    @staticmethod
    def bounds_met(name: str, values: Any, lower: Any, upper: Any) -> list[str]:
        """Name the bounds that a course touches, in the form that `active` takes.

        Args:
            name: The variable's name.
            values: (steps,) or (steps, size): its course.
            lower: Its lower bounds, as a number, (size,) or (steps, size), in the same unit.
            upper: Its upper bounds, likewise.
        """
        rows, found = np.reshape(values, (len(values), -1)), []
        for side, sign, bound in (("lower", -1, lower), ("upper", 1, upper)):
            near = _NEAR * np.maximum(np.nan_to_num(np.abs(bound), posinf=0), np.ptp(rows, axis=0))
            entries = np.flatnonzero((sign * (rows - bound) >= -near).any(axis=0))[:_MOST_ACTIVE]
            found += [
                f"{name}{f'[{i}]' * (rows.shape[1] > 1)} at its {side} bound" for i in entries
            ]
        return found


def to_signals(prediction: Prediction) -> dict[str, Array]:
    times = np.asarray(prediction.times, float)
    stride = (len(times) - 1) // _MOST_TIMES + 1
    signals = {_TIMES: times[::stride]}
    for name, course in list(prediction.courses.items())[:_MOST_COURSES]:
        rows = np.reshape(course, (len(course), -1))[:, :_MOST_ENTRIES]
        signals[_COURSE + name] = rows[np.minimum(np.arange(0, len(times), stride), len(rows) - 1)]
    return signals | {_ACTIVE + name: np.zeros(0) for name in prediction.active[:_MOST_ACTIVE]}


def from_signals(signals: Mapping[str, Array]) -> Prediction | None:
    """Each course is (steps, size). One that does not fit the times is left out."""
    if not len(times := signals.get(_TIMES, ())):
        return None
    courses = {
        name.removeprefix(_COURSE): values.reshape(len(times), -1)
        for name, values in signals.items()
        if name.startswith(_COURSE) and values.size and not values.size % len(times)
    }
    active = [name.removeprefix(_ACTIVE) for name in signals if name.startswith(_ACTIVE)]
    return Prediction(times, courses, active)


def is_part(signal: str) -> bool:
    return signal == _TIMES or signal.startswith((_COURSE, _ACTIVE))
