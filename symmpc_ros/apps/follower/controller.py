"""The path follower's controller."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from symmpc_ros.apps.follower import readings as names
from symmpc_ros.apps.follower.base import Base
from symmpc_ros.apps.follower.command import ROW, Mode, at_rest, course_of, rows_of
from symmpc_ros.apps.follower.journey import BLOCKED_AFTER, Headway, Journey, State
from symmpc_ros.apps.follower.motion import Motion
from symmpc_ros.apps.follower.pilot import Pilot
from symmpc_ros.apps.follower.planar import Array, composed, flattened, inverted, placed
from symmpc_ros.apps.follower.readings import Goal
from symmpc_ros.apps.follower.rehearsal import rehearse
from symmpc_ros.apps.follower.scene.surroundings import FrameError, Surroundings, transform_of
from symmpc_ros.apps.follower.settings import FollowerSettings
from symmpc_ros.control import Braking, Controller, Frames, Observation, Plan, Sample
from symmpc_ros.errors import InputError

_HALTING_TIME = 0.5
_UNRULY, _NOTABLY_LATE = 0.5, 0.09


class PathFollower(Controller):
    outlasting_commands = True

    def __init__(self, settings: FollowerSettings) -> None:
        self._settings, self._base, sources = settings, Base.of(settings), settings.sources
        timeouts = {names.SCAN: settings.scan_timeout, names.OBSTACLES: settings.obstacle_timeout}
        self.input_timeouts = {name: time for name, time in timeouts.items() if name in sources}
        self.optional_inputs = [names.MAX_SPEED, *[names.SPEED_LIMIT] * names.has_nav2()]
        if "grid" in sources and settings.grid_timeout:
            self.input_timeouts[names.GRID] = settings.grid_timeout
        elif "grid" in sources:
            self.optional_inputs.append(names.GRID)
        self.inputs = (names.ODOMETRY, *self.input_timeouts)
        self.message_inputs = (names.PATH, names.PATH_GOAL, *Frames.inputs())
        self.journal_inputs = (names.PATH, names.PATH_GOAL, *Frames.inputs()[1:])
        self._idle = np.zeros(1 + ROW * (settings.braking_periods + 1))
        longest = settings.period * (settings.braking_periods + 1)
        self.braking = Braking.held(course_of, len(self._idle), settings.period, longest)
        self._frames = Frames("", "" if Frames.inputs() else ", as tf2_msgs is not installed")
        self._scene, self._motion = Surroundings(settings), Motion(settings, self._base)
        self._pilot = Pilot(settings, self._base, self._scene)
        rehearse(settings, self._base, self._scene, self._pilot)
        self.reset()

    def describe(self) -> str:
        settings = self._settings
        seen = "no obstacles" if "none" in settings.sources else " and ".join(settings.sources)
        return f"{settings.drive} drive, up to {settings.max_speed:g} m/s, heeding {seen}"

    def reset(self) -> None:
        for part in (self._scene, self._motion, self._pilot):
            part.reset()
        self._goal, self._state, self._why = Goal("", np.zeros(0)), State.IDLE, ""
        self._journey: Journey | None = None
        self._headway: Headway | None = None
        self._moved_at = -math.inf

    def check(self, sample: Sample) -> None:
        if hasattr(sample.value, "check"):
            sample.value.check()

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return self._idle

    def safe_command_after(
        self, last: Array, latest: Mapping[str, Sample], now: float | None
    ) -> Array:
        return at_rest(Mode.HALT, last) if last[0] != Mode.IDLE else last

    def admits(self, command: Array) -> bool:
        base, rows = self._base, rows_of(command)
        low = np.array([*base.lowest[:2], -base.turn_rate]) - 1e-6
        high = np.array([*base.highest[:2], base.turn_rate]) + 1e-6
        return bool(((low <= rows[:, :3]) & (rows[:, :3] <= high)).all() and not rows[-1, :3].any())

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        """Its work is bounded by counts and not by the clock, so a replay does the same."""
        now = observation.time
        last = self._idle if observation.last_command is None else observation.last_command
        self._listen(observation)
        try:
            self._scene.update(observation, self._frames, self._motion)
            command, warning = self._travel(observation, last), self._why
        except InputError as error:
            if self._state not in (State.IDLE, State.ARRIVED, State.INVALID_PATH):
                state = State.NO_TRANSFORM if isinstance(error, FrameError) else State.NO_INPUT
                return Plan(np.zeros(0), objection=str(error), signals=self._signals(state))
            command, warning = None, str(error)
        is_planned = command is not None
        if command is None:
            command = course_of(last)[:2][-1]
        if rows_of(command)[0, :3].any() or self._journey:
            self._moved_at = now
        elif not self._journey:
            command = at_rest(
                Mode.HALT if now - self._moved_at < _HALTING_TIME else Mode.IDLE, last
            )
        return Plan(
            command[None],
            iterations=self._pilot.planner.iterations * is_planned,
            signals=self._signals(self._state),
            warning=warning or self._caution(command),
            view=(self._frames.home, self._pilot.states) if is_planned else None,
            prediction=self._pilot.prediction if is_planned else None,
        )

    def _listen(self, observation: Observation) -> None:
        odometry, tf = observation.latest[names.ODOMETRY], self.message_inputs[2:]
        self._motion.take_commands(observation.sent, observation.time)
        home, self._frames.home = self._frames.home, odometry.value.frame
        if self._motion.take_odometry(odometry) or home != self._frames.home:
            self._scene.reset()
        self._frames.forget_after(observation.time)
        for sample in observation.samples:
            if sample.input in tf:
                self._frames.take(sample.value, is_static=sample.input == tf[1])
            elif sample.input in (names.PATH, names.PATH_GOAL):
                self._take_goal(sample.value)

    def _take_goal(self, goal: Goal) -> None:
        """The same path again keeps its progress, which matters where it crosses itself."""
        old, self._goal = self._goal, goal
        if self._journey and old.frame == goal.frame and np.array_equal(old.poses, goal.poses):
            return
        self._journey, self._why = None, ""
        self._state = State.FOLLOWING if len(goal.poses) else State.IDLE
        self._headway = self._headway if len(goal.poses) else None

    def _travel(self, observation: Observation, last: Array) -> Array | None:
        if self._state in (State.IDLE, State.ARRIVED, State.INVALID_PATH):
            self._journey = self._headway = None
            return None
        now, pose, settings = observation.time, self._motion.odometry.pose, self._settings
        frame = self._frame = flattened(transform_of(self._frames, self._goal.frame, now))
        if self._journey is None:
            try:
                own = composed(inverted(frame), pose)
                self._journey = Journey(self._goal, own, settings, self._may_reverse)
            except InputError as error:
                self._state, self._why = State.INVALID_PATH, f"the path is refused: {error}"
                return None
        if self._headway is None:
            self._pilot.reset()
        self._base.speed_limit = self._speed_limit(observation.latest)
        headway = self._headway = self._headway or Headway(pose, now, settings)
        headway.note(pose, now, self._base.speed_limit)
        command = self._pilot.steer(self._journey, frame, self._motion, last, now, headway.seconds)
        self._state = self._journey.state
        if headway.seconds < BLOCKED_AFTER or self._state is State.ARRIVED:
            self._why = ""
        else:
            self._state = State.BLOCKED
            self._why = self._why or self._pilot.hindrance(self._journey, frame)
        return command

    def _may_reverse(self, line: Array) -> bool:
        return self._scene.may_reverse_along(placed(self._frame, line))

    def _speed_limit(self, latest: Mapping[str, Sample]) -> float:
        """The lowest of those given, and that from which it can stop within the laser's range."""
        settings, limits = self._settings, [self._settings.top_speed]
        for name in (names.MAX_SPEED, names.SPEED_LIMIT):
            if name in latest and (limit := latest[name].value).value:
                limits.append(
                    limit.value * (settings.max_speed / 100 if limit.is_percentage else 1)
                )
        if (room := self._scene.sight - settings.margin) < math.inf:
            braking = settings.max_deceleration
            blind = braking * (settings.scan_timeout + settings.dead_time + settings.lag)
            limits.append(math.sqrt(blind**2 + 2 * braking * max(room, 1e-3)) - blind)
        return float(min(limits))

    def _caution(self, command: Array) -> str:
        forward, sideways = rows_of(command)[0, :2]
        if (late := self._motion.lateness.seconds) > _NOTABLY_LATE:
            return f"commands act about {late:.1f} s later than stated; check dead_time and lag"
        if self._journey and self._motion.drift > _UNRULY:
            return "the robot does not move as commanded; check dead_time, lag and the odometry"
        is_moving = math.hypot(forward, sideways) > 0.05
        if is_moving and self._scene.is_blind_toward(math.atan2(sideways, forward)):
            return "moving in a direction in which the laser cannot see"
        return ""

    def _signals(self, state: State) -> dict[str, Any]:
        remaining = self._journey.remaining if self._journey else 0.0
        stalled = self._headway.seconds if self._headway else 0.0
        progress = [self._goal.id, state, remaining, stalled]
        return {"progress": np.array(progress, float), "pose": self._motion.odometry.pose}
