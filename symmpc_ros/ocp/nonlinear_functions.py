"""A problem's CasADi functions, for the nonlinear solver.

The first square and the first bounds on each variable need none: the solver has Q, R and boxes.
All other numbers enter as parameters of a step, so that nothing is compiled again when they change.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.ocp.flow import Flow
from symmpc_ros.ocp.lowering import parameter_rows, side_by_side
from symmpc_ros.ocp.parts import L1, Part, PlainCost, Site, Square
from symmpc_ros.ocp.settings import Values
from symmpc_ros.ocp.stages import Block, Stages
from symmpc_ros.ocp.symbols import difference


class Functions:
    def __init__(self, site: Site, stages: Stages) -> None:
        self._ca = ca = import_casadi()
        self._site, self._stages, (x, u, p) = site, stages, site.equations.symbols
        self._x = ca.vertcat(x, ca.SX.sym("latches", len(stages.latches)))
        self._u = ca.vertcat(u, ca.SX.sym("slacks", len(stages.slacks)))
        self._symbols: list[Any] = [p]
        self._columns: list[Callable[[Values], Array]] = [partial(parameter_rows, site)]
        self._shares = site.shares()
        self._even = not np.ptp(site.steps)
        self.squares = self._first_of_each(
            [s for s in site.squares if self._even and not s.of_move]
        )
        """Those that go into Q, R and P."""
        self.boxes = self._boxes()
        """The blocks that are bounds of the solver's."""
        general = [block for block in stages.blocks if block not in self.boxes]
        self.ends = [block for block in general if not block.limit.held[:-1].any()]
        self.paths = [block for block in general if block not in self.ends]
        for part in site.limits:
            for key, symbol in part.quantity.settings.items():
                self._parameter(symbol, partial(_setting, key))

    def parameters(self, values: Values) -> Array:
        """One row, or N + 1."""
        return side_by_side([column(values) for column in self._columns])

    def arguments(self) -> dict[str, Any]:
        """Those of `NonlinearMpc` that hold functions, without the constraints. Call it once."""
        ca, site, x, u = self._ca, self._site, self._x, self._u
        others = [square for square in site.squares if square not in self.squares]
        residuals = {square: self._residual(square) for square in others}
        costs = {cost: self._cost(cost) for cost in site.costs}
        plain = [value for cost, value in costs.items() if not cost.at_end]
        if count := len(self._stages.slacks):
            price = self._parameter(ca.SX.sym("prices", count), self._prices)
            plain.append(ca.dot(price, u[-count:]))
        parts = {
            "residual": ([x, u], [*residuals.values()]),
            "terminal_residual": (
                [x],
                [
                    ca.substitute(r, u, ca.SX.zeros(u.numel()))
                    for s, r in residuals.items()
                    if s.terminal
                ],
            ),
            "stage_cost": ([x, u], plain and [sum(plain)]),
            "terminal_cost": (
                [x],
                (last := [v for c, v in costs.items() if c.at_end]) and [sum(last)],
            ),
        }
        arguments = self._dynamics()
        for name, (given, results) in parts.items():
            arguments[name] = self._function(given, ca.vertcat(*results)) if results else None
        return arguments | {"linear_cost": all(c.quantity.matrix is not None for c in site.costs)}

    def limited(self, block: Block) -> Any:
        """After `arguments`."""
        value = self._value(block.limit, self._stages.addition(block))
        return self._function([self._x] if block in self.ends else [self._x, self._u], value)

    def _dynamics(self) -> dict[str, Any]:
        ca, site, e = self._ca, self._site, self._site.equations
        still, x, dt = ca.SX.zeros(len(self._stages.latches)), e.symbols[0], float(site.steps[0])
        if e.matrix is None and not e.discrete:
            share = 1 if self._even else self._parameter(ca.SX.sym("share"), lambda _: self._shares)
            z = [e.declared.stacked("algebraic")] if e.algebraic else []
            balances = [ca.vertcat(*e.declared.balances)] * len(z)
            f = self._function(
                [self._x, *z, self._u], ca.vertcat(share * e.change, still), *balances
            )
            method = {"integrator": e.integrator, "substeps": e.declared.substeps}
            return {"dynamics": f, "algebraic_guess": e.algebraic_guess, **method}
        # An Euler step on the mean rate is the model's own step.
        flow = Flow(e)
        if self._even and e.matrix is not None:
            after = e.declared.times(flow.transition(dt))
        elif self._even and math.isclose(dt, e.dt):
            after = e.change
        else:
            after, timing = flow.symbolic(site.steps.max())
            rows = np.array([flow.timing(length) for length in (*site.steps, dt)])
            self._parameter(timing, lambda _: rows)
        rates = ca.vertcat((after - x) / dt, still)
        return {"dynamics": self._function([self._x, self._u], rates), "integrator": "euler"}

    def _residual(self, square: Square) -> Any:
        ca, size = self._ca, square.quantity.size
        error = self._value(square, -self._stages.previous(square))
        if not square.of_move:
            reference = self._parameter(ca.SX.sym("reference", size), square.reference)
            error = difference(square.quantity.shape, error, reference)
        keys = (square.key(name) for name in ("weight", square.terminal or "weight"))
        full = any(self._site.settings.known[key].is_matrix for key in keys)
        root = ca.SX.sym("root", size ** (1 + full))
        self._parameter(root, partial(self._roots, square, full))
        return ca.reshape(root, size, size) @ error if full else root * error

    def _roots(self, square: Square, full: bool, values: Values) -> Array:
        rows = []
        for at_end in (False, True):
            weight = square.weight(values, at_end=at_end)
            sizes, axes = np.linalg.eigh(weight) if full else (weight.diagonal(), None)
            root = np.sqrt(sizes.clip(min=0))
            rows.append(root if axes is None else (axes * root).ravel())
        roots = np.sqrt(self._site.shares(square.of_move)) * rows[0]
        roots[-1] = rows[1]
        return np.asarray(roots)

    def _cost(self, cost: PlainCost) -> Any:
        symbol = self._ca.SX.sym("weight", cost.quantity.size)
        weight = self._parameter(symbol, lambda values: self._shares * cost.weight(values))
        return self._ca.dot(weight, cost.quantity.expression)

    def _prices(self, values: Values) -> Array:
        return self._stages.slack_costs(values)[0][None]

    def _boxes(self) -> list[Block]:
        """The states' share one soft weight at first, and the inputs' are hard."""
        plain = [
            block
            for block in self._stages.blocks
            if not (block.limit.of_move or isinstance(block.limit.soft, L1))
            and not (block.limit.soft and block.limit.quantity.is_input)
        ]
        soft = next((b.limit.soft is None for b in plain if b.limit.quantity.is_state), None)
        alike = [b for b in plain if b.limit.quantity.is_input or (b.limit.soft is None) == soft]
        first = self._first_of_each([b.limit for b in alike if b.limit.held[:-1].any()])
        return [block for block in alike if block.limit in first]

    def _first_of_each(self, parts: list[Any]) -> list[Any]:
        taken, first = np.zeros(len(self._stages.own), bool), []
        for part in parts:
            quantity = part.quantity
            if (quantity.is_state or quantity.is_input) and not taken[quantity.place].any():
                taken[quantity.place] = True
                first.append(part)
        return first

    def _value(self, part: Part, addition: Array) -> Any:
        ca = self._ca
        return part.quantity.expression + ca.sparsify(ca.DM(addition)) @ ca.vertcat(
            self._x, self._u
        )

    def _parameter(self, symbol: Any, column: Callable[[Values], Array]) -> Any:
        self._symbols.append(symbol)
        self._columns.append(column)
        return symbol

    def _function(self, given: list[Any], *results: Any) -> Any:
        return self._ca.Function("f", [*given, self._ca.vertcat(*self._symbols)], list(results))


def _setting(key: str, values: Values) -> Array:
    return values[key]
