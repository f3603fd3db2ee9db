"""A named problem's simulated plant: its sensors, its setpoints, and its limits."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from symmpc_ros.apps.mpc.assembly import blaming
from symmpc_ros.apps.mpc.motion import Motion
from symmpc_ros.apps.mpc.settings import ModelSimulatorSettings
from symmpc_ros.control import Plant, SentCommand
from symmpc_ros.control.pipeline import command_order
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.ocp import Model, Problem
from symmpc_ros.ocp.flow import INSTANT
from symmpc_ros.ocp.input_window import InputWindow
from symmpc_ros.ocp.layout import vector
from symmpc_ros.ocp.parts import Part
from symmpc_ros.ocp.quantity import Quantity
from symmpc_ros.ocp.symbols import numeric_difference

# A setpoint is sent for so many periods, as a message may be lost.
_REPEATS = 3


class ModelPlant(Plant):
    """It is judged by the problem's own hard limits, and by what the problem tracks."""

    def __init__(self, problem: Problem, model: Model, settings: ModelSimulatorSettings) -> None:
        self._settings, self._wiring, self._site = (
            settings,
            settings.wiring(),
            problem.site(settings.period),
        )
        self._true, own = model.equations(), problem.equations
        if list(self._true.inputs.sizes.items()) != list(own.inputs.sizes.items()):
            raise InputError(
                f"the plant must have the inputs {', '.join(own.inputs)}, in this order"
            )
        self._quantity = cache(partial(Quantity.named, self._true))
        self._input = self._safe = own.inputs.pack("safe_input", settings.safe_input)
        self._motion = Motion(self._true, problem.delay, self._safe, settings)
        self._back, self._rng = (
            np.argsort(command_order(own.inputs)),
            np.random.default_rng(settings.seed + 1),
        )
        self._start: float | None = None
        self._command: SentCommand | None = None
        self._time, self._too_abrupt = 0.0, False
        self._due = dict.fromkeys((channel.topic for channel in self._wiring.measurements), 0.0)
        self._schedule = self._setpoints()
        self._check_sensors()
        self.later_readings = [c.topic.lstrip("/") for c in self._wiring.references]
        self.signals()

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        self._start = start if self._start is None else self._start
        command, before = commands[0], self._command
        wanted = command.value[self._back] if command else self._safe
        if command and command is not before:
            seconds = max(command.time - before.time, self._settings.period) if before else None
            allowed = InputWindow(self._site, self._values).toward(wanted, self._input, seconds)
            self._too_abrupt |= not np.allclose(allowed, wanted, 1e-6, 1e-9)
        self._input, self._command, self._time = wanted, command, end - self._start
        self._motion.advance(start - self._start, self._time, wanted)

    def measure(self) -> Mapping[str, Any]:
        settings, readings = self._settings, dict[str, Any]()
        for channel in self._wiring.measurements:
            if self._time + INSTANT >= self._due[channel.topic]:
                self._due[channel.topic] += settings.sensor_periods.get(channel.topic, 0.0)
                readings[channel.topic.lstrip("/")] = {n: self._reading(n) for n in channel.fields}
        place = bisect_right(settings.setpoint_times, self._time + INSTANT) - 1
        if place >= 0 and self._time < settings.setpoint_times[place] + _REPEATS * settings.period:
            for channel in self._wiring.references:
                if channel.fields.keys() <= settings.setpoints.keys():
                    readings[channel.topic.lstrip("/")] = {
                        k: self._setpoint(k, place) for k in channel.fields
                    }
        return readings

    def signals(self) -> Mapping[str, Array]:
        own, values, errors = self._site.equations, self._values, [np.zeros(0)]
        signals = {
            f"true/{name}": self._value(name)
            for name in (*own.states, *own.parameters)
            if name in self._true.declared.variables
        }
        for square in self._site.squares:
            if not square.quantity.is_input and square.weight(values).any():
                value, reference = self._value(square.label), square.reference(values)[0]
                signals |= {f"true/{square.label}": value, f"reference/{square.label}": reference}
                errors.append(numeric_difference(square.quantity.shape, value, reference))
        for limit in (one for one in self._site.limits if one.label and not one.of_move):
            signals[f"limits/{limit.label}"] = limit.stated_sides(values)[
                :, int(not limit.held[0].any())
            ].ravel()
        signals |= {f"input/{name}": self._input[at] for name, at in own.inputs.items()}
        return signals | {"error": np.concatenate(errors)}

    def within_limits(self) -> bool:
        kept, self._too_abrupt = not (self._motion.broken or self._too_abrupt), False
        for limit in (one for one in self._site.limits if not one.soft and one.held[1:-1].any()):
            (lower, upper), value = limit.stated_sides(self._values)[:, 1], self._limited(limit)
            excess = np.maximum(lower - value, value - upper)[~limit.quantity.on_input]
            kept &= bool(excess.max(initial=0.0) <= self._settings.limit_tolerance)
        return kept

    def at_goal(self) -> bool:
        last = self._time + INSTANT >= self._settings.setpoint_times[-1]
        return last and bool(
            np.abs(self.signals()["error"]).max(initial=0) <= self._settings.goal_error
        )

    def accepts(self, command: Array) -> bool:
        if command.shape != self._safe.shape:
            return False
        wanted = command[self._back]
        return bool(
            np.allclose(
                InputWindow(self._site, self._values).nearest(wanted, None), wanted, 1e-6, 1e-9
            )
        )

    @property
    def _values(self) -> Mapping[str, Array]:
        """Of the problem's settings, now."""
        return self._schedule[bisect_right(self._settings.setpoint_times, self._time + INSTANT)]

    def _value(self, name: str) -> Array:
        quantity = self._quantity(name)
        value = quantity.along(self._motion.point, {})[0]
        return numeric_difference("angle" * (quantity.shape == "angle"), value, np.zeros(1))

    def _limited(self, part: Part) -> Array:
        """By the problem's own expression, on the plant's variables of the same names."""
        if part.label:
            return self._value(part.label)
        own, values = self._site.equations, self._values
        given = [*map(self._value, own.states), self._input]
        given += [values[f"parameters.{name}"][0] for name in own.parameters]
        first = {key: values[key][:1] for key in part.quantity.settings}
        return np.asarray(part.quantity.along(np.concatenate(given)[None], first)[0])

    def _reading(self, name: str) -> Array:
        value = self._rng.normal(self._value(name), self._settings.sensor_noise.get(name, 0.0))
        return (
            value / np.linalg.norm(value) if self._quantity(name).shape == "quaternion" else value
        )

    def _setpoint(self, key: str, place: int) -> Array:
        values, count = np.ravel(self._settings.setpoints[key]), len(self._settings.setpoint_times)
        if len(values) % count:
            raise InputError(f"{key} needs a value for each of the {count} setpoint_times")
        return np.asarray(values.reshape(count, -1)[place])

    def _setpoints(self) -> list[Mapping[str, Array]]:
        """The settings before the first setpoint, and from each on."""
        settings, known = self._settings, self._site.settings
        if not settings.setpoint_times or (np.diff(settings.setpoint_times) <= 0).any():
            raise InputError("setpoint_times must have entries, and they must rise")
        sent = [
            c.fields.keys()
            for c in self._wiring.references
            if c.fields.keys() <= settings.setpoints.keys()
        ]
        if unsent := settings.setpoints.keys() - {key for keys in sent for key in keys}:
            raise InputError(
                f"setpoints: {min(unsent)} needs a topic in references, with all its keys"
            )
        with blaming("tuning"):
            schedule = [known.changed(known.first, known.converted(settings.tuning))]
        with blaming("setpoints"):
            for place in range(len(settings.setpoint_times)):
                changes = {key: self._setpoint(key, place) for key in settings.setpoints}
                schedule.append(known.changed(schedule[-1], known.converted(changes)))
        return schedule

    def _check_sensors(self) -> None:
        settings, measured = (
            self._settings,
            [n for c in self._wiring.measurements for n in c.fields],
        )
        for name, noise in settings.sensor_noise.items():
            if name not in measured:
                raise unknown_name("measured variable in sensor_noise:", name, measured)
            what = f"sensor_noise.{name}"
            checks.within(what, vector(what, noise, self._quantity(name).size), 0, np.inf)
        for topic, seconds in settings.sensor_periods.items():
            if topic not in self._due:
                raise unknown_name("topic in sensor_periods:", topic, self._due)
            checks.number(f"sensor_periods.{topic}", seconds, 0)
