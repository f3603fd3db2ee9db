"""The fixtures and the loads. Each stays until a message changes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.manipulator.arm.model.arm_model import Load
from symmpc_ros.apps.manipulator.arm.model.skeleton import BASE, Skeleton
from symmpc_ros.apps.manipulator.arm.readings import Change, Operation
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.geometry import shapes
from symmpc_ros.geometry.covering import cover
from symmpc_ros.geometry.shapes import Shape

Locate = Callable[[Change], Array]
"""The pose of a change's frame. Raises `InputError` while that is not known."""


class Fixture(NamedTuple):
    name: str
    shape: Shape
    touches: Sequence[str] = ()
    """The links that may touch it."""
    held_by: Sequence[str] = ()
    """Those that have put it down. They may move away from it, but not come back."""


@dataclass(frozen=True, eq=False)
class _Object:
    segment: int
    pose: Array
    """In that segment."""
    shapes: Sequence[Shape]
    touches: Sequence[str]
    held_by: Sequence[str]
    """The links that carry it, or did."""


class Objects:
    def __init__(self) -> None:
        self._objects: dict[str, _Object] = {}
        self._waiting: list[Change] = []
        self.fixtures: list[Fixture] = []
        self.loads: list[Load] = []
        self._covers: dict[_Object, Load] = {}
        self.objection = ""

    def take(self, change: Change) -> None:
        """One that could not be carried out waits, until it can or another replaces it."""
        removes = change.operation in (Operation.REMOVE, Operation.DELETE)
        is_whole = change.operation is Operation.ADD and (change.shapes or change.refusal)
        # It is on another topic, and so may overtake the object that it picks up.
        grasps = [c for c in self._waiting if c.name == change.name and c.link and not c.shapes]
        if removes or is_whole:
            self._waiting = [
                c for c in self._waiting if c.name != change.name and (change.name or not removes)
            ]
        self._waiting += [change, *(grasps if is_whole and not change.link else [])]

    def settle(self, skeleton: Skeleton, segments: Callable[[], Array], locate: Locate) -> None:
        """`segments` gives the present (4, 4) pose of each, with that of the base last."""
        if not self._waiting:
            return
        waiting, self._waiting, self.objection, poses = self._waiting, [], "", segments()
        before = dict(self._objects)
        for change in waiting:
            try:
                if change.refusal or any(other.name == change.name for other in self._waiting):
                    raise InputError(change.refusal)
                self._apply(change, skeleton, poses, locate)
            except InputError as error:
                self._waiting.append(change)
                self.objection = self.objection or f"object '{change.name}': {error}"
        if self._objects != before:
            self._sort()

    def _apply(self, change: Change, skeleton: Skeleton, poses: Array, locate: Locate) -> None:
        objects, name, operation = self._objects, change.name, change.operation
        if change.link and change.link not in skeleton.frames:
            raise unknown_name("link", change.link, filter(None, skeleton.frames))
        segment = skeleton.frames[change.link][0] if change.link else BASE
        if operation in (Operation.REMOVE, Operation.DELETE):
            for each, old in list(objects.items()):
                if name in ("", each) and (old.segment == BASE or operation is Operation.DELETE):
                    del objects[each]
        elif operation is Operation.DETACH:
            for each, old in objects.items():
                if old.segment != BASE and (
                    each == name or (not name and segment in (BASE, old.segment))
                ):
                    objects[each] = replace(
                        old, segment=BASE, pose=poses[old.segment] @ old.pose, touches=()
                    )
        else:
            pose, parts = self._placed(change, poses, locate)
            if segment != BASE and any(shape.kind == shapes.FACES for shape in parts):
                raise InputError("a plane has no end, so it cannot move with the arm")
            touches, held_by = change.touches, objects[name].held_by if name in objects else ()
            if change.link:
                held_by = (*touches, *(n for n, (k, _) in skeleton.frames.items() if k == segment))
            objects[name] = _Object(
                segment, np.linalg.solve(poses[segment], pose), parts, touches, held_by
            )

    def _placed(
        self, change: Change, poses: Array, locate: Locate
    ) -> tuple[Array, Sequence[Shape]]:
        """Its pose in the base, and its shapes. With none, a known one is moved or picked up."""
        old = self._objects.get(change.name)
        if old is None or (change.operation is Operation.ADD and change.shapes):
            if not change.shapes:
                raise InputError("it has no shapes, and no object of that id is known")
            return locate(change) @ change.pose, change.shapes
        if change.operation is Operation.MOVE:
            return locate(change) @ change.pose, old.shapes
        pose = poses[old.segment] @ old.pose
        inside = np.linalg.solve(pose, locate(change) @ change.pose) if change.shapes else pose
        return pose, [*old.shapes, *(shape.moved(inside) for shape in change.shapes)]

    def _sort(self) -> None:
        fixed = [(n, o) for n, o in self._objects.items() if o.segment == BASE]
        self.fixtures = [
            Fixture(n, s.moved(o.pose), o.touches, o.held_by) for n, o in fixed for s in o.shapes
        ]
        carried = [(n, o) for n, o in self._objects.items() if o.segment != BASE]
        if [own for _, own in carried] != list(self._covers):
            self._covers = {o: self._covers.get(o) or _load(n, o) for n, o in carried}
            self.loads = list(self._covers.values())


def _load(name: str, carried: _Object) -> Load:
    """A mesh counts as its bounding box, as fitting spheres to it would take many periods."""
    spheres = []
    for shape in carried.shapes:
        solid = shape
        if shape.kind == shapes.MESH:
            corners = shape.data.reshape(-1, 3)
            middle = shapes.pose_of((corners.min(axis=0) + corners.max(axis=0)) / 2, np.eye(4)[3])
            solid = shapes.box(np.ptp(corners, axis=0)).moved(shape.pose @ middle)
        spheres.append(cover(solid.moved(carried.pose)))
    return Load(name, carried.segment, np.vstack(spheres), carried.touches)
