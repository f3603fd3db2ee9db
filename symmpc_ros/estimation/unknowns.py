"""What is estimated: ξ = (x, θ), the states and then those parameters that are not known."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.ocp.equations import Equations
from symmpc_ros.ocp.flow import Flow
from symmpc_ros.ocp.layout import Layout


class Belief(NamedTuple):
    mean: Array
    covariance: Array


class Unknowns:
    def __init__(self, equations: Equations, named: Mapping[str, Any]) -> None:
        """The parameters that are `named` are estimated."""
        self.equations, self.flow, every = equations, Flow(equations), equations.parameters
        self.estimated = Layout("parameter", {n: s for n, s in every.sizes.items() if n in named})
        self.layout = Layout("state or parameter", equations.states.sizes | self.estimated.sizes)
        self.free = np.r_[(slice(0, 0), *(every[name] for name in self.estimated))].astype(int)
        """The places of θ in p."""
        self.columns = np.r_[: equations.nx, equations.nx + equations.nu + self.free]
        """The places of ξ in (x, u, p)."""
        self.parameters = equations.first(every)
        self._quaternions = equations.places("quaternion")

    def point(self, mean: Array, u: Array, p: Array) -> Array:
        """(x, u, p)."""
        point = np.concatenate([mean[: self.equations.nx], u, p])
        point[self.columns] = mean
        return point

    def step(self, mean: Array, u: Array, p: Array, seconds: float) -> Array:
        x, nx = mean.copy(), self.equations.nx
        x[:nx] = self.flow.step(mean[:nx], u, self.point(mean, u, p)[nx + len(u) :], seconds)
        return self.normalised(x)

    def propagated(
        self, belief: Belief, about: Array, u: Array, p: Array, seconds: float, added: Array
    ) -> Belief:
        """By the model, linearised `about` that point. `added` are the variances that it gains."""
        nx, slopes, mean = self.equations.nx, np.eye(len(about)), about.copy()
        if seconds:
            own = self.point(about, u, p)[nx + len(u) :]
            mean[:nx], whole = self.flow.linearised(about[:nx], u, own, seconds)
            slopes[:nx] = whole[:, self.columns]
        mean = self.normalised(mean + slopes @ (belief.mean - about))
        return Belief(mean, slopes @ belief.covariance @ slopes.T + np.diag(added))

    def normalised(self, mean: Array) -> Array:
        """In place."""
        for at in self._quaternions:
            mean[at] /= np.linalg.norm(mean[at])
        return mean
