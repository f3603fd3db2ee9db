"""A controller that is declared, and not written: readings → estimator → problem → commands."""

from collections import deque
from collections.abc import Collection, Mapping
from statistics import median
from typing import Any

import numpy as np

from symmpc_ros.control.controller import TUNING, Controller, Observation, Plan, Sample
from symmpc_ros.control.guard import Guard
from symmpc_ros.control.settings import ControllerSettings
from symmpc_ros.control.time_budget import Share, StepBudget
from symmpc_ros.control.wiring import Wiring
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.estimation import Estimate, Estimator
from symmpc_ros.ocp import ProblemSolver
from symmpc_ros.ocp.flow import INSTANT
from symmpc_ros.ocp.layout import Layout
from symmpc_ros.ocp.settings import Values

_LATENCIES = 9


def command_order(inputs: Layout) -> np.ndarray:
    """The places in u of a command's entries, which go by the inputs' names."""
    return np.concatenate([np.r_[inputs[name]] for name in sorted(inputs)])


class Pipeline(Controller):
    """A sample is a dictionary: of readings by variable, or of changes by their settings' keys."""

    def __init__(
        self,
        solver: ProblemSolver,
        estimator: Estimator,
        wiring: Wiring,
        safe: Array,
        settings: ControllerSettings,
        awaited: Collection[str] = (),
    ) -> None:
        """Nothing is planned until the `awaited` topics of references have given their values."""
        self._awaited = set(awaited)
        self.solver, self.estimator, self._settings = solver, estimator, settings
        self._guard = Guard(solver.site, safe, solver.settings)
        self._order = command_order(solver.site.equations.inputs)
        self._back = np.argsort(self._order)
        self._sensors = {channel.topic: channel for channel in wiring.measurements}
        self.inputs = [topic for topic, channel in self._sensors.items() if not channel.optional]
        self.optional_inputs = [topic for topic in self._sensors if topic not in self.inputs]
        self.message_inputs = [*(channel.topic for channel in wiring.references), TUNING]
        self.pooled_inputs = [*self._sensors, *self.message_inputs]
        usual = settings.input_timeout_ns / 1e9
        self.input_timeouts = {topic: c.timeout or usual for topic, c in self._sensors.items()}
        self._taken: dict[str, Sample] = {}
        self._promised: Values = {}
        """Changes that `check_tuning` has accepted, and that no step has taken yet."""
        self._take_known_parameters()
        self.reset()

    def describe(self) -> str:
        return f"{self.solver.describe()}; {type(self.estimator).__name__} estimator"

    def reset(self) -> None:
        """What has been tuned stays."""
        self.solver.reset()
        self._heard: dict[tuple[str, str], float] | None = None
        self._latencies = deque([0.0], maxlen=_LATENCIES)

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return self._guard.safe.take(self._order)

    def safe_command_after(
        self, last: Array, latest: Mapping[str, Sample], now: float | None
    ) -> Array:
        return self._guard.toward_safe(last[self._back], now).take(self._order)

    def admits(self, command: Array) -> bool:
        return self._guard.admits(command[self._back])

    def check(self, sample: Sample) -> None:
        if sample.input in self._sensors:
            self.estimator.checked(sample.value)
        else:
            self._converted(sample.value)

    def tunables(self) -> Mapping[str, Array]:
        return {k: v for k, v in self.solver.settings.items() if not self._is_estimated(k)}

    def check_tuning(self, changes: Mapping[str, Any]) -> Mapping[str, Array]:
        converted, promised = self._converted(changes), self._promised
        values = self.solver.site.settings.changed({**self.solver.settings, **promised}, converted)
        self._guard.window_for(values)
        self._promised = {**promised, **converted}
        return converted

    def prepare(self, time_limit: float | None) -> None:
        if not self.estimator.unknowns.estimated:  # Else the new estimate would undo it.
            self.solver.prepare(time_limit)

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        budget, guard = StepBudget(time_limit), self._guard
        guard.note_tick(observation.time)
        self.prepare(budget.left(Share.LATE_PREPARATION))
        last = (
            guard.safe if observation.last_command is None else observation.last_command[self._back]
        )
        refusal, silence = self._take_changes(observation), self._take_readings(observation, last)
        if refusal or silence:
            return Plan(np.zeros(0), objection=refusal or silence)
        if self._awaited:
            return Plan(np.zeros(0), objection=f"no message on {min(self._awaited)} yet")
        if not guard.window.is_in_reach(last):
            return Plan(np.zeros(0), objection="ramping, as the last command is outside new bounds")
        now = self.estimator.estimate(observation.time)
        # The command acts after the solver's own delay, and then the plant's.
        ahead = self.estimator.estimate(now.time + median(self._latencies) + self.solver.delay)
        self.solver.set("parameters", now.parameters)
        plan = self.solver.solve(ahead.state, last, budget.left(), iteration_limit, predicted=True)
        return Plan(
            guard.stand_ins(plan.inputs, self._settings.plan_ticks)[:, self._order],
            plan.status,
            feasible=plan.is_usable,
            iterations=plan.iterations,
            detail="" if plan.is_usable else str(plan.violation or ""),
            signals=self._signals(now),
            view=plan,
        )

    def _take_changes(self, observation: Observation) -> str:
        """Returns why one was refused, if any was."""
        samples, refusal = [s for s in observation.samples if s.input not in self._sensors], ""
        # A long wait may have pushed the newest out of the backlog.
        newest = (observation.latest.get(name) for name in self.message_inputs)
        lost = [s for s in newest if s and s not in samples and s is not self._taken.get(s.input)]
        for sample in (*lost, *samples):
            changes = self._converted(sample.value)
            self._promised = {k: v for k, v in self._promised.items() if k not in changes}
            try:
                values = self.solver.site.settings.changed(self.solver.settings, changes)
                window = self._guard.window_for(values)
                self.solver.set(changes)
            except InputError as error:
                refusal = f"bad input on {sample.input}: {error}"
                continue
            self._guard.window = window
            self._awaited.discard(sample.input)
            self._take_known_parameters()
        self._taken = dict(observation.latest)
        return refusal

    def _take_readings(self, observation: Observation, last: Array) -> str:
        """Returns which variable is stale, if any is. Its topic may be busy with others."""
        estimator, now = self.estimator, observation.time
        samples = [sample for sample in observation.samples if sample.input in self._sensors]
        if self._heard is None:
            self._heard = {}
            estimator.reset(last)
            newest = (observation.latest.get(topic) for topic in self._sensors)
            samples += [sample for sample in newest if sample and sample not in samples]
        for sent in observation.sent:
            estimator.command(sent.time + sent.latency, sent.value[self._back])
            self._latencies.append(sent.latency)
        for sample in samples:
            if now - sample.time <= estimator.memory + self.input_timeouts[sample.input]:
                estimator.measure(sample.time, sample.value)
            for key in ((sample.input, name) for name in sample.value):
                self._heard[key] = max(self._heard.get(key, -np.inf), sample.time)
        for topic in self.inputs:
            for name in self._sensors[topic].fields:
                if (
                    now - self._heard.get((topic, name), -np.inf)
                    > self.input_timeouts[topic] + INSTANT
                ):
                    return f"stale input: no recent message on {topic} has held {name}"
        return ""

    def _take_known_parameters(self) -> None:
        names, values = self.solver.site.equations.parameters, self.tunables()
        known = (name for name in names if f"parameters.{name}" in values)
        self.estimator.set_parameters({name: values[f"parameters.{name}"][0] for name in known})

    def _converted(self, changes: Mapping[str, Any]) -> Values:
        converted = self.solver.site.settings.converted(changes)
        for key in filter(self._is_estimated, converted):
            raise InputError(f"{key} is estimated, so it cannot be set")
        return converted

    def _is_estimated(self, key: str) -> bool:
        group, _, name = key.partition(".")
        return group == "parameters" and name in self.estimator.unknowns.estimated

    def _signals(self, estimate: Estimate) -> dict[str, Array]:
        values, layout = self.solver.settings, self.estimator.unknowns.layout
        signals = {f"estimate/{name}": estimate.vector[at] for name, at in layout.items()}
        for square in self.solver.site.squares:
            if not square.quantity.is_input:
                signals[f"reference/{square.label}"] = square.reference(values)[0]
        left_out = self.estimator.rejected.total(), self.estimator.too_late
        return signals | {"readings_left_out": np.array(left_out, float)}
