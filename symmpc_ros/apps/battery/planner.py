"""From each cell's surplus and room to duties, by the method that suits the circuit."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from symmpc_ros.apps.battery import levelling
from symmpc_ros.apps.battery.circuit import Bleeders, Chain, Circuit
from symmpc_ros.apps.battery.goals import Surplus
from symmpc_ros.apps.battery.limits import Room
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.solver import BalancingSolver, Storage
from symmpc_ros.apps.battery.view import PackView
from symmpc_ros.control import Plan, Prediction
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import Solution

STEP_CHARGE = 1 / 60
"""A step of the horizon is the time in which the converter moves this much of a cell's charge."""
# Limits are soft, so that a cell found outside them is steered back and not given up on.
_SOFT_WEIGHT = 1e3
# The share of the storage's range kept clear at each end, for loss that the model leaves out.
_STORAGE_MARGIN = 0.1
# When an end is to be reached in time, a surplus of this size already gets the full duty.
_URGENT_CHARGE = 0.002
_BLEED_TO = 0.99  # of the deadband, so that a bleeder ends inside it
_NEGLIGIBLE = 1e-3
_MOST_SYMMETRIC = 50_000  # cells; with more, the solver and the estimator exceed 0.5 GB together
_UNBOUNDED = np.array([[-np.inf], [np.inf]])


