"""What a status promises, for every solver.

A method only proposes a plan. Code apart from the method measures that plan against the problem,
and `Check` says what the plan may be called. Each tolerance is a share of the size that the
quantity has in this very plan, so the verdict does not depend on the units.
"""

import math
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel
from symmpc_ros.solvers.solution import Residuals, Status

DYNAMICS = 1e-9
"""Of a state's size, for a linear model."""
NONLINEAR_DYNAMICS = 1e-6
LIMITS = 1e-6
"""Of the bound."""
LIMITS_AT_ZERO = 1e-8
"""Of the terms that make up the limited value. This is what counts where the bound is zero."""
GAP = 1e-6
"""Of the cost."""
BORROWED_GAP = 1e-5 * GAP
"""Where the metric in which a slope becomes a gap is taken from the method's own factors."""
COST_AT_ZERO = 1e-22
"""Of what the states and inputs would cost if each were off by its whole size."""
REMOTE = 1e6
"""A certificate rules out the plans whose unbounded inputs are up to so many times their size."""
PLAIN_SIZE = 1e3
"""A larger state may owe its size to a far origin, as map coordinates do. See `telling_size`."""


class Check(NamedTuple):
    residuals: Residuals
    shares: Residuals
    """Each residual over its tolerance, at the place where that is largest."""

    @property
    def feasible(self) -> bool:
        return self.shares.dynamics <= 1 and self.shares.limits <= 1

    @property
    def passed(self) -> bool:
        return passes(*self.shares)

    @property
    def status(self) -> Status:
        """Of a plan that its method takes for the best."""
        if self.passed:
            return Status.SOLVED
        return Status.FEASIBLE if self.feasible else Status.NUMERICAL_ERROR


@kernel
def passes(dynamics: float, limits: float, optimality: float) -> bool:
    """From the shares of their tolerances. A NaN does not pass."""
    return dynamics <= 1 and limits <= 1 and optimality <= 1


@kernel
def limit_tolerance(bound: float, terms: float) -> float:
    """`terms` is the sum of the sizes of those that make up the limited value."""
    return LIMITS * min(abs(bound), terms) + LIMITS_AT_ZERO * terms


def limit_tolerances(bounds: Array, terms: Array) -> Array:
    return np.asarray(LIMITS * np.minimum(np.abs(bounds), terms) + LIMITS_AT_ZERO * terms)


@kernel
def telling_size(size: float, span: float) -> float:
    """Of a state that moves by `span` in the plan. A metre matters, however far the origin."""
    return min(size, max(PLAIN_SIZE, 100 * span, 1e-4 * size))


def telling_sizes(sizes: Array, spans: Array) -> Array:
    return np.asarray(np.minimum(sizes, np.fmax(100 * spans, 1e-4 * sizes).clip(min=PLAIN_SIZE)))


@kernel
def share_of(residual: float, tolerance: float) -> float:
    """Zero of zero is zero, and NaN is too much."""
    if residual <= 0.0:
        return 0.0
    return residual / tolerance if tolerance > 0.0 and residual < math.inf else math.inf


def worst_share(residuals: Array, tolerances: Array) -> tuple[float, float]:
    """The largest residual, and the largest share of its tolerance."""
    if np.isnan(residuals).any():
        return math.inf, math.inf
    with np.errstate(all="ignore"):
        shares = np.where(residuals > 0, residuals / tolerances, 0.0)
    return float(residuals.max(initial=0.0)), float(np.nan_to_num(shares, nan=1e300).max(initial=0))
