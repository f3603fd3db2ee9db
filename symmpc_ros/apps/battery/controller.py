"""The balancer: readings in, duties out."""

from bisect import bisect_right
from collections import deque
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from symmpc_ros.apps.battery.estimator import ChargeEstimator
from symmpc_ros.apps.battery.ocv import CELL_VOLTAGE_RANGE, load_curve
from symmpc_ros.apps.battery.schedule import Timetable, lengthen_slots, within_budget
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.solver import BalancingSolver, Storage
from symmpc_ros.control import Controller, Observation, Plan, Sample, SentCommand
from symmpc_ros.control.time_budget import StepBudget
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

# Limits are soft, so that a cell found outside them is steered back and not given up on.
_SOFT_WEIGHT = 1e3
# The share of the storage's range kept clear at each end, for loss that the model leaves out.
_STORAGE_MARGIN = 0.1
_RESUME_FACTOR = 1.5
# The share of a period by which the real schedule and a reading may be off their stamps.
_TIMING_DOUBT = 0.02
_VOLTAGE_MARGIN = 0.3
_MAX_C_RATE = 200.0


class BalancingController(Controller):
    """Estimates or takes each cell's charge, and plans duties with `BalancingSolver`."""

    def __init__(self, settings: BalancerSettings) -> None:
        self._settings, self.inputs = settings, settings.inputs
        self._curve = load_curve(settings.ocv_table)
        self._voltage_range = self._curve.voltage(np.array([0.0, 1.0]))
        self._storage = _storage(settings) if settings.has_storage else None
        self._solver = BalancingSolver(
            cells=settings.cells,
            gain=settings.gain,
            effort_weight=settings.effort_weight,
            horizon=settings.horizon,
            soc_min=settings.soc_min,
            soc_max=settings.soc_max,
            storage=self._storage,
            soft_weight=_SOFT_WEIGHT,
        )
        self.reset()

    def reset(self) -> None:
        self._solver.reset()
        self._estimator: ChargeEstimator | None = None
        self._estimated_at = 0.0
        self._sent: deque[tuple[SentCommand, Timetable]] = deque()
        self._resting = False

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return np.zeros(self._settings.cells)

    def admits(self, command: Array) -> bool:
        return within_budget(command)

    def check(self, sample: Sample) -> None:
        if sample.input == "storage_state":
            checks.number("percentage", sample.value, 0, 1)
        elif sample.input == "cell_charges":
            self._check_cells("soc", sample.value, 0, 1)
        else:
            settings, most = self._settings, _MAX_C_RATE * self._settings.capacity
            voltages = sample.value.cell_voltages
            self._check_cells("cell_voltage", voltages, *CELL_VOLTAGE_RANGE, "V")
            current = checks.number("current", sample.value.current, -most, most)
            drop = settings.resistance * (abs(current) + settings.balance_current)
            margin, (empty, full) = _VOLTAGE_MARGIN + 2 * drop, self._voltage_range
            checks.within(
                "cell_voltage", voltages, empty - margin, full + margin, "V for this curve"
            )

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        budget, settings = StepBudget(time_limit), self._settings
        soc = self._charges(observation)
        signals = {"soc": soc}
        if settings.has_storage:
            signals["storage_soc"] = np.array([observation.latest["storage_state"].value])
        band = settings.deadband * (_RESUME_FACTOR if self._resting else 1.0)
        self._resting = bool(np.ptp(soc) < band)
        if self._resting or (self._estimator and self._estimator.needs_rest):
            return Plan(np.zeros((settings.horizon, settings.cells)), signals=signals)
        state = np.concatenate(list(signals.values()))
        plan = self._plan(state, budget.left(), iteration_limit)
        return replace(plan, commands=self._switchable(plan.commands, state), signals=signals)

    def _plan(self, state: Array, time_limit: float | None, iteration_limit: int | None) -> Plan:
        solution = self._solver.solve(state, time_limit, iteration_limit)
        # From outside a limit no plan keeps it. One that makes nothing worse will do.
        excess = self._excess(solution.states)
        no_worse = bool(np.all(excess[1:] <= excess[0] + 1e-6))
        return replace(Plan.from_solution(solution), feasible=no_worse)

    def _excess(self, states: Array) -> Array:
        """How far each charge is outside its limits."""
        settings = self._settings
        excess = np.maximum(settings.soc_min - states, states - settings.soc_max)
        if storage := self._storage:
            level = states[:, -1]
            excess[:, -1] = np.maximum(storage.soc_min - level, level - storage.soc_max)
        return np.asarray(np.maximum(excess, 0.0))

    def _switchable(self, commands: Array, state: Array) -> Array:
        """The plan with no slot under `shortest_slot`."""
        settings, soc = self._settings, state[: self._settings.cells]
        if not settings.shortest_slot:
            return commands
        least, needed = settings.shortest_slot / settings.period, np.abs(soc - soc.mean())
        steps = np.array([lengthen_slots(u, least, needed / settings.gain) for u in commands])
        if storage := self._storage:
            # The two directions were cut separately, so the storage's path has changed.
            path = state[-1] - steps.sum(axis=1).cumsum() * settings.gain / storage.capacity_ratio
            allowed = max(storage.soc_max - storage.target, abs(state[-1] - storage.target))
            steps[np.logical_or.accumulate(np.abs(path - storage.target) > allowed + 1e-3)] = 0.0
        return steps

    def _check_cells(
        self, name: str, values: Array, low: float, high: float, unit: str = ""
    ) -> None:
        if len(values) != self._settings.cells:
            raise InputError(
                f"{name} has {len(values)} values, but cells is {self._settings.cells}"
            )
        checks.within(name, values, low, high, unit)

    def _charges(self, observation: Observation) -> Array:
        if self._settings.charge_source == "bms":
            return np.array(observation.latest["cell_charges"].value, dtype=float)
        self._sent.extend(
            (sent, Timetable(sent.value, sent.time, self._settings.period))
            for sent in observation.sent
        )
        readings = [sample for sample in observation.samples if sample.input == "battery_state"]
        if self._estimator is None and not readings:
            readings = [observation.latest["battery_state"]]
        lag = _TIMING_DOUBT * self._settings.period
        for sample in readings:
            elapsed = sample.time - self._estimated_at
            # What current flowed while the sensor was silent is unknown.
            if self._estimator is None or elapsed > self._settings.input_timeout_ns / 1e9:
                self._estimator = ChargeEstimator(self._settings, self._curve, sample.value)
            else:
                connected = self._connected(self._estimated_at, sample.time)
                near = self._connected(sample.time - lag, sample.time + lag)
                self._estimator.update(sample.value, elapsed, connected, near)
            self._estimated_at = sample.time
        assert self._estimator is not None
        self._estimator.check_agreement()
        while len(self._sent) > 1 and self._sent[1][0].time <= self._estimated_at - lag:
            self._sent.popleft()
        # The converter has worked on since the last reading.
        since = self._connected(self._estimated_at, observation.time)
        return self._estimator.soc + self._settings.gain * since / self._settings.period

    def _connected(self, start: float, end: float) -> Array:
        """Signed seconds on the converter. A command holds until the next, or until it expires."""
        total = np.zeros(self._settings.cells)
        first = max(bisect_right(self._sent, start, key=lambda entry: entry[0].time) - 1, 0)
        for index in range(first, len(self._sent)):
            sent, timetable = self._sent[index]
            if sent.time >= end:
                break
            replaced = self._sent[index + 1][0].time if index + 1 < len(self._sent) else end
            total += timetable.connected(start, min(end, replaced, sent.valid_until))
        return total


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
