"""An arm under a node's settings: its limits, and its body with whatever it carries."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.manipulator.arm.model.mjcf import mjcf_links
from symmpc_ros.apps.manipulator.arm.model.skeleton import BASE, Skeleton, skeleton_of
from symmpc_ros.apps.manipulator.arm.model.urdf import read_exceptions, urdf_links
from symmpc_ros.apps.manipulator.arm_file import load_whole, parse_model
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings, ToolSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry.body import Body, make_body, place_body
from symmpc_ros.geometry.shapes import Shape
from symmpc_ros.geometry.solids import Solids, all_distances
from symmpc_ros.solvers.arm.course import KNOWN
from symmpc_ros.solvers.arm.motion import Drive
from symmpc_ros.solvers.arm.space import EXEMPT

_TRIALS = 200
_LEAST_LEVER = 0.05


def read_skeleton(text: str, path: str, tool: str) -> Skeleton:
    """From URDF, MJCF or a bag's JSON. `path` names the text, and is a file unless that is URDF."""
    if text.lstrip().startswith("{"):
        return Skeleton.from_text(text)
    root = parse_model(text, path)
    model = load_whole(path) if root.tag == "mujoco" else None
    try:
        links = mjcf_links(model) if model else urdf_links(root, Path(path).resolve().parent)
        return skeleton_of(links, tool)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def joint_limits(settings: ToolSettings) -> Array:
    """(3, joints): of speed, acceleration and jerk."""
    s = settings
    common = s.max_joint_speed, s.max_joint_acceleration, s.max_joint_jerk
    own = s.joint_speed_limits, s.joint_acceleration_limits, s.joint_jerk_limits
    return np.array([each or [one] * len(s.joints) for one, each in zip(common, own, strict=True)])


def longest_course(settings: ToolSettings) -> int:
    """In periods. The model's own speed limits can only shorten it."""
    drive = Drive.of(np.zeros((len(settings.joints), 2)), joint_limits(settings), settings.period)
    return KNOWN + drive.periods_to_stop()


class Load(NamedTuple):
    name: str
    segment: int
    spheres: Array
    touches: Collection[str]


@dataclass(frozen=True, eq=False)
class Figure:
    """The spheres of the arm and of its loads."""

    body: Body
    owners: np.ndarray
    """The name of each sphere's link or load."""
    is_load: np.ndarray
    apart: Array
    """As in a `Space`; and `from_base` as its `needed`, for the model's own fixed shapes."""
    from_base: Array


