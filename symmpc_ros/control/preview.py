"""A vector that is known ahead of time."""

from typing import NamedTuple

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

LARGEST_VALUE = 1e30


class Preview(NamedTuple):
    """The fields of a VectorSequence message."""

    values: Array
    step: float = 0.0

    def rows(self, width: int, *, finite: bool = True) -> Array:
        values, step = np.ravel(self.values), checks.number("step", self.step, 0)
        if not width:
            raise InputError("the model has no use for it")
        if not len(values) or len(values) % width:
            raise InputError(f"values must hold whole rows of {width}, got {len(values)} numbers")
        if len(values) > width and not step:
            raise InputError(f"step must be above 0 for {len(values) // width} rows of {width}")
        return checks.array("values", values, (-1,), finite=finite).reshape(-1, width)

    def at(self, times: Array, width: int) -> Array:
        """The rows in force that long after its stamp; a single row if it never changes."""
        rows = np.reshape(self.values, (-1, width))
        if len(rows) == 1:
            return rows
        # A wall-clock stamp in seconds is rounded to a fraction of a microsecond.
        ahead = np.clip(times + min(1e-6, self.step / 2), 0, self.step * len(rows))
        return np.asarray(rows[np.minimum(ahead // self.step, len(rows) - 1).astype(int)])


def check_values(value: Array | Preview, width: int) -> None:
    """A vector of that width, or a preview of such vectors."""
    if isinstance(value, Preview):
        values = value.rows(width).ravel()
    else:
        values = checks.array("values", value, (width,))
    checks.within("values", values, -LARGEST_VALUE, LARGEST_VALUE)
