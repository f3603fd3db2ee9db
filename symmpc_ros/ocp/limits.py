"""The terms that limit a plan. Each is hard, unless `soft` gives a price for breaking it."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from symmpc_ros.core.errors import InputError
from symmpc_ros.ocp.parts import L1, L2, Site, Term, by_name
from symmpc_ros.ocp.quantity import Quantity


def _checked(quantity: Quantity) -> Quantity:
    if quantity.shape == "quaternion":
        raise InputError("a quaternion has two signs, so bound an expression of it instead")
    return quantity


@dataclass(frozen=True)
class Bounds(Term):
    """Lower and upper bounds on states, inputs and outputs.

    A bound holds at steps 1 to N, or at steps 0 to N−1 if it involves an input.

    Args:
        bounds: A pair (lower, upper) for each variable by name. Each side is a number, a vector, a
            row for each step 0 to N, or None for no bound.
        soft: An `L1` or `L2` penalty on violations. None makes the bounds hard.
    """

    bounds: Mapping[str, Any]
    _: KW_ONLY
    soft: L1 | L2 | None = None

    def place(self, name: str, site: Site) -> None:
        for label, pair in by_name(self.bounds).items():
            site.limit(
                name, label, _checked(Quantity.named(site.equations, label)), pair, self.soft
            )


@dataclass(frozen=True)
class RateLimit(Term):
    """A constraint on how fast inputs may change.

    The first change is that from the `last_input` of `ProblemSolver.solve`.

    Args:
        rates: For each input by name, its largest change per second in either direction, or a tuple
            (lowest, highest) of rates that includes zero.
        soft: An `L1` or `L2` penalty on violations. None makes the constraint hard.
    """

    rates: Mapping[str, Any]
    _: KW_ONLY
    soft: L1 | L2 | None = None

    def place(self, name: str, site: Site) -> None:
        for label, rate in by_name(self.rates).items():
            quantity = site.input_named(label)
            site.limit(name, label, quantity, rate, self.soft, of_move=True, scale=site.gaps)


@dataclass(frozen=True)
class Constraint(Term):
    """The path constraint lower ≤ expression ≤ upper.

    It holds at steps 1 to N, or at steps 0 to N−1 if the expression involves an input.

    Args:
        expression: A CasADi expression of the model's symbols, or the name of a variable.
        lower: The lower bound, as a number, a vector, or a row for each step 0 to N.
        upper: The upper bound, in the same forms as `lower`.
        soft: An `L1` or `L2` penalty on violations. None makes the constraint hard.
    """

    expression: Any
    lower: Any = -math.inf
    upper: Any = math.inf
    _: KW_ONLY
    soft: L1 | L2 | None = None

    def place(self, name: str, site: Site) -> None:
        site.limit(name, "", self._quantity(site), (self.lower, self.upper), self.soft)

    def _quantity(self, site: Site) -> Quantity:
        return _checked(Quantity.of(site.equations, "its expression", self.expression))


@dataclass(frozen=True)
class TerminalConstraint(Constraint):
    """The constraint lower ≤ expression ≤ upper on the last state of the horizon.

    Args:
        expression: A CasADi expression or the name of a variable. It must not depend on an input.
        lower: The lower bound, as a number or with an entry for each of the expression's.
        upper: The upper bound, in the same forms as `lower`.
        soft: An `L1` or `L2` penalty on violations. None makes the constraint hard.
    """

    def place(self, name: str, site: Site) -> None:
        quantity, last = self._quantity(site), np.arange(len(site.steps) + 1) == len(site.steps)
        if quantity.on_input.any():
            raise InputError("it depends on an input, and the last step has none")
        site.limit(name, "", quantity, (self.lower, self.upper), self.soft, at=last[:, None])


@dataclass(frozen=True)
class Blocks(Term):
    """Move blocking: all inputs stay as they are in the `held` steps."""

    held: np.ndarray

    def place(self, name: str, site: Site) -> None:
        for label in site.equations.inputs:
            site.limit(
                name, label, site.input_named(label), 0, None, of_move=True, at=self.held[:, None]
            )
