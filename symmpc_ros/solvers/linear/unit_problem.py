"""A linear MPC problem, stated by one unit and its coupling."""

from dataclasses import KW_ONLY, dataclass, field, fields

import numpy as np
import scipy.sparse as sp

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.linear.coupling import Sizes, make_unit_matrices
from symmpc_ros.solvers.linear.problem import (
    MAX_UNIT_STEPS,
    MAX_UNITS,
    MAX_WHOLE_SIZE,
    SPACES,
    VECTORS,
    LinearMpc,
    Mpc,
)
from symmpc_ros.solvers.linear.unit_matrix import UnitMatrix
from symmpc_ros.solvers.weights import check_weights, weight_matrix


@dataclass(frozen=True, eq=False)
class UnitMpc(Mpc):
    """The problem of `LinearMpc` for many equal units, stated by one unit and its coupling.

    The large matrices are never built. Each matrix is a `Coupling`, or a plain matrix that each
    unit has for itself. Whole vectors go unit by unit, with the shared entries last, and nx, nu and
    ny are their lengths. A vector may also hold just one unit's entries and then the shared ones;
    it then applies to all units.

    Args:
        A: The discrete-time state matrix.
        B: The discrete-time input matrix.
        C: The matrix from states to outputs, or None for zero.
        D: The matrix from inputs to outputs, or None for zero.
        Q: The state weight. A vector is the diagonal of one unit's weight.
        R: The input weight. A vector is the diagonal of one unit's weight.
        y_min: The lower bounds on the outputs: a number, (ny,), or (N, ny) with a row for each
            step.
        y_max: The upper bounds on the outputs, in the same form.
        horizon: The number of steps N, at most 1000.
        S: The cross weight of states and inputs, or None for zero.
        P: The terminal weight, in the form of `Q`; "riccati" for the infinite-horizon cost; or None
            for no terminal cost.
        x_ref: The state reference: a number, (nx,), or (N + 1, nx) with a row for each step.
        u_ref: The input reference: a number, (nu,), or (N, nu) with a row for each step.
        disturbance: A known term that is added to the next state: a number, (nx,) or (N, nx).
        soft_weight: The cost of a squared violation of an output's bounds, as in `LinearMpc`. A
            vector always holds one unit's entries and then the shared ones.
        terminal_C: The matrix of the hard terminal constraint, or None for none.
        terminal_min: The lower bounds of the terminal constraint: a number or a vector.
        terminal_max: The upper bounds of the terminal constraint, in the same form.
        units: The number of units, from 2 to a million. Times `horizon`, it may be 20 million.
    """

    _: KW_ONLY
    units: int
    _sizes: dict[str, Sizes] = field(init=False, repr=False)
    _matrices: dict[str, UnitMatrix] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self._set("units", checks.integer("units", self.units, 2, MAX_UNITS))
        horizon = checks.integer("horizon", self.horizon)
        checks.number("units times horizon", self.units * horizon, high=MAX_UNIT_STEPS)
        given = {name: getattr(self, name) for name in SPACES}
        given["P"] = None if self.wants_riccati else self.P
        for name in ("Q", "R", "P"):
            if checks.rank(name, given[name]) == 1:
                sizes = make_unit_matrices(given, {key: SPACES[key] for key in "AB"}, self.units)[1]
                given[name] = weight_matrix(name, given[name], sizes[SPACES[name][0]].unit)
        matrices, sizes = make_unit_matrices(given, SPACES, self.units)
        self._set("_sizes", sizes)
        self._set("_matrices", matrices)
        weights = [matrices[name] for name in "QSRP"]
        ring = any(weight.is_ring for weight in weights)
        in_lanes = UnitMatrix.frequency_blocks if ring else UnitMatrix.deviation_blocks
        for form in (in_lanes, UnitMatrix.fixed_block):
            check_weights(*map(form, weights), definite=False)
        self._check_rest()

    def to_linear_mpc(self) -> LinearMpc:
        """Return the same problem as a `LinearMpc`, whose matrices may have up to 10 000 rows."""
        if (largest := max(map(self.size, "xuyt"))) > MAX_WHOLE_SIZE:
            raise InputError(f"whole matrices hold at most {MAX_WHOLE_SIZE} rows, not {largest}")
        values = {part.name: getattr(self, part.name) for part in fields(Mpc)}
        values |= {name: matrix.whole() for name, matrix in self._matrices.items()}
        values |= {name: self.vector(name, values[name]) for name in VECTORS}
        values |= {"soft_weight": self.soft_weights()} | (
            {"P": self.P} if self.wants_riccati else {}
        )
        return LinearMpc(**values)

    def sizes(self, space: str) -> Sizes:
        """Internal. Return one unit's size and the shared size of x, u, y or t."""
        return self._sizes[space]

    def unit_matrix(self, name: str) -> UnitMatrix:
        """Internal. Return the checked form of the named matrix."""
        return self._matrices[name]

    def size(self, space: str) -> int:
        return self._sizes[space].whole(self.units)

    def lengths(self, space: str) -> tuple[int, ...]:
        return tuple(dict.fromkeys((self.size(space), sum(self._sizes[space]))))

    def widen(self, space: str, vector: Array) -> Array:
        return self._sizes[space].widen(vector, self.units)

    def on_state_alone(self) -> np.ndarray:
        return self.widen("y", ~self._matrices["D"].rows_in_use())

    def on_inputs_alone(self) -> sp.csr_array:
        D, unit = self._matrices["D"], self._sizes["y"].unit
        wanted = ~self._matrices["C"].rows_in_use()
        # A row with a mean is dense, and it is no simple limit either.
        wanted[:unit] &= ~D.mean.any(axis=1)
        return D.mix_rows(np.diag(wanted[:unit] * 1.0), np.diag(wanted[unit:] * 1.0)).whole()
