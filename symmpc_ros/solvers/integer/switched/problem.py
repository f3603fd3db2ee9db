"""An MPC problem whose mode is an input."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array, frozen
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry.polytope import Polytope
from symmpc_ros.solvers.arguments import Validated, freeze_weights, per_step
from symmpc_ros.solvers.integer.switched.sets import stack_sets

MAX_HORIZON = 200
MAX_MODES = 100


@dataclass(frozen=True, eq=False)
class SwitchedMpc(Validated):
    """An MPC problem whose mode is chosen like an input, such as a gear or a valve.

    `TreeSearchSolver` solves it for the inputs u and the modes q. With x̃ = x − x_ref and ũ = u −
    u_ref, and apart from the costs of switches and modes, the problem is:

        minimise    Σₖ₌₀..N−1 (x̃ᵀQx̃ + ũᵀRũ) + x̃_NᵀPx̃_N
        subject to  x⁺ = A[q] x + B[q] u + f[q]

    Args:
        A: A list with the discrete-time state matrix (nx, nx) of each of up to 100 modes.
        B: A list with the discrete-time input matrix (nx, nu) of each mode.
        Q: The state weight, (nx, nx) or its diagonal. It must be positive semidefinite.
        R: The input weight, (nu, nu) or its diagonal. It must be positive definite.
        P: The terminal weight, in the form of `Q`, or None for no terminal cost.
        horizon: The number of steps N, at most 200.
        u_min: The lower bounds on the inputs: a number, (nu,), or (modes, nu) with a row per mode.
        u_max: The upper bounds on the inputs, in the same form.
        x_min: The lower bounds on the states: a number, (nx,), or (modes, nx). A mode's row holds
            for the state that the mode leads to.
        x_max: The upper bounds on the states, in the same form.
        f: The constant term of the dynamics: a number, (nx,), or (modes, nx).
        x_ref: The state reference: a number, (nx,), or (N + 1, nx) with a row for each step.
        u_ref: The input reference: a number, (nu,), or (N, nu) with a row for each step.
        state_set: A polytope (H, h) that x stays in at steps 1..N. To vary it by step, give h, or
            both H and h, a first axis of length N, or give a list of N polytopes.
        input_set: A polytope (H, h) that u stays in at steps 0..N−1.
        mode_sets: A list with, for each mode, a polytope of the stacked (x, u) outside which the
            mode cannot be chosen, or None.
        transitions: Booleans (modes, modes) that say whether the column's mode may follow the
            row's. None allows every transition.
        dwell: The fewest steps for which a mode must be kept: a number, or one for each mode.
        switch_cost: The cost of a change of mode: a number, or (modes, modes) from the row's mode
            to the column's.
        mode_cost: The cost of each step spent in a mode: a number, or one for each mode.
    """

    A: Any
    B: Any
    Q: Any
    R: Any
    P: Any
    horizon: int
    u_min: Any = -math.inf
    u_max: Any = math.inf
    x_min: Any = -math.inf
    x_max: Any = math.inf
    _: KW_ONLY
    f: Any = 0.0
    x_ref: Any = 0.0
    u_ref: Any = 0.0
    state_set: Any = None
    input_set: Any = None
    mode_sets: Any = None
    transitions: Any = None
    dwell: Any = 1
    switch_cost: Any = 0.0
    mode_cost: Any = 0.0

    def __post_init__(self) -> None:
        self._set("horizon", checks.integer("horizon", self.horizon, 1, MAX_HORIZON))
        self._check_model()
        modes, nx, nu = self.B.shape
        freeze_weights(self, nx, nu)
        for kind, size in (("u", nu), ("x", nx)):
            for name in (f"{kind}_min", f"{kind}_max"):
                limits = per_step(name, getattr(self, name), modes, size, finite=False)
                self._set(name, frozen(limits))
            checks.uncrossed(kind, getattr(self, f"{kind}_min"), getattr(self, f"{kind}_max"))
        per_step("x_ref", self.x_ref, self.horizon + 1, nx)
        per_step("u_ref", self.u_ref, self.horizon, nu)
        for name in ("x_ref", "u_ref"):
            self._set(name, frozen(getattr(self, name)))
        self._check_sets()
        self._check_rules()

    @property
    def nx(self) -> int:
        """The number of states."""
        return int(self.B.shape[1])

    @property
    def nu(self) -> int:
        """The number of continuous inputs."""
        return int(self.B.shape[2])

    @property
    def mode_count(self) -> int:
        """The number of modes."""
        return len(self.B)

    def _check_model(self) -> None:
        for name in ("A", "B"):
            given = getattr(self, name)
            if not isinstance(given, list | tuple) and np.ndim(given) != 3:
                raise InputError(f"{name} must be a list with a matrix for each mode")
        modes = checks.integer("the number of modes", len(self.A), 1, MAX_MODES)
        if len(self.B) != modes:
            raise InputError(f"A has {modes} modes, but B has {len(self.B)}")
        nx, nu = checks.matrix("B[0]", self.B[0], (-1, -1)).shape
        if not nx or not nu:
            raise InputError(f"B[0] must have a state and an input; it is {nx} by {nu}")
        for name, shape in (("A", (nx, nx)), ("B", (nx, nu))):
            given = enumerate(getattr(self, name))
            stack = np.array([checks.matrix(f"{name}[{q}]", matrix, shape) for q, matrix in given])
            self._set(name, frozen(stack))
        self._set("f", frozen(per_step("f", 0.0 if self.f is None else self.f, modes, nx)))

    def _check_sets(self) -> None:
        modes, nx, nu = self.B.shape
        H, h = stack_sets("state_set", self.state_set, self.horizon, nx)
        self._set("state_set", Polytope(frozen(H), frozen(h)))
        self._set("input_set", Polytope.checked("input_set", self.input_set, nu))
        given = [None] * modes if self.mode_sets is None else self.mode_sets
        if not isinstance(given, list | tuple) or len(given) != modes:
            raise InputError(f"mode_sets must be a list with an entry for each of {modes} modes")
        sets = [Polytope.checked(f"mode_sets[{q}]", one, nx + nu) for q, one in enumerate(given)]
        self._set("mode_sets", tuple(sets))

    def _check_rules(self) -> None:
        modes = self.mode_count
        given = np.ones((modes, modes)) if self.transitions is None else self.transitions
        allowed = checks.matrix("transitions", given, (modes, modes))
        if not np.isin(allowed, (0, 1)).all():
            raise InputError("transitions must hold only true and false")
        lengths = per_step("dwell", self.dwell, 1, modes)[0]
        dwell = [checks.integer(f"dwell[{q}]", n, 1, 10**9) for q, n in enumerate(lengths)]
        for q in range(modes):
            if not allowed[q].any():
                raise InputError(f"transitions lets no mode follow mode {q}")
            if dwell[q] > 1 and not allowed[q, q]:
                raise InputError(f"dwell[{q}] is {dwell[q]}, but transitions[{q}, {q}] is false")
        self._set("transitions", frozen(allowed))
        self._set("dwell", tuple(dwell))
        switches: Array = (
            checks.matrix("switch_cost", self.switch_cost, (modes, modes))
            if checks.rank("switch_cost", self.switch_cost)
            else checks.number("switch_cost", self.switch_cost) * (1 - np.eye(modes))
        )
        stays = per_step("mode_cost", self.mode_cost, 1, modes)[0]
        for name, costs in (("switch_cost", switches), ("mode_cost", stays)):
            checks.within(name, costs.ravel(), 0, math.inf)
            self._set(name, frozen(costs))
