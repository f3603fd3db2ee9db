"""What a term weighs or limits, and what a sensor measures: a variable or an expression."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import unknown_name
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.ocp.equations import Equations

_ENTRY = re.compile(r"(\w+)\[(\d+)\]")


@dataclass(eq=False)
class Quantity:
    equations: Equations
    size: int
    matrix: Array | None
    """On (x, u, p, 1), if it is affine."""
    written: Any = None
    """Its expression, if it came as one."""
    place: slice | None = None
    """In (x, u, p), if it is a variable itself."""
    shape: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The symbols of a term's settings that it depends on, by key."""

    @classmethod
    def named(cls, equations: Equations, name: str) -> "Quantity":
        """A variable, or one entry of it, such as `x[2]`."""
        declared, entry = equations.declared, _ENTRY.fullmatch(str(name))
        whole = entry[1] if entry else name
        if (variable := declared.variables.get(whole)) is None:
            raise unknown_name("variable", str(whole), declared.variables)
        rows, shape = range(variable.size), variable.shape
        if entry:
            index = checks.integer(f"the index in {name}", int(entry[2]), 0, variable.size - 1)
            rows, shape = range(index, index + 1), shape if shape == "angle" else ""
        nx, nu = equations.nx, equations.nu
        for layout, first in (
            (equations.states, 0),
            (equations.inputs, nx),
            (equations.parameters, nx + nu),
        ):
            if whole in layout:
                start = first + layout[whole].start + rows.start
                matrix = np.eye(len(rows), nx + nu + equations.np + 1, start)
                return cls(
                    equations, len(rows), matrix, None, slice(start, start + len(rows)), shape
                )
        if isinstance(output := declared.outputs.get(whole), np.ndarray):
            return cls(equations, len(rows), output[rows.start : rows.stop])
        expression = declared.expression(whole)[rows.start : rows.stop]
        return cls.of(equations, f"the output '{whole}'", expression, shape)

    @classmethod
    def of(cls, equations: Equations, what: str, given: Any, shape: str = "") -> "Quantity":
        """From a name or an expression."""
        if isinstance(given, str):
            return cls.named(equations, given)
        expression = equations.own(what, given)
        for name, symbol in equations.declared.symbols.items():
            if name in equations.states and not shape and _is_same(expression, symbol):
                return cls.named(equations, name)
        expression = equations.explicit(expression)
        matrix = None if shape else equations.affine(expression)
        return cls(equations, expression.numel(), matrix, expression, shape=shape)

    @cached_property
    def expression(self) -> Any:
        return (
            self.equations.declared.times(self.matrix) if self.matrix is not None else self.written
        )

    @cached_property
    def on_input(self) -> np.ndarray:
        """For each entry, whether an input enters it."""
        nx, nu = self.equations.nx, self.equations.nu
        if self.matrix is not None:
            return np.asarray(self.matrix[:, nx : nx + nu].any(axis=1))
        inputs = self.equations.symbols[1]
        return np.array(import_casadi().which_depends(self.expression, inputs, 1, True), bool)

    @property
    def is_input(self) -> bool:
        nx = self.equations.nx
        return self.place is not None and nx <= self.place.start < nx + self.equations.nu

    @property
    def is_state(self) -> bool:
        return self.place is not None and self.place.start < self.equations.nx

    def along(self, points: Array, values: Mapping[str, Array]) -> Array:
        """(steps, size), from a row (x, u, p) for each step and the values of the settings."""
        if self.matrix is not None:
            return np.asarray(points @ self.matrix[:, :-1].T + self.matrix[:, -1])
        given = [np.atleast_2d(values[key]).T for key in self.settings]
        return np.asarray(self._function(points.T, *given).full().T)

    @cached_property
    def _function(self) -> Any:
        ca = import_casadi()
        given = [ca.vertcat(*self.equations.symbols), *self.settings.values()]
        return ca.Function("quantity", given, [self.expression])


def _is_same(first: Any, second: Any) -> bool:
    return bool(first.shape == second.shape and import_casadi().is_equal(first, second))
