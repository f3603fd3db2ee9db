"""A plan's local feedback law, which the tick thread applies between solves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Feedback:
    """A local feedback law that corrects a plan's commands between solves.

    The command is u = clip(planned + gain (x − expected), lower, upper). Here x is the newest value
    of the controller's `feedback_input`, and `expected` is the planned value at the time of that
    measurement.

    Args:
        states: The expected x from the tick's time on, of shape (steps + 1, n). It is interpolated
            linearly.
        step: The time between two rows of `states`, in seconds.
        gain: The change of the command for a unit change of x, of shape (size, n).
        lower: The actuators' lower limits, of shape (size,). They may be infinite.
        upper: The actuators' upper limits, of shape (size,). They may be infinite.
        angles: The indices of the entries of x whose errors are wrapped to −π..π.
    """

    states: Array
    step: float
    gain: Array
    lower: Array
    upper: Array
    angles: Sequence[int] = ()

    def checked(self, size: int) -> "Feedback":
        """Internal. A checked copy with arrays of its own, for commands of this size."""
        states = checks.array("feedback.states", self.states, (-1, -1)).copy()
        count, n = states.shape
        lower, upper = (np.full(size, side, float) for side in (self.lower, self.upper))
        if count < 2 or not n:
            raise InputError(f"feedback.states needs two rows at least, got shape {states.shape}")
        if not (lower <= upper).all():
            raise InputError("feedback.lower must not exceed feedback.upper")
        return replace(
            self,
            states=states,
            step=checks.number("feedback.step", self.step, 1e-9, 1e6),
            gain=checks.array("feedback.gain", self.gain, (size, n)).copy(),
            lower=lower,
            upper=upper,
            angles=[checks.integer("feedback.angles", index, 0, n - 1) for index in self.angles],
        )

    def corrected(self, planned: Array, measured: Array, seconds: float) -> Array:
        """Internal. The law's command for a measurement from so many seconds after the tick."""
        steps = len(self.states) - 1
        place = min(max(seconds / self.step, 0.0), steps)
        before, after = self.states[(row := min(int(place), steps - 1)) : row + 2]
        if measured.shape != before.shape:
            return planned
        with np.errstate(all="ignore"):
            error, turns = measured - (before + (place - row) * (after - before)), list(self.angles)
            error[turns] -= math.tau * np.floor(error[turns] / math.tau + 0.5)
            command = planned + self.gain @ error
        return np.clip(command, self.lower, self.upper) if np.isfinite(command).all() else planned
