"""A controller that is declared, and not written: readings → estimator → problem → commands."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from symmpc_ros.control.controller import TUNING, Controller, Observation, Plan, Sample
from symmpc_ros.control.feed import Feed
from symmpc_ros.control.guard import Guard
from symmpc_ros.control.prediction import Prediction
from symmpc_ros.control.settings import ControllerSettings
from symmpc_ros.control.time_budget import Share, StepBudget
from symmpc_ros.control.tuner import Tuner
from symmpc_ros.control.wiring import Wiring
from symmpc_ros.core.checks import Array
from symmpc_ros.estimation import Estimate, Estimator
from symmpc_ros.ocp import NamedPlan, ProblemSolver
from symmpc_ros.ocp.layout import Layout


def command_order(inputs: Layout) -> np.ndarray:
    """The places in u of a command's entries, which go by the inputs' names."""
    return np.concatenate([np.r_[inputs[name]] for name in sorted(inputs)])


class Pipeline(Controller):
    """A sample is a dictionary: of readings by variable, or of changes by their settings' keys."""

    outlasting_commands = piecewise_constant = True

    def __init__(
        self,
        solver: ProblemSolver,
        estimator: Estimator,
        wiring: Wiring,
        safe: Array,
        settings: ControllerSettings,
        *,
        wait_for_references: bool = True,
    ) -> None:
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
        self._feed = Feed(estimator, self._sensors, self.input_timeouts, safe, self._back)
        self._tuner = Tuner(solver, estimator, self._guard, wiring.references * wait_for_references)

    def describe(self) -> str:
        return f"{self.solver.describe()}; {type(self.estimator).__name__} estimator"

    def reset(self) -> None:
        """What has been tuned stays."""
        self.solver.reset()
        self._feed.reset()
        self._tuner.forget_stamps()

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return self._guard.safe.take(self._order)

    def rate_limits(self) -> Array:
        return np.asarray(self._guard.window.rates[:, self._order])

    def admits(self, command: Array) -> bool:
        return self._guard.admits(command[self._back])

    def check(self, sample: Sample) -> None:
        if sample.input in self._sensors:
            self.estimator.checked(sample.value)
        else:
            self._tuner.converted(sample.value)

    def tunables(self) -> Mapping[str, Array]:
        return self._tuner.values()

    def check_tuning(self, changes: Mapping[str, Any]) -> Mapping[str, Array]:
        return self._tuner.promise(changes)

    def extreme_commands(self) -> Array:
        """(2, size): the lowest and the highest that the bounds allow now."""
        return np.asarray(self._guard.window.box[:, self._order])

    def prepare(self, time_limit: float | None) -> None:
        if not self.estimator.unknowns.estimated:  # Else the new estimate would undo it.
            self.solver.prepare(time_limit)

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        budget, guard = StepBudget(time_limit), self._guard
        self.prepare(budget.left(Share.LATE_PREPARATION))
        last = (
            guard.safe if observation.last_command is None else observation.last_command[self._back]
        )
        refusal = self._tuner.take(s for s in observation.samples if s.input not in self._sensors)
        silence = self._feed.take(observation)
        if refusal or silence:
            return Plan(np.zeros(0), objection=refusal or silence)
        if awaited := self._tuner.awaited:
            return Plan(
                np.zeros(0), objection="no message on {} has given {} yet".format(*min(awaited))
            )
        if not guard.window.is_in_reach(last):
            return Plan(np.zeros(0), objection="ramping, as the last command is outside new bounds")
        now = self.estimator.estimate(observation.time)
        # The command acts after the solver's own delay, and then the plant's.
        ahead = self.estimator.estimate(now.time + self._feed.latency + self.solver.delay)
        self.solver.set("parameters", now.parameters)
        plan = self.solver.solve(ahead.state, last, budget.left(), iteration_limit, predicted=True)
        seconds = self._feed.since_last_command(observation.time)
        commands = guard.commands(plan.inputs, last, seconds, self._settings.plan_ticks)
        signals, risk = self._signals(now), plan.risk if plan.is_usable else None
        if risk:
            signals["risk"] = np.array([risk.bound])
        return Plan(
            commands[:, self._order],
            plan.status,
            feasible=plan.is_usable,
            iterations=plan.iterations,
            detail="" if plan.is_usable else str(plan.violation or ""),
            signals=signals,
            view=plan,
            prediction=partial(_prediction_of, plan) if plan.is_usable else None,
            warning=str(risk) if risk and not risk.is_met else "",
        )

    def _signals(self, estimate: Estimate) -> dict[str, Array]:
        values, layout = self.solver.settings, self.estimator.unknowns.layout
        signals = {f"estimate/{name}": estimate.vector[at] for name, at in layout.items()}
        for square in self.solver.site.squares:
            if not square.quantity.is_input:
                signals[f"reference/{square.label}"] = square.reference(values)[0]
        left_out = self.estimator.rejected.total(), self.estimator.too_late
        return signals | {"readings_left_out": np.array(left_out, float)}


def _prediction_of(plan: NamedPlan) -> Prediction:
    courses = {name: plan[name] for name in plan.names}
    return Prediction(plan.times, courses, [str(limit) for limit in plan.active])
