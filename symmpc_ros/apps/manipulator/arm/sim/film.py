"""A simulated run of the whole arm, as an animated GIF."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from PIL import Image, ImageDraw

from symmpc_ros.apps.manipulator.arm.sim.person import LIMBS, RADII
from symmpc_ros.apps.manipulator.cell import Cell
from symmpc_ros.control.film import caption_font, frame_indices, to_gif
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.checks import Array

_WIDTH, _HEIGHT, _SUPERSAMPLING = 480, 400, 2
_FRAME_TIME, _MOST_FRAMES, _TRAIL = 0.06, 330, 1.5
_VIEWS = ((-0.9, 0.42), (-math.pi / 2, math.pi / 2))
"""The azimuth and elevation of each."""
_PAPER, _INK, _GOAL, _PATH = "#f6f7f9", "#1c2430", "#1d9e55", "#2b6cb0"
_ARM, _RESTING, _PERSON, _TABLE = (70, 130, 200), (150, 160, 175), (235, 150, 70), (205, 208, 214)
_FIXTURE = (178, 160, 135)
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_Colour = tuple[int, int, int]


class _Camera:
    """It has no perspective, so a capsule is a thick line."""

    def __init__(self, azimuth: float, elevation: float, seen: Array, left: float) -> None:
        right = np.array([-math.sin(azimuth), math.cos(azimuth), 0])
        near = np.append(math.cos(elevation) * np.array([right[1], -right[0]]), math.sin(elevation))
        self._axes = np.array([right, np.cross(right, near), near])
        flat, size = seen @ self._axes[:2].T, _SUPERSAMPLING * np.array([_WIDTH, _HEIGHT])
        self._scale = float((0.9 * size / (np.ptp(flat, axis=0) + 0.35)).min())
        middle = (flat.min(axis=0) + flat.max(axis=0)) / 2
        self._shift = np.append(size / 2 + [left, 0] - self._scale * middle, 0)

    def project(self, points: Array) -> Array:
        """Pixels, and then the nearness."""
        return np.asarray(self._scale * points @ self._axes.T + self._shift)

    def box(self, pen: ImageDraw.ImageDraw, centre: Array, size: Array, colour: _Colour) -> None:
        corners = self.project(centre + _CORNERS * size)[:, :2]
        for axis, shade in enumerate((0.9, 0.8, 1.0)):
            face = corners[_CORNERS[:, axis] * math.copysign(1, self._axes[2, axis]) > 0]
            pen.polygon(face[[0, 1, 3, 2]].ravel().tolist(), _shaded(colour, shade))

    def capsule(self, pen: ImageDraw.ImageDraw, row: Array, colour: _Colour) -> None:
        ends = self.project(row[:6].reshape(2, 3))[:, :2]
        for radius, shade in ((self._scale * row[6], 0.7), (self._scale * row[6] - 3, 1.0)):
            pen.line(ends.ravel().tolist(), _shaded(colour, shade), max(round(2 * radius), 1))
            for end in ends if radius > 0 else ():
                pen.ellipse([*(end - radius), *(end + radius)], _shaded(colour, shade))


def _shaded(colour: _Colour, shade: float) -> tuple[int, ...]:
    return tuple(round(shade * part) for part in colour)


def film_run(log: RunLog) -> bytes | None:
    if not log.states or "outline" not in log.states[0].signals:
        return None
    settings, (times, path) = log.simulator_settings, log.truth("position")
    step = max(_FRAME_TIME, times[-1] / _MOST_FRAMES)
    chosen = frame_indices(times, step)
    states, cell = [log.states[index].signals for index in chosen], Cell(settings)
    boxes = list(np.reshape(settings.fixtures, (-1, 2, 3)))
    seen = np.vstack([row[:6].reshape(2, 3) for s in states for row, _ in _capsules(s)])
    seen = np.vstack(
        [seen, *(centre + _CORNERS * size for centre, size in boxes if size.max() < 3)]
    )
    cameras = [_Camera(*view, seen, k * _SUPERSAMPLING * _WIDTH) for k, view in enumerate(_VIEWS)]
    font, images = caption_font(13 * _SUPERSAMPLING), []
    for index, signals in zip(chosen, states, strict=True):
        image = Image.new(
            "RGB", (_SUPERSAMPLING * _WIDTH * len(_VIEWS), _SUPERSAMPLING * _HEIGHT), _PAPER
        )
        pen, trail = (
            ImageDraw.Draw(image),
            path[times.searchsorted(times[index] - _TRAIL) : index + 1],
        )
        hand = (
            [np.array([cell.hand(times[index, None])[0], settings.hand_size])]
            if settings.hand_size
            else []
        )
        for camera in cameras:
            _draw(
                pen,
                camera,
                signals,
                [(box, _FIXTURE if box[0, 2] > 0 else _TABLE) for box in boxes]
                + [(box, _PERSON) for box in hand],
            )
            pen.line(camera.project(trail)[:, :2].ravel().tolist(), _PATH, 3)
            goal = camera.project(signals["goal"])[:2]
            pen.ellipse([*(goal - 11), *(goal + 11)], None, _GOAL, 5)
        pen.text(
            (16, 12),
            f"{times[index]:.1f} s; goals reached: {signals['goals_reached'][0]:.0f}",
            _INK,
            font,
        )
        pen.text(
            (16, image.height - 12),
            "Blue: moves.  Grey: at rest.  Green: the goal.",
            _INK,
            font,
            "ld",
        )
        images.append(image.reduce(_SUPERSAMPLING))
    return to_gif(images, _FRAME_TIME)


def _capsules(signals: Mapping[str, Array]) -> list[tuple[Array, _Colour]]:
    colour = _ARM if np.abs(signals["velocities"]).max() > 0.01 else _RESTING
    rows = [(row, colour) for row in signals["outline"].reshape(-1, 7)]
    if len(points := signals["person"].reshape(-1, 3)):
        limbs = np.column_stack([points[LIMBS].reshape(-1, 6), RADII[LIMBS].min(axis=1)])
        limbs[0, 6], head = RADII[0] / 2, np.array([*points[0], *points[0], RADII[0]])
        rows += [(row, _PERSON) for row in (*limbs, head)]
    return rows


def _draw(
    pen: ImageDraw.ImageDraw,
    camera: _Camera,
    signals: Mapping[str, Array],
    boxes: list[tuple[Array, _Colour]],
) -> None:
    """From far to near. What is below the arm's base is behind everything."""
    parts = [
        (camera.project((row[:3] + row[3:6]) / 2)[2], row, colour)
        for row, colour in _capsules(signals)
    ]
    parts += [
        (camera.project(box[0])[2] if box[0, 2] > 0 else -math.inf, box, colour)
        for box, colour in boxes
    ]
    for _, part, colour in sorted(parts, key=lambda part: part[0]):
        if part.ndim == 1:
            camera.capsule(pen, part, colour)
        else:
            camera.box(pen, part[0], part[1], colour)
