"""An arm as spheres on a chain of hinges and slides, and where they are at given joints."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine, vector_kernel
from symmpc_ros.solvers._jit.structs import Struct


@dataclass(eq=False)
class Body(Struct):
    """Link k is all that joint k of the chain moves rigidly. That joint acts along its own z axis.

    A pose is a (3, 4) array: the axes as columns, and then the position.
    """

    order: np.ndarray
    """For each joint of the chain, from the base on, its place in a vector of joints."""
    slides: np.ndarray
    origins: Array
    """The pose of each link at a joint of zero, in the link before it."""
    tool: Array
    """Its pose in the last link."""
    firsts: np.ndarray
    """Link k has the spheres from firsts[k] up to firsts[k + 1]."""
    local: Array
    """(3, spheres): the centres, each in its link."""
    radii: Array
    levers: Array
    """(links, spheres): the most that a centre moves for each radian or metre of a joint."""
    frames: Array
    """The poses of the base, of each link and of the tool, as last placed."""
    centres: Array

    def twin(self) -> "Body":
        """For another thread."""
        shared = self.order, self.slides, self.origins, self.tool, self.firsts, self.local
        return Body(*shared, self.radii, self.levers, self.frames.copy(), self.centres.copy())


def make_body(
    order: np.ndarray, slides: np.ndarray, origins: Array, ranges: Array, tool: Array,
    links: np.ndarray, spheres: Array,
) -> Body:  # fmt: skip
    """`spheres` are rows of (x, y, z, radius), sorted by their `links`. Poses may be (4, 4)."""
    count = len(order)
    levers, middles = np.zeros((count, len(spheres))), spheres[:, :3].copy()
    spreads = np.zeros(len(spheres))
    # From the tool back to the base, each centre stays in a ball that grows with every joint.
    for k in reversed(range(count)):
        moved, (low, high) = links >= k, ranges[order[k]]
        if slides[k]:
            levers[k, moved] = 1.0
            middles[moved, 2] += (low + high) / 2
            spreads[moved] += (high - low) / 2
        else:
            spreads[moved] += np.hypot(*middles[moved, :2].T)
            levers[k, moved], middles[moved, :2] = spreads[moved], 0.0
        middles[moved] = middles[moved] @ origins[k, :3, :3].T + origins[k, :3, 3]
    return Body(
        order, slides, origins[:, :3].copy(), tool[:3].copy(),
        np.searchsorted(links, np.arange(count + 1)), spheres[:, :3].T.copy(),
        spheres[:, 3].copy(), levers, np.tile(np.eye(3, 4), (count + 2, 1, 1)),
        np.zeros((3, len(spheres))),
    )  # fmt: skip


@entry
def place_body(body: Body, joints: Array) -> None:
    place(body, joints)


@routine
def place(body: Body, joints: Array) -> None:
    place_frames(body, joints)
    for link in range(len(body.order)):
        _place_spheres(body, link)


@routine
def place_frames(body: Body, joints: Array) -> None:
    frames, count = body.frames, len(body.order)
    for k in range(count):
        frame, value = frames[k + 1], joints[body.order[k]]
        _compose(frames[k], body.origins[k], frame)
        if body.slides[k]:
            for i in range(3):
                frame[i, 3] += value * frame[i, 2]
        else:
            cosine, sine = math.cos(value), math.sin(value)
            for i in range(3):
                x, y = frame[i, 0], frame[i, 1]
                frame[i, 0], frame[i, 1] = cosine * x + sine * y, cosine * y - sine * x
    _compose(frames[count], body.tool, frames[count + 1])


@routine
def tool_twist(body: Body, rates: Array, twist: Array) -> None:
    """The tool's velocity and then its angular velocity, where the frames were last placed."""
    tool = body.frames[len(body.order) + 1]
    for i in range(6):
        twist[i] = 0.0
    for k in range(len(body.order)):
        frame, rate = body.frames[k + 1], rates[body.order[k]]
        for i in range(3):
            if body.slides[k]:
                twist[i] += rate * frame[i, 2]
            else:
                a, b = (i + 1) % 3, (i + 2) % 3
                along_a, along_b = tool[a, 3] - frame[a, 3], tool[b, 3] - frame[b, 3]
                twist[i] += rate * (frame[a, 2] * along_b - frame[b, 2] * along_a)
                twist[3 + i] += rate * frame[i, 2]


@routine
def tool_pose(body: Body, pose: Array) -> None:
    """The position, and the quaternion (x, y, z, w) on the same side as the one already there."""
    m = body.frames[len(body.order) + 1]
    trace, i = m[0, 0] + m[1, 1] + m[2, 2], 0
    for axis in range(3):
        pose[axis] = m[axis, 3]
        i = axis if m[axis, axis] > m[i, i] else i
    if trace > m[i, i]:
        x, y, z, w = m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1], 1 + trace
    else:
        j, k = (i + 1) % 3, (i + 2) % 3
        parts = (1 - trace + 2 * m[i, i], m[j, i] + m[i, j], m[k, i] + m[i, k])
        x, y, z, w = parts[(3 - i) % 3], parts[(4 - i) % 3], parts[(5 - i) % 3], m[k, j] - m[j, k]
    side = x * pose[3] + y * pose[4] + z * pose[5] + w * pose[6]
    scale = (-1.0 if side < 0 else 1.0) / math.sqrt(x * x + y * y + z * z + w * w)
    pose[3], pose[4], pose[5], pose[6] = x * scale, y * scale, z * scale, w * scale


@kernel
def _compose(outer: Array, inner: Array, result: Array) -> None:
    for i in range(3):
        x, y, z = outer[i, 0], outer[i, 1], outer[i, 2]
        for j in range(4):
            result[i, j] = x * inner[0, j] + y * inner[1, j] + z * inner[2, j]
        result[i, 3] += outer[i, 3]


@vector_kernel
def _place_spheres(body: Body, link: int) -> None:
    first, end, frame = body.firsts[link], body.firsts[link + 1], body.frames[link + 1]
    x, y, z = body.local[0, first:end], body.local[1, first:end], body.local[2, first:end]
    for axis in range(3):
        a, b, c, shift = frame[axis, 0], frame[axis, 1], frame[axis, 2], frame[axis, 3]
        placed = body.centres[axis, first:end]
        for i in range(len(placed)):
            placed[i] = a * x[i] + b * y[i] + c * z[i] + shift
