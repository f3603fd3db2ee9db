"""A model's declarations, and the checked equations that problems and estimators read.

Whatever is affine is also held as a matrix, whose columns are (x, u, p, 1). So a model from
matrices never needs CasADi, and a linear one in CasADi gets the linear solvers.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.ocp.layout import Layout
from symmpc_ros.ocp.symbols import affine_matrix, expression_of, root_of
from symmpc_ros.solvers.nonlinear.tableaus import is_explicit

KINDS = {
    "state": "a state", "input": "an input", "parameter": "a parameter",
    "algebraic": "an algebraic variable", "output": "an output",
}  # fmt: skip


class Variable(NamedTuple):
    kind: str
    size: int
    first: Array
    """A parameter's value, the guess of an algebraic variable, or a state at rest."""
    shape: str = ""
    """ "angle" or "quaternion"."""


@dataclass
class Declared:
    dt: float
    integrator: str
    substeps: int
    variables: dict[str, Variable] = field(default_factory=dict)
    changes: dict[str, Any] = field(default_factory=dict)
    """The states' rates, or their next values."""
    matrix: Array | None = None
    """In place of `changes`."""
    discrete: bool = False
    outputs: dict[str, Any] = field(default_factory=dict)
    """Expressions, or matrices."""
    balances: list[Any] = field(default_factory=list)
    symbols: dict[str, Any] = field(default_factory=dict)
    """Made on demand, and shared with all copies."""

    def copy(self) -> "Declared":
        own = ("variables", "changes", "outputs", "balances")
        return replace(self, **{name: getattr(self, name).copy() for name in own})

    def layout(self, kind: str) -> Layout:
        return Layout(kind, {n: v.size for n, v in self.variables.items() if v.kind == kind})

    def stacked(self, *kinds: str) -> Any:
        ca, names = import_casadi(), [name for kind in kinds for name in self.layout(kind)]
        return ca.vertcat(ca.SX(0, 1), *map(self.expression, names))

    def times(self, matrix: Array) -> Any:
        ca, columns = import_casadi(), self.stacked("state", "input", "parameter")
        return ca.densify(ca.sparsify(ca.DM(matrix)) @ ca.vertcat(columns, 1))

    def expression(self, name: str) -> Any:
        if name not in self.variables:
            raise unknown_name("variable", str(name), self.variables)
        if (output := self.outputs.get(name)) is not None:
            return self.times(output) if isinstance(output, np.ndarray) else output
        if name not in self.symbols:
            self.symbols[name] = import_casadi().SX.sym(name, self.variables[name].size)
        return self.symbols[name]


class Equations:
    def __init__(self, declared: Declared) -> None:
        self.declared, self.dt, self.discrete = declared, declared.dt, declared.discrete
        self.states, self.inputs, self.parameters, self.algebraic, self.outputs = map(
            declared.layout, KINDS
        )
        self.nx, self.nu, self.np = self.states.size, self.inputs.size, self.parameters.size
        self.integrator = declared.integrator or ("radau5" if self.algebraic else "rk4")
        self.algebraic_guess = self.first(self.algebraic)
        self._check()
        self.matrix = self.affine(self.change) if declared.matrix is None else declared.matrix
        """Of the change, if the model is linear."""

    def first(self, layout: Layout) -> Array:
        return np.concatenate([[], *(self.declared.variables[name].first for name in layout)])

    def places(self, shape: str) -> list[slice]:
        """Of the states that are angles, or quaternions."""
        return [at for n, at in self.states.items() if self.declared.variables[n].shape == shape]

    @cached_property
    def symbols(self) -> list[Any]:
        """x, u and p."""
        return [self.declared.stacked(kind) for kind in ("state", "input", "parameter")]

    @cached_property
    def change(self) -> Any:
        """ẋ, or x⁺."""
        declared = self.declared
        if declared.matrix is not None:
            return declared.times(declared.matrix)
        return import_casadi().vertcat(*(declared.changes[name] for name in self.states))

    @cached_property
    def dynamics(self) -> Any:
        """(x, u, p) → change, or for a DAE (x, z, u, p) → (ẋ, g)."""
        ca, (x, u, p) = import_casadi(), self.symbols
        if not self.algebraic:
            return ca.Function("dynamics", [x, u, p], [self.change])
        z, g = self.declared.stacked("algebraic"), ca.vertcat(*self.declared.balances)
        return ca.Function("dynamics", [x, z, u, p], [self.change, g])

    def explicit(self, expression: Any) -> Any:
        """With the solution of the balances in place of the algebraic variables."""
        ca, z = import_casadi(), self.declared.stacked("algebraic")
        if not ca.depends_on(expression, z):
            return expression
        root = root_of(ca.vertcat(*self.declared.balances), z, self.algebraic_guess)
        return ca.substitute(expression, z, root)

    def affine(self, expression: Any) -> Array | None:
        return affine_matrix(expression, import_casadi().vertcat(*self.symbols))

    def own(self, what: str, given: Any) -> Any:
        """As a column, if all its symbols are this model's."""
        ca, expression = import_casadi(), expression_of(what, given)
        known = {one.element_hash() for one in ca.symvar(self.declared.stacked(*list(KINDS)[:4]))}
        for symbol in ca.symvar(expression):
            if symbol.element_hash() not in known:
                raise InputError(f"{what} uses the symbol {symbol}, which is not this model's")
        return expression

    def _check(self) -> None:
        declared = self.declared
        if not self.nx:
            raise InputError("the model has no state")
        if declared.matrix is not None:
            return
        if missing := [name for name in self.states if name not in declared.changes]:
            raise InputError(f"neither rates nor next is given for {', '.join(missing)}")
        for name, change in declared.changes.items():
            self.own(f"the change of '{name}'", change)
        count = sum(self.own("balance", one).numel() for one in declared.balances)
        if count != self.algebraic.size:
            wanted = self.algebraic.size
            raise InputError(f"{wanted} algebraic variables need as many balances, got {count}")
        if count and (self.discrete or is_explicit(self.integrator)):
            raise InputError("a DAE needs rates, and an implicit integrator")
        ca, z = import_casadi(), declared.stacked("algebraic")
        if count and ca.sprank(ca.jacobian(ca.vertcat(*declared.balances), z).sparsity()) < count:
            raise InputError("the balances do not determine the algebraic variables: index above 1")
