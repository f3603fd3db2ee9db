"""The functions that an iteration evaluates, made from the user's by automatic differentiation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from symmpc_ros.optional import import_casadi
from symmpc_ros.solvers.nonlinear.native import Library
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.tableaus import TABLEAUS, is_explicit
from symmpc_ros.solvers.qp.problem import Indices

MOST_FUSED_OPERATIONS = 2500
"""Up to about so many, an interval written out is quicker than loops, and quick to compile."""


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

    The others are of the cost's gradient, its Hessian and the constraints' Jacobian, stacked.
    """
    on_state_alone: np.ndarray
    """For each entry of the path constraints."""
    curved: bool
    """Whether any constraint is nonlinear."""
    fused: bool
    """Whether the model's values are the mean ẋ over a whole interval. "model_rate" is never so."""


def differentiate(problem: NonlinearMpc) -> Derivatives:
    ca = import_casadi()
    try:
        made = _Maker(ca, ca.SX, problem).make()
    except RuntimeError:  # Tables and the like have no scalar form.
        made = _Maker(ca, ca.MX, problem).make()
    return Derivatives(Library(made[0]), *made[1:])


class _Maker:
    def __init__(self, ca: Any, kind: Any, problem: NonlinearMpc) -> None:
        self._ca, self._kind, self._problem = ca, kind, problem
        sizes = problem.nx, problem.nu, problem.algebraic, problem.parameters.shape[1]
        self._x, self._u, self._z, self._p = map(kind.sym, "xuzp", sizes)
        self._functions: list[Any] = []
        self._curved = False
        self._entries: dict[str, Indices] = {}

    def make(self) -> tuple[list[Any], dict[str, Indices], np.ndarray, bool, bool]:
        ca, problem, x, u = self._ca, self._problem, self._x, self._u
        fused = self._add_model()
        limits = self._stack([c.function for c in problem.constraints], x, u)
        alone = ~np.array(ca.which_depends(limits, u, 1, True) if limits.numel() else [], bool)
        self._add_terms("stage", [problem.residual], [problem.stage_cost], limits, x, u)
        # Those entries do not depend on u, but their function still needs one.
        held = self._stack(
            [c.function for c in problem.constraints], x, self._kind.zeros(problem.nu)
        )
        ends = self._stack([c.function for c in problem.terminal_constraints], x)
        limits = ca.vertcat(*(held[i] for i in np.flatnonzero(alone).tolist()), ends)
        self._add_terms("end", [problem.terminal_residual], [problem.terminal_cost], limits, x)
        return self._functions, self._entries, alone, self._curved, fused

    def _add_model(self) -> bool:
        ca, x, u, z = self._ca, self._x, self._u, self._z
        f = self._problem.dynamics
        rates = self._stack([f], *((x, z, u) if f.n_out() == 2 else (x, u)))
        seed = self._kind.sym("seed", rates.numel())
        row = ca.vertcat(x, u, z, self._p, seed)
        self._functions.append(ca.Function("model_rate", [row], [rates]))
        if fused := self._is_small(rates):
            rates = self._mean_rate()
        adjoint = ca.jtimes(rates, ca.vertcat(x, u), seed, True)
        self._add("model", row, rates, adjoint, ca.jacobian(rates, ca.vertcat(x, u, z)))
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
        self._entries[name] = np.zeros((2, 0), np.intp)
        if residuals == costs == [None] and not limits.numel():
            return
        self._curved |= bool(ca.depends_on(ca.jacobian(limits, both), both))
        cost, slopes = ca.densify(ca.sumsqr(residual) + general), ca.jacobian(residual, both)
        multipliers = self._kind.sym("multipliers", limits.numel())
        row, values = ca.vertcat(both, self._p, multipliers), ca.vertcat(cost, limits)
        adjoint = ca.gradient(cost - ca.dot(multipliers, limits), both)
        hessian = 2 * slopes.T @ slopes + ca.hessian(ca.densify(general), both)[0]
        stacked = ca.vertcat(ca.gradient(cost, both).T, hessian, ca.jacobian(limits, both))
        self._add(name, row, values, ca.vertcat(values, adjoint), stacked)

    def _add(self, name: str, row: Any, values: Any, adjoint: Any, matrix: Any) -> None:
        ca = self._ca
        self._entries[name] = np.array(matrix.sparsity().get_triplet(), np.intp).reshape(2, -1)
        forward = ca.vertcat(values, ca.vec(matrix.nz[:]))
        for kind, result in (("values", values), ("adjoint", adjoint), ("forward", forward)):
            self._functions.append(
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
