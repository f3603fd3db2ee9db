"""Whether the drive follows. All clearances are those of the setpoints, and rest on that."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.manipulator.arm.command import ArmCommand
from symmpc_ros.apps.manipulator.arm.joints import MeasuredJoints
from symmpc_ros.apps.manipulator.arm.model.arm_model import ArmModel
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.control import SentCommand
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.body import Body
from symmpc_ros.solvers.arm.tracking import displacement, nearest_setpoint

# Shares of tracking_error.
_BRAKING_FROM, _NEGLIGIBLE = 0.7, 0.25
_SETTLING, _PATIENCE = 0.1, 0.5  # s
_MOST_IDLE_STARTS = 2
_LEAST_LEVER = 0.1  # m


class Verdict(NamedTuple):
    error: float
    cause: str = ""
    """Why the arm must brake or stand."""
    restart: Array | None = None
    """Measured joints that must take the place of the setpoint, which is at rest."""


class Following:
    def __init__(self, model: ArmModel, settings: ManipulatorSettings) -> None:
        self._settings, self._weights, self._endless = (
            settings,
            model.weights,
            np.isinf(model.ranges[:, 0]),
        )
        span = settings.drive_lag + settings.input_timeout_ns / 1e9
        self._times = np.zeros(min(math.ceil(span / settings.period) + 3, 10_000))
        self._setpoints = np.zeros((len(self._times), len(model.order)))
        self._nearest = np.zeros((3, len(model.order)))
        self.carry(model.bare.body)
        self.reset()

    def carry(self, body: Body) -> None:
        self.body, self._centres = body.twin(), body.centres.copy()

    def reset(self) -> None:
        self.failure = ""
        """Why the drive is no longer trusted. That lasts until a reset."""
        self._anchor: tuple[float, Array] | None = None
        self._start: Array | None = None
        self._moved_at, self._idle_starts = -math.inf, 0

    def is_at_rest(self, measured: MeasuredJoints, now: float) -> bool:
        """Before there is a setpoint. The first one is at rest, and so must the arm be."""
        joints, small = measured.positions.copy(), _NEGLIGIBLE * self._settings.tracking_error
        if self._anchor is None or self._between(self._anchor[1], joints) > small:
            self._anchor = now, joints
        soon = joints + _SETTLING * measured.velocities
        is_slow = np.isfinite(soon).all() and self._between(soon, joints) <= small
        return bool(is_slow or now - self._anchor[0] >= _SETTLING)

    def judge(
        self, sent: Sequence[SentCommand], setpoint: Array, measured: MeasuredJoints, now: float
    ) -> Verdict:
        settings, joints = self._settings, measured.positions.copy()
        if self._start is None:
            self._begin(setpoint, now - settings.period)
        for command in sent[-len(self._times) :]:
            if command.value[0] and command.time > self._times[-1]:
                self._note(command.time, ArmCommand.of(command.value).joints)
        self._note(now, setpoint)
        if self._endless.any():
            joints -= math.tau * np.round((joints - setpoint) / math.tau) * self._endless
        given = self._times, self._setpoints, measured.stamps, joints, self._weights
        nearest_setpoint(*given, settings.drive_lag, self._nearest)
        return self._verdict(self._between(self._nearest[0], joints), joints, now)

    def has_settled(self, measured: MeasuredJoints) -> bool:
        """Whether the last verdict was of the setpoint at rest alone, and not of the way there."""
        wait = self._settings.drive_lag + _SETTLING * (self._settings.joint_interface == "velocity")
        return bool(measured.stamps.min() - self._moved_at >= wait)

    def _verdict(self, error: float, joints: Array, now: float) -> Verdict:
        allowed, rested = (
            self._settings.tracking_error,
            now - self._moved_at - self._settings.drive_lag,
        )
        drifts = self._settings.joint_interface == "velocity"
        if error <= (_NEGLIGIBLE if drifts and rested >= _SETTLING else _BRAKING_FROM) * allowed:
            return Verdict(error)
        cause = (
            f"the drive does not follow: a link is {error:.3g} m from where it should be within "
            f"drive_lag, and tracking_error is {allowed:g} m"
        )
        if drifts and rested >= _SETTLING:
            assert self._start is not None
            is_idle = error > _BRAKING_FROM * allowed and self._between(self._start, joints) < error
            self._idle_starts = (self._idle_starts + 1) * is_idle
            self.failure = cause * (self._idle_starts >= _MOST_IDLE_STARTS)
        elif rested >= _PATIENCE and error > allowed:
            self.failure = cause
        else:
            return Verdict(error, cause)
        self._begin(joints, now)
        return Verdict(error, self.failure, joints)

    def _begin(self, joints: Array, time: float) -> None:
        self._times[:], self._setpoints[:] = time, joints
        self._start, self._moved_at = joints.copy(), time

    def _note(self, time: float, joints: Array) -> None:
        if (joints != self._setpoints[-1]).any():
            self._moved_at = time
        self._times[:-1], self._setpoints[:-1] = self._times[1:], self._setpoints[1:]
        self._times[-1], self._setpoints[-1] = time, joints

    def _between(self, first: Array, second: Array) -> float:
        """A joint counts even if the spheres that it turns lie on its axis."""
        turn = _LEAST_LEVER * max(map(abs, (first - second).tolist()))
        return max(displacement(self.body, first, second, self._centres), turn)
