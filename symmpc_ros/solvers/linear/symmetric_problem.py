"""A linear MPC problem that is unchanged when its m units are permuted.

Such a problem falls into two blocks, whose size does not depend on m. The *deviation* block acts
on "unit minus mean". The *mean* block acts on the mean over the units, followed by whatever they
share. The whole cost is

    Σᵢ cost_deviation(unit i − mean) + m · cost_mean(mean, shared).

Vectors of the whole problem are stored unit by unit, with the shared entries last.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from symmpc_ros import checks
from symmpc_ros.checks import Array
from symmpc_ros.errors import InputError

MAX_UNITS = 1_000_000
MAX_HORIZON = 1000
MAX_UNIT_STEPS = 20_000_000


@dataclass(frozen=True, eq=False)
class Block:
    """x⁺ = Ax + Bu, y = Cx + Du, with cost Σ (xᵀQx + 2xᵀSu + uᵀRu) + x_NᵀPx_N."""

    A: Array
    B: Array
    C: Array
    D: Array
    Q: Array
    S: Array
    R: Array
    P: Array

    def __post_init__(self) -> None:
        nx, nu = checks.array("B", self.B, (-1, -1)).shape
        ny = len(checks.array("C", self.C, (-1, nx)))
        shapes = {
            "A": (nx, nx), "B": (nx, nu), "C": (ny, nx), "D": (ny, nu),
            "Q": (nx, nx), "S": (nx, nu), "R": (nu, nu), "P": (nx, nx),
        }  # fmt: skip
        for name, shape in shapes.items():
            matrix = checks.array(name, getattr(self, name), shape).copy()
            matrix.flags.writeable = False
            object.__setattr__(self, name, matrix)
        _check_weight("R", self.R, definite=True)
        _check_weight("Q", self.Q)
        _check_weight("P", self.P)
        _check_weight("[Q S; Sᵀ R]", self.stage_weight)

    @property
    def nx(self) -> int:
        return len(self.A)

    @property
    def nu(self) -> int:
        return len(self.R)

    @property
    def ny(self) -> int:
        return len(self.C)

    @property
    def stage_weight(self) -> Array:
        """The weight on (x, u)."""
        return np.block([[self.Q, self.S], [self.S.T, self.R]])

    @property
    def on_state_alone(self) -> np.ndarray:
        """Which outputs no input feeds through to. Their limits hold at steps 1..N."""
        return np.asarray(~self.D.any(axis=1))


def _check_weight(name: str, weight: Array, *, definite: bool = False) -> None:
    rounding = 1e-10 * np.abs(weight).max(initial=0.0)
    if np.abs(weight - weight.T).max(initial=0.0) > rounding:
        raise InputError(f"{name} must be symmetric")
    least = np.linalg.eigvalsh(weight).min(initial=math.inf)
    if least < -rounding or (definite and least <= 0):
        kind = "definite" if definite else "semidefinite"
        raise InputError(f"{name} must be positive {kind}; its least eigenvalue is {least:g}")


@dataclass(frozen=True)
class Limit:
    """Bounds on one input or output, the same for every unit."""

    name: str
    lower: float = -math.inf
    upper: float = math.inf
    soft_weight: float = math.inf
    """If finite, the bound may be crossed at this cost times the squared distance."""

    def __post_init__(self) -> None:
        low, high = f"{self.name}_min", f"{self.name}_max"
        checks.number(low, self.lower, finite=False)
        checks.number(high, self.upper, finite=False)
        checks.ordered(low, self.lower, high, self.upper)
        checks.positive("soft_weight", self.soft_weight, finite=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class SymmetricMpc:
    """The two blocks, and one limit for each input and output of the mean block."""

    units: int
    horizon: int
    deviation: Block
    mean: Block
    input_limits: tuple[Limit, ...]
    output_limits: tuple[Limit, ...]
    input_budget: float = field(default=math.inf)
    """A bound on the 1-norm of all the units' inputs at each step, in place of their limits."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "units", checks.integer("units", self.units, 2, MAX_UNITS))
        object.__setattr__(self, "horizon", checks.integer("horizon", self.horizon, 1, MAX_HORIZON))
        checks.number("units times horizon", self.units * self.horizon, high=MAX_UNIT_STEPS)
        checks.positive("input_budget", self.input_budget, finite=False)
        unit, mean = self.deviation, self.mean
        if unit.nx > mean.nx or unit.nu > mean.nu or unit.ny > mean.ny:
            raise InputError("the mean block must begin with a unit's states, inputs and outputs")
        if (len(self.input_limits), len(self.output_limits)) != (mean.nu, mean.ny):
            raise InputError(f"{mean.nu} input limits and {mean.ny} output limits are needed")
        for index, limit in enumerate(self.input_limits):
            if math.isfinite(limit.soft_weight):
                raise InputError(f"the limit on the input {limit.name} cannot be soft")
            if index < unit.nu and math.isfinite(self.input_budget) and limit != Limit(limit.name):
                raise InputError(f"the input {limit.name} has both bounds and an input_budget")

    @property
    def nx(self) -> int:
        return (self.units - 1) * self.deviation.nx + self.mean.nx

    @property
    def nu(self) -> int:
        return (self.units - 1) * self.deviation.nu + self.mean.nu
