"""What an estimator says of one moment."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import unknown_name
from symmpc_ros.estimation.unknowns import Unknowns
from symmpc_ros.ocp.symbols import numeric_difference


class Estimate:
    """The result of `Estimator.estimate`, which supplies the arguments.

    `estimate["heading"]` is the value of a state or an estimated parameter. Angles are in −π..π.

    Args:
        unknowns: The internal layout of the estimated variables.
        time: The time for which the estimate holds, in seconds.
        age: The seconds since the last reading, over which the model alone has predicted.
        mean: The states and then the estimated parameters, as one vector.
        covariance: A function that computes the covariance of `mean` when it is first needed.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        time: float,
        age: float,
        mean: Array,
        covariance: Callable[[], Array],
    ) -> None:
        self._unknowns, self._covariance = unknowns, covariance
        self.time = time
        self.age = age
        """The seconds since the last reading, over which the model alone has predicted."""
        self.vector = mean.copy()
        """The states and then the estimated parameters, as one vector."""
        for at in unknowns.equations.places("angle"):
            self.vector[at] = numeric_difference("angle", mean[at], np.zeros(1))

    def __getitem__(self, name: str) -> Any:
        return self._named(self.vector, name)

    def __repr__(self) -> str:
        return f"Estimate(time={self.time:g}, {self._unknowns.layout.unpack(self.vector)})"

    @property
    def state(self) -> dict[str, Any]:
        """The estimated states by name, as `ProblemSolver.solve` takes them."""
        return self._unknowns.equations.states.unpack(self.vector)

    @property
    def parameters(self) -> dict[str, Any]:
        """The estimated parameters by name, as `solver.set("parameters", ...)` takes them."""
        return self._unknowns.estimated.unpack(self.vector[self._unknowns.equations.nx :])

    @cached_property
    def covariance(self) -> Array:
        """The covariance matrix of the estimate's error, in the order of `vector`."""
        return self._covariance()

    def spread(self, name: str) -> Any:
        """Return the standard deviation of a variable's estimate, in the variable's unit.

        Args:
            name: The name of a state or an estimated parameter.
        """
        return self._named(np.sqrt(self.covariance.diagonal().clip(min=0)), name)

    def _named(self, values: Array, name: str) -> Any:
        if name not in (layout := self._unknowns.layout):
            raise unknown_name("estimated variable", str(name), layout)
        return layout.unpack(values)[name]
