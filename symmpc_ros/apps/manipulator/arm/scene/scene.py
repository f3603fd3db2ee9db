"""All that is round the arm, from all its inputs, in the arm's own frame."""

from functools import partial

import numpy as np

from symmpc_ros.apps.manipulator.arm import inputs
from symmpc_ros.apps.manipulator.arm.model.arm_model import ArmModel
from symmpc_ros.apps.manipulator.arm.model.skeleton import BASE
from symmpc_ros.apps.manipulator.arm.readings import Change
from symmpc_ros.apps.manipulator.arm.scene.objects import Fixture, Objects
from symmpc_ros.apps.manipulator.arm.scene.people import update_person
from symmpc_ros.apps.manipulator.arm.scene.tracked import Mover, Tracked, update_tracked
from symmpc_ros.apps.manipulator.arm.scene.watch import Watch
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.control import Observation
from symmpc_ros.control.frames import Frames
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.homotopy.tracks import Resampler


class Scene:
    def __init__(self, settings: ManipulatorSettings, longest_stop: float) -> None:
        self._settings, self._ahead = settings, longest_stop + settings.drive_lag
        advice = "" if inputs.is_installed(inputs.TF) else ", as tf2_msgs is not installed"
        self.frames, self.objects = Frames(settings.frame_id, advice), Objects()
        self._obstacles = Watch("obstacle", settings.obstacle_timeout, update_tracked)
        self._people = Watch("person", settings.obstacle_timeout, update_person)
        self._resampler, self._restarts = Resampler(3), True

    def reset(self) -> None:
        """The fixtures and the static transforms stay, as they are not sent again."""
        self._restarts = True

    def take(self, observation: Observation) -> None:
        now, restarts, self._restarts = observation.time, self._restarts, False
        if restarts:
            self.frames.forget_after(now)
        for sample in observation.samples:
            if sample.input in (inputs.TF, inputs.STATIC_TF):
                self.frames.take(sample.value, is_static=sample.input == inputs.STATIC_TF)
            elif sample.input in inputs.OBJECTS:
                self.objects.take(sample.value)
        for name, watch in (("obstacles", self._obstacles), ("people", self._people)):
            samples = [sample for sample in observation.samples if sample.input == name]
            if restarts:
                watch.restart(now)
                samples += filter(None, [observation.latest.get(name)])
                samples = [
                    s for s in samples if abs(now - s.time) <= self._settings.obstacle_timeout
                ]
            watch.take(samples, self.frames, now)

    def settle(self, model: ArmModel, joints: Array, now: float) -> None:
        """Carry out the changes to objects, with the arm at these joints."""
        poses = partial(model.segment_poses, joints)

        def locate(change: Change) -> Array:
            segment, pose = model.skeleton.frames.get(change.frame.lstrip("/"), (None, np.eye(4)))
            is_own = segment == BASE or change.time is None or change.link
            if segment is not None and is_own and change.frame.lstrip("/") != "world":
                return np.asarray(poses()[segment] @ pose)
            return self.frames.pose(change.frame, change.time, now)

        self.objects.settle(model.skeleton, poses, locate)

    def objection(self, observation: Observation, root: str) -> str:
        now = observation.time
        for name in ("obstacles", "people"):
            sample = observation.latest.get(name)
            if sample and abs(age := now - sample.time) > self._settings.obstacle_timeout + 1e-6:
                return f"stale input: the last message on {name} is {age:.3g} s old"
        for name, (_, person) in self._people.known.items():
            if (point := person.never_seen()) >= 0:
                return f"point {point} of person '{name}' has not been seen yet"
        watched = self._obstacles.objection(now) or self._people.objection(now)
        return watched or self.objects.objection or self._misplaced_root(root, now)

    def fixed(self) -> list[Fixture]:
        known = self._obstacles.known.items()
        return self.objects.fixtures + [
            Fixture(n, t.shape) for n, (_, t) in known if self._stands(t)
        ]

    def movers(self, now: float) -> list[Mover]:
        settings, movers = self._settings, []
        for name, (seen, tracked) in self._obstacles.known.items():
            if not self._stands(tracked):
                mover = tracked.mover(f"obstacle '{name}'", seen, now, self._ahead, self._resampler)
                movers.append(mover.straying(settings.obstacle_speed_error, seen))
        for name, (_, one) in self._people.known.items():
            movers += one.movers(f"person '{name}'", one.person.max_speed or settings.person_speed)
        return movers

    def warning(self) -> str:
        for name, (_, one) in self._people.known.items():
            if one.speed > (top := one.person.max_speed or self._settings.person_speed):
                return f"person '{name}' moves faster than the {top:g} m/s that the stop allows for"
        return ""

    def _stands(self, tracked: Tracked) -> bool:
        """What has been seen to move may do so again, whatever velocity is given for it."""
        return tracked.stands and not (tracked.has_moved and self._settings.obstacle_speed_error)

    def _misplaced_root(self, root: str, now: float) -> str:
        """`frame_id` is taken to be the model's root. MJCF calls any root `world`."""
        try:
            if root in ("world", self.frames.home) or not self.frames.joins(root):
                return ""
            if np.abs(self.frames.pose(root, None, now) - np.eye(4)).max() < 1e-6:
                return ""
        except InputError as error:
            return str(error)
        return (
            f"frame_id must be '{root}', the model's root: tf puts '{self.frames.home}' elsewhere"
        )
