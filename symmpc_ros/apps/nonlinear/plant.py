"""The user's model as a plant: with other parameters and gains, and integrated by SUNDIALS."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from symmpc_ros.apps.integrator import Integrator
from symmpc_ros.apps.nonlinear.loading import load_problem
from symmpc_ros.apps.nonlinear.settings import NonlinearSimulatorSettings
from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import Plant
from symmpc_ros.control.preview import Preview
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear.local import wrapped

# A plan sits right on a hard limit, and keeps it only at its own steps.
_TOLERATED_EXCESS = 1e-3


class NonlinearPlant(Plant):
    """It measures angles in −π..π, as an encoder may."""

    def __init__(self, settings: NonlinearSimulatorSettings) -> None:
        self._settings, self._problem = settings, load_problem(settings.model)
        problem, self._rng = self._problem, np.random.default_rng(settings.seed)
        self._parameters = self._vector("true_parameters", problem.parameters[0])
        self._integrate = Integrator(problem, self._parameters)
        self._gains = 1 + settings.model_error * self._rng.uniform(-1, 1, problem.nu)
        self._input = self._safe = checks.array("safe_input", settings.safe_input, (problem.nu,))
        self._state = self._vector("initial_state", problem.x_ref[0])
        self._reference = self._vector("reference", problem.x_ref[0])
        self._samples, self._seconds, self._broken = 0, 0.0, False
        self._push = self._vector("push", np.zeros(problem.nu))
        if settings.initial_push:
            self._move(self._vector("initial_push", self._safe), 1.0)

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        self._input = commands[0].value if commands[0] else self._safe
        settings, began, self._seconds = (
            self._settings,
            self._seconds,
            self._seconds + (end - start),
        )
        edges = settings.push_time, settings.push_time + settings.push_duration
        times = [began, *(edge for edge in edges if began + 1e-6 < edge < self._seconds - 1e-6)]
        for first, last in pairwise([*times, self._seconds]):
            is_pushed = edges[0] <= (first + last) / 2 < edges[1]
            self._move(self._gains * self._input + is_pushed * self._push, last - first)

    def measure(self) -> Mapping[str, Any]:
        settings, readings = self._settings, dict[str, Any]()
        if not self._samples % settings.measure_every:
            readings |= {"reference": Preview(self._reference)} if settings.reference else {}
            noisy = self._rng.normal(self._state, settings.noise)
            readings["measurement"] = wrapped(noisy, self._problem.angles)
        self._samples += 1
        return readings

    def signals(self) -> Mapping[str, Array]:
        problem, error = self._problem, self._error()
        effort, limits = self._input - problem.u_ref[0], np.r_[problem.u_min, problem.u_max]
        return {
            "state": self._state.copy(),
            "error": error,
            "cost": np.array([error @ problem.Q @ error + effort @ problem.R @ effort])
            / problem.dt,
            "soft_excess": np.array([self._excess(soft=True)]),
            "input_limits": np.unique(limits[np.isfinite(limits)]),
        }

    def within_limits(self) -> bool:
        return not self._broken and self._excess(soft=False) <= _TOLERATED_EXCESS

    def at_goal(self) -> bool:
        return bool(np.abs(self._error()).max() <= self._settings.goal_error)

    def accepts(self, command: Array) -> bool:
        low, high = self._problem.u_min, self._problem.u_max
        return command.shape == low.shape and bool(((low <= command) & (command <= high)).all())

    def _error(self) -> Array:
        return wrapped(self._state - self._reference, self._problem.angles)

    def _move(self, force: Array, seconds: float) -> None:
        try:
            self._state = (
                self._state if self._broken else self._integrate(self._state, force, seconds)
            )
        except RuntimeError:
            self._broken = True

    def _excess(self, *, soft: bool) -> float:
        """Over the limits on the state alone. Others hold only as an input begins."""
        p, state = self._problem, self._state
        limits = [(state, p.x_min, p.x_max, p.soft_weight)]
        for c in p.constraints:
            values = c.function(*[state, self._input, self._parameters][: c.function.n_in()])
            alone = ~np.isin(np.arange(len(c.lower)), c.function.jac_sparsity(0, 1).row())
            limits.append(
                (values.full().ravel("F")[alone], c.lower[alone], c.upper[alone], c.soft_weight)
            )
        excesses = [
            np.maximum(low - values, values - high).max(initial=0.0)
            for values, low, high, weight in limits
            if np.isfinite(weight) == soft
        ]
        return float(max(excesses, default=0.0))

    def _vector(self, name: str, default: Array) -> Array:
        values = getattr(self._settings, name)
        return checks.array(name, values, default.shape) if values else np.array(default)
