"""A linear MPC problem, stated by its whole matrices."""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.weights import check_weights, weight_matrix

MAX_UNITS = 1_000_000
MAX_HORIZON = 1000
MAX_UNIT_STEPS = 20_000_000
MAX_WHOLE_SIZE = 10_000
"""States, inputs or outputs of a problem that is held as whole matrices."""

SPACES = {
    "A": ("x", "x"), "B": ("x", "u"), "C": ("y", "x"), "D": ("y", "u"), "Q": ("x", "x"),
    "S": ("x", "u"), "R": ("u", "u"), "P": ("x", "x"), "terminal_C": ("t", "x"),
}  # fmt: skip
"""Each matrix's rows and columns: states x, inputs u, outputs y or terminal rows t."""
VECTORS = {
    "y_min": "y", "y_max": "y", "x_ref": "x", "u_ref": "u", "disturbance": "x",
    "terminal_min": "t", "terminal_max": "t",
}  # fmt: skip
"""What may change between solves."""


@dataclass(frozen=True, eq=False)
class Mpc(ABC):
    """What both ways to state a problem have in common."""

    A: Any
    B: Any
    C: Any
    D: Any
    Q: Any
    R: Any
    y_min: Any
    y_max: Any
    horizon: int
    S: Any = None
    P: Any = None
    _: KW_ONLY
    x_ref: Any = 0.0
    u_ref: Any = 0.0
    disturbance: Any = 0.0
    soft_weight: Any = None
    terminal_C: Any = None
    terminal_min: Any = -math.inf
    terminal_max: Any = math.inf

    @property
    def nx(self) -> int:
        """The number of states."""
        return self.size("x")

    @property
    def nu(self) -> int:
        """The number of inputs."""
        return self.size("u")

    @property
    def ny(self) -> int:
        """The number of outputs."""
        return self.size("y")

    @property
    def wants_riccati(self) -> bool:
        """Internal. Whether `P` asks for the infinite-horizon cost."""
        return isinstance(self.P, str)

    @property
    def input_prices(self) -> Array | float:
        """Internal. The linear cost of each input in a step, beside the quadratic cost."""
        return 0.0

    @abstractmethod
    def size(self, space: str) -> int:
        """Internal. Return the size of the whole problem's x, u, y or t."""

    @abstractmethod
    def on_state_alone(self) -> np.ndarray:
        """Internal. Return which outputs no input feeds through to."""

    @abstractmethod
    def on_inputs_alone(self) -> sp.csr_array:
        """Internal. Return D, with zeros in the rows that a state enters."""

    def lengths(self, space: str) -> tuple[int, ...]:
        """Internal. Return the lengths that a vector may be given in."""
        return (self.size(space),)

    def widen(self, space: str, vector: Array) -> Array:
        """Internal. Expand a vector from one of its `lengths` to the whole problem's."""
        return vector

    def vector(self, name: str, value: ArrayLike) -> Array:
        """Internal. Check one of `VECTORS`, and return it as (1, size) or with a row per step."""
        space = VECTORS[name]
        steps = 1 if space == "t" else self.horizon + (name == "x_ref")
        finite, lengths = not name.endswith(("_min", "_max")), self.lengths(space)
        given = checks.array(name, value, (-1,) * checks.rank(name, value), finite=finite)
        if checks.rank(name, value) == 0:
            return np.full((1, self.size(space)), given[0])
        if given.shape[-1] not in lengths or given.shape[:-1] not in ((), (1,), (steps,)):
            shapes = [f"({n},)" + f" or ({steps}, {n})" * (steps > 1) for n in lengths]
            raise InputError(f"{name} must have shape {' or '.join(shapes)}, got {given.shape}")
        return self.widen(space, np.array(given, ndmin=2))

    def soft_weights(self) -> Array:
        """Internal. Return the soft weight of each output, which is infinite for a hard one."""
        if self.soft_weight is None or checks.rank("soft_weight", self.soft_weight) == 0:
            weight = math.inf if self.soft_weight is None else np.asarray(self.soft_weight).item()
            weight = checks.positive("soft_weight", weight, finite=False)
            return np.where(self.on_state_alone(), weight, math.inf)
        weights = checks.array(
            "soft_weight", self.soft_weight, (min(self.lengths("y")),), finite=False
        )
        checks.within("soft_weight", weights, 1e-300, math.inf)
        return self.widen("y", weights)

    def _check_rest(self) -> None:
        """Call once the sizes are known."""
        self._set("horizon", checks.integer("horizon", self.horizon, 1, MAX_HORIZON))
        if self.wants_riccati and self.P != "riccati":
            raise InputError(f'P must be a matrix, "riccati" or None, got {self.P!r}')
        if not self.nx or not self.nu:
            raise InputError(f"B must have a state and an input; it is {self.nx} by {self.nu}")
        vectors = {name: self.vector(name, getattr(self, name)) for name in VECTORS}
        for kind in ("y", "terminal"):
            checks.uncrossed(kind, vectors[f"{kind}_min"], vectors[f"{kind}_max"])
        if self.size("t") and np.isinf([vectors["terminal_min"], vectors["terminal_max"]]).all():
            raise InputError("terminal_C needs terminal_min or terminal_max")
        for name in ("terminal_min", "terminal_max"):
            if not self.size("t") and np.isfinite(getattr(self, name)).any():
                raise InputError(f"{name} needs terminal_C")
        self.soft_weights()
        for name in (*VECTORS, "soft_weight"):
            if getattr(self, name) is not None:
                self._set(name, np.array(getattr(self, name), float))

    def _set(self, name: str, value: object) -> None:
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        object.__setattr__(self, name, value)


