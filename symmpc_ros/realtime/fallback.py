"""Which command goes out: the solution, the best so far, the last good plan, or the safe one."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from symmpc_ros.control import ControllerSettings, Plan, Sample
from symmpc_ros.control.tick import Source
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import Status

_CUT_SHORT = (Status.TIME_LIMIT, Status.ITERATION_LIMIT)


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
    ) -> None:
        self._latest = latest
        self._settings, self._size, self._admits = settings, size, admits
        self.reset()

    def reset(self) -> None:
        self.latched = ""
        """Why the safe command is latched, or nothing."""
        self._failures = self._planned_at = 0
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
        self._plan, self._planned_at, self._failures = commands, stamp, 0
        self._fallback = plan.fallback
        if plan.status is Status.SOLVED:
            return Choice(Source.SOLUTION, commands[0])
        return Choice(Source.BEST_SO_FAR, commands[0], plan.detail or verdict)

    def on_failure(self, stamp: int, cause: str) -> Choice:
        """The controller was late, raised, or gave an answer that cannot be used."""
        self._failures += 1
        if self._failures >= self._settings.failure_limit:
            self.latched = f"latched after {self._failures} failures in a row; the last: {cause}"
            return self.on_objection(self.latched)
        step = round((stamp - self._planned_at) / self._settings.period_ns)
        if 0 <= step < len(self._plan) and self._admits(command := self._stand_in(step)):
            return Choice(Source.LAST_PLAN, command, cause)
        return self.on_objection(cause)

    def _stand_in(self, step: int) -> Array:
        if self._fallback:
            with suppress(Exception):
                return checks.array("", self._fallback(self._latest, step), (self._size,))
        return np.asarray(self._plan[step])

    def on_objection(self, cause: str) -> Choice:
        """There is nothing to plan from. The plant leaves the last plan, so that is dropped."""
        self._plan = self._plan[:0]
        return Choice(Source.SAFE, None, cause)
