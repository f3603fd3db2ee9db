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
    """A constraint that a plan reaches or violates, as listed in `NamedPlan.active`.

    Attributes:
        name: The name of the term.
        variable: The variable, such as `"speed"` or `"x[2]"`. For an expression it is an index such
            as `"[2]"`, or empty if the expression has one entry.
        side: The bound that is reached, "lower" or "upper".
        steps: The steps of the horizon, from 0 to N, at which it is reached.
    """

    name: str
    variable: str
    side: str
    steps: tuple[int, ...]

    def __str__(self) -> str:
        return ".".join(filter(None, (self.name, self.side, self.variable)))


class Tuned(NamedTuple):
    """What a solver's plans are made with, until a setting changes."""

    lowering: Lowering
    values: Values
    delay: float


class NamedPlan:
    """The result of `ProblemSolver.solve`, which supplies the arguments.

    `plan["speed"]` is a variable's trajectory, with N + 1 values for a state and N for an input.
    `plan.status` is the `Status` with which the solve ended.

    Args:
        solution: The solution of the underlying solver.
        tuned: The problem and its settings at the time of the solve.
        last: The previous command, of shape (nu,), or None if the problem does not depend on it.
        evidence: The solver's data from which `multipliers` is computed.
    """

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
        """The names of the states, inputs and outputs, each of which can index the plan."""
        equations = self._tuned.lowering.site.equations
        return [*equations.states, *equations.inputs, *equations.outputs]

    @property
    def command(self) -> dict[str, Any]:
        """The inputs to send now, by name. They are the first row of `inputs`."""
        return self._tuned.lowering.site.equations.inputs.unpack(self.inputs[0])

    @cached_property
    def inputs(self) -> Array:
        """The planned inputs, of shape (N, nu), with columns in the order of declaration.

        Whatever the status, the first row keeps the inputs' hard bounds and rate limits. If those
        conflict, it keeps the bounds.
        """
        solution, (lowering, values, _), last, _ = self._made
        inputs = solution.inputs[:, : lowering.site.equations.nu].copy()
        inputs[0] = InputWindow(lowering.site, values).nearest(inputs[0], last)
        return inputs

    @property
    def states(self) -> Array:
        """The predicted states, of shape (N + 1, nx), with columns in the order of declaration."""
        return self._made[0].states[:, : self._tuned.lowering.site.equations.nx]

    @property
    def times(self) -> Array:
        """The seconds from now to each step, of shape (N + 1,). The first is the dead time."""
        return np.cumsum([self._tuned.delay, *self._tuned.lowering.site.steps])

    @property
    def iterations(self) -> int:
        """The number of iterations that the underlying solver made."""
        return self._made[0].iterations

    @property
    def solve_time(self) -> float:
        """The time that the underlying solver took, in seconds."""
        return self._made[0].solve_time

    @property
    def residuals(self) -> Residuals | None:
        """The solver's measures of the plan's accuracy, or None if it took none."""
        return self._made[0].residuals

    @property
    def is_usable(self) -> bool:
        """Whether the plan keeps all hard constraints, even if the solve was cut short."""
        cut = self.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT) and self.iterations > 0
        kept = math.isfinite(self._made[0].cost) and (not self.violation or self.violation.soft)
        return self.status in (Status.SOLVED, Status.FEASIBLE) or (cut and kept)

    @property
    def cost(self) -> float:
        """The sum of `costs`, or infinity if the solver found no plan."""
        return sum(self.costs.values()) if math.isfinite(self._made[0].cost) else math.inf

    @cached_property
    def costs(self) -> dict[str, float]:
        """Each term's cost by name, with soft constraints' penalties but no Riccati cost."""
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
        """The constraint that is violated most or cannot be kept, or None if all hold.

        Hard constraints come before soft ones. The violation's `name` is that of the term.
        """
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
        """The constraints that the plan reaches or violates."""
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
        """The constraints' Lagrange multipliers at steps 0 to N, by term and then by variable.

        A term on one expression has no level for the variable. A multiplier is what the cost would
        fall by if the bound were a unit higher, so it is positive at an upper bound and negative at
        a lower one. For a rate limit, the bound is that on the change in one step. Reading this
        raises `InputError` unless the status is `SOLVED`.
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
        """Bounds on the probability of violating a constraint; None with no enabled `Chance`."""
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
