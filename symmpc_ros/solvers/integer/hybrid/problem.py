"""An MPC problem of piecewise-affine subsystems, coupled by costs and constraints."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import accumulate, pairwise
from typing import Any

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array, frozen
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry.polytope import Polytope
from symmpc_ros.solvers.arguments import Validated, freeze_limits, freeze_weights, per_step

MAX_HORIZON = 1000


@dataclass(frozen=True, eq=False)
class Mode:
    """x⁺ = Ax + Bu + f, where Hx ≤ h. Without f there is no drift; without H it holds anywhere."""

    A: Any
    B: Any
    f: Any = None
    H: Any = None
    h: Any = None

    @property
    def region(self) -> Polytope:
        return Polytope(self.H, self.h)


@dataclass(frozen=True, eq=False)
class Subsystem:
    modes: tuple[Mode, ...]
    states: slice
    """Its part of the whole state."""
    inputs: slice


@dataclass(frozen=True, eq=False)
class PwaMpc(Validated):
    """Minimise Σₖ₌₀..N−1 (x̃ᵀQx̃ + ũᵀRũ) + x̃_NᵀPx̃_N, with x̃ = x − x_ref and ũ = u − u_ref.

    Args:
        modes: A list of modes; or one such list for each subsystem, whose states and inputs are
            then stacked in x and u.
        P: None for no terminal cost.
        state_set: A polytope that x keeps at steps 1..N.
        input_set: One that u keeps at steps 0..N−1.
        excluded: Polytopes whose interior x stays out of, at steps 1..N.
        terminal_set: One that x̃_N is in.
        border_margin: Planned states keep this distance from the borders of their regions, where
            the dynamics may jump.
    """

    modes: Any
    Q: Any
    R: Any
    P: Any
    horizon: int
    u_min: Any = -math.inf
    u_max: Any = math.inf
    x_min: Any = -math.inf
    x_max: Any = math.inf
    _: KW_ONLY
    state_set: Any = None
    input_set: Any = None
    excluded: Any = ()
    terminal_set: Any = None
    x_ref: Any = 0.0
    u_ref: Any = 0.0
    border_margin: float = 1e-8
    subsystems: tuple[Subsystem, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self._set("subsystems", _subsystems(self.modes))
        self._set("horizon", checks.integer("horizon", self.horizon, 1, MAX_HORIZON))
        self._set("border_margin", checks.number("border_margin", self.border_margin, 0))
        nx, nu = self.nx, self.nu
        freeze_weights(self, nx, nu)
        freeze_limits(self, u=nu, x=nx)
        for name, size in (("state_set", nx), ("input_set", nu), ("terminal_set", nx)):
            self._set(name, Polytope.checked(name, getattr(self, name), size))
        if not isinstance(self.excluded, Sequence):
            raise InputError("excluded must be a list of polytopes")
        holes = [Polytope.checked(f"excluded[{i}]", p, nx) for i, p in enumerate(self.excluded)]
        if any(not len(hole.h) for hole in holes):
            raise InputError("an excluded region has no rows, and so would exclude everything")
        self._set("excluded", tuple(holes))
        self.references()
        for name in ("x_ref", "u_ref"):
            self._set(name, frozen(getattr(self, name)))

    def references(self) -> tuple[Array, Array]:
        """x_ref and u_ref, with a row for each step."""
        return (
            per_step("x_ref", self.x_ref, self.horizon + 1, self.nx),
            per_step("u_ref", self.u_ref, self.horizon, self.nu),
        )

    @property
    def nx(self) -> int:
        return int(self.subsystems[-1].states.stop)

    @property
    def nu(self) -> int:
        return int(self.subsystems[-1].inputs.stop)

    @property
    def is_flat(self) -> bool:
        """Whether `modes` is one list of modes."""
        return isinstance(self.modes[0], Mode)


def _subsystems(modes: Any) -> tuple[Subsystem, ...]:
    if not isinstance(modes, Sequence) or not modes:
        raise InputError("modes must be a list of Mode, or a list of such lists")
    if isinstance(modes[0], Mode):
        groups = [_checked_modes("modes", modes)]
    else:
        groups = [_checked_modes(f"modes[{i}]", group) for i, group in enumerate(modes)]
    states, inputs = (
        [slice(*ends) for ends in pairwise([0, *accumulate(g[0].B.shape[axis] for g in groups)])]
        for axis in (0, 1)
    )
    return tuple(map(Subsystem, groups, states, inputs))


def _checked_modes(name: str, modes: Any) -> tuple[Mode, ...]:
    if not isinstance(modes, Sequence) or not modes or not all(isinstance(m, Mode) for m in modes):
        raise InputError(f"{name} must be a list of Mode, with at least one")
    nx, nu = checks.matrix(f"{name}[0].B", modes[0].B, (-1, -1)).shape
    if not nx or not nu:
        raise InputError(f"{name}[0].B must have a state and an input; it is {nx} by {nu}")
    result = []
    for p, mode in enumerate(modes):
        label, anywhere = f"{name}[{p}]", mode.H is None and mode.h is None
        region = Polytope.checked(label, None if anywhere else mode.region, nx)
        A = checks.matrix(f"{label}.A", mode.A, (nx, nx))
        B = checks.matrix(f"{label}.B", mode.B, (nx, nu))
        f = per_step(f"{label}.f", 0.0 if mode.f is None else mode.f, 1, nx)[0]
        result.append(Mode(frozen(A), frozen(B), frozen(f), region.H, region.h))
    return tuple(result)
