"""Linear MPC of a model from a file: estimate, choose targets, solve."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from symmpc_ros.apps.linear.formulation import Formulation
from symmpc_ros.apps.linear.limits import Limits
from symmpc_ros.apps.linear.model import load_model
from symmpc_ros.apps.linear.settings import LinearMpcSettings
from symmpc_ros.apps.linear.targets import Targets
from symmpc_ros.control import Controller, Observation, Plan, Prediction, Sample
from symmpc_ros.control.preview import LARGEST_VALUE, check_values
from symmpc_ros.control.time_budget import StepBudget
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.estimation.steady_kalman import SteadyKalman
from symmpc_ros.solvers import BackendSolver, LinearSolver, Solution
from symmpc_ros.solvers.linear.linear_solver import METHODS

# After a longer gap the estimate begins afresh, as it does after an overflow.
_LONGEST_GAP = 50


class LinearController(Controller):
    inputs = ("measurement",)
    optional_inputs = ("reference", "disturbance", "bounds")
    piecewise_constant = True

    def __init__(self, settings: LinearMpcSettings) -> None:
        self._settings, self._model = settings, load_model(settings)
        model, gain = self._model, settings.offset_gain * settings.offset_free
        steady = settings.offset_free or "tracked" in model.given
        try:
            if steady and "u_ref" in model.given:
                raise InputError(
                    "u_ref cannot be used with tracked or offset_free, which choose it"
                )
            self._limits = Limits(model)
            self._formulation = Formulation(model, settings.period, settings.horizon)
            matrices = self._formulation.matrices
            noise_ratio = settings.noise_ratio if "measured" in model.given else None
            self._observer = SteadyKalman(matrices, noise_ratio, gain)
            self.solver = _make_solver(self._formulation, settings)
        except InputError as error:
            raise InputError(f"{settings.model}: {error}") from None
        box = model.vectors["u_min"], model.vectors["u_max"]
        weighed = "tracked" not in model.given
        self._targets = Targets(matrices, box, weighed=weighed) if steady else None
        self._widths = {"reference": model.size("z"), "disturbance": model.size("d")}
        self._widths |= {"measurement": model.size("m"), "bounds": 2 * model.size("y")}
        self._ahead = settings.period * np.arange(settings.horizon + 1)
        changed = self.solver.symmetry.distance if isinstance(self.solver, LinearSolver) else 0.0
        self._notice = {"symmetry_distance": np.array([changed])} if changed else {}
        self.reset()

    def describe(self) -> str:
        problem, solver = self.solver.problem, self.solver
        found = self._settings.backend
        if isinstance(solver, LinearSolver):
            found = f"{solver.symmetry}; by {solver.method}"
        return f"{problem.nx} states and {problem.nu} inputs; {found}"

    def reset(self) -> None:
        self.solver.reset()
        self._last: tuple[float, Sample, Array] | None = None
        """The time, the measurement and the known disturbance of the last step."""

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return self._model.vectors["u_safe"]

    def admits(self, command: Array) -> bool:
        return self._limits.admits(command)

    def check(self, sample: Sample) -> None:
        if sample.input == "bounds":
            rows = sample.value.rows(self._widths["bounds"], finite=False)
            checks.uncrossed("y", *self._tightened(rows))
        else:
            check_values(sample.value, self._widths[sample.input])

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        budget = StepBudget(time_limit)
        matrices, vectors = self._formulation.matrices, self._model.vectors
        reference = self._preview(observation, "reference", vectors["reference"])
        forecast = self._preview(observation, "disturbance", np.zeros(self._widths["disturbance"]))
        known = matrices["E"].apply(forecast)
        self._estimate(observation, reference[:1], known[:1])
        state, offset = self._observer.state, self._observer.offset
        disturbance, x_ref, u_ref = known + offset, reference, vectors["u_ref"][None]
        if self._targets:
            x_ref, u_ref = self._targets(reference, disturbance)
        steps = self._settings.horizon
        self.solver.update(x_ref=x_ref, u_ref=u_ref[:steps], disturbance=disturbance[:steps])
        if "bounds" in observation.latest:
            self._update_bounds(observation)

        solution = self.solver.solve(state, budget.left(), iteration_limit)
        plan = Plan.from_solution(
            solution,
            tracked=matrices["tracked"].apply(state),
            reference=reference[0],
            offset=offset,
            **self._notice,
        )
        worst = self._formulation.in_model_terms(solution.violation)
        feasible = solution.iterations > 0 and (worst is None or worst.soft)
        return replace(
            plan,
            feasible=feasible,
            detail=str(worst or ""),
            prediction=partial(self._prediction, solution),
        )

    def _prediction(self, solution: Solution) -> Prediction:
        active = self._formulation.active(solution, self.solver.problem)
        return Prediction(self._ahead, {"x": solution.states, "u": solution.inputs}, active)

    def _preview(self, observation: Observation, name: str, default: Array) -> Array:
        """(N + 1, width), or one row."""
        if (sample := observation.latest.get(name)) is None:
            return default[None]
        times = observation.time - sample.time + self._ahead
        return np.asarray(sample.value.at(times, self._widths[name]))

    def _estimate(self, observation: Observation, reference: Array, known: Array) -> None:
        sample, period, last = observation.latest["measurement"], self._settings.period, self._last
        self._last = observation.time, sample, known[0]
        sent = (
            self.safe_command({}) if observation.last_command is None else observation.last_command
        )
        periods = round((observation.time - last[0]) / period) if last else 0
        if last and observation.sent and 0 < periods <= _LONGEST_GAP:
            times = [command.time for command in observation.sent]
            starts = np.searchsorted(times, last[0] + period * (np.arange(periods) + 0.5))
            inputs = [observation.sent[max(index - 1, 0)].value for index in starts]
            self._observer.advance(inputs, last[2], None if sample is last[1] else sample.value)
            self._observer.remember(sent)
            if np.abs(self._observer.state).max() < LARGEST_VALUE:
                return
        guess = self._targets(reference, known)[0] if self._targets else reference
        self._observer.begin(sample.value, guess[0], sent)

    def _update_bounds(self, observation: Observation) -> None:
        problem, rows = self.solver.problem, self._formulation.y_rows
        delayed, bounds = problem.on_state_alone()[rows], {}
        sides = self._tightened(self._preview(observation, "bounds", np.zeros(0)))
        for name, side in zip(("y_min", "y_max"), sides, strict=True):
            side = np.where(delayed, side[1:], side[:-1]) if len(side) > 1 else side
            bounds[name] = np.tile(getattr(problem, name), (len(side), 1))
            bounds[name][:, rows] = side
        self.solver.update(**bounds)

    def _tightened(self, rows: Array) -> tuple[Array, Array]:
        """A message can narrow the model's limits, and never widen them."""
        lower, upper = np.split(rows, 2, axis=1)
        vectors = self._model.vectors
        return np.maximum(lower, vectors["y_min"]), np.minimum(upper, vectors["y_max"])


def _make_solver(
    formulation: Formulation, settings: LinearMpcSettings
) -> LinearSolver | BackendSolver:
    if settings.backend not in METHODS:
        return BackendSolver(formulation.problem, settings.backend, settings.tolerance)
    return LinearSolver(
        formulation.problem,
        settings.symmetry,
        settings.tolerance,
        method=settings.backend,
        symmetry_tolerance=settings.symmetry_tolerance,
        max_iterations=settings.max_iterations,
    )
