"""One measured variable, and how a reading of it corrects a belief."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.estimation.unknowns import Belief, Unknowns
from symmpc_ros.ocp.layout import vector
from symmpc_ros.ocp.quantity import Quantity
from symmpc_ros.ocp.settings import LARGEST, unit_rows
from symmpc_ros.ocp.symbols import numeric_difference


class Innovation(NamedTuple):
    error: Array
    """The reading, less what was expected."""
    slopes: Array
    """Of the expected reading, in ξ."""


class Sensor:
    def __init__(self, unknowns: Unknowns, name: str, noise: Any, gate: float) -> None:
        self.name, self._unknowns = name, unknowns
        self.quantity = quantity = Quantity.named(unknowns.equations, name)
        if quantity.is_input:
            raise InputError(f"'{name}' is an input, which is commanded and not measured")
        self.noise = vector(f"noise['{name}']", noise, quantity.size)
        checks.within(f"noise['{name}']", self.noise, 1e-12, LARGEST)
        # As unlikely, for a vector of this size, as so many standard deviations are for a number.
        self._gate = float(chdtri(quantity.size, math.erfc(gate / math.sqrt(2))))

    def checked(self, value: Any) -> Array:
        if np.size(value) != self.quantity.size:
            raise InputError(f"{self.name} has {self.quantity.size} entries, got {np.size(value)}")
        reading = checks.array(self.name, np.ravel(value), (-1,)).copy()
        checks.within(self.name, reading, -LARGEST, LARGEST)
        return unit_rows(self.name, reading) if self.quantity.shape == "quaternion" else reading

    def innovation(
        self, belief: Belief, about: Array, u: Array, p: Array, reading: Array
    ) -> Innovation:
        point, matrix = self._unknowns.point(about, u, p), self.quantity.matrix
        if matrix is None:
            both = self._function(point).full()
            expected, slopes = both[:, 0], both[:, 1:][:, self._unknowns.columns]
        else:
            expected, slopes = (
                matrix[:, :-1] @ point + matrix[:, -1],
                matrix[:, self._unknowns.columns],
            )
        error = -numeric_difference(self.quantity.shape, expected, reading)
        return Innovation(error - slopes @ (belief.mean - about), slopes)

    def is_outlier(self, belief: Belief, new: Innovation) -> bool:
        if math.isinf(self._gate):
            return False
        return bool(new.error @ np.linalg.solve(self._scatter(belief, new), new.error) > self._gate)

    def corrected(self, belief: Belief, new: Innovation) -> Belief:
        """In Joseph's form, which keeps the covariance positive under rounding."""
        gain = np.linalg.solve(self._scatter(belief, new), new.slopes @ belief.covariance).T
        kept = np.eye(len(gain)) - gain @ new.slopes
        covariance = kept @ belief.covariance @ kept.T + gain * self.noise**2 @ gain.T
        return Belief(self._unknowns.normalised(belief.mean + gain @ new.error), covariance)

    def _scatter(self, belief: Belief, new: Innovation) -> Array:
        return np.asarray(new.slopes @ belief.covariance @ new.slopes.T + np.diag(self.noise**2))

    @cached_property
    def _function(self) -> Any:
        ca, value = import_casadi(), self.quantity.expression
        point = ca.vertcat(*self._unknowns.equations.symbols)
        return ca.Function(
            "sensor", [point], [ca.densify(ca.horzcat(value, ca.jacobian(value, point)))]
        )
