"""A nonlinear MPC problem, whose functions are CasADi's."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import frozen
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.solvers.arguments import Validated, freeze_limits, per_step
from symmpc_ros.solvers.nonlinear.attitudes import find_quaternions
from symmpc_ros.solvers.nonlinear.tableaus import TABLEAUS, is_explicit
from symmpc_ros.solvers.weights import check_weight, weight_matrix

MAX_HORIZON = 5000
MAX_SUBSTEPS = 1000


@dataclass(frozen=True, eq=False)
class Constraint:
    """The constraint lower ≤ function ≤ upper of a `NonlinearMpc`.

    Args:
        function: A `casadi.Function` of (x, u), or of (x) in a terminal constraint, that returns
            one vector. It may take the parameters p as a last argument.
        lower: The lower bound: a number, or one for each entry of the result. It may be infinite.
        upper: The upper bound, in the same form.
        soft_weight: If finite, the constraint is soft, and a violation e costs soft_weight · e².
    """

    function: Any
    lower: Any = -math.inf
    upper: Any = math.inf
    soft_weight: float = math.inf


@dataclass(frozen=True, eq=False)
class NonlinearMpc(Validated):
    """A nonlinear MPC problem with a continuous-time model, to be solved by `MultiLevelSolver`.

    With x̃ = x − x_ref and ũ = u − u_ref, the cost is:

        Σₖ₌₀..N−1 (x̃ᵀQx̃ + ũᵀRũ + |residual|² + stage_cost)
            + x̃_NᵀPx̃_N + |terminal_residual|² + terminal_cost

    Every function is a `casadi.Function`, and may take the parameters p as a last argument.

    Args:
        dynamics: The model (x, u) → ẋ. With two results it is an index-1 DAE, (x, z, u) → (ẋ, g),
            whose algebraic variables z satisfy g = 0.
        dt: The length of a step, in seconds.
        horizon: The number of steps N, at most 5000.
        Q: The state weight, (nx, nx) or its diagonal, or None for zero.
        R: The input weight, (nu, nu) or its diagonal. It must be given and positive definite unless
            there is a `residual` or a `stage_cost`.
        P: The terminal weight, (nx, nx) or its diagonal, or None for zero.
        u_min: The lower bounds on the inputs: a number or (nu,). They may be infinite.
        u_max: The upper bounds on the inputs, in the same form.
        x_min: The lower bounds on the states: a number or (nx,). They may be infinite.
        x_max: The upper bounds on the states, in the same form.
        soft_weight: If finite, `x_min` and `x_max` are soft: a violation e costs soft_weight · e².
        x_ref: The state reference: a number, (nx,), or (N + 1, nx) with a row for each step.
        u_ref: The input reference: a number, (nu,), or (N, nu) with a row for each step.
        residual: A vector function of (x, u) whose squared norm is added at each step.
        terminal_residual: A vector function of (x) whose squared norm is added at step N.
        stage_cost: A scalar function of (x, u) that is added at each step.
        terminal_cost: A scalar function of (x) that is added at step N.
        constraints: A list of `Constraint` on (x, u). An entry that does not depend on u holds at
            steps 1..N, and any other at steps 0..N−1.
        terminal_constraints: A list of `Constraint` on the state at step N.
        parameters: The initial value of p: one vector for all steps, or N + 1 rows.
        integrator: The explicit "euler", "rk2" or "rk4", or the implicit "gauss2", "gauss4",
            "radau1", "radau3" or "radau5". The default is "rk4", and "radau5" for a DAE.
        substeps: The number of integrator steps in each `dt`.
        algebraic_guess: The value from which a DAE's z is sought: a number or a vector.
        angles: The indices of the states, in radians, in which the problem repeats every 2π.
        quaternions: The first index of each four states that form a unit quaternion. None finds
            them from the dynamics, and an empty list turns that off.

    Attributes:
        nx: The number of states.
        nu: The number of inputs.
        algebraic: The number of algebraic variables z.
        attitudes: The first index of each quaternion, whether given or found.
    """

    COSTS: ClassVar = ("residual", "terminal_residual", "stage_cost", "terminal_cost")

    dynamics: Any
    dt: float
    horizon: int
    Q: Any = None
    R: Any = None
    P: Any = None
    u_min: Any = -math.inf
    u_max: Any = math.inf
    _: KW_ONLY
    x_min: Any = -math.inf
    x_max: Any = math.inf
    soft_weight: float = math.inf
    x_ref: Any = 0.0
    u_ref: Any = 0.0
    residual: Any = None
    terminal_residual: Any = None
    stage_cost: Any = None
    terminal_cost: Any = None
    constraints: Sequence[Constraint] = ()
    terminal_constraints: Sequence[Constraint] = ()
    parameters: Any = ()
    integrator: str = ""
    substeps: int = 1
    algebraic_guess: Any = 0.0
    angles: Sequence[int] = ()
    quaternions: Sequence[int] | None = None
    attitudes: tuple[int, ...] = field(init=False)
    nx: int = field(init=False)
    nu: int = field(init=False)
    algebraic: int = field(init=False)

    def __post_init__(self) -> None:
        self._set("dt", checks.positive("dt", self.dt))
        self._set("horizon", checks.integer("horizon", self.horizon, 1, MAX_HORIZON))
        self._set("substeps", checks.integer("substeps", self.substeps, 1, MAX_SUBSTEPS))
        self._set("soft_weight", checks.positive("soft_weight", self.soft_weight, finite=False))
        given = self.parameters if checks.rank("parameters", self.parameters) else [self.parameters]
        self._set_rows("parameters", given, self.horizon + 1, np.shape(given)[-1])
        self._check_dynamics()
        self._check_costs()
        freeze_limits(self, u=self.nu, x=self.nx)
        self._set_rows("x_ref", self.x_ref, self.horizon + 1, self.nx)
        self._set_rows("u_ref", self.u_ref, self.horizon, self.nu)
        self._set(
            "algebraic_guess",
            per_step("algebraic_guess", self.algebraic_guess, 1, self.algebraic)[0],
        )
        for name, sizes in (
            ("constraints", [self.nx, self.nu]),
            ("terminal_constraints", [self.nx]),
        ):
            if not isinstance(listed := getattr(self, name), Sequence):
                raise InputError(f"{name} must be a list of Constraint")
            self._set(
                name, tuple(self._checked(f"{name}[{i}]", c, sizes) for i, c in enumerate(listed))
            )
        angles = checks.array("angles", self.angles, (-1,)).tolist()
        self._set(
            "angles", tuple(checks.integer("an index in angles", i, 0, self.nx - 1) for i in angles)
        )
        self._set("attitudes", self._attitudes())

    @property
    def latches(self) -> Sequence[tuple[int, int]]:
        """Internal. States with no rate, each with the entry of (x, u) that it next becomes."""
        return ()

    @property
    def has_general_cost(self) -> bool:
        """Internal. Whether there is a `stage_cost` or a `terminal_cost`."""
        return self.stage_cost is not None or self.terminal_cost is not None

    @property
    def functions(self) -> list[Any]:
        """Internal. All the CasADi functions of the problem."""
        limits = [c.function for c in (*self.constraints, *self.terminal_constraints)]
        costs = [getattr(self, name) for name in self.COSTS]
        return [f for f in (self.dynamics, *costs, *limits) if f is not None]

    def _attitudes(self) -> tuple[int, ...]:
        if self.quaternions is None:
            near = self.x_ref[0], self.u_ref[0], self.algebraic_guess, self.parameters[0]
            with np.errstate(all="ignore"):
                return find_quaternions(self.dynamics, *near)
        given = checks.array("quaternions", self.quaternions, (-1,)).tolist()
        return tuple(checks.integer("an index in quaternions", i, 0, self.nx - 4) for i in given)

    def _check_dynamics(self) -> None:
        f = _function("dynamics", self.dynamics)
        is_dae = f.n_out() == 2
        if f.n_in() < 2 + is_dae or f.n_out() not in (1, 2):
            raise InputError(f"dynamics must be (x, u) → ẋ or (x, z, u) → (ẋ, g); got {f}")
        self._set("nx", checks.integer("the number of states", f.numel_in(0), 1))
        self._set("nu", checks.integer("the number of inputs", f.numel_in(1 + is_dae), 1))
        self._set("algebraic", f.numel_in(1) * is_dae)
        if f.numel_out(0) == self.nu != self.nx and f.n_out() == 1:
            raise InputError(f"dynamics must give [{self.nx}], or take the state first; got {f}")
        results = [self.nx, self.algebraic][: f.n_out()]
        self._check_function("dynamics", f, [*results, self.nu], results)
        self._set("integrator", self.integrator or ("radau5" if is_dae else "rk4"))
        if not isinstance(self.integrator, str) or self.integrator not in TABLEAUS:
            raise unknown_name("integrator", str(self.integrator), TABLEAUS)
        if is_dae and is_explicit(self.integrator):
            raise InputError(f"a DAE needs an implicit integrator, and '{self.integrator}' is not")

    def _check_costs(self) -> None:
        own_cost = self.residual is not None or self.stage_cost is not None
        if self.R is None and not own_cost:
            raise InputError("the inputs need a cost: give R, a residual or a stage_cost")
        for name, size in (("Q", self.nx), ("R", self.nu), ("P", self.nx)):
            given = getattr(self, name)
            weight = np.zeros((size, size)) if given is None else weight_matrix(name, given, size)
            check_weight(name, weight[None], definite=name == "R" and not own_cost)
            self._set(name, frozen(weight))
        for name in self.COSTS:
            if (f := getattr(self, name)) is not None:
                sizes = [self.nx] if name.startswith("terminal") else [self.nx, self.nu]
                self._check_function(name, f, sizes, [1] if name.endswith("cost") else None)

    def _checked(self, name: str, constraint: Any, sizes: list[int]) -> Constraint:
        if not isinstance(constraint, Constraint):
            raise InputError(f"{name} must be a Constraint, got {type(constraint).__name__}")
        self._check_function(name, constraint.function, sizes, None)
        low, high = (
            per_step(
                f"{name}.{side}",
                getattr(constraint, side),
                1,
                constraint.function.numel_out(0),
                finite=False,
            )
            for side in ("lower", "upper")
        )
        checks.uncrossed(name, low, high)
        weight = checks.positive(f"{name}.soft_weight", constraint.soft_weight, finite=False)
        return Constraint(constraint.function, frozen(low[0]), frozen(high[0]), weight)

    def _check_function(
        self, name: str, given: Any, arguments: list[int], results: list[int] | None
    ) -> None:
        f, count = _function(name, given), self.parameters.shape[1]
        takes = [f.numel_in(i) for i in range(f.n_in())]
        if takes not in (arguments, [*arguments, count]):
            raise InputError(
                f"{name} must take arguments of the sizes {arguments}, and then perhaps the "
                f"{count} of `parameters`; it takes {takes}"
            )
        gives = [f.numel_out(i) for i in range(f.n_out())]
        if gives != (results or gives[:1]) or not gives:
            raise InputError(f"{name} must give {results or 'one vector'}; its sizes are {gives}")

    def _set_rows(self, name: str, value: Any, steps: int, size: int) -> None:
        self._set(name, frozen(per_step(name, value, steps, size)))


def _function(name: str, given: Any) -> Any:
    if not isinstance(given, import_casadi().Function):
        raise InputError(f"{name} must be a casadi.Function, got {type(given).__name__}")
    if given.is_null() or given.has_free():
        raise InputError(f"{name} is empty, or has a symbol that is none of its arguments")
    if given.is_a("SXFunction") and _has_lost_a_symbol(given):
        raise InputError(f"{name} holds a NaN; on symbols use casadi.sin and its like, not math's")
    return given


def _has_lost_a_symbol(f: Any) -> bool:
    """The functions of `math` turn a symbol into NaN, without a word."""
    results = f.call([np.ones(f.size_in(i)) for i in range(f.n_in())])
    return not all(result.is_regular() for result in results) and any(
        f.instruction_id(k) == import_casadi().OP_CONST and math.isnan(f.instruction_constant(k))
        for k in range(f.n_instructions())
    )
