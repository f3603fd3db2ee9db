"""The functions that an iteration evaluates, made from the user's by automatic differentiation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.solvers.nonlinear.kinks import has_kinks
from symmpc_ros.solvers.nonlinear.native import Library, evaluate_rows
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.tableaus import TABLEAUS, is_explicit
from symmpc_ros.solvers.qp.problem import Indices

MOST_FUSED_OPERATIONS = 2500
"""Up to about so many, an interval written out is quicker than loops, and quick to compile."""


@dataclass(frozen=True, eq=False)
class SecondOrder:
    """The Hessians of "model" · seed, and of share · cost − multipliers · constraints.

    Their rows are those of `Derivatives`, with the share after those of "stage" and "end".
    """

    library: Library
    entries: dict[str, Indices]

    def has(self, name: str) -> bool:
        return name in self.entries

    def at(self, name: str, rows: Array, size: int) -> Array:
        """At the tip of a norm there is no curvature, and it counts as zero."""
        (i, j), hessians = self.entries[name], np.zeros((len(rows), size, size))
        values = evaluate_rows(self.library[name], rows, len(i))
        hessians[:, i, j] = hessians[:, j, i] = np.where(np.isfinite(values), values, 0.0)
        return hessians


@dataclass(frozen=True, eq=False)
class Derivatives:
    """For each of "model", "stage" and "end" the library has NAME_values, _adjoint and _forward.

    A row of the model's is (x, u, z, p, seed); values are (ẋ, g). A row of the others is (x, u, p,
    multipliers); values are (cost, constraints), and the adjoint follows them with the gradient of
    cost − multipliers · constraints. `_forward` follows the values with the entries of `entries`.
    """

    library: Library
    entries: dict[str, Indices]
    """(2, count): rows and columns. The model's are of its Jacobian.

    The others are of the cost's gradient, its Hessian, the constraints' Jacobian and the Hessian
    of −multipliers · constraints, stacked.
    """
    second: SecondOrder
    on_state_alone: np.ndarray
    """For each entry of the path constraints, like the next."""
    on_input_alone: np.ndarray
    kinked: bool
    curved: bool
    """Whether any constraint is nonlinear."""
    fused: bool
    """Whether the model's values are the mean ẋ over a whole interval. "model_rate" is never so."""


def differentiate(problem: NonlinearMpc, compiled: int = 1) -> Derivatives:
    """Those up to the order `compiled` become machine code. The others run interpreted."""
    ca = import_casadi()
    try:
        maker = _Maker(ca, ca.SX, problem)
    except RuntimeError:  # Tables and the like have no scalar form.
        maker = _Maker(ca, ca.MX, problem)
    return Derivatives(
        library=Library(maker.functions, compiled=compiled >= 1),
        entries=maker.entries,
        second=SecondOrder(Library(maker.hessians, compiled=compiled >= 2), maker.hessian_entries),
        on_state_alone=maker.on_state_alone,
        on_input_alone=maker.on_input_alone,
        kinked=has_kinks(problem),
        curved=maker.curved,
        fused=maker.fused,
    )


