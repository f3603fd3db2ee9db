"""An arm in MuJoCo, with a position servo on each joint."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from symmpc_ros.apps.manipulator.arm_file import load_whole
from symmpc_ros.apps.manipulator.command import Command
from symmpc_ros.apps.manipulator.linkage import Linkage
from symmpc_ros.apps.manipulator.readings import JointReading, ToolState
from symmpc_ros.apps.manipulator.settings import ToolSimulatorSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_mujoco


class SimulatedArm:
    """As an industrial drive does, it carries its own weight and ramps to each new setpoint."""

    def __init__(self, settings: ToolSimulatorSettings) -> None:
        self._settings, self._rng = settings, np.random.default_rng(settings.seed)
        self._mujoco, self._model = import_mujoco(), load_whole(settings.arm_model)
        model, self._data = self._model, self._mujoco.MjData(self._model)
        self._arm = arm = Linkage(model, settings)
        self._servos = [self._servo_of(joint) for joint in settings.joints]
        gains = model.actuator_biasprm[self._servos]
        self._lead = settings.feedforward * gains[:, 2] / gains[:, 1]
        self._carried = 1 + settings.model_error * self._rng.uniform(-1, 1, len(arm.dofs))
        if model.nkey:
            self._mujoco.mj_resetDataKeyframe(model, self._data, 0)
        if settings.start:
            self._data.qpos[arm.addresses] = settings.start
        self._mujoco.mj_forward(model, self._data)
        self._setpoint = self._target = self._data.qpos[arm.addresses]
        self._ramp_left = self._owed = 0.0
        self._speeds, self.ranges = np.zeros(len(arm.dofs)), arm.geometry().ranges

    @property
    def joints(self) -> Array:
        return np.asarray(self._data.qpos[self._arm.addresses])

    @property
    def velocities(self) -> Array:
        return np.asarray(self._data.qvel[self._arm.dofs])

    def obey(self, command: Command | None) -> None:
        if command and command.has_pose:
            self.aim(command.joints, self._settings.period)

    def aim(self, joints: Array, seconds: float) -> None:
        self._target, self._ramp_left = joints, seconds

    def run_at(self, velocities: Array) -> None:
        """As a velocity drive, whose gains are off by a tenth of `model_error`."""
        self._speeds = velocities * (1 + (self._carried - 1) / 10)

    def steps(self, duration: float) -> Iterator[float]:
        """Yields the time that has passed, after each of MuJoCo's steps."""
        data, dofs, step = self._data, self._arm.dofs, self._model.opt.timestep
        self._owed += duration
        while self._owed > step / 2:
            self._target = self._target + step * self._speeds
            velocity = (self._target - self._setpoint) / max(self._ramp_left, step)
            self._setpoint = self._setpoint + step * velocity
            data.ctrl[self._servos] = self._setpoint + self._lead * velocity
            data.qfrc_applied[dofs] = self._carried * data.qfrc_bias[dofs]
            self._mujoco.mj_step(self._model, data)
            self._owed, self._ramp_left = self._owed - step, self._ramp_left - step
            yield duration - self._owed

    def move(self, duration: float) -> Array:
        return np.array(
            [self.tool_position() for _ in self.steps(duration)] or [self.tool_position()]
        )

    def tool_position(self) -> Array:
        return self._arm.position(self.joints)

    def state(self) -> ToolState:
        return self._arm.state(self.joints)

    def measure(self) -> dict[str, Any]:
        true = self.joints, self.velocities
        positions, velocities = self._rng.normal(true, self._settings.noise)
        return {"joint_states": JointReading(self._settings.joints, positions, velocities)}

    def _servo_of(self, joint: str) -> int:
        model = self._model
        on_a_joint = model.actuator_trntype == int(self._mujoco.mjtTrn.mjTRN_JOINT)
        on_it = on_a_joint & (model.actuator_trnid[:, 0] == model.joint(joint).id)
        gains = model.actuator_gainprm[:, 0]
        for servo in np.flatnonzero(on_it & (gains > 0) & (model.actuator_biasprm[:, 1] == -gains)):
            return int(servo)
        raise InputError(f"{self._settings.arm_model} has no position servo on the joint '{joint}'")
