"""What every term comes down to: squares, plain costs and limits, each with its settings."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.ocp.equations import Equations
from symmpc_ros.ocp.quantity import Quantity
from symmpc_ros.ocp.settings import Setting, Settings, Values
from symmpc_ros.ocp.symbols import difference


@dataclass(frozen=True)
class L1:
    """A linear penalty that makes a constraint soft. Pass it as a term's `soft`.

    The penalty is exact: with a price above the constraint's multiplier, the constraint holds
    whenever it can.

    Args:
        price: A positive weight. A violation e costs price · e in each step.
    """

    price: float


@dataclass(frozen=True)
class L2:
    """A quadratic penalty that makes a constraint soft. Pass it as a term's `soft`.

    Args:
        price: A positive weight. A violation e costs price · e² in each step.
    """

    price: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Part:
    term: str
    label: str
    """The variable's name; empty for an expression."""
    quantity: Quantity
    of_move: bool = False
    """Whether it is about the change of an input from the step before."""

    def key(self, setting: str) -> str:
        return ".".join(filter(None, (self.term, setting, self.label)))

    def is_on(self, values: Values) -> bool:
        return bool(values[f"{self.term}.enabled"][0])


@dataclass(frozen=True, eq=False, kw_only=True)
class Square(Part):
    """eᵀWe, with e the distance from the reference."""

    terminal: str = ""
    """The setting that weighs the last state, if any does."""
    turn: Callable[[Array, Values], Array] | None = None
    """Moves the reference of a bounded angle to the turn of its bounds."""

    def weight(self, values: Values, *, at_end: bool = False) -> Array:
        weight = values[self.key(self.terminal if at_end and self.terminal else "weight")]
        counts = self.is_on(values) & ~(at_end & (self.quantity.on_input | (not self.terminal)))
        matrix = np.diag(weight) if weight.ndim == 1 else weight
        return np.asarray(matrix if counts.all() else matrix * np.outer(counts, counts))

    def reference(self, values: Values) -> Array:
        """One row, or N + 1."""
        if self.of_move:
            return np.zeros((1, self.quantity.size))
        given = values[self.key("reference")]
        return self.turn(given, values) if self.turn else given


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainCost(Part):
    at_end: bool

    def weight(self, values: Values) -> Array:
        return values[self.key("weight")] * self.is_on(values)


@dataclass(frozen=True, eq=False, kw_only=True)
class Limit(Part):
    soft: L1 | L2 | None
    held: np.ndarray
    """(N + 1, size): where it applies."""
    scale: Array | float = 1.0
    """(N + 1, 1): what turns the settings into bounds, as the steps' lengths do for rates."""
    margins: Callable[[Values], Array | float] | None = None
    """(2, N + 1, size): how far inside each side a `Chance` keeps the plan."""

    def sides(self, values: Values) -> Array:
        """(2, N + 1, size); infinite where it does not apply."""
        sides = self.stated_sides(values)
        if self.margins:
            sides += np.array([[[1.0]], [[-1.0]]]) * self.margins(values)
        return sides

    def stated_sides(self, values: Values) -> Array:
        held, sides = self.held & self.is_on(values), np.empty((2, *self.held.shape))
        sides[0] = np.where(held, values[self.key("lower")] * self.scale, -math.inf)
        sides[1] = np.where(held, values[self.key("upper")] * self.scale, math.inf)
        return sides

    def price(self, values: Values) -> float:
        """Infinite if it is hard."""
        return float(values[f"{self.term}.price"][0]) if self.soft else math.inf

    def require_rest(self, values: Values) -> None:
        if (values[self.key("lower")] > 0).any() or (values[self.key("upper")] < 0).any():
            raise InputError(
                f"the rates of {self.label} in '{self.term}' must allow it to stay put"
            )

    def in_words(self, entry: int) -> str:
        index = f"[{entry}]" * (self.quantity.size > 1)
        return f"'{self.term}' on {self.label}{index}" if self.label else f"'{self.term}'{index}"


@dataclass
class Site:
    """Where the terms of one problem put their parts."""

    equations: Equations
    steps: Array
    """(N,): their lengths."""
    period: float
    """The time from the last command to the first one of a plan."""
    settings: Settings = field(default_factory=Settings)
    squares: list[Square] = field(default_factory=list)
    costs: list[PlainCost] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    turns: Any = None
    """The `Turns` of its angles, once all terms are placed."""
    tightening: Any = None
    """The `Tightening` by its `Chance`, if it has one."""
    riccati: bool = False
    """Whether the last state is weighed by the infinite-horizon cost."""

    @property
    def gaps(self) -> Array:
        """(N + 1, 1): the time from the input before each one."""
        return np.append(self.period, self.steps)[:, None]

    def shares(self, of_move: bool = False) -> Array:
        """(N + 1, 1): how much each step's cost counts. A move after a long step is gentle."""
        shares = np.append(self.steps / self.steps[0], 1.0)[:, None]
        return np.vstack([[1.0], 1 / shares[:-1]]) if of_move else shares

    def rows_for(self, quantity: Quantity) -> tuple[int, ...]:
        """A row for each step 0..N. The last step has no input, so it may be left out for those."""
        return (len(self.steps) + 1, len(self.steps))[: 1 + bool(quantity.on_input.all())]

    def limit(
        self, term: str, label: str, quantity: Quantity, bounds: Any, soft: Any, **rest: Any
    ) -> None:
        """On the state alone it holds at steps 1..N, and with an input at 0..N−1."""
        if soft is not None and not isinstance(soft, L1 | L2):
            raise InputError(f"soft must be L1(price) or L2(price), got {soft!r}")
        if soft:
            self.settings.add(f"{term}.price", Setting(1, 1e-12), soft.price)
        if quantity.shape == "angle" and not quantity.place:
            quantity = replace(quantity, written=difference("angle", quantity.expression, 0))
        step = np.arange(len(self.steps) + 1)[:, None]
        held = np.where(quantity.on_input, step < step[-1], step > 0) & rest.pop("at", True)
        part = Limit(term=term, label=label, quantity=quantity, soft=soft, held=held, **rest)
        setting = Setting(quantity.size, -math.inf, math.inf, self.rows_for(quantity))
        both = part.key("rate" if part.of_move else "bounds")
        self.settings.add_pair(both, (part.key("lower"), part.key("upper")), setting, bounds)
        self.limits.append(part)
        if part.of_move:
            self.settings.rules.append(part.require_rest)
            part.require_rest(self.settings.first)

    def input_named(self, name: str) -> Quantity:
        if not (quantity := Quantity.named(self.equations, name)).is_input:
            raise InputError(
                f"'{name}' must be an input; name its rate as an output to weigh or bound that"
            )
        return quantity


class Term(ABC):
    @abstractmethod
    def place(self, name: str, site: Site) -> None:
        """Internal. Add the parts, and declare their settings."""


def by_name(given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"it takes a dictionary with the names of variables, got {given!r:.60}")
    return given
