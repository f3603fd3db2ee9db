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
    """`estimate["heading"]` is a state or an estimated parameter. Angles are in −π..π."""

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
        """The seconds that the model alone has bridged, since the newest reading."""
        self.vector = mean.copy()
        """The states, and then the estimated parameters."""
        for at in unknowns.equations.places("angle"):
            self.vector[at] = numeric_difference("angle", mean[at], np.zeros(1))

    def __getitem__(self, name: str) -> Any:
        return self._named(self.vector, name)

    def __repr__(self) -> str:
        return f"Estimate(time={self.time:g}, {self._unknowns.layout.unpack(self.vector)})"

    @property
    def state(self) -> dict[str, Any]:
        """As a problem's solver takes it."""
        return self._unknowns.equations.states.unpack(self.vector)

    @property
    def parameters(self) -> dict[str, Any]:
        """The estimated ones, as `solver.set("parameters", ...)` takes them."""
        return self._unknowns.estimated.unpack(self.vector[self._unknowns.equations.nx :])

    @cached_property
    def covariance(self) -> Array:
        """Of `vector`."""
        return self._covariance()

    def spread(self, name: str) -> Any:
        """The standard deviation."""
        return self._named(np.sqrt(self.covariance.diagonal().clip(min=0)), name)

    def _named(self, values: Array, name: str) -> Any:
        if name not in (layout := self._unknowns.layout):
            raise unknown_name("estimated variable", str(name), layout)
        return layout.unpack(values)[name]