class _Maker:
    def __init__(self, ca: Any, kind: Any, problem: NonlinearMpc) -> None:
        self._ca, self._kind, self._problem = ca, kind, problem
        sizes = problem.nx, problem.nu, problem.algebraic, problem.parameters.shape[1]
        self._x, self._u, self._z, self._p = map(kind.sym, "xuzp", sizes)
        self.functions, self.hessians, self.curved = list[Any](), list[Any](), False
        self.entries, self.hessian_entries = dict[str, Indices](), dict[str, Indices]()
        self.fused, x, u = self._add_model(), self._x, self._u
        limits = self._stack([c.function for c in problem.constraints], x, u)
        alone, self.on_input_alone = (
            ~np.array(ca.which_depends(limits, other, 1, True) if limits.numel() else [], bool)
            for other in (u, x)
        )
        self.on_state_alone = alone
        self._add_terms("stage", [problem.residual], [problem.stage_cost], limits, x, u)
        # Those entries do not depend on u, but their function still needs one.
        held = self._stack(
            [c.function for c in problem.constraints], x, self._kind.zeros(problem.nu)
        )
        ends = self._stack([c.function for c in problem.terminal_constraints], x)
        limits = ca.vertcat(*(held[i] for i in np.flatnonzero(alone).tolist()), ends)
        self._add_terms("end", [problem.terminal_residual], [problem.terminal_cost], limits, x)

    def _add_model(self) -> bool:
        ca, x, u, z = self._ca, self._x, self._u, self._z
        f = self._problem.dynamics
        rates = self._stack([f], *((x, z, u) if f.n_out() == 2 else (x, u)))
        seed = self._kind.sym("seed", rates.numel())
        row = ca.vertcat(x, u, z, self._p, seed)
        self.functions.append(ca.Function("model_rate", [row], [rates]))
        if fused := self._is_small(rates):
            rates = self._mean_rate()
        adjoint = ca.jtimes(rates, ca.vertcat(x, u), seed, True)
        self._add("model", row, rates, adjoint, ca.jacobian(rates, ca.vertcat(x, u, z)))
        self._add_hessian("model", row, ca.dot(seed, rates), ca.vertcat(x, u, z))
        return fused

    def _is_small(self, rates: Any) -> bool:
        p = self._problem
        if self._kind is not self._ca.SX or not is_explicit(p.integrator):
            return False
        slopes = p.substeps * len(TABLEAUS[p.integrator][1])
        return bool(self._ca.n_nodes(rates) * slopes * (p.nx + p.nu) <= MOST_FUSED_OPERATIONS)

    def _mean_rate(self) -> Any:
        p, total = self._problem, 0 * self._x
        (a, b), h = TABLEAUS[p.integrator], p.dt / p.substeps
        for _ in range(p.substeps):
            start, slopes = self._x + h * total, list[Any]()
            for weights in a.tolist():
                x = start + sum(h * w * slope for w, slope in zip(weights, slopes, strict=False))
                slopes.append(self._stack([p.dynamics], x, self._u))
            total += sum(w * slope for w, slope in zip(b.tolist(), slopes, strict=True))
        return total / p.substeps

    def _add_terms(
        self, name: str, residuals: list[Any], costs: list[Any], limits: Any, *given: Any
    ) -> None:
        ca, both = self._ca, self._ca.vertcat(self._x, self._u)
        residual, general = self._stack(residuals, *given), ca.sum1(self._stack(costs, *given))
        self.entries[name] = np.zeros((2, 0), np.intp)
        if residuals == costs == [None] and not limits.numel():
            return
        self.curved |= bool(ca.depends_on(ca.jacobian(limits, both), both))
        cost, slopes = ca.densify(ca.sumsqr(residual) + general), ca.jacobian(residual, both)
        multipliers = self._kind.sym("multipliers", limits.numel())
        row, values = ca.vertcat(both, self._p, multipliers), ca.vertcat(cost, limits)
        adjoint = ca.gradient(cost - ca.dot(multipliers, limits), both)
        hessian = 2 * slopes.T @ slopes + ca.hessian(ca.densify(general), both)[0]
        pushes, share = ca.dot(multipliers, limits), self._kind.sym("share")
        stacked = ca.vertcat(
            ca.gradient(cost, both).T,
            hessian,
            ca.jacobian(limits, both),
            self._hessian(-pushes, both),
        )
        self._add(name, row, values, ca.vertcat(values, adjoint), stacked)
        self._add_hessian(name, ca.vertcat(row, share), share * cost - pushes, both)

    def _add_hessian(self, name: str, row: Any, scalar: Any, variables: Any) -> None:
        ca, matrix = self._ca, self._ca.tril(self._hessian(scalar, variables))
        if matrix.nnz():
            self.hessian_entries[name] = np.array(matrix.sparsity().get_triplet(), np.intp)
            self.hessians.append(ca.Function(name, [row], [ca.cse(ca.vec(matrix.nz[:]))]))

    def _hessian(self, scalar: Any, variables: Any) -> Any:
        try:
            return self._ca.hessian(self._ca.densify(scalar), variables)[0]
        except RuntimeError:  # An external function may have first derivatives alone.
            return self._kind(variables.numel(), variables.numel())

    def _add(self, name: str, row: Any, values: Any, adjoint: Any, matrix: Any) -> None:
        ca = self._ca
        self.entries[name] = np.array(matrix.sparsity().get_triplet(), np.intp).reshape(2, -1)
        forward = ca.vertcat(values, ca.vec(matrix.nz[:]))
        for kind, result in (("values", values), ("adjoint", adjoint), ("forward", forward)):
            self.functions.append(
                ca.Function(f"{name}_{kind}", [row], [ca.cse(ca.densify(result))])
            )

    def _stack(self, functions: list[Any], *given: Any) -> Any:
        results = [self._kind(0, 1)]
        for f in functions:
            if f is not None:
                arguments = [*given, self._p][: f.n_in()]
                shaped = [
                    self._ca.reshape(a, f.size_in(i)) if a.numel() else a
                    for i, a in enumerate(arguments)
                ]
                results += map(self._ca.vec, f.call(shaped))
        return self._ca.densify(self._ca.vertcat(*results))
