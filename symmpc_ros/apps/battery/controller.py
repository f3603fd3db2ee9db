"""The balancer: readings in, duties out."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from symmpc_ros.apps.battery.circuit import make_circuit
from symmpc_ros.apps.battery.faults import in_words, name_cells
from symmpc_ros.apps.battery.goals import Goal, Surplus
from symmpc_ros.apps.battery.limits import Room
from symmpc_ros.apps.battery.ocv import load_curve
from symmpc_ros.apps.battery.planner import Planner
from symmpc_ros.apps.battery.reading import Admission, check_count, check_forecast
from symmpc_ros.apps.battery.schedule import lengthen_slots
from symmpc_ros.apps.battery.senses import Senses
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.view import PackView
from symmpc_ros.control import Controller, Observation, Plan, Sample
from symmpc_ros.control.time_budget import StepBudget
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array

_MOST_REPORTED = 1000


class BalancingController(Controller):
    """Each tick: what the cells are like, what each has too much, a plan, and a last check."""

    def __init__(self, settings: BalancerSettings, planner: type[Planner] = Planner) -> None:
        self._settings, self.inputs = settings, settings.inputs
        self.optional_inputs = ("battery_state",) * (settings.charge_source == "bms")
        self.message_inputs = ("load_forecast",)
        self._curve = load_curve(settings.ocv_table)
        low, high = settings.voltage_limits(self._curve.ends)
        checks.ordered("cell_voltage_min", low, "cell_voltage_max", high)
        self._circuit = make_circuit(settings, self._curve)
        self._admission = Admission(settings, self._curve)
        self._planner = planner(settings, self._circuit)
        self.reset()

    def describe(self) -> str:
        settings, (low, high) = self._settings, self._settings.voltage_limits(self._curve.ends)
        return (
            f"balancing keeps each cell within {low:.3f}..{high:.3f} V and "
            f"{settings.cell_temperature_min:g}..{settings.cell_temperature_max:g} °C"
        ) + "; the curve is flat, so charges are read only at its steep ends" * (
            self._curve.is_flat and settings.charge_source != "bms"
        )

    def reset(self) -> None:
        self._planner.reset()
        self._senses = Senses(self._settings, self._curve, self._circuit)
        self._goal = Goal(self._settings, self._circuit)

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return np.zeros(self._settings.cells)

    def admits(self, command: Array) -> bool:
        return self._circuit.admits(command)

    def check(self, sample: Sample) -> None:
        if sample.input == "storage_state":
            checks.number("percentage", sample.value, 0, 1)
        elif sample.input == "cell_charges":
            check_count("soc", sample.value, self._settings.cells)
            checks.within("soc", sample.value, 0, 1)
        elif sample.input == "load_forecast":
            check_forecast(sample.value)
        else:
            self._admission.check(sample.value)

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        budget, settings, now = StepBudget(time_limit), self._settings, observation.time
        if self.is_obeyed:
            self._senses.history.add(observation.sent)
        view = self._senses.take(observation)
        signals = self._signals(view)
        if objection := self._senses.objection(now):
            return Plan(np.zeros(0), objection=objection, signals=signals)
        room = self._room(view, now)
        free = view.is_sound & (room.derating > 0)
        heads_for_full = self._senses.load.heads_for_full(now, float(view.soc.mean()))
        plan = Plan(np.zeros((settings.plan_ticks + 1, settings.cells)))
        if surplus := self._goal.surplus(view, free, heads_for_full):
            plan = self._planner.plan(view, surplus, free, room, budget.left(), iteration_limit)
            plan = replace(plan, commands=self._checked(plan.commands, surplus, view, room, now))
        return replace(plan, signals=signals, warning=self._warning(view, room))

    def _room(self, view: PackView, now: float, periods: int = 1) -> Room:
        load = self._senses.load
        return Room(self._settings, self._curve, self._circuit, view, load, now, periods)

    def _checked(
        self, commands: Array, surplus: Surplus, view: PackView, room: Room, now: float
    ) -> Array:
        """The first command within the limits; and the later ones, if they keep them unwatched."""
        rows = [self._switchable(room.guard(commands[0]), surplus, room)]
        if len(commands) > 1 and (span := self._room(view, now, len(commands))).keeps(rows[0]):
            rows += [self._switchable(span.guard(row), surplus, span) for row in commands[1:]]
        return np.array(rows)

    def _switchable(self, duties: Array, surplus: Surplus, room: Room) -> Array:
        """With no slot under `shortest_slot`."""
        settings, circuit = self._settings, self._circuit
        if not (least := settings.shortest_slot / settings.period):
            return duties
        if not circuit.has_shared_converter:
            return np.asarray(duties * (np.abs(duties) >= least))
        needed = np.abs(surplus.value - surplus.value.mean()) / settings.gain
        needed *= np.where(duties > 0, room.upper, -room.lower) >= least
        # The guard may shorten all slots of one direction, so longer ones are tried too.
        for longer in least * np.array([1.0, 1.5, 2.5]):
            modules = zip(circuit.modules(duties), circuit.modules(needed), strict=True)
            result = room.guard(np.concatenate([lengthen_slots(u, longer, n) for u, n in modules]))
            if (np.abs(result[result != 0]) >= least).all():
                return result
        return 0 * duties

    def _warning(self, view: PackView, room: Room) -> str:
        sentences, reading = in_words(view.faults), self._senses.reading
        if len(outside := np.flatnonzero(room.derating == 0)):
            sentences.append(f"the temperature of {name_cells(outside)} is outside its limits")
        if reading and len(reading.cell_voltages) not in (0, self._settings.cells):
            sentences.append("cell_voltage has another length than cells, so it limits nothing")
        return "; ".join(sentences)

    def _signals(self, view: PackView) -> dict[str, Array]:
        signals = {"soc": view.soc}
        if view.storage is not None:
            signals["storage_soc"] = np.array([view.storage])
        if view.faults.any():
            signals["diagnosis"] = view.faults.astype(float)
        more = {}
        if self._settings.charge_source != "bms":
            more["soc_uncertainty"] = view.deviation(None)
            more["capacity"] = self._settings.capacity / view.rates
        if reading := self._senses.reading:
            more["cell_voltage"], more["cell_temperature"] = reading[0], reading.temperatures
        for name, values in more.items():
            if len(known := values[np.isfinite(values)]):
                is_short = len(values) <= _MOST_REPORTED
                signals[name] = values if is_short else np.array([known.min(), known.max()])
        return signals