class ArmModel:
    def __init__(self, skeleton: Skeleton, settings: ManipulatorSettings) -> None:
        if sorted(settings.joints) != sorted(skeleton.chain):
            raise InputError(
                f"joints must be those that move '{settings.tool}', in any order: "
                f"{skeleton.chain}; got {list(settings.joints)}"
            )
        self.skeleton, self._settings = skeleton, settings
        self.order = np.array([settings.joints.index(name) for name in skeleton.chain])
        self.slides = np.array(skeleton.slides, np.intp)
        own = skeleton.limits[np.argsort(self.order)]
        self.ranges, self.limits = own[:, :2].copy(), joint_limits(settings)
        self.limits[0] = np.minimum(self.limits[0], own[:, 2])
        self.base: list[Shape] = [shape for _, shape in skeleton.fixed]
        self._exceptions = read_exceptions(settings.srdf) if settings.srdf else None
        self._lasting: set[frozenset[str]] = set()
        self._lasting = self._always_touching(self.figure())
        self.bare = self.figure()
        self.weights = self.bare.body.levers.max(axis=1)[np.argsort(self.order)].clip(_LEAST_LEVER)
        """For each joint, the most metres that a radian of it moves the arm."""
        segment, pose = skeleton.frames.get(settings.frame_id, (BASE, np.eye(4)))
        if segment != BASE or not np.allclose(pose, np.eye(4), atol=1e-6):
            raise InputError(
                f"frame_id must name the model's root '{skeleton.root}', and its link "
                f"'{settings.frame_id}' is elsewhere"
            )

    def segment_poses(self, joints: Array) -> Array:
        """(4, 4) each, and the last is that of the base."""
        body, poses = self.bare.body.twin(), np.tile(np.eye(4), (len(self.order) + 1, 1, 1))
        place_body(body, joints)
        poses[:-1, :3] = body.frames[1:-1]
        return poses

    def drive(self) -> Drive:
        drive = Drive.of(self.ranges, self.limits, self._settings.period)
        drive.tool_speed = self._settings.max_speed
        drive.tool_turn = self._settings.max_turn_rate or math.inf
        return drive

    def sample(self, rng: np.random.Generator, count: int, near: Array) -> Array:
        """Joints within their ranges, and within half a turn of some row of `near`."""
        reach = np.where(self.slides[np.argsort(self.order)], np.inf, np.pi)
        low, high = np.clip([near.min(axis=0) - reach, near.max(axis=0) + reach], *self.ranges.T)
        return np.asarray(low + (high - low) * rng.random((count, len(low))))

    def figure(self, loads: Sequence[Load] = ()) -> Figure:
        skeleton, settings = self.skeleton, self._settings
        last, tool = skeleton.frames[settings.tool]
        names = [*skeleton.owners, *(load.name for load in loads for _ in load.spheres)]
        segments = [skeleton.frames[name][0] for name in skeleton.owners]
        segments += [load.segment for load in loads for _ in load.spheres]
        # The tool's own point is the last sphere.
        spheres = np.vstack(
            [skeleton.spheres, *(load.spheres for load in loads), [*tool[:3, 3], 0]]
        )
        ranks = np.argsort([*segments, last], kind="stable")
        owners, links = np.array([*names, settings.tool])[ranks], np.array([*segments, last])[ranks]
        body = make_body(
            self.order, self.slides, skeleton.origins, self.ranges, tool, links, spheres[ranks]
        )
        is_load = (ranks >= len(skeleton.owners)) & (ranks < len(names))
        gaps = links[None] - links[:, None]
        apart = body.radii + body.radii[:, None] + settings.self_clearance
        neighbours = (gaps == 1) & ~is_load & ~is_load[:, None] & (self._exceptions is None)
        exempt = (gaps <= 0) | neighbours | self._may_touch(owners, owners, loads)
        exempt[:, -1] = True
        bases = np.array([name for name, _ in skeleton.fixed], str)
        from_base = body.radii + max(settings.self_clearance, settings.tracking_error)
        stands = (links == 0) & (not self.slides[0] and self._exceptions is None)
        from_base = np.where(self._may_touch(bases, owners, loads) | stands, EXEMPT, from_base)
        return Figure(body, owners, is_load, np.where(exempt, EXEMPT, apart), from_base)

    def _may_touch(
        self, rows: np.ndarray, columns: np.ndarray, loads: Sequence[Load]
    ) -> np.ndarray:
        pairs = self._lasting | (self._exceptions or set())
        pairs |= {frozenset((load.name, other)) for load in loads for other in load.touches}
        (first, down), (second, across) = (
            np.unique(n, return_inverse=True) for n in (rows, columns)
        )
        table = [
            [not pairs.isdisjoint(map(frozenset, ([a, b], [a], [b]))) for b in second.tolist()]
            for a in first.tolist()
        ]
        return np.array(table, bool).reshape(len(first), len(second))[down][:, across]

    def _always_touching(self, figure: Figure) -> set[frozenset[str]]:
        """Spheres stick out of their links, so some links' overlap at any joints."""
        body, solids = figure.body, Solids.of(self.base)
        rows = np.array([*figure.owners, *(name for name, _ in self.skeleton.fixed)])
        names, places = np.unique(rows, return_inverse=True)
        members = np.eye(len(names))[places]
        always, to_base = np.ones((len(names),) * 2, bool), np.zeros_like(figure.from_base)
        for joints in self.sample(
            np.random.default_rng(0), _TRIALS, np.zeros((1, len(self.order)))
        ):
            place_body(body, joints)
            all_distances(solids, body.centres, figure.from_base, to_base)
            between = np.linalg.norm(body.centres[:, None] - body.centres[..., None], axis=0)
            touches = np.vstack([between - body.radii[:, None], to_base]) < body.radii
            always &= members.T @ touches @ members[: len(body.radii)] > 0
        return {
            frozenset(names[pair].tolist()) for pair in np.argwhere(always) if pair[0] != pair[1]
        }
