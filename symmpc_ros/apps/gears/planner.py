"""One car's switched MPC. Its state is position and speed, its input throttle, its mode the gear.

A negative throttle stands for the brakes, with the same force.
"""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from symmpc_ros.apps.gears.car import Car
from symmpc_ros.apps.gears.settings import GearedVehicleSettings
from symmpc_ros.apps.road import for_vehicle
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import Status, SwitchedMpc, TreeSearchSolver
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.qp.problem import Indices

# Plans keep min_gap, this many metres, and the speed times this share of time_gap.
_GAP_MARGIN = 1.0
_LEAST_TIME_GAP = 0.5
# A limit never asks for more than this share of the planned braking, so some plan keeps it.
_YIELDING = 0.8


@dataclass(frozen=True, eq=False)
class Request:
    """Motions are (horizon + 1, 2), with positions counted from the car's own."""

    speed: float
    reference: Array
    ahead: Array | None
    behind: Array | None
    gear: int | None
    """From 0."""
    seconds_in_gear: float


@dataclass(frozen=True, eq=False)
class Course:
    states: Array
    gears: Indices
    planned: bool
    """False if the search found nothing, and the car just slows down."""


class Planner:
    def __init__(self, settings: GearedVehicleSettings, car: Car) -> None:
        self._settings, self._car = settings, car
        self._braking = min(settings.planned_braking, car.braking)
        self._rows = np.array([[1, _LEAST_TIME_GAP * settings.time_gap], [-1, 0]])
        self._solver = TreeSearchSolver(
            self._formulate(), width=1, node_limit=0, tolerance=1e-3, names_conflicts=False
        )

    def reset(self) -> None:
        self._solver.reset()

    def plan(self, request: Request, budget: Budget) -> Course:
        """If nothing keeps all limits, the car behind and the gear in force no longer count."""
        settings, gear = self._settings, request.gear
        request = replace(request, speed=self._car.forgiving(request.speed, gear))
        slowing, start = self._slowing(request), (0.0, request.speed)
        limits = self._limits(request, slowing.states)
        dwelt = max(int(request.seconds_in_gear / settings.step_time + 1e-6), 1)
        self._solver.update(x_ref=request.reference, state_limits=limits)
        for first_try in (True, False):
            seconds = budget.deadline - time.monotonic()
            qps = int(min(settings.qp_limit, budget.qps - budget.used))
            solution = self._solver.solve(
                start, seconds, qps, mode=gear if first_try else None,
                dwelt=dwelt if first_try and gear is not None else None,
                modes=None if first_try else slowing.gears,
            )  # fmt: skip
            budget.used += solution.iterations
            budget.cut |= budget.is_spent()
            if solution.status is Status.FEASIBLE and solution.modes is not None:
                return Course(solution.states, solution.modes, planned=True)
            limits[:, 1] = math.inf
            self._solver.update(state_limits=limits)
        return slowing

    def _limits(self, request: Request, slowing: Array) -> Array:
        settings = self._settings
        limits, gap = np.full((settings.horizon, 2), math.inf), settings.min_gap + _GAP_MARGIN
        if request.ahead is not None:
            limits[:, 0] = np.maximum(
                request.ahead[1:, 0] - gap, slowing[1:] @ self._rows[0] + 1e-3
            )
        if request.behind is not None:
            limits[:, 1] = -(request.behind[1:, 0] + gap)
        return limits

    def _slowing(self, request: Request) -> Course:
        step, gears = self._settings.step_time, [request.gear or 0]
        losses = _YIELDING * self._braking * step * np.arange(self._settings.horizon + 1)
        speeds = np.maximum(request.speed - losses, 0)
        for before, after in zip(speeds[:-1].tolist(), speeds[1:].tolist(), strict=True):
            gears.append(self._car.gear_for(after, self._car.gear_for(before, gears[-1])))
        return Course(
            np.column_stack([travelled(speeds, step), speeds]), np.array(gears[1:]), False
        )

    def _formulate(self) -> SwitchedMpc:
        settings, car, step = self._settings, self._car, self._settings.step_time
        index, gears = settings.vehicle - 1, np.arange(len(car.pushes))
        # In each gear the drag is a straight line, which errs as much above as below.
        low, high = car.min_speeds, car.max_speeds
        slopes = car.drag * (low + high)
        offsets = car.rolling - car.drag * (low * high + (high - low) ** 2 / 8)
        effect = np.array([step**2 / 2, step])
        gap = np.array([1.0, settings.time_gap])
        Q = np.diag([0.0, for_vehicle(settings.speed_weights, index)])
        if settings.vehicle < settings.vehicles:
            Q += for_vehicle(settings.gap_weights, index) * np.outer(gap, gap)
        (slowest, fastest), free = car.planned_speeds(), np.full(len(gears), math.inf)
        at_start = np.column_stack([-slowest, [*fastest[:-1], math.inf]])
        return SwitchedMpc(
            A=[np.array([[1, step], [0, 1]]) - np.outer(effect, [0, slope]) for slope in slopes],
            B=np.outer(car.pushes, effect)[:, :, None],
            f=-np.outer(offsets, effect),
            Q=Q,
            R=[[for_vehicle(settings.throttle_weights, index)]],
            P=Q,
            horizon=settings.horizon,
            u_min=-self._braking / car.pushes[:, None],
            u_max=1.0,
            x_min=np.column_stack([-free, slowest]),
            x_max=np.column_stack([free, fastest]),
            state_set=(self._rows, np.zeros(2)),
            mode_sets=[([[0, -1, 0], [0, 1, 0]], limits) for limits in at_start],
            transitions=np.abs(gears[:, None] - gears) <= 2,
            dwell=settings.dwell,
            switch_cost=settings.shift_cost,
            mode_cost=settings.low_gear_cost * gears[::-1],
        )


def travelled(speeds: Array, step: float) -> Array:
    return np.concatenate([[0.0], np.cumsum(step * (speeds[:-1] + speeds[1:]) / 2)])
