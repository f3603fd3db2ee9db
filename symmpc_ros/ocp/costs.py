"""The terms that make up a problem's cost. A weight is a number, a diagonal or a matrix."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.ocp.parts import PlainCost, Site, Square, Term, by_name
from symmpc_ros.ocp.quantity import Quantity
from symmpc_ros.ocp.settings import LARGEST, Setting


def _add_weight(site: Site, key: str, size: int, value: Any) -> None:
    is_matrix = checks.rank(key, value) == 2
    site.settings.add(key, Setting(size, -LARGEST if is_matrix else 0, is_matrix=is_matrix), value)


@dataclass(frozen=True)
class Track(Term):
    """A cost on the squared distance of variables from their references, at steps 0 to N.

    Args:
        weights: The weight of each state, input or output by name, as a number, a diagonal or a
            matrix. A name such as `"x[2]"` selects one entry.
        reference: The initial references by name, each one value or a row for each step 0 to N. The
            default is zero, or the quaternion of no rotation.
        terminal: Other weights for the last step, by name. For a linear problem, "riccati" weighs
            the last state by the cost of an infinite horizon.
    """

    weights: Mapping[str, Any]
    _: KW_ONLY
    reference: Mapping[str, Any] = field(default_factory=dict)
    terminal: Mapping[str, Any] | str = field(default_factory=dict)

    def place(self, name: str, site: Site) -> None:
        weights, ends = (
            by_name(self.weights),
            {} if isinstance(self.terminal, str) else self.terminal,
        )
        if isinstance(self.terminal, str) and self.terminal != "riccati":
            raise InputError(
                f'terminal must be weights by name or "riccati", got {self.terminal!r}'
            )
        site.riccati |= self.terminal == "riccati"
        for label in {*self.reference, *ends} - weights.keys():
            raise unknown_name("weighted variable", label, weights)
        for label, weight in weights.items():
            quantity = Quantity.named(site.equations, label)
            terminal = "terminal" if label in ends else "" if quantity.on_input.all() else "weight"
            part = Square(term=name, label=label, quantity=quantity, terminal=terminal)
            _add_weight(site, part.key("weight"), quantity.size, weight)
            if label in ends:
                if quantity.on_input.all():
                    raise InputError(f"'{label}' depends on an input, and the last step has none")
                _add_weight(site, part.key("terminal"), quantity.size, ends[label])
            rest = np.eye(4)[3] if quantity.shape == "quaternion" else 0.0
            setting = Setting(quantity.size, steps=site.rows_for(quantity), shape=quantity.shape)
            site.settings.add(part.key("reference"), setting, self.reference.get(label, rest))
            site.squares.append(part)


@dataclass(frozen=True)
class Effort(Term):
    """A cost on the squares of inputs, or of their distances from a reference.

    Args:
        weights: The weight of each input by name, as a number, a diagonal or a matrix.
        reference: The input values that cost nothing, such as the thrust to hover, by name. Each is
            one value or a row for each step. The default is zero.
    """

    weights: Mapping[str, Any]
    _: KW_ONLY
    reference: Mapping[str, Any] = field(default_factory=dict)

    def place(self, name: str, site: Site) -> None:
        for label in by_name(self.weights):
            site.input_named(label)
        Track(self.weights, reference=self.reference).place(name, site)


@dataclass(frozen=True)
class Moves(Term):
    """A cost on the squared change of inputs from each step to the next.

    The first change is that from the `last_input` of `ProblemSolver.solve`.

    Args:
        weights: The weight of each input by name, as a number, a diagonal or a matrix.
    """

    weights: Mapping[str, Any]

    def place(self, name: str, site: Site) -> None:
        for label, weight in by_name(self.weights).items():
            part = Square(term=name, label=label, quantity=site.input_named(label), of_move=True)
            _add_weight(site, part.key("weight"), part.quantity.size, weight)
            site.squares.append(part)


@dataclass(frozen=True)
class Cost(Term):
    """A general stage cost or terminal cost, such as a price of energy.

    Args:
        expression: A CasADi expression of the model's symbols, or the name of a variable or an
            output. The entries of a vector are summed.
        weight: The factor on the expression, which must not be negative.
        terminal: False counts the cost at steps 0 to N−1. True counts it at step N alone, where it
            must not depend on an input.
    """

    expression: Any
    weight: float = 1.0
    _: KW_ONLY
    terminal: bool = False

    def place(self, name: str, site: Site) -> None:
        quantity = Quantity.of(site.equations, "its expression", self.expression)
        if self.terminal and quantity.on_input.any():
            raise InputError("it depends on an input, and the last step has none")
        part = PlainCost(term=name, label="", quantity=quantity, at_end=self.terminal)
        site.settings.add(part.key("weight"), Setting(quantity.size, 0), self.weight)
        site.costs.append(part)
