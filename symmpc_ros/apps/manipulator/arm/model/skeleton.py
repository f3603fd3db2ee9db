"""All that is needed of an arm's description. As JSON it takes that's place in a bag."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from symmpc_ros.apps.manipulator.arm.model.links import Link
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.geometry import shapes
from symmpc_ros.geometry.covering import cover
from symmpc_ros.geometry.shapes import Shape

BASE = -1
"""As a segment: what no joint moves."""


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Segment k is all that joint k of the chain moves rigidly."""

    root: str
    chain: list[str]
    """The joints, from the base to the tool."""
    slides: list[bool]
    limits: Array
    """(joints, 3): the lower and upper position, and the speed."""
    origins: Array
    frames: dict[str, tuple[int, Array]]
    """Of each link: its segment, and its pose in that."""
    owners: list[str]
    """The link of each sphere."""
    spheres: Array
    """Rows of (x, y, z, radius), in their segments."""
    fixed: list[tuple[str, Shape]]
    left_out: list[str]
    """Links with shapes that move by other joints than the arm's."""

    def to_text(self) -> str:
        return json.dumps(asdict(self), default=np.ndarray.tolist)

    @classmethod
    def from_text(cls, text: str) -> "Skeleton":
        try:
            parts = json.loads(text)
            parts |= {
                name: np.array(parts[name], float) for name in ("limits", "origins", "spheres")
            }
            parts["frames"] = {n: (int(k), np.array(p)) for n, (k, p) in parts["frames"].items()}
            parts["fixed"] = [(name, _shape_from(**shape)) for name, shape in parts["fixed"]]
            return cls(**parts)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"the recorded model is damaged: {error}") from None


def skeleton_of(links: Sequence[Link], tool: str) -> Skeleton:
    named = {link.name: link for link in links}
    if tool not in named:
        raise unknown_name("tool", tool, named)
    lineage = named[tool].lineage()
    chain = {link: link.joint for link in lineage if link.joint}
    if not chain:
        raise InputError(f"no joint moves the tool '{tool}'")
    for joint in chain.values():
        if not joint.name or joint.kind not in ("hinge", "slide"):
            raise InputError(f"the joint '{joint.name}' must be a hinge or a slide with a name")
        if joint.kind == "slide" and math.isinf(joint.upper - joint.lower):
            raise InputError(f"the slide '{joint.name}' must have limits")
    segments = {link: k for k, link in enumerate(chain)}
    frames, owners, spheres, fixed, left_out = {}, [], [np.zeros((0, 4))], [], []
    for link in links:
        balls = np.vstack([np.zeros((0, 4)), *(cover(s) for s in link.shapes if _moves(link, s))])
        segment, pose, is_loose = _climb(link, segments, balls)
        if segment == BASE and is_loose:
            left_out += [link.name] * bool(link.shapes)
            continue
        frames[link.name] = segment, pose
        if segment == BASE:
            fixed += [(link.name, s.moved(pose)) for s in link.shapes if not _moves(link, s)]
            fixed += [(link.name, _ball(*ball)) for ball in balls]
        else:
            owners += [link.name] * len(balls)
            spheres.append(balls)
    if not owners:
        raise InputError("no link of the arm has a collision shape, so none can be kept clear")
    joints = chain.values()
    origins = [_climb(k.parent or k, segments, np.zeros((0, 4)))[1] @ k.origin for k in chain]
    return Skeleton(
        lineage[0].name, [j.name for j in joints], [j.kind == "slide" for j in joints],
        np.array([joint[2:] for joint in joints]), np.array(origins), frames, owners,
        np.vstack(spheres), fixed, left_out,
    )  # fmt: skip


def _moves(link: Link, shape: Shape) -> bool:
    """Whether spheres stand for it. They do for any mesh, whose triangles would fill a bag."""
    return shape.kind == shapes.MESH or any(above.joint for above in link.lineage())


def _climb(link: Link, segments: dict[Link, int], balls: Array) -> tuple[int, Array, bool]:
    """Its segment, its pose in that, and whether other joints lie between, as a finger's do.

    The balls are moved into the segment, and grow to hold all that those joints can do with them.
    """
    pose, is_loose = np.eye(4), False
    for above in reversed(link.lineage()):
        if above in segments:
            return segments[above], pose, is_loose
        if above.joint:
            is_loose = True
            if any(higher in segments for higher in above.lineage()):
                _sweep(balls, *above.joint[:4])
        pose = above.origin @ pose
        balls[:, :3] = balls[:, :3] @ above.origin[:3, :3].T + above.origin[:3, 3]
    return BASE, pose, is_loose


def _sweep(balls: Array, name: str, kind: str, lower: float, upper: float) -> None:
    half = (upper - lower) / 2
    if kind == "slide" and math.isfinite(half):
        balls[:, 2:] += lower + half, half
    elif kind == "hinge":
        spokes, half = balls[:, 0] + 1j * balls[:, 1], min(half, math.pi / 2)
        balls[:, 3] += np.abs(spokes) * math.sin(half)
        spokes *= math.cos(half) * np.exp(1j * (lower + half)) if half < math.pi / 2 else 0
        balls[:, 0], balls[:, 1] = spokes.real, spokes.imag
    elif len(balls):
        raise InputError(f"the joint '{name}' on the arm must be a hinge, or a slide with limits")


def _ball(x: float, y: float, z: float, radius: float) -> Shape:
    return shapes.sphere(radius).moved(shapes.pose_of(np.array([x, y, z]), np.eye(4)[3]))


def _shape_from(kind: int, rounding: float, size: Any, pose: Any, data: Any) -> Shape:
    if kind not in (shapes.BOX, shapes.CYLINDER, shapes.FACES):
        raise ValueError(f"there is no shape {kind}")
    return Shape(
        kind, np.reshape(size, 3), rounding, np.reshape(pose, (4, 4)), np.reshape(data, (-1, 4))
    )
