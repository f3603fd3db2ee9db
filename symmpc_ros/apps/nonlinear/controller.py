"""Nonlinear MPC: the preparation follows each command, so a new state needs only the feedback."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from symmpc_ros.apps.nonlinear.loading import load_problem
from symmpc_ros.apps.nonlinear.settings import NonlinearMpcSettings
from symmpc_ros.control import Controller, Feedback, Observation, Plan, Prediction, Sample
from symmpc_ros.control.preview import check_values
from symmpc_ros.control.time_budget import Share, StepBudget
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers import MultiLevelSolver, Solution
from symmpc_ros.solvers.nonlinear.local import FeedbackLaw
from symmpc_ros.solvers.nonlinear.schedules import LETTERS
from symmpc_ros.solvers.nonlinear.start_up import StartUp, has_failed


class NonlinearController(Controller):
    inputs = ("measurement",)
    optional_inputs = ("reference", "parameters")
    piecewise_constant = True

    def __init__(self, settings: NonlinearMpcSettings) -> None:
        self._settings, self._problem = settings, load_problem(settings.model)
        problem = self._problem
        self._safe = checks.array("safe_input", settings.safe_input, (problem.nu,))
        if settings.period > problem.dt * (1 + 1e-6):
            raise InputError(
                f"period ({settings.period:g}) must not exceed the model's dt ({problem.dt:g})"
            )
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always", RuntimeWarning)
            self.solver = MultiLevelSolver(
                problem,
                settings.schedule,
                background=settings.background,
                hessian=settings.hessian,
                qp=settings.qp,
                shift=True if math.isclose(settings.period, problem.dt, rel_tol=1e-6) else None,
            )
        self._limits, self._parameters = self.solver.input_limits, problem.parameters[0]
        if broken := self._limits.broken(None, self._safe, self._parameters):
            raise InputError(f"safe_input {list(settings.safe_input)} is outside {broken}")
        self._notices = [str(notice.message) for notice in notices]
        if settings.commands_per_period > 1 and settings.command_feedback:
            if self._limits.is_box and not problem.attitudes:
                self.feedback_input = "measurement"
            else:
                self._notices.append(
                    "no feedback between solves, as that knows neither quaternions nor nonlinear "
                    "limits on the input"
                )
        self._widths = {"reference": problem.nx, "parameters": problem.parameters.shape[1]}
        self._ahead = problem.dt * np.arange(problem.horizon + 1)
        periods = settings.period / problem.dt * np.arange(settings.plan_ticks + 1) + 1e-6
        self._rows = periods[periods < problem.horizon].astype(int)
        self._start, self._is_replaying = StartUp(self.solver, settings.start_iterations), False
        self.reset()

    def describe(self) -> str:
        shape = f"{self._problem.nx} states and {self._problem.nu} inputs; {self.solver.qp} QPs"
        return "; ".join([shape, *self._notices])

    def reset(self) -> None:
        self.solver.reset()
        self._start.again()
        self._last: tuple[float, Sample, Array] | None = None
        """The time, the measurement and the state of the last step."""
        self._reference = self._problem.x_ref

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return self._safe

    def admits(self, command: Array) -> bool:
        return not self._limits.broken(None, command, self._parameters)

    def check(self, sample: Sample) -> None:
        measured = sample.input == "measurement"
        check_values(sample.value, self._problem.nx if measured else self._widths[sample.input])

    def prepare(self, time_limit: float | None) -> None:
        if not self._start.left:
            if time_limit is None and self._settings.background and not self._is_replaying:
                self.solver.wait_for_background()  # With no deadline, timing decides nothing.
            self.solver.prepare(time_limit)

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        budget, solver = StepBudget(time_limit), self.solver
        self._is_replaying = bool(observation.recorded)
        self._prepare_as_recorded(observation.recorded.get("mode"))
        self.prepare(budget.left(Share.LATE_PREPARATION))
        self._take_previews(observation)
        state = self._state(observation)
        left = budget.left()
        if self._start.left > 0:
            solution = self._start.converge(state, left, iteration_limit)
        else:
            solution = solver.feedback(state, left, iteration_limit)
        mode = np.array([LETTERS.index(solver.mode), solver.from_background], float)
        plan = Plan.from_solution(solution, state=state, reference=self._reference[0], mode=mode)
        if has_failed(solution):
            self._start.again()
            self._last = None
            return replace(plan, feasible=False, detail=plan.detail or "no method found a plan")
        feasible = solution.violation is None or solution.violation.soft
        law = self._law(solution)
        return replace(
            plan,
            commands=solution.inputs[self._rows],
            feasible=feasible,
            detail="" if feasible else plan.detail,
            fallback=partial(self._follow_law, law, solution, observation.time),
            feedback=self._feedback(law, solution) if self.feedback_input else None,
            prediction=partial(self._prediction, solution),
        )

    def _prediction(self, solution: Solution) -> Prediction:
        problem, states, inputs = self._problem, solution.states, solution.inputs
        active = Prediction.bounds_met("x", states[1:], problem.x_min, problem.x_max)
        active += Prediction.bounds_met("u", inputs, problem.u_min, problem.u_max)
        return Prediction(self._ahead, {"x": states, "u": inputs}, active)

    def _feedback(self, law: FeedbackLaw, solution: Solution) -> Feedback:
        problem = self._problem
        return Feedback(
            states=solution.states[: self._rows[-1] + 2], step=problem.dt, gain=law.gain,
            lower=problem.u_min, upper=problem.u_max, angles=problem.angles,
        )  # fmt: skip

    def _law(self, solution: Solution) -> FeedbackLaw:
        """While a search is under way, no QP has the plan for its answer, so there is no gain."""
        problem = self._problem
        with suppress(InputError):
            return self.solver.feedback_law()
        still, limited = (
            np.zeros((problem.nu, problem.nx)),
            partial(self._limits.nearest, p=self._parameters),
        )
        return FeedbackLaw(solution.states[0], solution.inputs[0], still, problem, limited)

    def _prepare_as_recorded(self, mode: Array | None) -> None:
        """These two choose by the clock, which a replay cannot repeat."""
        by_the_clock = self._settings.schedule == "auto" or self._settings.background
        if mode is None or len(mode) != 2 or self._start.left or not by_the_clock:
            return
        if mode[1]:
            self.solver.wait_for_background()
        self.solver.prepare(mode=None if mode[1] else LETTERS[int(mode[0]) % len(LETTERS)])

    def _take_previews(self, observation: Observation) -> None:
        previews = {
            name: sample.value.at(observation.time - sample.time + self._ahead, width)
            for name, width in self._widths.items()
            if (sample := observation.latest.get(name))
        }
        rows = {
            name: values[0] if len(values) == 1 else values for name, values in previews.items()
        }
        if rows:
            self.solver.update(x_ref=rows.get("reference"), parameters=rows.get("parameters"))
            self._reference = previews.get("reference", self._reference)
            self._parameters = previews.get("parameters", [self._parameters])[0]

    def _state(self, observation: Observation) -> Array:
        """An Euler step to now: from the measurement, or if none is new from the last state."""
        sample, now, last = observation.latest["measurement"], observation.time, self._last
        then, state = (
            (last[0], last[2]) if last and last[1] is sample else (sample.time, sample.value)
        )
        if now > then:
            force = observation.sent[-1].value if observation.sent else self._safe
            expected = self.solver.predict(state, force, now - then)
            state = expected if np.isfinite(expected).all() else state
        self._last = now, sample, state
        return np.asarray(state, float)

    def _follow_law(
        self,
        law: FeedbackLaw,
        solution: Solution,
        planned: float,
        latest: Mapping[str, Sample],
        step: int,
    ) -> Array:
        """About the plan, as that has moved on since."""
        sample, last = latest["measurement"], self._problem.horizon - 1
        place = min(max(sample.time - planned, 0.0) / self._problem.dt, last)
        before, after = solution.states[int(place) : int(place) + 2]
        expected = before + place % 1 * (after - before)
        force = replace(law, state=expected, input=solution.inputs[self._rows[step]])(sample.value)
        return self._safe if self._limits.broken(sample.value, force, self._parameters) else force
