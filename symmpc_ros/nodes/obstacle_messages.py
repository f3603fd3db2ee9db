"""Make the manipulator's `Obstacle` messages, and read them."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.apps.manipulator.readings import FARTHEST, MAX_POLYTOPES, Sighting, make_track
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.msg import Obstacle, ObstacleArray
from symmpc_ros.nodes.geometry import fill, framed, to_array
from symmpc_ros.realtime.messages import to_sequence
from symmpc_ros.solvers.homotopy import obstacles
from symmpc_ros.solvers.homotopy.tracks import Track

__all__ = ["box_obstacle", "hull_obstacle", "predicted_obstacle", "to_sighting"]

_STILL = (0.0, 0.0, 0.0)


def box_obstacle(
    id: str,
    centre: ArrayLike,
    size: ArrayLike,
    *,
    rotation: ArrayLike | None = None,
    velocity: ArrayLike = _STILL,
) -> Obstacle:
    """Return the `Obstacle` message of a box.

    Args:
        id: The obstacle's name, which must not be empty.
        centre: The position of its centre, of shape (3,), in metres.
        size: Its whole length along each of its axes, of shape (3,), in metres.
        rotation: A (3, 3) matrix whose columns are its axes. None aligns it with the frame.
        velocity: Its constant velocity, of shape (3,), in m/s.
    """
    return predicted_obstacle(id, [obstacles.box(centre, size, rotation)], 0.0, velocity=velocity)


def hull_obstacle(id: str, points: ArrayLike, *, velocity: ArrayLike = _STILL) -> Obstacle:
    """Return the `Obstacle` message of the convex hull of some points.

    If the hull is flat or has too many faces, a larger polytope that contains it is used.

    Args:
        id: The obstacle's name, which must not be empty.
        points: The points, of shape (count, 3), in metres.
        velocity: Its constant velocity, of shape (3,), in m/s.
    """
    return predicted_obstacle(id, [obstacles.hull(points)], 0.0, velocity=velocity)


def predicted_obstacle(
    id: str,
    polytopes: Sequence[tuple[ArrayLike, ArrayLike]],
    time_step: float,
    *,
    velocity: ArrayLike = _STILL,
) -> Obstacle:
    """Return the `Obstacle` message of a convex obstacle whose future positions are predicted.

    Args:
        id: The obstacle's name, which must not be empty.
        polytopes: A pair (C, d) for each time, which describes the points p with Cp ≤ d, in metres.
            C has the shape (faces, 3) and d (faces,). The first pair holds at the message's stamp.
        time_step: The time from each polytope to the next, in seconds.
        velocity: The velocity at which the last polytope moves on, of shape (3,), in m/s.
    """
    return _from_track(id, make_track(id, polytopes, time_step, velocity))


def from_sighting(sighting: Sighting) -> ObstacleArray:
    seen = [_from_track(name, track) for name, track in sighting.tracks.items()]
    return framed(ObstacleArray(obstacles=seen, gone=list(sighting.gone)), sighting.frame)


def to_sighting(message: ObstacleArray) -> Sighting:
    """Check an `ObstacleArray` message and convert it to arrays. A bad one raises `InputError`.

    Args:
        message: The received message.

    Returns:
        An object with the `frame`, the ids that are `gone`, and the `tracks` by id. A track has
            unit `normals` of shape (polytopes, faces, 3), `offsets`, a `time_step` and a
            `velocity`.
    """
    checks.integer("the number of obstacles", len(message.obstacles), 0, obstacles.MAX_OBSTACLES)
    names = [obstacle.id for obstacle in message.obstacles]
    for name, count in Counter([*names, *set(message.gone)]).items():
        if count > 1:
            raise InputError(f"obstacle '{name}' is listed twice")
    tracks = dict(zip(names, map(_to_track, message.obstacles), strict=True))
    return Sighting(message.header.frame_id, tracks, message.gone)


def _from_track(name: str, track: Track) -> Obstacle:
    polytopes, faces = track.offsets.shape
    message = Obstacle(
        id=name, normals=to_sequence(track.normals), offsets=to_sequence(track.offsets)
    )
    if polytopes > 1:
        message.faces, message.time_step = [faces] * polytopes, track.time_step
    fill(message.velocity, track.velocity)
    return message


def _to_track(message: Obstacle) -> Track:
    label, normals, offsets = f"obstacle '{message.id}'", message.normals, np.array(message.offsets)
    counts = list(message.faces) or [len(offsets)]
    checks.integer(f"the number of polytopes of {label}", len(counts), 1, MAX_POLYTOPES)
    checks.integer(f"the number of faces of {label}", max(counts), 1, obstacles.MAX_FACES)
    if len(normals) != 3 * len(offsets):
        raise InputError(
            f"{label} has {len(offsets)} offsets, and so needs {3 * len(offsets)} numbers in "
            f"normals; got {len(normals)}"
        )
    if sum(counts) != len(offsets):
        raise InputError(f"{label} has {len(offsets)} offsets, but faces sums to {sum(counts)}")
    rows, bounds = np.array(normals).reshape(-1, 3), np.cumsum([0, *counts])
    if len(counts) == 1 and (track := _plain_track(message, rows, offsets)):
        return track
    polytopes = [(rows[start:end], offsets[start:end]) for start, end in pairwise(bounds)]
    return make_track(message.id, polytopes, message.time_step, to_array(message.velocity))


def _plain_track(message: Obstacle, normals: Array, offsets: Array) -> Track | None:
    """A sound single polytope, in a fraction of the time that `make_track` takes."""
    lengths, velocity = np.sqrt(np.einsum("fi,fi->f", normals, normals)), to_array(message.velocity)
    if not all(1e-9 < length < 1e9 for length in lengths.tolist()) or not message.id:
        return None
    offsets = offsets / lengths
    numbers = [*offsets.tolist(), *velocity.tolist(), message.time_step]
    if message.time_step < 0 or not all(abs(number) <= FARTHEST for number in numbers):
        return None
    return Track((normals / lengths[:, None])[None], offsets[None], 1.0, velocity)
