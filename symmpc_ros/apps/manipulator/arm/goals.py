"""Which goal counts, and what it asks for in the arm's own frame."""

import math
from collections.abc import Mapping

import numpy as np

from symmpc_ros.apps.manipulator.arm.planning.reach import Aim
from symmpc_ros.apps.manipulator.arm.readings import ArmGoal, Kind
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.control import Sample
from symmpc_ros.control.frames import Frames
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry.shapes import orientation_of, pose_of

_PATIENCE = 1.0
"""Seconds for which a goal's transform may be on its way."""


class Goals:
    """Of `goal` and `arm_goal`, the newer. One that is only repeated changes nothing."""

    def __init__(self, settings: ManipulatorSettings, frames: Frames) -> None:
        self._settings, self._frames = settings, frames
        self._heard: dict[str, Sample] = {}
        self._newest: Sample | None = None
        self.reset()

    def reset(self) -> None:
        """The newest goal stays, and is taken up afresh."""
        self._sample: Sample | None = None
        self.aim: Aim | None = None
        self.id, self.trouble, self.is_hopeless, self._since = 0, "", False, 0.0
        self._kept: Array | None = None
        """The orientation for goals that ask for none of their own."""

    def update(self, latest: Mapping[str, Sample], orientation: Array, now: float) -> float:
        """By how much the aim has changed; infinite for another id. `orientation` is the tool's."""
        before, id_before, is_first = self.aim, self.id, self._kept is None
        if is_first:
            self._kept = orientation.copy()
        if (sample := self._choose(latest, now)) is None:
            if is_first and self._settings.goal:
                self.aim = Aim(None, np.array(self._settings.goal), self._kept, is_loose=True)
            return _change(before, self.aim)
        if sample is not self._sample:
            if self._sample and self._sample.input == "arm_goal":
                self._kept = orientation.copy()
            self._sample, self.id = sample, getattr(sample.value, "id", 0)
            self._since = self._since if self.trouble and self.id == id_before else now
        elif not self.trouble:
            return 0.0
        try:
            self.aim, self.trouble = self._aim_of(sample, now), ""
        except InputError as error:
            self.aim, self.trouble = None, f"the goal cannot be placed: {error}"
        self.is_hopeless = bool(self.trouble) and now - self._since > _PATIENCE
        return _change(before, self.aim) if self.id == id_before else math.inf

    def _choose(self, latest: Mapping[str, Sample], now: float) -> Sample | None:
        """After the clock has gone back, a goal from before must not outrank the new ones."""
        for name in ("goal", "arm_goal"):
            if (sample := latest.get(name)) and sample is not self._heard.get(name):
                self._heard[name], old = sample, self._newest
                if (
                    old is None
                    or old.input == name
                    or not sample.time < old.time <= now + _PATIENCE
                ):
                    self._newest = sample
        return self._newest and latest.get(self._newest.input)

    def _aim_of(self, sample: Sample, now: float) -> Aim | None:
        goal, joints = sample.value, self._settings.joints
        if sample.input == "goal":
            kind = Kind.POSE if self._settings.max_turn_rate else Kind.POSITION
            goal = ArmGoal(kind, 0, (), np.zeros(0), goal.frame, sample.time, *goal[1:])
        if goal.kind == Kind.STOP:
            return None
        if goal.kind == Kind.JOINTS:
            return Aim(goal.joints[[list(goal.names or joints).index(name) for name in joints]])
        frame = self._frames.pose(goal.frame, goal.time, now)
        position = frame[:3, :3] @ goal.position + frame[:3, 3]
        if goal.kind == Kind.POSE:
            return Aim(None, position, orientation_of(frame @ pose_of(position, goal.orientation)))
        return (
            Aim(None, position, self._kept, True) if sample.input == "goal" else Aim(None, position)
        )


def _change(first: Aim | None, second: Aim | None) -> float:
    if first is None or second is None:
        return 0.0 if first is second else math.inf
    return max(
        (0.0 if a is b else math.inf) if a is None or b is None else float(np.abs(a - b).max())
        for a, b in zip(first[:3], second[:3], strict=True)
    )
