"""Which command goes out: the solution, the best so far, the last good plan, or the safe one."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from symmpc_ros.control import ControllerSettings, Feedback, Plan, Sample
from symmpc_ros.control.table import LATCHED
from symmpc_ros.control.tick import Source
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import Status

_CUT_SHORT = (Status.TIME_LIMIT, Status.ITERATION_LIMIT)
# Each row of a table is checked, and perhaps encoded, at every tick.
_MOST_TABLE_STEPS = 50


class Choice(NamedTuple):
    source: Source
    command: Array | None
    """None for the safe command."""
    cause: str = ""


class FallbackPolicy:
    """Remembers the last good plan and counts failures. `admits` judges a finite command."""

    def __init__(
        self,
        settings: ControllerSettings,
        size: int,
        admits: Callable[[Array], bool],
        latest: Mapping[str, Sample],
        *,
        plans_stand_in: bool = True,
    ) -> None:
        self._latest, self._plans_stand_in = latest, plans_stand_in
        self._settings, self._size, self._admits = settings, size, admits
        self.reset()

    def reset(self) -> None:
        self.latched = ""
        """Why the safe command is latched, or nothing."""
        self._failures = self.planned_at = self._step = 0
        self._is_solving = False
        self.feedback: Feedback | None = None
        self._plan = np.zeros((0, self._size))
        self._fallback: Callable[[Mapping[str, Sample], int], Array] | None = None

    def on_plan(self, stamp: int, plan: Plan) -> Choice:
        """The controller answered in time."""
        if plan.objection:
            return self.on_objection(plan.objection)
        usable = plan.status in (Status.SOLVED, Status.FEASIBLE) or (
            plan.status in _CUT_SHORT and plan.feasible
        )
        verdict = f"the solver stopped with {plan.status.value}"
        if not usable:
            return self.on_failure(stamp, f"{verdict}: {plan.detail}".rstrip(": "))
        if (
            plan.commands.ndim != 2
            or plan.commands.shape[1] != self._size
            or not plan.commands.size
        ):
            shape = f"(steps, {self._size}), got {plan.commands.shape}"
            return self.on_failure(stamp, f"the plan's commands must have shape {shape}")
        commands = plan.commands[: self._settings.plan_ticks + 1].astype(float)
        if not np.isfinite(plan.commands).all():
            return self.on_failure(stamp, "the plan is not finite")
        if not self._admits(commands[0]):
            return self.on_failure(stamp, "the plan is outside the actuators' limits")
        law = plan.feedback
        if law and not all(map(self._admits, np.clip([law.lower, law.upper], -1e30, 1e30))):
            return self.on_failure(stamp, "the feedback's limits are outside the actuators'")
        self._plan, self.planned_at, self._failures, self._step = commands, stamp, 0, 0
        if not self._plans_stand_in:
            self._plan = commands[:0]
        # A law that acts between the ticks must not be applied at them as well.
        self._fallback, self.feedback, self._is_solving = None if law else plan.fallback, law, True
        if plan.status is Status.SOLVED:
            return Choice(Source.SOLUTION, commands[0], plan.warning)
        cause = "; ".join(filter(None, [plan.detail or verdict, plan.warning]))
        return Choice(Source.BEST_SO_FAR, commands[0], cause)

    def on_failure(self, stamp: int, cause: str) -> Choice:
        """The controller was late, raised, or gave an answer that cannot be used."""
        self._count_failure(cause)
        step = self._step = round((stamp - self.planned_at) / self._settings.period_ns)
        if self.latched:
            return self.on_objection(self.latched)
        self._is_solving = True
        if 0 <= step < len(self._plan) and self._admits(command := self._stand_in(step)):
            return Choice(Source.LAST_PLAN, command, cause)
        self._plan = self._plan[:0]
        return Choice(Source.SAFE, None, cause)

    def on_table(self, source: Source, cause: str, *, is_failure: bool) -> None:
        """The native tick has sent a row of its table."""
        if is_failure and not self.latched:
            self._count_failure(cause)
        if source is Source.SAFE:
            self._plan = self._plan[:0]

    @property
    def latch_after(self) -> int:
        """As in a `CommandTable`."""
        left = self._settings.failure_limit - self._failures
        return LATCHED if self.latched else left if self._is_solving else 0

    def rest_of_plan(self) -> list[Array]:
        """What would stand in at the next ticks."""
        most = min(self.latch_after - 1, _MOST_TABLE_STEPS)
        steps = range(self._step + 1, min(len(self._plan), self._step + 1 + most))
        return list(takewhile(self._admits, map(self._stand_in, steps)))

    def _count_failure(self, cause: str) -> None:
        self._failures += 1
        if self._failures >= self._settings.failure_limit:
            self.latched = f"latched after {self._failures} failures in a row; the last: {cause}"

    def _stand_in(self, step: int) -> Array:
        if self._fallback:
            with suppress(Exception):
                return checks.array("", self._fallback(self._latest, step), (self._size,))
        return np.asarray(self._plan[step])

    def on_objection(self, cause: str) -> Choice:
        """There is nothing to plan from. The plant leaves the last plan, so that is dropped."""
        self._plan, self._is_solving = self._plan[:0], False
        return Choice(Source.SAFE, None, cause)
