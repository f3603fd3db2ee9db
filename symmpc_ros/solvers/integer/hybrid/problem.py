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
    """One piece of a piecewise-affine model: x⁺ = Ax + Bu + f in the region where Hx ≤ h.

    Args:
        A: The discrete-time state matrix, (nx, nx), in the sizes of the mode's own subsystem.
        B: The discrete-time input matrix, (nx, nu).
        f: The constant term, (nx,), or None for zero.
        H: The normals of the region's faces, (faces, nx). If `H` and `h` are None, the mode holds
            everywhere.
        h: The upper bound on each row of Hx, (faces,).
    """

    A: Any
    B: Any
    f: Any = None
    H: Any = None
    h: Any = None

    @property
    def region(self) -> Polytope:
        """Internal. The polytope Hx ≤ h in which the mode holds."""
        return Polytope(self.H, self.h)


@dataclass(frozen=True, eq=False)
class Subsystem:
    modes: tuple[Mode, ...]
    states: slice
    """Its part of the whole state."""
    inputs: slice


@dataclass(frozen=True, eq=False)
class PwaMpc(Validated):
    """A piecewise-affine MPC problem, in which the state's region decides the dynamics.

    `BranchAndBoundSolver` solves it. With x̃ = x − x_ref and ũ = u − u_ref, the cost is:

        Σₖ₌₀..N−1 (x̃ᵀQx̃ + ũᵀRũ) + x̃_NᵀPx̃_N

    Each set is a `Polytope` or a pair (H, h), and None means no constraint.

    Args:
        modes: A list of `Mode`; or one such list for each subsystem, whose states and inputs are
            then stacked in x and u.
        Q: The state weight, (nx, nx) or its diagonal. It must be positive semidefinite.
        R: The input weight, (nu, nu) or its diagonal. It must be positive definite.
        P: The terminal weight, in the form of `Q`, or None for no terminal cost.
        horizon: The number of steps N, at most 1000.
        u_min: The lower bounds on the inputs: a number or (nu,). They may be infinite.
        u_max: The upper bounds on the inputs, in the same form.
        x_min: The lower bounds on the states: a number or (nx,). They may be infinite.
        x_max: The upper bounds on the states, in the same form.
        state_set: The set that x stays in at steps 1..N.
        input_set: The set that u stays in at steps 0..N−1.
        excluded: A list of polytopes whose interiors x stays out of at steps 1..N.
        terminal_set: The set that x̃_N, the last state's deviation from its reference, lies in.
        x_ref: The state reference: a number, (nx,), or (N + 1, nx) with a row for each step.
        u_ref: The input reference: a number, (nu,), or (N, nu) with a row for each step.
        border_margin: The distance that planned states keep from the borders of their regions, in
            the units of the state. The dynamics may jump there, so set it above the model's error
            in one step.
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
        """Internal. Return x_ref and u_ref, with a row for each step."""
        return (
            per_step("x_ref", self.x_ref, self.horizon + 1, self.nx),
            per_step("u_ref", self.u_ref, self.horizon, self.nu),
        )

    @property
    def nx(self) -> int:
        """The number of states of all subsystems together."""
        return int(self.subsystems[-1].states.stop)

    @property
    def nu(self) -> int:
        """The number of inputs of all subsystems together."""
        return int(self.subsystems[-1].inputs.stop)

    @property
    def is_flat(self) -> bool:
        """Internal. Whether `modes` is one list of modes."""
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
