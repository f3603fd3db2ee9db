"""The solver of a named problem."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.ocp.flow import Commands, Flow
from symmpc_ros.ocp.lowering import Lowering, parameter_rows
from symmpc_ros.ocp.parts import Site
from symmpc_ros.ocp.plan import NamedPlan, Tuned
from symmpc_ros.ocp.settings import Values, unit_rows

_FLOAT = np.dtype(float)
_LINEAR_OPTIONS = ("symmetry", "tolerance", "method", "symmetry_tolerance", "max_iterations")
_NONLINEAR_OPTIONS = (
    "schedule",
    "hessian",
    "qp",
    "start_iterations",
    "tolerance",
    "second_opinion",
)


class ProblemSolver:
    """The solver of a `Problem`. Get one from `Problem.solver`, which supplies the arguments.

    Each solver has its own warm start and settings. Use it from one thread at a time.

    Args:
        site: The problem's costs, constraints and settings, in their internal form.
        delay: The dead time from a command to its effect, in seconds.
        options: The options that were given to `Problem.solver`.
    """

    def __init__(self, site: Site, delay: float, options: Mapping[str, Any]) -> None:
        self.site, self.delay, equations = site, delay, site.equations
        self._states, self._flow = equations.states, Flow(equations)
        self._quaternions = equations.places("quaternion")
        self._lowering = _lower(site, options)
        self._tuned = Tuned(self._lowering, site.settings.first, delay)
        self._remembers = bool(len(self._lowering.stages.remembered) or delay)
        self._plain = not (
            self._lowering.stages.latches or delay or site.turns.has_fences or self._quaternions
        )
        self._shape, sizes = (equations.nx,), self._states.sizes
        self._places = [(n, at.start if sizes[n] == 1 else at) for n, at in self._states.items()]
        if delay:
            self._flow.load()
        self.reset()

    @property
    def settings(self) -> Values:
        """The present value of every setting, by the key that `set` takes."""
        return dict(self._tuned.values)

    @property
    def lowered(self) -> Any:
        """The underlying `LinearSolver` or `MultiLevelSolver`, for inspection."""
        return self._lowering.solver

    def describe(self) -> str:
        """Return one line that gives the problem's size and the method that solves it."""
        equations = self.site.equations
        return f"{equations.nx} states and {equations.nu} inputs; {self._lowering.describe()}"

    def reset(self) -> None:
        """Forget the warm start and the past commands. The settings stay."""
        self._lowering.reset()
        self._plan: NamedPlan | None = None
        self._commands: Commands | None = None
        self._solves = 0

    def set(self, key: str | Mapping[str, Any], value: Any = None) -> None:
        """Change one setting or several between solves, without compiling anything again.

        If any change is refused, an `InputError` is raised and all settings keep their old values.

        Args:
            key: A key such as "goal.reference.x", "goal.enabled" or "parameters.mass", or a
                dictionary of values by key. `settings` lists the keys.
            value: The new value, or a dictionary by variable if the key names no variable. A
                reference, bound, centre or parameter may have a row for each step 0 to N.
        """
        settings = self.site.settings
        changes = settings.converted(key if isinstance(key, Mapping) else {key: value})
        old = self._tuned.values
        changed = [name for name, new in changes.items() if not _same(new, old[name])]
        if changed:
            values = settings.changed(old, changes)
            self._lowering.take(values, changed)
            self._tuned = Tuned(self._lowering, values, self.delay)

    def prepare(self, time_limit: float | None = None) -> None:
        """Do the part of the next solve that needs no state, so that `solve` returns sooner.

        Calling it is optional, and does nothing for a linear problem.

        Args:
            time_limit: The most time to spend, in seconds. None sets no limit.
        """
        self._lowering.prepare(time_limit)

    def solve(
        self,
        state: Any,
        last_input: Any = None,
        time_limit: float | None = None,
        iteration_limit: int | None = None,
        *,
        predicted: bool = False,
    ) -> NamedPlan:
        """Compute a plan from a state. Call it once in each control period.

        Args:
            state: The present state, as a dictionary by name or a vector of shape (nx,).
            last_input: The command that was really sent a period ago, by name or of shape (nu,).
                The default is the last plan's command, and zero at first.
            time_limit: The most time to spend, in seconds. None sets no limit.
            iteration_limit: The most iterations that the underlying solver may make. None leaves
                that to the solver.
            predicted: Whether `state` is already predicted to the end of the dead time.

        Returns:
            The plan. A failure raises no exception, so check the plan's `status` or `is_usable`.
        """
        lowering, last, x0 = self._lowering, None, self._pack(state)
        if not self._plain:
            last = self._last(last_input) if self._remembers else None
            x0 = self._start(x0, last, predicted)
        solution = lowering.solve(x0, time_limit, iteration_limit)
        self._plan = plan = NamedPlan(solution, self._tuned, last, lowering.evidence)
        return plan

    def _pack(self, state: Any) -> Array:
        """The general way, which names any fault, would take a good part of a small solve."""
        x = None
        if type(state) is np.ndarray:
            x = state.copy() if state.shape == self._shape and state.dtype is _FLOAT else None
        elif type(state) is dict and len(state) == len(self._places):
            x = np.empty(self._shape)
            try:
                for name, at in self._places:
                    x[at] = state[name]
            except (KeyError, TypeError, ValueError):
                x = None
        is_sound = x is not None and math.isfinite(sum(x.tolist()))
        return x if is_sound else self._states.pack("state", state)  # type: ignore[return-value]

    def _last(self, given: Any) -> Array:
        if given is not None:
            return self.site.equations.inputs.pack("last_input", given)
        return self._plan.inputs[0] if self._plan else np.zeros(self.site.equations.nu)

    def _start(self, x: Array, last: Array | None, predicted: bool) -> Array:
        """The state of the lowered problem."""
        stages, values = self._lowering.stages, self._tuned.values
        for at in self._quaternions:
            x[at] = unit_rows("the state's quaternion", x[at])
        if self.delay and last is not None and not predicted:
            x = self._after_dead_time(x, last)
        if self.site.turns.has_fences:
            x = self.site.turns.onto_bounds(x, values)
        x0 = np.zeros(stages.nx)
        x0[: len(x)] = x
        if last is not None:
            x0[len(x) :][: len(stages.remembered)] = last[stages.remembered]
        return x0

    def _after_dead_time(self, x: Array, last: Array) -> Array:
        """Through the commands that have gone out and are yet to act."""
        period, now = self.site.period, self._solves * self.site.period
        self._commands, self._solves = self._commands or Commands(last), self._solves + 1
        self._commands.add(now - period + self.delay, last)
        self._commands.forget_before(now)
        p = parameter_rows(self.site, self._tuned.values)[0]
        for seconds, u in self._flow.steps(self._commands, now, now + self.delay):
            x = self._flow.step(x, u, p, seconds)
        if not np.isfinite(x).all():
            raise InputError("the model gives no finite state at the end of the dead time")
        return x


def _lower(site: Site, options: Mapping[str, Any]) -> Lowering:
    # Imported late, so that a linear problem does not load the nonlinear solver's kernels.
    from symmpc_ros.ocp.linear_lowering import LinearLowering, is_linear

    known = _LINEAR_OPTIONS if (linear := is_linear(site)) else _NONLINEAR_OPTIONS
    for name in options.keys() - known:
        raise unknown_name(f"option for a {'non' * (not linear)}linear problem:", name, known)
    if linear:
        return LinearLowering(site, options)
    from symmpc_ros.ocp.nonlinear_lowering import NonlinearLowering

    return NonlinearLowering(site, options)


def _same(first: Array, second: Array) -> bool:
    return first.tobytes() == second.tobytes()
