"""Where each tf frame was at a time. It is fed from the inputs, so a replay finds the same."""

import bisect
import math
from collections.abc import Iterable
from importlib.util import find_spec
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry.rotations import turn_between, turned, unit
from symmpc_ros.geometry.shapes import pose_of

_KEPT_SECONDS, _MOST_KEPT, _MOST_FRAMES = 10.0, 20_000, 10_000
TF, STATIC_TF = "/tf", "/tf_static"
_ROUNDING, _FARTHEST = 1e-6, 1e7
_LONGEST_GAP = 1.0
"""Seconds. A frame that was not heard of for longer may have been anywhere."""
_TIME = attrgetter("time")


class Transform(NamedTuple):
    """The pose of one tf frame in its parent frame at one time.

    Attributes:
        parent: The name of the parent frame, without a leading slash.
        child: The name of the child frame, without a leading slash.
        time: The transform's stamp, in seconds.
        pose: The child's position (x, y, z) in metres and then its quaternion (x, y, z, w).
    """

    parent: str
    child: str
    time: float
    pose: tuple[float, ...]


class Frames:
    """A tf buffer that a controller fills from its inputs, so that a replay finds the same poses.

    Transforms are interpolated over gaps of up to a second, and are never extrapolated.

    Args:
        home: The frame in which `pose` gives its results by default.
        advice: Text to append to the error message when two frames are not connected.
    """

    def __init__(self, home: str, advice: str = "") -> None:
        self.home, self._advice = home.lstrip("/"), advice
        self._static: dict[str, Transform] = {}
        self._moving: dict[str, list[Transform]] = {}

    @staticmethod
    def inputs() -> tuple[str, ...]:
        """Return the input names `/tf` and `/tf_static`, or none if tf2_msgs is not installed."""
        return (TF, STATIC_TF) if find_spec("tf2_msgs") else ()

    def forget_after(self, now: float) -> None:
        """Forget the moving frames whose newest stamp is over a second in the future.

        Call it at each step, since the clock may have jumped back.

        Args:
            now: The present time, in seconds.
        """
        self._moving = {c: h for c, h in self._moving.items() if h[-1].time <= now + _LONGEST_GAP}

    def take(self, transforms: Iterable[Transform], *, is_static: bool) -> None:
        """Store the transforms of one tf message.

        Args:
            transforms: The value of a sample of one of the `tf_topics`.
            is_static: Whether they came on `/tf_static`, and so hold at all times.
        """
        for transform in transforms:
            child = transform.child
            if is_static:
                self._static[child] = transform
                self._moving.pop(child, None)
            elif child in self._moving or len(self._moving) < _MOST_FRAMES:
                self._static.pop(child, None)
                history = self._moving.setdefault(child, [])
                bisect.insort(history, transform, key=_TIME)
                if (
                    len(history) > _MOST_KEPT
                    or history[0].time < transform.time - 2 * _KEPT_SECONDS
                ):
                    del history[: len(history) // 2]

    def joins(self, frame: str) -> bool:
        """Return whether the known transforms connect a frame to `home`.

        Args:
            frame: The frame's name, without a leading slash.
        """
        return self._lineage(frame)[-1] == self._lineage(self.home)[-1]

    def is_under(self, frame: str, ancestor: str) -> bool:
        """Return whether a frame is `ancestor` or one of its descendants in the tf tree.

        Args:
            frame: The frame's name, without a leading slash.
            ancestor: The other frame's name, without a leading slash.
        """
        return ancestor in self._lineage(frame)

    def pose(self, frame: str, time: float | None, now: float, target: str = "") -> Array:
        """Return a frame's pose as a (4, 4) homogeneous matrix, or raise `InputError` if unknown.

        Args:
            frame: The frame's name.
            time: The time of the pose, in seconds. None takes the newest transforms, which must be
                at most a second old.
            now: The present time in seconds, from which that age is measured.
            target: The frame in which the pose is expressed, by default `home`.
        """
        if (frame := frame.lstrip("/")) == (target := target or self.home):
            return np.eye(4)
        theirs, ours = self._lineage(frame), self._lineage(target)
        if theirs[-1] != ours[-1]:
            raise InputError(f"tf does not join the frame '{frame}' to '{target}'{self._advice}")
        poses = [np.eye(4), np.eye(4)]
        for side, (own, other) in enumerate([(theirs, ours), (ours, theirs)]):
            for child in own:
                if child not in other:
                    poses[side] = self._in_parent(child, time, now) @ poses[side]
        return np.asarray(np.linalg.solve(poses[1], poses[0]))

    def _lineage(self, frame: str) -> list[str]:
        names = [frame]
        while names[-1] in self._static or names[-1] in self._moving:
            parent = (self._static.get(names[-1]) or self._moving[names[-1]][-1]).parent
            if parent in names:
                raise InputError(f"tf has a loop through the frame '{parent}'")
            names.append(parent)
        return names

    def _in_parent(self, child: str, time: float | None, now: float) -> Array:
        if child in self._static:
            return pose_of(*_parts(self._static[child]))
        history = self._moving[child]
        if time is None:
            time = max(history[-1].time, now - _LONGEST_GAP)
        place = bisect.bisect_left(history, time - _ROUNDING, key=_TIME)
        if place == len(history):
            raise InputError(f"the newest transform of '{child}' is from before the stamp")
        before, after = history[max(place - 1, 0)], history[place]
        if after.time <= time + _ROUNDING:
            before = after
        is_known = before.time <= time + _ROUNDING and after.time - before.time <= _LONGEST_GAP
        if not is_known or not before.parent == after.parent == history[-1].parent:
            raise InputError(f"tf has no transform of '{child}' from the time of the stamp")
        share = 0.0 if before is after else (time - before.time) / (after.time - before.time)
        (start, first), (end, last) = _parts(before), _parts(after)
        return pose_of(
            start + share * (end - start), turned(first, share * turn_between(first, last))
        )


def _parts(transform: Transform) -> tuple[Array, Array]:
    """A broken transform matters only to what needs it."""
    pose = transform.pose
    if not (math.hypot(*pose[:3]) <= _FARTHEST and abs(math.hypot(*pose[3:]) - 1) <= 0.01):
        raise InputError(f"the transform of '{transform.child}' is not finite, or is no rotation")
    return np.array(pose[:3]), unit(np.array(pose[3:]))
