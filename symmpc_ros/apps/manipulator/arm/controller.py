"""The controller of `protect: arm`: its inputs, and whether they are enough to move on."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from symmpc_ros.apps.manipulator import readings as tool_readings
from symmpc_ros.apps.manipulator.arm import inputs, readings
from symmpc_ros.apps.manipulator.arm.command import ArmCommand, no_setpoint, slopes
from symmpc_ros.apps.manipulator.arm.guide import Guide
from symmpc_ros.apps.manipulator.arm.joints import MeasuredJoints
from symmpc_ros.apps.manipulator.arm.model.arm_model import (
    ArmModel,
    joint_limits,
    longest_course,
    read_skeleton,
)
from symmpc_ros.apps.manipulator.arm.scene.scene import Scene
from symmpc_ros.apps.manipulator.arm.warm_up import warm_up
from symmpc_ros.apps.manipulator.command import Mode
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.control import Controller, Observation, Plan, Sample
from symmpc_ros.control.course import Braking
from symmpc_ros.control.time_budget import Share, Slices
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.files.tables import read_text
from symmpc_ros.solvers import Status
from symmpc_ros.solvers.homotopy.tracks import Resampler

_DESCRIPTION = "robot_description"
_LONGEST_STOP = 2000
"""In periods."""


class ArmController(Controller):
    outlasting_commands = True

    def __init__(self, settings: ManipulatorSettings) -> None:
        self._settings, count = settings, len(settings.joints)
        self._name_inputs()
        periods, self._limits = longest_course(settings), joint_limits(settings)
        if periods > _LONGEST_STOP:
            raise InputError(
                f"a stop could take {periods} periods, and must take at most {_LONGEST_STOP}; "
                "raise the joints' acceleration or jerk, or the period"
            )
        self.braking = Braking(
            self._course, slopes(count), settings.period, periods * settings.period
        )
        self._scene, self._checker = Scene(settings, self.braking.longest), Resampler(3)
        self._measured = MeasuredJoints(settings.joints, settings.input_timeout_ns / 1e9)
        self._guide: Guide | None = None
        self._description = ""
        self._shared_joints = tool_readings.SharedJoints(settings.joints)
        if settings.arm_model:
            self._describe_arm(read_text(settings.arm_model), settings.arm_model)
        warm_up()

    def describe(self) -> str:
        if self._guide is None:
            return "the whole arm is kept clear, once its robot_description has come"
        model = self._guide.model
        left_out = f"; these links are not: {model.skeleton.left_out}" * bool(
            model.skeleton.left_out
        )
        return f"the whole arm is kept clear, as {len(model.skeleton.owners)} spheres{left_out}"

    def reset(self) -> None:
        self._scene.reset()
        if self._guide:
            self._guide.reset()

    def ignores(self, sample: Sample) -> bool:
        return self._shared_joints.is_foreign(sample)

    def check(self, sample: Sample) -> None:
        name, value = sample.input, sample.value
        if name == "joint_states":
            readings.check_joints(value, self._settings.joints)
        elif name == "obstacles":
            tool_readings.check_tracks(value.tracks, self._checker)
        elif name == "people":
            for person in value.tracks.items():
                readings.check_person(*person)
        elif name == "arm_goal":
            readings.check_goal(value, self._settings.joints)
        elif name == "goal":
            tool_readings.bounded("position", value.position)
            if self._settings.max_turn_rate:
                tool_readings.check_orientation(value.orientation)
        elif name == _DESCRIPTION and self._guide is None:
            if "<robot" not in value:
                raise InputError("it must be a URDF")
            self._describe_arm(value, _DESCRIPTION)
        elif name == _DESCRIPTION and value != self._description:
            raise InputError(
                "it has changed; clean the node up and configure it, to take the new one"
            )

    def admits(self, command: Array) -> bool:
        given = ArmCommand.of(command)
        return bool((np.abs([given.velocities, given.accelerations]) <= self._limits[:2]).all())

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return no_setpoint(len(self._settings.joints))

    def safe_command_after(
        self, last: Array, latest: Mapping[str, Sample], now: float | None
    ) -> Array:
        return last if last[0] == Mode.HOLD else self.safe_command(latest)

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        slices = Slices(time_limit, iteration_limit, Share.ROUTE_SEARCH)
        last = (
            self.safe_command({}) if observation.last_command is None else observation.last_command
        )
        guide, measured, now = self._guide, self._measured, observation.time
        self._take(observation)
        if guide is None or (self._description and _DESCRIPTION not in observation.latest):
            return Plan(np.zeros(0), objection=f"no message on {_DESCRIPTION} yet")
        if failure := guide.following.failure:
            # The setpoint has been put where the arm is. Now the drive is left to itself.
            failure += "; reset the node when that is mended"
            return Plan(
                self.safe_command({})[None],
                Status.FEASIBLE,
                detail=failure,
                objection="" if last[0] else failure,
            )
        if not (objection := measured.objection(now)):
            self._scene.settle(guide.model, measured.positions, now)
            objection = self._scene.objection(observation, guide.model.skeleton.root)
        if objection := objection or ("" if last[0] else guide.take_over(measured, now)):
            return Plan(np.zeros(0), objection=objection)
        last = last if last[0] else guide.courses.through(measured.positions)[0]
        plan = guide.step(observation, last, measured, slices.take, is_obeyed=self.is_obeyed)
        # A replay stops where the clock did, if the status says so.
        status = Status.TIME_LIMIT if slices.ran_out else plan.status
        return replace(plan, status=status, iterations=slices.count)

    def _name_inputs(self) -> None:
        settings = self._settings
        needed = {"obstacles": settings.needs_obstacles, "people": settings.needs_people}
        lasting = [
            n for n in (*inputs.OBJECTS, inputs.TF, inputs.STATIC_TF) if inputs.is_installed(n)
        ]
        self.inputs = ("joint_states", *(name for name in needed if needed[name]))
        self.optional_inputs = [name for name in needed if not needed[name]]
        self.optional_inputs += [] if settings.arm_model else [_DESCRIPTION]
        self.message_inputs = ("goal", "arm_goal", *lasting)
        self.pooled_inputs = ("joint_states", *needed, *lasting)
        self.journal_inputs = [name for name in lasting if name != inputs.TF]
        self.input_timeouts = dict.fromkeys(needed, settings.obstacle_timeout)

    def _describe_arm(self, text: str, path: str) -> None:
        skeleton = read_skeleton(text, path, self._settings.tool)
        self._guide = Guide(ArmModel(skeleton, self._settings), self._scene, self._settings)
        if path == _DESCRIPTION and not self._settings.arm_model:
            self._description = text
        elif any(f"<{tag}" in text for tag in ("mesh", "include", "attach", "texture", "hfield")):
            self.recorded_files = {"arm_model": skeleton.to_text()}

    def _take(self, observation: Observation) -> None:
        self._measured.forget_after(observation.time)
        self._scene.take(observation)
        own = [sample for sample in observation.samples if sample.input == "joint_states"]
        self._measured.take([observation.latest["joint_states"], *own])

    def _course(self, command: Array) -> Array:
        return self._guide.courses.after(command) if self._guide and command[0] else command[None]
