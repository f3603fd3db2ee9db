"""A `Chance` among a problem's terms: every limit leaves room for the scenarios of a parameter."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.ocp.flow import INSTANT, Flow
from symmpc_ros.ocp.parts import Limit, Site
from symmpc_ros.ocp.settings import Setting, Values
from symmpc_ros.solvers.chance.margins import Margins
from symmpc_ros.solvers.chance.risk import Evidence, Risk, risk_of
from symmpc_ros.solvers.chance.uncertainty import Chance


class Tightening:
    """The model is linear, so a scenario moves each limited value by the same under any inputs.

    Its rows are the lower and then the upper sides, at the steps 0..N, of the limits' entries.
    """

    def __init__(self, name: str, chance: Chance, site: Site, delay: float) -> None:
        self.name, self._chance, self._site, e = name, chance, site, site.equations
        if e.matrix is None or any(limit.quantity.matrix is None for limit in site.limits):
            raise InputError("a Chance needs a linear model and linear limits")
        if chance.agents > 1:
            raise InputError("a named problem is one agent's, so leave `agents` out")
        named = chance.parameter or (next(iter(e.parameters)) if len(e.parameters) == 1 else "")
        if named not in e.parameters:
            raise unknown_name("`parameter` of the Chance:", named, e.parameters)
        self._columns = e.nx + e.nu + np.r_[e.parameters[named]]
        first = float(site.steps[0])
        self._lead = max(math.ceil((delay - INSTANT) / first), 0)
        lengths = [*np.diff(np.linspace(0, first * self._lead, self._lead + 1).clip(max=delay))]
        self._transitions = [Flow(e).transition(float(h)) for h in (*lengths, *site.steps)]
        self._check_width(named)
        self._take_limits()
        size, self._own = len(self._columns), [f"{name}.{key}" for key in ("risk", "scale")]
        site.settings.add(self._own[0], Setting(1, 0, 0.999), chance.risk or 0.0)
        site.settings.add(self._own[1], Setting(size, 0, steps=(len(site.steps) + 1,)), 1.0)
        site.settings.rules.append(self.require_room)
        self._drawn = lru_cache(maxsize=16)(self._draw)

    def margins(self, values: Values) -> Margins:
        risk, scale = (values[key] for key in self._own)
        finite = np.isfinite(self._sides(values)).tobytes()
        return self._drawn(float(risk[0]), scale.tobytes(), finite)

    def is_on(self, values: Values) -> bool:
        return bool(values[f"{self.name}.enabled"][0])

    def require_room(self, values: Values) -> None:
        """Refuse limits that are closer together than the scenarios are apart."""
        for limit in self._limits:
            lower, upper = limit.sides(values)
            for step, entry in np.argwhere(lower > upper)[:1]:
                risk = self.risk_without_plan(values, lambda _values: True)
                raise InputError(
                    f"the scenarios of '{self.name}' spread wider than {limit.in_words(entry)} at "
                    f"step {step}; by the width of the limits, {risk}"
                )

    def risk_without_plan(self, values: Values, solves: Callable[[Values], bool]) -> Risk:
        """`solves` says whether there is a plan under some values."""
        unplanned = self._evidence(values, set(), set(), False)
        asked = risk_of([unplanned]).asked

        def has_plan(risk: float) -> bool:
            changed = values if risk == asked else {**values, self._own[0]: np.array([risk])}
            pairs = (limit.sides(changed) for limit in self._limits)
            return all((lower <= upper).all() for lower, upper in pairs) and solves(changed)

        return risk_of([unplanned], has_plan)

    def risk(self, values: Values, points: Array, is_optimal: bool) -> Risk:
        """Of the plan with these rows (x, u, p)."""
        margins, sides = self.margins(values), self._sides(values)
        planned = points @ self._matrix[:, :-1].T + self._matrix[:, -1]
        room = np.ravel([planned - sides[0], sides[1] - planned])
        sizes = np.broadcast_to(np.abs(planned).max(axis=0), sides.shape).ravel()
        room += margins.tolerance(sizes)
        is_unique = is_optimal and self._weighs_all_inputs(values)
        shaping = margins.shaping(margins.is_near(room) if is_unique else True)
        return risk_of([self._evidence(values, shaping, margins.broken(room), is_optimal)])

    def _evidence(
        self, values: Values, shaping: set[int], broken: set[int], is_optimal: bool
    ) -> Evidence:
        margins = self.margins(values)
        rows = int(margins.uncertain.sum())
        own = self._support(rows)
        return Evidence(margins.chance, margins.count, own, rows, shaping, broken, is_optimal)

    def _support(self, rows: int) -> int:
        """The inputs bound it only if the cost is known to be convex."""
        site = self._site
        is_convex = not site.costs and all(s.quantity.matrix is not None for s in site.squares)
        return min(rows, len(site.steps) * site.equations.nu) if is_convex else rows

    def _weighs_all_inputs(self, values: Values) -> bool:
        e, curvature = self._site.equations, np.zeros((self._site.equations.nu,) * 2)
        for square in self._site.squares:
            if square.quantity.matrix is None:
                return False
            on_inputs = square.quantity.matrix[:, e.nx : e.nx + e.nu]
            curvature += on_inputs.T @ square.weight(values) @ on_inputs
        return not self._site.costs and np.linalg.matrix_rank(curvature) == e.nu

    def _check_width(self, parameter: str) -> None:
        width, size, steps = self._chance.width, len(self._columns), len(self._transitions)
        if width != size and (width % size or width < steps * size):
            waiting = f", of which {self._lead} are dead time" * bool(self._lead)
            raise InputError(
                f"a sample must have the {size} of '{parameter}' for all steps, or for each of "
                f"{steps} steps{waiting}; it has {width} numbers"
            )

    def _take_limits(self) -> None:
        """Those that the parameter reaches get their margins from here."""
        limits, matrices, start = self._site.limits, list[Array](), 0
        self._limits: list[Limit] = []
        probe = np.random.default_rng(0).normal(size=(1, self._chance.width))
        for place, limit in enumerate(limits):
            matrix = limit.quantity.matrix
            if matrix is not None and self._errors(probe, np.ones((1, 1)), matrix).any():
                entries = slice(start, start := start + len(matrix))
                limits[place] = replace(limit, margins=partial(self._margins_of, entries))
                self._limits.append(limits[place])
                matrices.append(matrix)
        if not matrices:
            raise InputError("its parameter reaches no limit; bound a state or an output")
        self._matrix = np.vstack(matrices)
        self._reached = self._errors(probe, np.ones((1, 1)), self._matrix)[0] != 0

    def _margins_of(self, entries: slice, values: Values) -> Array | float:
        if not self.is_on(values):
            return 0.0
        return self.margins(values).values.reshape(2, *self._reached.shape)[:, :, entries]

    def _sides(self, values: Values) -> Array:
        return np.concatenate([limit.stated_sides(values) for limit in self._limits], axis=2)

    def _draw(self, risk: float, scale: bytes, finite: bytes) -> Margins:
        chance = self._chance
        if risk != (chance.risk or 0.0):
            chance = replace(chance, risk=risk, scenarios=None)
        scales = np.frombuffer(scale).reshape(-1, len(self._columns))
        uncertain = np.frombuffer(finite, bool) & np.tile(self._reached.ravel(), 2)

        def rises(block: Array) -> Array:
            errors = self._errors(block, scales, self._matrix).reshape(len(block), -1)
            return np.hstack([-errors, errors])

        count = chance.count_for(self._support(int(uncertain.sum())))
        return Margins(chance, count, rises, uncertain)

    def _errors(self, block: Array, scales: Array, matrix: Array) -> Array:
        """(count, N + 1, rows): what these scenarios add to the rows of a matrix on (x, u, p)."""
        nx, drawn = self._site.equations.nx, block.reshape(len(block), -1, len(self._columns))
        x, errors = np.zeros((len(block), nx)), []
        for step, transition in enumerate([*self._transitions, None]):
            scale = scales[np.clip(step - self._lead, 0, len(scales) - 1)]
            p = drawn[:, min(step, drawn.shape[1] - 1)] * scale
            if step >= self._lead:
                errors.append(x @ matrix[:, :nx].T + p @ matrix[:, self._columns].T)
            if transition is not None:
                x = x @ transition[:, :nx].T + p @ transition[:, self._columns].T
        return np.stack(errors, axis=1)
