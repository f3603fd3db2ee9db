"""A task's site, as the plant of all hosts. It stands still until they begin slot 0."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from symmpc_ros.apps.agents.bundle import STATE
from symmpc_ros.apps.agents.forecast import FORECAST
from symmpc_ros.apps.agents.loading import load_task
from symmpc_ros.apps.agents.settings import AgentsSimulatorSettings
from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import Plant
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.consensus.central import solve_centrally
from symmpc_ros.solvers.consensus.solver import assess

FIGURE = "figure/"


class AgentsPlant(Plant):
    def __init__(self, settings: AgentsSimulatorSettings) -> None:
        self._settings, self._task = settings, load_task(settings)
        self.site = self._task.make_site(settings)
        self._safe = np.array([self._task.safe_command(a) for a in range(settings.agents)], float)
        self._hosted = [settings.agents_of(host + 1) for host in range(settings.hosts)]
        self._origin, self._slot, self._within = math.nan, 0, True
        self._now, self._first_forecast = math.nan, self.site.forecast()
        if self._first_forecast:
            self.later_readings = [f"host_{n + 1}/{FORECAST}" for n in range(settings.hosts)]

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        settings, applied, self._within = self._settings, self._safe.copy(), True
        self._now = end
        for agents, command in zip(self._hosted, commands, strict=True):
            if command is None:
                continue
            applied[agents] = command.value[1:].reshape(len(agents), -1)
            if math.isnan(self._origin) and command.value[0] >= 0:
                self._origin = (command.time + settings.period / 2) // settings.slot_time
                self._origin -= command.value[0]
        now, last = (time / settings.slot_time - self._origin for time in (start, end))
        while now < last - 1e-9 and not self.at_goal():
            until = min(last, self._slot + 1)
            if until > now:
                self.site.advance(self._slot, until - now, applied)
                self._within &= self.site.within_limits()
            if until >= self._slot + 1 - 1e-9:
                self.site.end_slot(self._slot)
                self._slot += 1
            now = max(now, until)

    def measure(self) -> Mapping[str, Any]:
        hosts = enumerate(self._hosted, 1)
        states = {f"host_{n}/{STATE}": self.site.states[agents].ravel() for n, agents in hosts}
        if math.isnan(self._now) or not (forecast := self.site.forecast()):
            return states
        wait = max(self._settings.start_time - self._now, 0.0)
        dated = forecast._replace(times=forecast.times + wait)
        return {**states, **dict.fromkeys(self.later_readings, dated)}

    def signals(self) -> Mapping[str, Array]:
        signals = {**self.site.signals(), "slot": np.array([self._slot])}
        return signals | self._results if self.at_goal() else signals

    def within_limits(self) -> bool:
        return self._within

    def at_goal(self) -> bool:
        return self._slot >= self._settings.slots

    def accepts(self, command: Array) -> bool:
        sizes = {1 + len(agents) * self._safe.shape[1] for agents in self._hosted}
        return len(command) in sizes and bool(np.isfinite(command).all())

    @cached_property
    def _results(self) -> dict[str, Array]:
        """With the first plan as a solver that sees everything makes it."""
        self._task.take_forecast(self._first_forecast)
        problems = self._task.first_problems()
        decisions, multipliers = solve_centrally(problems) or ([], np.zeros(0))
        optimum = assess(problems, decisions)[0] if decisions else math.nan
        good, figures = self.site.verdict()
        return {
            "score": np.array([good, optimum, self._task.tolerance]),
            "multipliers": multipliers,
            **self.site.data(),
            **{FIGURE + name: np.array([value], float) for name, value in figures.items()},
        }
