"""A solution, read by name. Nothing is computed until it is asked for."""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.ocp.chance import Tightening
from symmpc_ros.ocp.input_window import InputWindow
from symmpc_ros.ocp.lowering import Lowering, parameter_rows
from symmpc_ros.ocp.parts import L1, Limit, Part
from symmpc_ros.ocp.quantity import Quantity
from symmpc_ros.ocp.settings import Values
from symmpc_ros.ocp.symbols import numeric_difference
from symmpc_ros.solvers.chance.risk import Risk
from symmpc_ros.solvers.solution import Residuals, Solution, Status, Violation

# Of the bound or of the limited values, whichever is larger.
_NEAR = 1e-5


class ActiveLimit(NamedTuple):
    name: str
    """Of the term."""
    variable: str
    """Such as "speed" or "x[2]"; for an expression, just its index if it has several entries."""
    side: str
    """ "lower" or "upper"."""
    steps: tuple[int, ...]

    def __str__(self) -> str:
        return ".".join(filter(None, (self.name, self.side, self.variable)))


class Tuned(NamedTuple):
    """What a solver's plans are made with, until a setting changes."""

    lowering: Lowering
    values: Values
    delay: float


class NamedPlan:
    """`plan["speed"]` is a variable's course: N + 1 values of a state, and N of an input."""

    def __init__(self, solution: Solution, tuned: Tuned, last: Array | None, evidence: Any) -> None:
        self._made = solution, tuned, last, evidence
        self.status: Status = solution.status

    def __getitem__(self, name: str) -> Array:
        equations = self._tuned.lowering.site.equations
        if name in equations.inputs:
            course = self.inputs[:, equations.inputs[name]]
        elif name in equations.states:
            course = self.states[:, equations.states[name]]
        else:
            quantity = Quantity.named(equations, name)
            course = quantity.along(self._points, {})[: -1 if quantity.on_input.any() else None]
        return course[:, 0] if course.shape[1] == 1 else course

    def __repr__(self) -> str:
        return f"NamedPlan({self.status.value}, command={self.command}, violation={self.violation})"

    @property
    def names(self) -> list[str]:
        """Of the states, the inputs and the outputs."""
        equations = self._tuned.lowering.site.equations
        return [*equations.states, *equations.inputs, *equations.outputs]

    @property
    def command(self) -> dict[str, Any]:
        """The inputs to send now, by name."""
        return self._tuned.lowering.site.equations.inputs.unpack(self.inputs[0])

    @cached_property
    def inputs(self) -> Array:
        """(N, nu). Whatever the status, the first row keeps the hard bounds and rate limits."""
        solution, (lowering, values, _), last, _ = self._made
        inputs = solution.inputs[:, : lowering.site.equations.nu].copy()
        inputs[0] = InputWindow(lowering.site, values).nearest(inputs[0], last)
        return inputs

    @property
    def states(self) -> Array:
        """(N + 1, nx)."""
        return self._made[0].states[:, : self._tuned.lowering.site.equations.nx]

    @property
    def times(self) -> Array:
        """(N + 1,): seconds from now. The first is the dead time."""
        return np.cumsum([self._tuned.delay, *self._tuned.lowering.site.steps])

    @property
    def iterations(self) -> int:
        return self._made[0].iterations

    @property
    def solve_time(self) -> float:
        return self._made[0].solve_time

    @property
    def residuals(self) -> Residuals | None:
        return self._made[0].residuals

    @property
    def is_usable(self) -> bool:
        """Whether it keeps all hard limits, even if it was cut short."""
        cut = self.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT) and self.iterations > 0
        kept = math.isfinite(self._made[0].cost) and (not self.violation or self.violation.soft)
        return self.status in (Status.SOLVED, Status.FEASIBLE) or (cut and kept)

    @property
    def cost(self) -> float:
        return sum(self.costs.values()) if math.isfinite(self._made[0].cost) else math.inf

    @cached_property
    def costs(self) -> dict[str, float]:
        """Of each term, with the prices of soft limits. A Riccati cost is not among them."""
        site, values, found = self._tuned.lowering.site, self._tuned.values, list[Any]()
        for square in site.squares:
            e = numeric_difference(
                square.quantity.shape, self._values(square), square.reference(values)
            )
            stages = (site.shares(square.of_move) * e @ square.weight(values) * e)[:-1].sum()
            found.append((square.term, stages + e[-1] @ square.weight(values, at_end=True) @ e[-1]))
        for cost in site.costs:
            each = (site.shares() * self._values(cost)) @ cost.weight(values)
            found.append((cost.term, each[-1] if cost.at_end else each[:-1].sum()))
        for limit in (limit for limit in site.limits if limit.soft):
            excess = self._excess(limit)[0].clip(min=0) ** (1 if isinstance(limit.soft, L1) else 2)
            found.append((limit.term, limit.price(values) * excess.sum()))
        return {term: float(sum(v for t, v in found if t == term)) for term, _ in found}

    @cached_property
    def violation(self) -> Violation | None:
        """The limit that is broken most, a hard one first; or one that cannot be kept."""
        lowering, found = self._tuned.lowering, self._made[0].violation
        if found and (blamed := lowering.blamed(found)):
            limit, entry = blamed[0].limit, blamed[1]
            found = replace(
                found, constraint=limit.in_words(entry), name=limit.term, index=(entry,)
            )
        for limit in (one for one in lowering.site.limits if isinstance(one.soft, L1)):
            excess, near = self._excess(limit)
            _, step, entry = map(int, np.unravel_index(excess.argmax(), excess.shape))
            worst = float(excess.max())
            if worst > near[entry] and (not found or (found.soft and worst > found.amount)):
                found = Violation(limit.in_words(entry), step, worst, True, limit.term, (entry,))
        return found

    @cached_property
    def active(self) -> list[ActiveLimit]:
        """The limits that the plan is on, or beyond."""
        found = []
        for limit in (one for one in self._tuned.lowering.site.limits if one.term != "blocks"):
            excess, near = self._excess(limit)
            for side, entry in np.argwhere((on := excess >= -near).any(axis=1)).tolist():
                variable = limit.label + f"[{entry}]" * (limit.quantity.size > 1)
                steps = tuple(np.flatnonzero(on[side, :, entry]).tolist())
                found.append(ActiveLimit(limit.term, variable, ("lower", "upper")[side], steps))
        return found

    @cached_property
    def multipliers(self) -> dict[str, Any]:
        """By term, and for a term with named variables then by those: a value for each step 0..N.

        It is what the cost would fall by if the bound were a unit higher: positive at an upper
        bound, and negative at a lower one. The bound of a rate limit is that on the step's move.
        """
        solution, (lowering, values, _), _, evidence = self._made
        if self.status is not Status.SOLVED:
            raise InputError(f"only a solved plan has multipliers, and this is {self.status.value}")
        sums, result = dict[Limit, Any](), dict[str, Any]()
        blocks = zip(
            lowering.stages.blocks, lowering.multipliers(solution, values, evidence), strict=True
        )
        for block, forces in blocks:
            sums[block.limit] = sums.get(block.limit, 0.0) + forces
        for limit, forces in sums.items():
            course = forces[:, 0] if limit.quantity.size == 1 else forces
            named = result.get(limit.term, {}) | {limit.label: course}
            result[limit.term] = named if limit.label else course
        return result

    @cached_property
    def risk(self) -> Risk | None:
        """The probability of breaking a limit, if the problem has a `Chance` that is enabled."""
        solution, (lowering, values, _), _, _ = self._made
        tightening: Tightening | None = lowering.site.tightening
        if not tightening or not tightening.is_on(values):
            return None
        if self.is_usable:
            return tightening.risk(values, self._points, self.status is Status.SOLVED)
        return tightening.risk_without_plan(values, partial(lowering.has_plan, solution.states[0]))

    @property
    def _tuned(self) -> Tuned:
        return self._made[1]

    @cached_property
    def _points(self) -> Array:
        """(N + 1, nx + nu + np). The last step repeats the input before it."""
        inputs = np.vstack([self.inputs, self.inputs[-1:]])
        rows = parameter_rows(self._tuned.lowering.site, self._tuned.values)
        return np.hstack([self.states, inputs, np.broadcast_to(rows, (len(inputs), rows.shape[1]))])

    def _values(self, part: Part) -> Array:
        values, last = part.quantity.along(self._points, self._tuned.values), self._made[2]
        if not part.of_move or last is None:
            return values
        return np.diff(
            values, axis=0, prepend=np.r_[self.states[0], last][None, part.quantity.place]
        )

    def _excess(self, limit: Limit) -> tuple[Array, Array]:
        """(2, N + 1, size), below and above; and for each entry, what counts as nothing."""
        values, (lower, upper) = self._values(limit), (sides := limit.sides(self._tuned.values))
        sizes = np.fmax(
            np.nan_to_num(np.abs(sides), posinf=0.0).min(axis=0), np.ptp(values, axis=0)
        )
        near = _NEAR * np.nanmax(sizes, axis=0) + 1e-9 * np.abs(values).max(axis=0) + 1e-12
        return np.array([lower - values, values - upper]), near
