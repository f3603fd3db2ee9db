"""A pipeline's last check on a command."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.ocp.flow import INSTANT
from symmpc_ros.ocp.input_window import InputWindow
from symmpc_ros.ocp.parts import Site
from symmpc_ros.ocp.settings import Values


class Guard:
    """Vectors are in the model's order. The solver's thread only ever replaces `window` whole."""

    def __init__(self, site: Site, safe: Array, values: Values) -> None:
        self._site, self.safe = site, safe
        self.window = self.window_for(values)

    def window_for(self, values: Values) -> InputWindow:
        """Raises `InputError` if these bounds leave the safe command out."""
        window = InputWindow(self._site, values)
        for name, at in self._site.equations.inputs.items():
            if (np.clip(self.safe, *window.box) != self.safe)[at].any():
                raise InputError(f"safe_input.{name} would be outside the bounds on {name}")
        return window

    def admits(self, command: Array) -> bool:
        lower, upper = self.window.box
        return bool(((lower <= command) & (command <= upper)).all())

    def commands(self, inputs: Array, last: Array, seconds: float, ticks: int) -> Array:
        """For this tick and each of the next, from a plan's inputs. `last` went out so long ago."""
        site, window = self._site, self.window
        steps = np.searchsorted(np.cumsum(site.steps), site.period * (np.arange(ticks + 1) + 1e-6))
        rows = inputs[steps[steps < len(inputs)]]
        if seconds < site.period - INSTANT:
            rows[0] = np.clip(window.toward(rows[0], last, seconds), *window.box)
        for k in range(1, len(rows)):
            rows[k] = window.nearest(rows[k], rows[k - 1])
        return np.asarray(rows)
