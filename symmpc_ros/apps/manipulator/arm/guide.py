"""One step of an arm whose model and scene are known: from the last command to the next."""

from collections.abc import Callable

import numpy as np

from symmpc_ros.apps.manipulator.arm.command import ArmCommand, Courses
from symmpc_ros.apps.manipulator.arm.following import Following, Verdict
from symmpc_ros.apps.manipulator.arm.goals import Goals
from symmpc_ros.apps.manipulator.arm.joints import MeasuredJoints
from symmpc_ros.apps.manipulator.arm.model.arm_model import ArmModel
from symmpc_ros.apps.manipulator.arm.planning.navigator import Navigator, State
from symmpc_ros.apps.manipulator.arm.planning.reach import Aim, Reach
from symmpc_ros.apps.manipulator.arm.planning.room import Room
from symmpc_ros.apps.manipulator.arm.scene.scene import Scene
from symmpc_ros.apps.manipulator.arm.view import ArmView
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.control import Observation, Plan
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.body import place_body
from symmpc_ros.solvers import Status

_ROUNDING, _NUDGE = 1e-9, 0.01


class Guide:
    def __init__(self, model: ArmModel, scene: Scene, settings: ManipulatorSettings) -> None:
        self.model, self._scene, self._settings = model, scene, settings
        self.courses, self._room = Courses(model.bare.body, model.drive()), Room(model, settings)
        self._reach = Reach(
            model, self._room, self.courses.through(np.zeros(len(model.order)))[0, 1:8].copy()
        )
        self.following, self._goals = Following(model, settings), Goals(settings, scene.frames)
        self._navigator = Navigator(model, self._room, self._reach, settings)
        self.reset()

    def reset(self) -> None:
        self.following.reset()
        self._navigator.reset()
        self._goals.reset()

    def take_over(self, measured: MeasuredJoints, now: float) -> str:
        """Why it cannot yet. At its first setpoint a drive moves, by its own steady error."""
        if not self.following.is_at_rest(measured, now):
            return "the arm must be at rest before it is taken over"
        pilot, moving = self._navigator.pilot, self._scene.movers(now)
        pilot.begin(np.tile(measured.positions, (len(pilot.points) - 1, 1)))
        if not pilot.has_room(movers := self._room.movers(moving, now)):
            return f"{moving[int(movers.nearest)].name} is too near for the arm to be taken over"
        self.reset()
        return ""

    def step(
        self, observation: Observation, last: Array, measured: MeasuredJoints,
        may_go_on: Callable[[], bool], *, is_obeyed: bool,
    ) -> Plan:  # fmt: skip
        now, room, scene, navigator = observation.time, self._room, self._scene, self._navigator
        figure, fixed = room.figure, scene.fixed()
        room.update(fixed, scene.objects.loads)
        if room.figure is not figure:
            self.following.carry(room.figure.body)
        due = ArmCommand.of(self.courses.after(last)[:2][-1])
        verdict, decided = Verdict(0.0), due.points[:-1]
        if is_obeyed:
            verdict = self.following.judge(observation.sent, due.joints, measured, now)
        if verdict.restart is not None:
            decided = np.tile(verdict.restart, (len(decided), 1))
            navigator.replan()
        if (change := self._goals.update(observation.latest, due.orientation, now)) > _ROUNDING:
            (navigator.aim_at if change > _NUDGE else navigator.nudge)(self._goals.aim)
        moving = scene.movers(now)
        movers = room.movers(moving, now)
        navigator.step(decided, movers, [mover.name for mover in moving], may_go_on, verdict.cause)
        command = self.courses.through(navigator.pilot.points, due.orientation)[:1]

        state, cause = navigator.state, self._goals.trouble or navigator.cause
        if self._goals.trouble:
            state = State.UNREACHABLE if self._goals.is_hopeless else State.WAITING
        elif state is State.ARRIVED and is_obeyed and not self.following.has_settled(measured):
            state = State.MOVING
        goal, body = self._goal_position(command[0, 1:4]), self.following.body
        place_body(body, joints := measured.positions.copy())
        signals = {
            "position": body.frames[-1, :, 3],
            "joints": joints,
            "goal": goal,
            "clearance": np.array([room.clearance(body.centres, movers)]),
            "following_error": np.array([verdict.error]),
            "blocked": np.array([state in (State.WAITING, State.UNREACHABLE)], float),
            "progress": np.array([self._goals.id, state, navigator.remaining()]),
        }
        route = navigator.route.points if navigator.route else decided[:0]
        shapes = [each.shape for each in fixed], [mover.shape for mover in moving]
        return Plan(
            command, Status.FEASIBLE if cause else Status.SOLVED, feasible=True, detail=cause,
            signals=signals, view=ArmView(now, body, joints, goal, route, *shapes, cause),
            warning=scene.warning() or self._warning(),
        )  # fmt: skip

    def _goal_position(self, own: Array) -> Array:
        aim = self._goals.aim or Aim(None, own)
        if aim.joints is None:
            return np.asarray(aim.position)
        place_body(self.following.body, aim.joints)
        return np.array(self.following.body.frames[-1, :, 3])

    def _warning(self) -> str:
        if self._goals.aim and self._reach.is_turned and self._navigator.route:
            return "the goal cannot be reached with the tool's own orientation, so that changes"
        return ""
