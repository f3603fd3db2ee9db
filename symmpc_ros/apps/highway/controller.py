"""A vehicle on a highway. Its command is an acceleration, a speed and a steering angle."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from symmpc_ros.apps.highway.ego import Ego, find_ego
from symmpc_ros.apps.highway.kernels import compile_kernels
from symmpc_ros.apps.highway.lanes.search import LaneSearch
from symmpc_ros.apps.highway.lanes.steering import Line, Steering
from symmpc_ros.apps.highway.orders import ORDERS, Orders
from symmpc_ros.apps.highway.pilot import Pilot
from symmpc_ros.apps.highway.planner.cruise import Cruise
from symmpc_ros.apps.highway.planner.pace import sighted_speed
from symmpc_ros.apps.highway.readings import PATH, PEDALS, RADIO, check_reading
from symmpc_ros.apps.highway.road import Lanes
from symmpc_ros.apps.highway.safety.guard import Guard
from symmpc_ros.apps.highway.settings import LAST_NUMBER, HighwayVehicleSettings
from symmpc_ros.apps.road import ODOMETRY
from symmpc_ros.control import Controller, Observation, Plan, Sample, SentCommand
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

_BACKLOG = 1000


class HighwayController(Controller):
    piecewise_constant = outlasting_commands = True
    pooled_inputs = (RADIO,)
    message_inputs = (*ORDERS, RADIO)

    def __init__(self, settings: HighwayVehicleSettings) -> None:
        checks.integer("vehicle", settings.vehicle, 1, LAST_NUMBER)
        self._settings, self._build = settings, settings.build
        self.inputs = (ODOMETRY, settings.sensor)
        self.optional_inputs = (PEDALS, PATH) if settings.uses_path else (PEDALS,)
        # Another vehicle's clock is no reason to brake. The listener judges its stamps.
        self.input_timeouts = {RADIO: 1e10}
        self._guard, lanes = Guard(settings), Lanes(settings)
        self._cruise, self._searches = Cruise(self._build, settings.period), list[LaneSearch]()
        if settings.sensor == "objects" and lanes.highest > lanes.lowest:
            self._searches = [
                LaneSearch(settings, lambda v: self._guard.steady_gap(v, 0.0, 1.0), passes=passes)
                for passes in (False, True)[: 1 + settings.oncoming_lane]
            ]
        if (sighted := sighted_speed(settings, self._guard)) < self._build.set_speed:
            self.notice = (
                f"vehicle {settings.vehicle} keeps to {sighted:.3g} m/s, as its speed limit or the "
                f"sensor's range does not allow the set speed of {self._build.set_speed:g} m/s"
            )
        self._orders = Orders(settings)
        compile_kernels()
        self.reset()

    def describe(self) -> str:
        guard, settings, speed = self._guard, self._settings, self._build.set_speed
        alike, unknown = (
            guard.steady_gap(speed, speed - settings.speed_tolerance, braking)
            for braking in (guard.hardest, settings.braking_ahead)
        )
        gaps = (
            f"at {speed:.3g} m/s the safety layer needs {alike:.3g} m behind a vehicle like "
            f"itself, and {unknown:.3g} m behind an unknown one"
        )
        return "; ".join(filter(None, (gaps, self.notice)))

    def reset(self) -> None:
        self._pilot: Pilot | None = None
        self._ego: Ego | None = None
        self._sent: list[SentCommand] = []
        self._samples: list[Sample] = []
        """Both wait here while it has no place on the road."""

    def check(self, sample: Sample) -> None:
        check_reading(sample, self._settings)

    def admits(self, command: Array) -> bool:
        acceleration, _, steering = command.tolist()
        within = -self._build.braking <= acceleration <= self._build.acceleration
        return bool(within and abs(steering) <= self._settings.steering_limit)

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return np.array([-self._build.braking, 0.0, 0.0])

    def safe_command_after(
        self, last: Array, latest: Mapping[str, Sample], now: float | None
    ) -> Array:
        """Full braking. It steers along the road, or with no fresh odometry holds the wheel."""
        command, odometry = self.safe_command(latest), latest.get(ODOMETRY)
        command[2], timeout = last[2], self._settings.input_timeout_ns / 1e9
        if now is None or not odometry or now - odometry.time > timeout:
            return command
        if self._settings.uses_path and PATH not in latest and not last[2]:
            # After a restart in a curve, it must not go straight while it waits for a path.
            command[2] = Steering(self._settings).angle_for(odometry.value)
        elif PATH in latest:
            with suppress(InputError):
                ego = find_ego(odometry, latest[PATH], self._settings, self._ego)
                lanes, steering = Lanes(self._settings), Steering(self._settings)
                beside = lanes.centre(lanes.nearest(ego.offset)) - ego.offset
                # Between two lanes it goes straight on: it does not know which is free.
                line = Line(ego.offset + beside * (abs(beside) < lanes.width / 5))
                (command[2],) = steering.angles(now, ego, line, 1)
        return command

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        """Its searches are bounded by counts, so it needs no clock and repeats exactly."""
        latest, settings = observation.latest, self._settings
        self._sent = [*self._sent, *observation.sent][-_BACKLOG:]
        self._samples = [*self._samples, *observation.samples]
        try:
            if settings.uses_path and PATH not in latest:
                raise InputError(f"no message on {PATH} yet")
            ego = self._ego = find_ego(latest[ODOMETRY], latest.get(PATH), settings, self._ego)
        except InputError as error:
            self._samples = [s for s in self._samples if s.input in ORDERS][-_BACKLOG:]
            return Plan(self.safe_command(latest)[None], objection=str(error))
        if self._pilot is None:
            self._pilot = Pilot(
                settings, self._cruise, self._searches, self._orders, observation.time
            )
        observation = replace(observation, sent=self._sent, samples=self._samples)
        self._sent, self._samples = [], []
        return self._pilot.tick(observation, ego)
