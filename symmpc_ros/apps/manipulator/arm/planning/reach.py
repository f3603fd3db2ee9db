"""The joints at which the arm meets a goal and is clear."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.manipulator.arm.model.arm_model import ArmModel
from symmpc_ros.apps.manipulator.arm.planning.room import Room
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry import chain
from symmpc_ros.geometry.rotations import UPRIGHT
from symmpc_ros.solvers.arm.space import is_clear_at, is_path_clear

_LEVER = 0.2
"""Metres that a radian counts for."""
_SEEDS, _ENOUGH_SEEDS, _SEEDS_IN_A_SLICE, _ROUNDS = 240, 32, 4, 5
_MOST_ENDS, _NEAR = 6, 1.0
_SWIVEL = 0.3
"""What the first and the last joint count for. The others change the arm's posture."""


class UnreachableError(Exception):
    pass


class Aim(NamedTuple):
    """Joints, or else the tool's position in the arm's frame."""

    joints: Array | None = None
    position: Array | None = None
    orientation: Array | None = None
    is_loose: bool = False
    """Whether any orientation will do, if that one cannot be had."""


class Reach:
    def __init__(self, model: ArmModel, room: Room, tool: Array) -> None:
        """`tool` is its position and quaternion at joints of zero."""
        self._model, self._room, places = model, room, np.argsort(model.order)
        zeros = np.zeros(len(places))
        poses = model.segment_poses(zeros)[places]
        axes, anchors = poses[:, :3, 2].copy(), poses[:, :3, 3].copy()
        geometry = chain.Geometry(
            model.order, model.slides[places], axes, anchors, zeros, model.ranges, tool
        )
        self._chain, self._turns = chain.Chain.of(geometry), math.tau * (1 - model.slides[places])
        self._stiffness = np.ones(len(places))
        self._stiffness[model.order[[0, -1]]] = _SWIVEL
        self.is_turned = False
        """Whether the last loose aim had to give up its orientation."""

    def ends(
        self, aim: Aim, start: Array, rng: np.random.Generator
    ) -> Generator[None, None, Array]:
        """The nearest first."""
        self.is_turned = False
        if aim.joints is not None:
            return self._checked(aim.joints)[None]
        try:
            return (yield from self._solutions(aim, start, rng))
        except UnreachableError:
            if not aim.is_loose:
                raise
        self.is_turned = True
        return (yield from self._solutions(aim._replace(orientation=None), start, rng))

    def in_posture(self, ends: Array) -> Array:
        """Those that need no other shoulder, elbow or wrist than the first does."""
        return np.asarray(
            ends[np.abs(ends - ends[0])[:, self._model.order[1:]].max(axis=1, initial=0) < _NEAR]
        )

    def _checked(self, joints: Array) -> Array:
        model = self._model
        within = np.clip(joints, *model.ranges.T)
        # A goal on a limit may have been rounded past it.
        for place in np.flatnonzero(np.abs(within - joints) > 1e-4).tolist():
            (low, high), name = (
                model.ranges[place],
                model.skeleton.chain[list(model.order).index(place)],
            )
            raise UnreachableError(
                f"'{name}' must be from {low:g} to {high:g}, got {joints[place]:g}"
            )
        if not is_clear_at(self._room.hard, within):
            raise UnreachableError(f"at the goal, {self._room.nearest_pair(within)}")
        return np.asarray(within)

    def _solutions(
        self, aim: Aim, start: Array, rng: np.random.Generator
    ) -> Generator[None, None, Array]:
        found, blocked = list[Array](), None
        for count, seed in enumerate([start, *self._model.sample(rng, _SEEDS, start[None])]):
            if (joints := self._solve(aim, seed, start)) is None:
                pass
            elif not is_clear_at(self._room.hard, joints):
                blocked = joints if blocked is None else blocked
            elif all(np.abs(joints - other).max() > 0.1 for other in found):
                found.append(joints)
                is_near = not count and np.abs(joints - start).max() < _NEAR
                if is_near and is_path_clear(self._room.hard, np.array([start, joints])):
                    break
            if found and count >= _ENOUGH_SEEDS:
                break
            if (count + 1) % _SEEDS_IN_A_SLICE == 0:
                yield
        if not found:
            if blocked is None:
                raise UnreachableError("the goal is out of the arm's reach")
            raise UnreachableError(f"at the goal, {self._room.nearest_pair(blocked)}")
        found.sort(key=lambda joints: math.hypot(*(joints - start) * self._stiffness))
        return np.array(
            [found[0], *self._other_way_round(found[0], start), *found[1:]][:_MOST_ENDS]
        )

    def _other_way_round(self, joints: Array, start: Array) -> list[Array]:
        """The same pose, reached by turning the first joint the long way."""
        first, other = self._model.order[0], joints.copy()
        other[first] -= math.copysign(self._turns[first], joints[first] - start[first])
        low, high = self._model.ranges[first]
        return [other] if self._turns[first] and low <= other[first] <= high else []

    def _solve(self, aim: Aim, seed: Array, start: Array) -> Array | None:
        arm, (low, high) = self._chain, self._model.ranges.T
        arm.joints[:], arm.target[:3] = np.clip(seed, low, high), aim.position
        arm.target[3:], lever = (
            (UPRIGHT, 0.0) if aim.orientation is None else (aim.orientation, _LEVER)
        )
        if not any(chain.inverse(arm, lever) for _ in range(_ROUNDS)) or not chain.inverse(
            arm, lever
        ):
            return None
        nearer = arm.joints - self._turns * np.round((arm.joints - start) / math.tau)
        return np.where((low <= nearer) & (nearer <= high), nearer, arm.joints)
