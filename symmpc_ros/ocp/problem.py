"""A model, a horizon and named terms."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.ocp.chance import Tightening
from symmpc_ros.ocp.limits import Blocks
from symmpc_ros.ocp.model import Model
from symmpc_ros.ocp.parts import Site, Term
from symmpc_ros.ocp.settings import Setting
from symmpc_ros.ocp.solver import ProblemSolver
from symmpc_ros.ocp.turns import Turns
from symmpc_ros.solvers.chance.uncertainty import Chance

MAX_HORIZON = 1000
_RESERVED = ("parameters", "blocks")


class Problem:
    """An optimal control problem: a model, a horizon, and named costs and constraints.

    Args:
        model: The plant's model. Later changes to it do not affect the problem.
        horizon: The number of steps, N, at most 1000. It may be left out if `steps` is given.
        terms: The costs and constraints, such as `Track` and `Bounds`, under names of your choice.
            Plans and `ProblemSolver.set` use these names. At least one term must be a cost.
        delay: The dead time from a command to its effect, in seconds. Plans begin after it.
        steps: The length of each of the N steps in seconds, if not all are the model's `dt`. A
            step's cost counts in proportion to its length.
        blocks: For move blocking, the numbers of steps for which the inputs are held in turn. The
            last block lasts until the end of the horizon.
    """

    def __init__(
        self,
        model: Model,
        horizon: int | None = None,
        terms: Mapping[str, Term | Chance] | None = None,
        *,
        delay: float = 0.0,
        steps: Sequence[float] | None = None,
        blocks: Sequence[int] | None = None,
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(f"model must be a Model, got {type(model).__name__}")
        if not isinstance(terms, Mapping) or not terms:
            raise InputError("terms must be a dictionary of named terms, such as Track and Bounds")
        self.model, self.terms, self.equations = model, dict(terms), model.equations()
        if not self.equations.nu:
            raise InputError("the model has no input")
        self.delay = checks.number("delay", delay, 0, 1e4 * model.dt)
        self.steps = self._lengths(horizon, steps)
        self.horizon = len(self.steps)
        self._blocks = {} if blocks is None else {"blocks": Blocks(self._held(blocks))}
        self.require_whole_steps("delay", self.delay)
        self.site(float(self.steps[0]))

    def solver(self, *, period: float | None = None, **options: Any) -> ProblemSolver:
        """Return a new solver for this problem, with its own warm start and settings.

        Args:
            period: The time between commands, in seconds. It defaults to the length of the first
                step, and must not be longer.
            **options: For a linear problem with equal steps, the `symmetry`, `symmetry_tolerance`,
                `method`, `tolerance` and `max_iterations` of `LinearSolver`. For any other, the
                `schedule`, `hessian` and `qp` of `MultiLevelSolver`; and for the first solve, which
                iterates to convergence, the iteration limit `start_iterations` and the `tolerance`
                and `second_opinion` of `MultiLevelSolver.converge`.
        """
        first = float(self.steps[0])
        period = first if period is None else checks.positive("period", period)
        checks.ordered("period", period * (1 - 1e-6), "the problem's first step", first)
        self.require_whole_steps("period", period)
        return ProblemSolver(self.site(period), self.delay, options)

    def site(self, period: float) -> Site:
        """Internal. The terms' parts and settings."""
        equations = self.equations
        site, rows = Site(equations, self.steps, period), (self.horizon + 1,)
        for name, size in equations.parameters.sizes.items():
            value = equations.declared.variables[name].first
            site.settings.add(f"parameters.{name}", Setting(size, steps=rows), value)
        for name in self.terms:
            if not isinstance(name, str) or not name.isidentifier() or name in _RESERVED:
                others = " or ".join(_RESERVED)
                raise InputError(f"a term's name must be a word other than {others}, got {name!r}")
        # A Chance acts on all the limits, so it comes last.
        terms = sorted((self.terms | self._blocks).items(), key=lambda t: isinstance(t[1], Chance))
        for name, term in terms:
            if not isinstance(term, Term | Chance):
                kind = f"{type(term).__module__}.{type(term).__name__}"
                raise InputError(f"term '{name}' must be one of symmpc_ros.ocp's, got a {kind}")
            try:
                self._place(name, term, site)
            except InputError as error:
                raise InputError(f"term '{name}': {error}") from None
            site.settings.add(f"{name}.enabled", Setting(1, shape="switch"), 1)
        if not site.squares and not site.costs:
            raise InputError("the problem has no cost; add a term such as Track or Effort")
        site.turns = Turns(site)
        site.settings.rules.append(site.turns.check)
        if site.tightening:
            site.tightening.require_room(site.settings.first)
        return site

    def _place(self, name: str, term: Term | Chance, site: Site) -> None:
        if isinstance(term, Term):
            term.place(name, site)
        elif site.tightening:
            raise InputError("a problem has one Chance; make its parameter a vector")
        else:
            site.tightening = Tightening(name, term, site, self.delay)

    def require_whole_steps(self, name: str, seconds: float) -> None:
        """Internal. For a discrete model, refuse a duration that is no multiple of dt."""
        count = seconds / self.model.dt
        if self.equations.discrete and not math.isclose(count, round(count), rel_tol=1e-6):
            raise InputError(
                f"{name} ({seconds:g}) must be a multiple of dt ({self.model.dt:g}), as the model "
                "is discrete"
            )

    def _lengths(self, horizon: int | None, steps: Sequence[float] | None) -> Array:
        if steps is None:
            return np.full(checks.integer("horizon", horizon, 1, MAX_HORIZON), self.model.dt)
        lengths = checks.array("steps", steps, (-1 if horizon is None else horizon,)).copy()
        checks.integer("the number of steps", len(lengths), 1, MAX_HORIZON)
        checks.within("steps", lengths, 1e-9, 1e3 * self.model.dt, "s")
        for length in lengths:
            self.require_whole_steps("a step", length)
        return lengths

    def _held(self, blocks: Sequence[int]) -> np.ndarray:
        """(N + 1,): the steps in which the inputs do not move."""
        given = checks.array("blocks", blocks, (-1,)).tolist()
        counts = [checks.integer("a block's length", count, 1) for count in given]
        checks.integer("the sum of blocks", sum(counts), 1, self.horizon)
        return ~np.isin(np.arange(self.horizon + 1), np.cumsum([0, *counts[:-1]]))