class Planner:
    def __init__(self, settings: BalancerSettings, circuit: Circuit) -> None:
        self._settings, self._circuit = settings, circuit
        self._step = max(settings.gain, STEP_CHARGE)
        horizon = math.ceil(settings.horizon * STEP_CHARGE / self._step - 1e-9)
        self._pace = _feedback_gain(self._step, settings.effort_weight, horizon)
        self._storage = _storage(settings) if settings.has_storage else None
        self._solver = None
        is_single = circuit.has_shared_converter and circuit.module_size == settings.cells
        if is_single and settings.goal == "equal_charge" and settings.cells <= _MOST_SYMMETRIC:
            self._solver = BalancingSolver(
                settings.cells, self._step, settings.effort_weight, horizon,
                settings.soc_min, settings.soc_max, storage=self._storage, soft_weight=_SOFT_WEIGHT,
            )  # fmt: skip

    def reset(self) -> None:
        if self._solver:
            self._solver.reset()

    def plan(
        self, view: PackView, surplus: Surplus, free: np.ndarray, room: Room,
        time_limit: float | None, iteration_limit: int | None,
    ) -> Plan:  # fmt: skip
        """While all cells are alike and no limit tells them apart, the symmetric MPC plans."""
        iterations = 0
        if self._solver and free.all():
            soc = view.soc.mean() + surplus.value - surplus.value.mean()
            state = soc if view.storage is None else np.r_[soc, view.storage]
            plan = self._symmetric(self._solver, state, time_limit, iteration_limit)
            # An allowance soon grows. A plan made anew within it would drain a storage meanwhile.
            most = view.allowance / self._settings.gain if self._storage else np.inf
            if room.keeps(np.clip(plan.commands[0], -most, most), _NEGLIGIBLE):
                return plan
            iterations = plan.iterations
        duties = self._levelled(surplus, free, room)
        ahead = partial(self._one_period, view.soc.copy(), duties, room)
        return Plan(duties[None], iterations=iterations, prediction=ahead)

    def _symmetric(
        self, solver: BalancingSolver, state: Array, time_limit: float | None,
        iteration_limit: int | None,
    ) -> Plan:  # fmt: skip
        solution, settings = solver.solve(state, time_limit, iteration_limit), self._settings
        # From outside a limit no plan keeps it. One that makes nothing worse will do.
        excess = self._excess(solution.states)
        no_worse = bool(np.all(excess[1:] <= excess[0] + 1e-6))
        steps = (np.arange(settings.plan_ticks + 1) * settings.gain / self._step + 1e-9).astype(int)
        commands = solution.inputs[steps[steps < len(solution.inputs)]]
        return replace(
            Plan.from_solution(solution),
            commands=commands,
            feasible=no_worse,
            prediction=partial(self._prediction, solution),
        )

    def _prediction(self, solution: Solution) -> Prediction:
        settings, soc = self._settings, solution.states[:, : self._settings.cells]
        ends, duty = (soc.min(axis=1), soc.max(axis=1)), np.abs(solution.inputs).sum(axis=1)
        active = Prediction.bounds_met("the converter's duty", duty, -np.inf, 1.0)
        active += Prediction.bounds_met(
            "charge", np.ravel(ends), settings.soc_min, settings.soc_max
        )
        times = settings.period * self._step / settings.gain * np.arange(len(soc))
        courses = {"lowest charge": ends[0], "highest charge": ends[1], "converter's duty": duty}
        return Prediction(times, courses, active)

    def _one_period(self, soc: Array, duties: Array, room: Room) -> Prediction:
        circuit, settings = self._circuit, self._settings
        after = soc + settings.gain * (circuit.direct(duties) + circuit.returned(duties))
        used = np.abs(circuit.modules(duties)).sum(axis=1)
        active = []
        if circuit.has_shared_converter:
            active = Prediction.bounds_met("the converter's duty", [used.max()], -np.inf, 1.0)
        limits = np.where(duties > 0, room.upper, room.lower)
        if np.any((duties != 0) & np.isclose(duties, limits, rtol=_NEGLIGIBLE)):
            active.append("a cell's duty at its limit")
        courses = {
            "lowest charge": [soc.min(), after.min()],
            "highest charge": [soc.max(), after.max()],
            "converter's duty": [used.max()],
        }
        return Prediction([0.0, settings.period], courses, active)

    def _excess(self, states: Array) -> Array:
        """How far each charge is outside its limits."""
        settings = self._settings
        excess = np.maximum(settings.soc_min - states, states - settings.soc_max)
        if storage := self._storage:
            level = states[:, -1]
            excess[:, -1] = np.maximum(storage.soc_min - level, level - storage.soc_max)
        return np.asarray(np.maximum(excess, 0.0))

    def _levelled(self, surplus: Surplus, free: np.ndarray, room: Room) -> Array:
        settings, circuit, value = self._settings, self._circuit, surplus.value
        lower, upper = room.lower, room.upper
        if isinstance(circuit, Bleeders):
            needed = surplus.at_least - value.min() - _BLEED_TO * settings.deadband
            return levelling.bleed(circuit, np.maximum(needed, 0.0) / settings.gain, -lower)
        pace = 1 / max(settings.gain, _URGENT_CHARGE) if surplus.urgent else self._pace
        if isinstance(circuit, Chain):
            return levelling.along_chain(value, lower, upper, pace)
        if surplus.urgent:
            duties = levelling.urgent_first(circuit, -pace * value, lower, upper, -surplus.urgent)
            if room.keeps(duties, _NEGLIGIBLE):
                return duties
        rows, counts = circuit.strings(value), circuit.strings(free).sum(axis=1, keepdims=True)
        wanted = pace * (rows.sum(axis=1, keepdims=True) / np.maximum(counts, 1) - rows).ravel()
        # The bounds on the net draw hold whichever cells are served, so they are often too strict.
        duties = levelling.nearest(circuit, wanted, lower, upper, room.net + _UNBOUNDED)
        if room.keeps(duties, _NEGLIGIBLE):
            return duties
        return levelling.nearest(circuit, wanted, lower, upper, room.net)


def _feedback_gain(step: float, effort_weight: float, horizon: int) -> float:
    """The duty for each unit of surplus that the symmetric MPC gives while no limit binds."""
    cost = 1.0
    for _ in range(horizon - 1):
        cost = 1 + cost * effort_weight / (effort_weight + step**2 * cost)
    return step * cost / (effort_weight + step**2 * cost)


def _storage(settings: BalancerSettings) -> Storage:
    low, high = settings.storage_soc_min, settings.storage_soc_max
    ratio = settings.storage_capacity / settings.capacity
    margin = _STORAGE_MARGIN * (high - low)
    return Storage(
        capacity_ratio=ratio,
        soc_min=low + margin,
        soc_max=high - margin,
        target=(low + high) / 2,
    )
