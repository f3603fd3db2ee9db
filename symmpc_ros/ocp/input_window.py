"""Where the hard bounds and rate limits on the inputs leave the next command."""

import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.ocp.parts import Site
from symmpc_ros.ocp.settings import Values


class InputWindow:
    """`box` and `rates` are (2, nu). They are those of a plan's first step."""

    def __init__(self, site: Site, values: Values) -> None:
        nx, nu = site.equations.nx, site.equations.nu
        self.box, self.rates = np.full((2, 2, nu), [[-math.inf], [math.inf]])
        self._period = site.period
        for limit in site.limits:
            if limit.quantity.is_input and not limit.soft and (at := limit.quantity.place):
                ends = (self.rates if limit.of_move else self.box)[:, at.start - nx : at.stop - nx]
                lower, upper = limit.sides(values)[:, 0] / (site.period if limit.of_move else 1)
                ends[0], ends[1] = np.maximum(ends[0], lower), np.minimum(ends[1], upper)

    def toward(self, wanted: Array, last: Array, seconds: float | None = None) -> Array:
        """As near as the rates allow in that time, which is a period by default."""
        seconds = self._period if seconds is None else max(seconds, 1e-300)
        return np.asarray(np.clip(wanted, *(last + seconds * self.rates)))

    def nearest(self, wanted: Array, last: Array | None) -> Array:
        """Where the rates and the bounds conflict, the bounds hold."""
        return np.asarray(np.clip(wanted if last is None else self.toward(wanted, last), *self.box))

    def is_in_reach(self, last: Array) -> bool:
        """Whether a command after this one can keep both."""
        nearest = self.nearest(last, last)
        return bool(np.allclose(self.toward(nearest, last), nearest, 1e-9, 1e-12))