@dataclass(frozen=True, eq=False)
class LinearMpc(Mpc):
    """A linear MPC problem with a quadratic cost, to be solved by `LinearSolver`.

    With x̃ = x − x_ref and ũ = u − u_ref, the problem is:

        minimise    Σₖ₌₀..N−1 (x̃ᵀQx̃ + 2x̃ᵀSũ + ũᵀRũ) + x̃_NᵀPx̃_N
        subject to  x⁺ = Ax + Bu + disturbance
                    y_min ≤ Cx + Du ≤ y_max
                    terminal_min ≤ terminal_C · x_N ≤ terminal_max

    Bounds on states and inputs are stated as outputs. An output with no entry in D is constrained
    at steps 1..N, and any other at steps 0..N−1. Bounds may be infinite. Matrices may be lists,
    arrays or sparse. `[Q S; Sᵀ R]` and P must be positive semidefinite.

    Args:
        A: The discrete-time state matrix, (nx, nx).
        B: The discrete-time input matrix, (nx, nu).
        C: The matrix from states to outputs, (ny, nx), or None for zero.
        D: The matrix from inputs to outputs, (ny, nu), or None for zero.
        Q: The state weight, (nx, nx) or its diagonal.
        R: The input weight, (nu, nu) or its diagonal. It may be zero.
        y_min: The lower bounds on the outputs: a number, (ny,), or (N, ny) with a row for each
            step.
        y_max: The upper bounds on the outputs, in the same form.
        horizon: The number of steps N, at most 1000.
        S: The cross weight of states and inputs, (nx, nu), or None for zero.
        P: The terminal weight, in the form of `Q`; "riccati" for the infinite-horizon cost; or None
            for no terminal cost.
        x_ref: The state reference: a number, (nx,), or (N + 1, nx) with a row for each step.
        u_ref: The input reference: a number, (nu,), or (N, nu) with a row for each step.
        disturbance: A known term that is added to the next state: a number, (nx,) or (N, nx).
        soft_weight: Lets outputs violate their bounds, at this cost times the squared violation. A
            number applies to the outputs with no entry in D. A vector (ny,) has a weight for each
            output, infinite for a hard one. None keeps all bounds hard.
        terminal_C: The matrix of the hard terminal constraint, (rows, nx), or None for none.
        terminal_min: The lower bounds of the terminal constraint: a number or (rows,).
        terminal_max: The upper bounds of the terminal constraint, in the same form.
    """

    def __post_init__(self) -> None:
        nx = len(checks.matrix("A", self.A, (-1, -1)))
        checks.matrix("A", self.A, (nx, nx))
        sizes = {"x": nx, "u": checks.matrix("B", self.B, (nx, -1)).shape[1]}
        for space, name in (("y", "C"), ("t", "terminal_C")):
            given = getattr(self, name)
            sizes[space] = 0 if given is None else len(checks.matrix(name, given, (-1, nx)))
        if self.C is None and self.D is not None:
            sizes["y"] = len(checks.matrix("D", self.D, (-1, sizes["u"])))
        for name, (rows, columns) in SPACES.items():
            given, shape = getattr(self, name), (sizes[rows], sizes[columns])
            checks.number(f"the size of {name}", max(shape), high=MAX_WHOLE_SIZE)
            if given is None and name not in "QR":
                self._set(name, np.zeros(shape))
            elif name not in ("Q", "R", "P"):
                self._set(name, checks.matrix(name, given, shape).copy())
            elif not (name == "P" and self.wants_riccati):
                self._set(name, weight_matrix(name, given, shape[0]).copy())
        terminal = np.zeros((0, 0)) if self.wants_riccati else self.P
        check_weights(self.Q[None], self.S[None], self.R[None], terminal[None], definite=False)
        self._check_rest()

    def size(self, space: str) -> int:
        return len({"x": self.A, "u": self.R, "y": self.C, "t": self.terminal_C}[space])

    def on_state_alone(self) -> np.ndarray:
        return np.asarray(~self.D.any(axis=1))

    def on_inputs_alone(self) -> sp.csr_array:
        return sp.csr_array(self.D * ~self.C.any(axis=1)[:, None])


@dataclass(frozen=True, eq=False, kw_only=True)
class PricedMpc(LinearMpc):
    """With a linear cost on the inputs, as an exact penalty needs. The ADMM does not take it."""

    prices: Array

    @property
    def input_prices(self) -> Array:
        return self.prices
