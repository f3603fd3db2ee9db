"""A pipeline's parts, from its settings."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from symmpc_ros.apps.mpc.settings import PipelineSettings, WiredSettings
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.estimation import Estimator, ExtendedKalman, Kalman, MovingHorizon
from symmpc_ros.estimation.kalman import is_linear
from symmpc_ros.ocp import Problem, ProblemSolver
from symmpc_ros.ocp.linear_lowering import is_linear as is_linear_problem
from symmpc_ros.ocp.quantity import Quantity
from symmpc_ros.solvers.nonlinear.start_up import REAL_TIME_TOLERANCE

# A second opinion that the clock has cut short would still be SOLVED, and so could not be replayed.
_REAL_TIME = {"start_iterations": 100, "tolerance": REAL_TIME_TOLERANCE, "second_opinion": False}
# Against a drift of 1, this makes the estimate of a state its last reading.
_EXACT = 1e-6


@contextmanager
def blaming(parameter: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{parameter}: {error}") from None


def check_wiring(problem: Problem, settings: WiredSettings) -> None:
    wiring, inputs = settings.wiring(), problem.equations.inputs
    with blaming("command"):
        inputs.pack("its binding", dict.fromkeys(wiring.command.fields, 0.0))
    for channel in wiring.measurements:
        with blaming(channel.parameter):
            for name in channel.fields:
                Quantity.named(problem.equations, name)
    known = problem.site(settings.period).settings
    for channel in wiring.references:
        with blaming(channel.parameter):
            for key in channel.fields:
                known.require(key)


def make_solver(problem: Problem, settings: PipelineSettings) -> ProblemSolver:
    defaults = {} if is_linear_problem(problem.site(settings.period)) else _REAL_TIME
    if "period" in settings.solver:
        raise InputError("solver.period is the node's own `period`, and cannot be set apart")
    solver = problem.solver(period=settings.period, **defaults | settings.solver)
    with blaming("tuning"):
        solver.set(settings.tuning)
    with blaming("path_variables"):
        sizes = [Quantity.named(problem.equations, name).size for name in settings.path_variables]
        if sizes not in ([], [1, 1], [1, 1, 1]):
            raise InputError("it takes two or three single numbers, such as [x, y, heading]")
    return solver


def make_estimator(problem: Problem, settings: PipelineSettings) -> Estimator:
    channels, equations = settings.wiring().measurements, problem.equations
    measured = [name for channel in channels for name in channel.fields]
    for name in settings.noise.keys() - measured:
        raise unknown_name("measured variable in noise:", name, measured)
    noise, drift = settings.noise, settings.drift
    if not noise:
        _require_all_states(problem, [n for c in channels if not c.optional for n in c.fields])
        noise, drift = dict.fromkeys(measured, _EXACT), dict.fromkeys(equations.states, 1.0) | drift
    if missing := [name for name in measured if name not in noise]:
        raise InputError(f"noise lacks {', '.join(missing)}")
    late = max(channel.timeout for channel in channels)
    given = settings.tuning.items()
    tuned = {
        key.removeprefix("parameters."): v for key, v in given if key.startswith("parameters.")
    }
    initial = {n: v for n, v in tuned.items() if n in drift or n in settings.uncertainty}
    options: dict[str, Any] = {"noise": noise, "drift": drift, "delay": problem.delay}
    options |= {"initial": initial | settings.initial, "uncertainty": settings.uncertainty}
    options |= {"gate": settings.gate or math.inf, "memory": max(20 * equations.dt, late)}
    kind, bounds = settings.estimator, settings.estimate_bounds
    if kind == "moving_horizon" or (kind == "auto" and bounds):
        pairs = {name: _pair(name, values) for name, values in bounds.items()}
        return MovingHorizon(
            problem.model, horizon=settings.estimate_horizon, bounds=pairs, **options
        )
    if bounds:
        raise InputError(f"estimate_bounds needs the moving_horizon estimator, and not {kind}")
    general = ExtendedKalman(problem.model, **options)
    linear = kind == "kalman" or (kind == "auto" and is_linear(general))
    return Kalman(problem.model, **options) if linear else general


def _require_all_states(problem: Problem, measured: list[str]) -> None:
    seen, equations = np.zeros(problem.equations.nx, bool), problem.equations
    for quantity in (Quantity.named(equations, name) for name in measured):
        if quantity.is_state:
            seen[quantity.place] = True
    if hidden := [name for name, at in equations.states.items() if not seen[at].all()]:
        raise InputError(
            f"no measurement gives {', '.join(hidden)}; to estimate that, state the sensors' noise"
        )


def _pair(name: str, values: Any) -> list[Any]:
    """From the lower bounds, and then the upper ones."""
    if not isinstance(values, tuple) or len(values) % 2:
        raise InputError(f"estimate_bounds.{name} must be [lower, upper], got {values!r}")
    return [np.squeeze(side) for side in np.reshape(values, (2, -1))]
