"""From the scene and a journey to a checked command."""

import math

import numpy as np

from symmpc_ros.apps.follower.base import Base
from symmpc_ros.apps.follower.command import CHANNELS, course_of, rows_of
from symmpc_ros.apps.follower.contouring.planner import Planner
from symmpc_ros.apps.follower.contouring.problem import PARTS, Contouring, take_line
from symmpc_ros.apps.follower.detours import Detours
from symmpc_ros.apps.follower.guard import CLEAR, Guard
from symmpc_ros.apps.follower.journey import BLOCKED_AFTER, Journey, State
from symmpc_ros.apps.follower.legs import SPACING
from symmpc_ros.apps.follower.motion import Motion
from symmpc_ros.apps.follower.planar import Array, composed, inverted, wrapped
from symmpc_ros.apps.follower.route import Route
from symmpc_ros.apps.follower.scene.surroundings import Surroundings
from symmpc_ros.apps.follower.settings import FollowerSettings
from symmpc_ros.apps.follower.swerve import swerve
from symmpc_ros.control import Prediction

_DOUBT_AFTER, _ON = 0.5, 0.999
_GRIP, _CAUTION = 0.7, 0.3
_HEADING_WEIGHTS, _LINING_UP = (0.3, 2.0), 4.0


class Pilot:
    def __init__(self, settings: FollowerSettings, base: Base, scene: Surroundings) -> None:
        self._settings, self._base, self._scene = settings, base, scene
        self._length = 1.2 * settings.top_speed * settings.horizon + 1.0
        points, movers, most = scene.points, scene.tracker.movers, int(self._length / SPACING) + 20
        self.contouring = c = Contouring.of(base, points, movers, settings.horizon, most)
        c.margin, c.path_weight = settings.margin, settings.path_weight
        self._detours = Detours(settings, base, points, movers)
        self.planner, self._guard = Planner(c), Guard(c, settings.braking_periods)
        self._futile = min(settings.xy_goal_tolerance, settings.yaw_goal_tolerance * base.reach) / 2
        self.reset()

    def reset(self) -> None:
        self.planner.reset()
        self._time, self._covered = math.nan, 0.0
        self._route: Route | None = None
        self.states = np.zeros((0, 3))
        """The poses of the last plan, at the start and after each step."""

    def steer(
        self,
        journey: Journey,
        frame: Array,
        motion: Motion,
        last: Array,
        now: float,
        stalled: float,
    ) -> Array | None:
        """None if no new command is safe. `frame` is the pose of the path's frame."""
        c, state, odometry = self.contouring, motion.predicted(now + motion.delay), motion.odometry
        pose, (forward, sideways, turn) = composed(inverted(frame), state[:3]), odometry.twist
        c.last[:] = rows_of(last)[0, CHANNELS[bool(self._base.steers)]]
        speed = max(math.hypot(forward, sideways), math.hypot(*c.last[:2]))
        journey.advance(pose, speed, max(abs(turn), abs(rows_of(last)[0, 2])))
        if journey.state is State.ARRIVED:
            return None
        if journey.route.is_exhausted:
            if journey.route.blocker(self._detours, frame) != CLEAR:
                return None
            journey.route.take_heart()
        is_new = journey.mend(self._detours, frame, pose, now, stalled)
        is_new, self._route = is_new or journey.route is not self._route, journey.route
        is_turning = journey.state is State.TURNING
        c.start[:6], c.delay, c.drift = state, motion.delay, motion.drift
        # How a car slides is not known until it has taken a bend.
        caution = _CAUTION * max(1 - motion.cornering.experience, 0)
        c.later_grip = _GRIP - self._base.steers * caution
        c.direction = journey.route.direction
        # A robot that cannot turn on the spot must reach a leg's end with the right heading.
        is_lining_up = journey.route.remaining < _LINING_UP * self._settings.min_turning_radius
        c.heading_weight = _HEADING_WEIGHTS[is_lining_up]
        c.facing = journey.goal[2] + frame[2] if is_turning else math.nan
        c.may_back = self._may_back(motion.delay)
        line, nearest = journey.route.ahead(self._length)
        take_line(c, *((pose[None, :2].copy(), 0) if is_turning else (line, nearest)), frame)
        seconds, self._time = now - self._time, now
        plans = self.planner.plans(
            seconds if seconds > 0 else self._settings.period,
            may_travel=not is_turning,
            is_in_doubt=is_new or stalled > _DOUBT_AFTER or self._guard.culprit != CLEAR,
        )
        self._plan, self.states = plans[0], self.planner.states(plans[0])[::PARTS, :3]
        command, moves = (
            self._guard.command(plans),
            np.abs(self.states - self.states[0]).max(axis=0),
        )
        if command is None:
            ramp = rows_of(course_of(last)[:2][-1])[:, CHANNELS[bool(self._base.steers)]]
            command = swerve(c, np.ascontiguousarray(ramp))
        # Pressing on for nothing would only let the odometry's errors carry it into the obstacle.
        is_futile = stalled > BLOCKED_AFTER and moves @ [1, 1, self._base.reach] < self._futile
        return None if is_futile and (c.crowding or self._guard.culprit != CLEAR) else command

    def prediction(self) -> Prediction:
        c, base, plan = self.contouring, self._base, self._plan
        names = "speed", "sideways speed", "steering angle" if base.steers else "turn rate"
        courses, active = {"x": self.states[:, 0], "y": self.states[:, 1]}, []
        rates = np.abs(np.diff(plan[:, :3], axis=0, prepend=c.last[None])) / c.gaps[:, None]
        tops = np.minimum(base.highest, [base.speed_limit, base.speed_limit, math.inf])
        is_at_top = (plan[:, :3] > _ON * tops) | (plan[:, :3] < _ON * base.lowest - 1e-9)
        is_at_rate = rates.max(axis=0) > _ON * np.minimum(base.rises, base.falls)
        for channel in c.free[:-1].tolist():
            courses[name := names[channel]] = plan[:, channel]
            active += [name] * bool(is_at_top[:, channel].any()) + [f"change of {name}"] * bool(
                is_at_rate[channel]
            )
        active += ["distance from obstacles"] * bool(c.crowding)
        active += ["room to stop"] * (self._guard.culprit != CLEAR)
        return Prediction(c.delay + np.append(0.0, np.cumsum(c.lengths)), courses, active)

    def _may_back(self, delay: float) -> bool:
        """Of its own accord, and unseen, it backs only over ground that it has just covered."""
        settings, c = self._settings, self.contouring
        self._covered += c.direction * c.last[0] * settings.period
        self._covered = min(max(self._covered, 0.0), settings.swerving_length / 2)
        if not self._scene.is_blind_toward(math.pi * (c.direction > 0)):
            return True
        speed = settings.max_reverse_speed
        return self._covered > speed * (delay + settings.lag + speed / settings.max_deceleration)

    def hindrance(self, journey: Journey, frame: Array) -> str:
        """Why a robot that has stalled does not get on."""
        c, culprit = self.contouring, journey.route.blocker(self._detours, frame)
        culprit = self._guard.culprit if culprit == CLEAR else culprit
        for wanted in (1.0, 2.0, 4.0) if culprit == CLEAR else ():
            line = c.line[: int(c.count)]
            ahead = line[(line[:, 2] >= c.start[6]) & (line[:, 2] < c.start[6] + 1 + c.base.reach)]
            found = self._detours.blockers(ahead[:, :2].copy(), wanted * self._detours.needed)
            if (culprit := int(found[np.argmax(found != CLEAR)]) if len(found) else CLEAR) != CLEAR:
                break
        if culprit != CLEAR:
            return f"blocked by {self._scene.name(culprit)}"
        if journey.remaining > 2 * self._settings.xy_goal_tolerance:
            return "blocked, though no obstacle is seen: the robot is held, or cannot steer so"
        x, y, yaw = composed(frame, journey.goal) - c.start[:3]
        return f"stopped {math.hypot(x, y):.2f} m and {abs(wrapped(yaw)):.2f} rad from the goal"
