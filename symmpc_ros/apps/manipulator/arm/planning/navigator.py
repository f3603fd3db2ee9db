"""When to plan, which route to take, and what to say of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import IntEnum

import numpy as np

from symmpc_ros.apps.manipulator.arm.model.arm_model import ArmModel
from symmpc_ros.apps.manipulator.arm.planning.pilot import Pilot
from symmpc_ros.apps.manipulator.arm.planning.planner import Planner, Route, Work
from symmpc_ros.apps.manipulator.arm.planning.reach import Aim, Reach, UnreachableError
from symmpc_ros.apps.manipulator.arm.planning.room import Room
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.arm import guard
from symmpc_ros.solvers.arm.movers import Movers
from symmpc_ros.solvers.arm.space import is_clear_at, is_path_clear

_SLICE = 4e-4
"""Seconds of a period for each slice. So a simulation plans about as fast as a node does."""
_SHARE_TO_IMPROVE = 0.2
_RETRY, _RETHINK = 0.25, 0.06  # s
_WORTHWHILE, _LEAST_GAIN = 0.9, 0.03
_MOST_FALSE_STARTS = 5


class State(IntEnum):
    IDLE = 0
    PLANNING = 1
    MOVING = 2
    WAITING = 3
    ARRIVED = 4
    UNREACHABLE = 5


class Navigator:
    """The pilot's guard keeps the arm clear. Nothing here can make it unsafe, only slow."""

    def __init__(
        self, model: ArmModel, room: Room, reach: Reach, settings: ManipulatorSettings
    ) -> None:
        self._room, self._settings, self._figure, self._seen = (
            room,
            settings,
            room.figure,
            room.hard,
        )
        self._planner, self.pilot = (
            Planner(model, room, reach, settings),
            Pilot(model, room, settings),
        )
        self._slices = max(round(settings.period / _SLICE), 5)

    def reset(self) -> None:
        self._planner.reset()
        self.pilot.reset()
        self.aim_at(None)

    def aim_at(self, aim: Aim | None) -> None:
        self._aim, self._false_starts, self._due = aim, 0, -np.inf
        self.state, self.cause, self._is_nudged = State.IDLE, "", False
        self.replan()

    def nudge(self, aim: Aim | None) -> None:
        """A goal that jitters must not start the planning over, or none would ever end."""
        self._aim, self._is_nudged = aim, True

    def replan(self) -> None:
        self.route: Route | None = None
        self._work: Work | None = None
        self._has_joined, self._failure = False, ""

    def step(
        self,
        decided: Array,
        movers: Movers,
        names: Sequence[str],
        may_go_on: Callable[[], bool],
        halt: str,
    ) -> None:
        """Leaves the command's points with the pilot. `halt` is a reason to brake, or empty."""
        pilot, self._now = self.pilot, movers.now
        pilot.begin(decided)
        self._heed_changes()
        self._planner.movers = movers if self._settings.detours else self._room.no_movers
        if self._aim is None:
            self.state, self.cause = State.IDLE, halt
            return
        self._work = self._work or self._next_work(self._aim)
        self._do_work(may_go_on)
        if (route := self.route) is None:
            self.state = State.UNREACHABLE if self._failure else State.PLANNING
            self.cause = self._failure or halt
        elif halt:
            self.state, self.cause = State.WAITING, halt
        else:
            self._drive(route, movers, names)

    def remaining(self) -> float:
        return self._planner.least_duration(self._ahead(self.route)) if self.route else np.nan

    def _ahead(self, route: Route) -> Array:
        return np.vstack([self.pilot.rest, route.points])

    def _heed_changes(self) -> None:
        room = self._room
        if room.figure is not self._figure:
            self._figure = room.figure
            self._planner.carry()
            self.replan()
        room.withdraw_relief(self.pilot.rest)
        if room.hard is not self._seen:
            if self.route and not self._is_free(self.route):
                self.replan()
            if self.route or not self._failure:
                self._seen = room.hard

    def _is_free(self, route: Route) -> bool:
        path, hard = self._ahead(route), self._room.hard
        return (path == path[0]).all() or (
            is_clear_at(hard, path[-1]) and is_path_clear(hard, path)
        )

    def _next_work(self, aim: Aim) -> Work | None:
        route, planner, rest = self.route, self._planner, self.pilot.rest
        if route is None:
            is_due = (
                self._is_nudged or self._seen is not self._room.hard
            ) and self._now >= self._due
            return self._plan(aim) if is_due or not self._failure else None
        if self._is_nudged and len(route.points) == 1 and not route.is_refuge:
            return self._plan(aim)
        if self._now < self._due or not len(planner.movers.seen):
            return None
        stands = self.state in (State.WAITING, State.ARRIVED)
        if stands and planner.threat(rest) > 0:
            return planner.step_aside(rest, route.ends)
        if route.is_refuge:
            is_over = stands and planner.threat(route.ends[0]) < 0
            return self._plan(aim) if is_over else None
        return None if self.state is State.ARRIVED else planner.improve(rest, route)

    def _plan(self, aim: Aim) -> Work:
        room, self.route, self._seen = self._room, None, self._room.hard
        self._is_nudged = False
        while not is_clear_at(room.hard, self.pilot.rest) or self._false_starts:
            if self.pilot.rests:
                if contact := room.relieve(self.pilot.rest):
                    raise UnreachableError(f"{contact}; move the arm clear by other means")
                break
            yield
        return (yield from self._planner.plan(aim, self.pilot.rest))

    def _do_work(self, may_go_on: Callable[[], bool]) -> None:
        for _ in range(round(self._slices * (_SHARE_TO_IMPROVE if self.route else 1))):
            if self._work is None or not may_go_on():
                return
            try:
                next(self._work)
            except StopIteration as finished:
                self._work, self._due = None, self._now + _RETHINK
                self._consider(finished.value)
            except UnreachableError as error:
                self._fail(str(error))

    def _fail(self, cause: str) -> None:
        self.replan()
        self._failure, self._due, self._false_starts = cause, self._now + _RETRY, 0

    def _consider(self, route: Route | None) -> None:
        if route is None:
            return
        if self.route is None or route.is_refuge:
            # The scene may have changed while it was planned.
            if route.space.solids is self._room.hard.solids or self._is_free(route):
                self.route, self._has_joined, self._failure = route, False, ""
            return
        new, duration = replace(route, points=route.points[1:]), self._planner.duration
        bar = _WORTHWHILE * duration(self._ahead(self.route)) - _LEAST_GAIN
        if duration(self._ahead(new)) < bar and self.pilot.can_join(route) and self._is_free(new):
            self.route, self._has_joined = new, True

    def _drive(self, route: Route, movers: Movers, names: Sequence[str]) -> None:
        pilot, self.state, self.cause = self.pilot, State.MOVING, ""
        if not self._has_joined:
            if not (pilot.rests or pilot.can_join(route)):
                return
            route.points, self._has_joined = route.points[1:], True
        if len(route.points) == 1 and (pilot.points[1:] == route.points[0]).all():
            if route.is_refuge:
                self.state, self.cause = State.WAITING, "waiting for an obstacle to pass the goal"
            elif (pilot.points[0] == route.points[0]).all() and not self._is_nudged:
                self.state = State.ARRIVED
            return
        verdict = pilot.follow(route, movers)
        if verdict == guard.MOVING and pilot.rests:
            self.state, self.cause = State.WAITING, f"waiting for {names[int(movers.nearest)]}"
        if verdict == guard.CLEAR:
            self._false_starts = 0
        elif verdict != guard.MOVING and (pilot.rests or not self._is_free(route)):
            self._false_starts += pilot.rests
            self.replan()
            if self._false_starts > _MOST_FALSE_STARTS:
                self._fail(f"the arm cannot start, as {self._room.nearest_pair(pilot.rest)}")
