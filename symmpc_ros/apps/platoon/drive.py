"""A simulated vehicle, with the drive that carries out its commands."""

import math
from dataclasses import replace

import numpy as np

from symmpc_ros.apps.platoon.command import Command
from symmpc_ros.apps.platoon.settings import PlatoonSimulatorSettings
from symmpc_ros.apps.platoon.vehicle import State, Vehicle
from symmpc_ros.control import SentCommand

_INSTANT = 1e-5


class Drive:
    """The model's equations, spread over the step; with other gains, and a push in each step.

    It holds the last plan that it was sent, and follows that in any step that brings no input.
    """

    def __init__(
        self, settings: PlatoonSimulatorSettings, index: int, state: State, rng: np.random.Generator
    ) -> None:
        self._model, self._settings, self._rng = Vehicle.of(settings, index), settings, rng
        errors = 1 + settings.gain_error * rng.uniform(-1, 1, 3)
        self._true = replace(self._model, gains=tuple((errors * self._model.gains).tolist()))
        self.position, self.speed = state
        self.input = 0.0
        self.held = Command()
        self.driven = False
        self._step = -1

    def measure(self) -> State:
        errors = (self._settings.noise * self._rng.uniform(-1, 1, 2)).tolist()
        return self.position + errors[0], self.speed + errors[1]

    def advance(self, start: float, end: float, sent: SentCommand | None) -> None:
        T, command = self._model.step, Command.from_vector(sent.value) if sent else Command()
        self.held = command if len(command.points) else self.held
        self.driven = not command.follow
        while start < end:
            step = math.floor((start + _INSTANT) / T)
            if step != self._step:
                self._begin(step)
            if sent and self.driven and sent.time + T / self._settings.slots / 2 >= step * T:
                self.input = command.input
            until = end if end <= (step + 1) * T + _INSTANT else (step + 1) * T
            self._move(until - start)
            start = until

    def _begin(self, step: int) -> None:
        state, held = self.measure(), self.held
        if len(held.points):
            position, speed, _ = held.points_from(step)[0].tolist()
            self.input = self._model.track(
                state, (position, speed), float(held.points_from(step + 1)[0, 1])
            )
        else:
            self.input = self._model.brake(state[1])
        self._step, self._mode, self._pace = step, self._true.mode_at(self.speed), self.speed
        self._coasting = self._true.coasting(self._mode, self.speed)
        self._gust = self._settings.gusts * self._rng.uniform(-1, 1) / self._model.step

    def _move(self, time: float) -> None:
        """As in the paper, drag reaches the position only with the next step."""
        a = self._true.gains[self._mode] * self.input + self._gust
        self.position += time * (self._pace + time * a / 2)
        self._pace += time * a
        self.speed += time * (a + self._coasting)
