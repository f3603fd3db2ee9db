"""ACC and CACC, as controllers for the highway's simulator on a straight road.

The CACC is that of Ploeg et al. (2011), and the ACC that of Rajamani's Vehicle Dynamics and
Control. Their gains are by default those that Plexe ships.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.highway.readings import OBJECTS, PEDALS, RADIO
from symmpc_ros.apps.road import ODOMETRY
from symmpc_ros.control import Controller, Plan

LEAN_BEACON_BYTES = 52
"""In CDR: a header, a number, a position in the map, and speed, acceleration and command."""
_SILENCE = 0.25


class Beacon(NamedTuple):
    vehicle: int
    command: float
    size: int = LEAN_BEACON_BYTES


@dataclass(frozen=True)
class Law:
    name: str
    kp: float = 0.2
    kd: float = 0.7
    when_silent: str = "hold"
    """What stands in for the command ahead: the last one, or the radar's `estimate`."""
    cooperative: bool = True


LAWS = (
    Law("ACC", cooperative=False),
    Law("CACC"),
    Law("CACC, by radar when the radio is silent", when_silent="estimate"),
    Law("the same with five times kp and twice kd", 1.0, 1.4, "estimate"),
)


class CruiseControl(Controller):
    inputs, optional_inputs = (ODOMETRY, OBJECTS), (PEDALS, RADIO)
    pooled_inputs = (RADIO,)

    def __init__(self, settings, law):
        self._settings, self._build, self._law = settings, settings.build, law
        self._command, self._heard, self._speeds = 0.0, (-np.inf, 0.0), None

    def check(self, sample):
        """Only the simulator feeds it."""

    def safe_command(self, latest):
        return np.array([-self._build.braking, 0.0, 0.0])

    def step(self, observation, time_limit, iteration_limit):
        number, latest = self._settings.vehicle, observation.latest
        for sample in observation.samples:
            if sample.input == RADIO and sample.value.vehicle == number + 1:
                self._heard = sample.time, sample.value.command
        wanted = latest[PEDALS].value if PEDALS in latest else self._follow(observation)
        self._command = min(max(wanted, -self._build.braking), self._build.acceleration)
        beacons = {RADIO: Beacon(number, self._command)} if self._law.cooperative else {}
        return Plan(np.array([[self._command, 0.0, 0.0]]), messages=beacons)

    def _follow(self, observation):
        settings, law, speed = self._settings, self._law, observation.latest[ODOMETRY].value.speed
        rows = observation.latest[OBJECTS].value.rows.tolist()
        found = next((row for row in rows if row[0] == settings.vehicle + 1), None)
        if found is None:
            return self._build.set_speed - speed
        _, x, _, ahead, _, length, _ = found
        gap, h, period = x - (length + self._build.length) / 2, settings.time_gap, settings.period
        error = gap - settings.standstill_gap - h * speed
        (own_before, ahead_before), self._speeds = self._speeds or (speed, ahead), (speed, ahead)
        if not law.cooperative:
            return (ahead - speed + 0.1 * error) / h
        heard_at, lead = self._heard
        if law.when_silent == "estimate" and observation.time - heard_at > _SILENCE:
            lead = (ahead - ahead_before) / period
        rate = ahead - speed - h * (speed - own_before) / period
        return self._command + period / h * (law.kp * error + law.kd * rate + lead - self._command)
