"""A simulated run from above, as an animated GIF that follows the vehicles."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colors
from PIL import Image, ImageDraw, ImageFont

from symmpc_ros.apps.highway.figures import reports
from symmpc_ros.apps.highway.road import RAMP, Lanes, Road
from symmpc_ros.control.film import caption_font, frame_indices, to_gif
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.checks import Array

_WIDTH, _HEIGHT, _SUPERSAMPLING = 1100, 170, 2
_LEAST_SPAN, _MOST_SPAN, _WIDENING = 200.0, 420.0, 2.0
_SPEED_UP, _MOST_FRAMES, _FRAME_TIME = 3, 400, 0.07
_GRASS = "#e9f0e4"
_ASPHALT = "#5b6470"
_PAINT = "#ffffff"
_STRANGER = "#c9ced6"
_INK = "#1c2430"
_BRAKES = "#ff2a1a"
_KEY = "Yellow: follows by radio.  Grey: has no radio.  Red: brakes.  Curves are drawn straight."
_DASH = 12.0
_BRAKE_LIGHTS = -1.0


class _Frame:
    """The road is drawn straight, and wider than it is, so that lanes can be told apart."""

    def __init__(
        self, lanes: Lanes, middle: float, span: float, font: ImageFont.FreeTypeFont
    ) -> None:
        self.image = Image.new("RGB", (_SUPERSAMPLING * _WIDTH, _SUPERSAMPLING * _HEIGHT), _GRASS)
        self._pen, self._lanes, self._font = ImageDraw.Draw(self.image), lanes, font
        self._ends, self._scale = (middle - span / 2, middle + span / 2), self.image.width / span
        self._across = min(
            _WIDENING * self._scale,
            0.6 * self.image.height / lanes.width / (lanes.highest - lanes.lowest + 1),
        )
        self._centre = (lanes.centre(lanes.lowest) + lanes.centre(lanes.highest)) / 2

    def road(self) -> None:
        lanes, (start, end), half = self._lanes, self._ends, self._lanes.centre(1) / 2
        for lane in range(lanes.lowest, lanes.highest + 1):
            centre = lanes.centre(lane)
            self._box(
                start,
                lanes.ramp[1] if lane == RAMP else end,
                centre - half,
                centre + half,
                _ASPHALT,
            )
        for lane in range(lanes.lowest, lanes.highest):
            line = lanes.centre(lane) + half
            for dash in _DASH * np.arange(start // _DASH, end / _DASH):
                if lane == RAMP and dash >= lanes.ramp[1]:
                    break
                is_solid = lane == RAMP and dash < lanes.ramp[0]
                self._box(
                    dash, dash + _DASH / (1 if is_solid else 3), line - 0.06, line + 0.06, _PAINT
                )

    def vehicle(self, place: Array, colour: str, label: str = "", *, brakes: bool = False) -> None:
        station, offset, length, width = place.tolist()
        sides, rear = (offset - width / 2, offset + width / 2), station - length / 2
        self._box(rear, rear + length, *sides, colour)
        if brakes:
            self._box(rear - 0.9, rear, *sides, _BRAKES)
        self._pen.text(self._pixel(station, offset), label, _PAINT, self._font, "mm")

    def link(self, rear: Array, front: Array) -> None:
        ends = [self._pixel(rear[0], rear[1]), self._pixel(front[0], front[1])]
        self._pen.line(ends, "#ffd84d", 2 * _SUPERSAMPLING)

    def caption(self, above: str, below: str) -> None:
        self._pen.text((16, 12), above, _INK, self._font)
        self._pen.text((16, self.image.height - 12), below, _INK, self._font, "ld")

    def _pixel(self, station: float, offset: float) -> tuple[float, float]:
        down = self.image.height / 2 - (offset - self._centre) * self._across
        return (station - self._ends[0]) * self._scale, down

    def _box(self, start: float, end: float, right: float, left: float, colour: str) -> None:
        (x0, y0), (x1, y1) = self._pixel(start, right), self._pixel(end, left)
        if x0 <= x1 and x1 > 0 and x0 < self.image.width:
            self._pen.rectangle(
                (max(x0, 0), min(y0, y1), min(x1, self.image.width), max(y0, y1)), colour
            )


def film_run(log: RunLog) -> bytes | None:
    """None without a simulator's states, from the first on."""
    if not log.states or "path" not in log.states[0].signals:
        return None
    road = Road.through(log.states[0].signals["path"].reshape(-1, 2))
    lanes = Lanes(log.simulator_settings)
    font = caption_font(13 * _SUPERSAMPLING)
    times, stations = log.truth("stations")
    span = float(np.clip(np.ptp(stations, axis=1).max() + 70, _LEAST_SPAN, _MOST_SPAN))
    step = max(_SPEED_UP * _FRAME_TIME, times[-1] / _MOST_FRAMES)
    said, images = reports(log), list[Image.Image]()
    for index in frame_indices(times, step):
        signals, own = log.states[index].signals, stations[index]
        frame = _Frame(
            lanes, max((own.min() + own.max()) / 2, own.max() + 35 - span / 2), span, font
        )
        before = log.states[max(index - 1, 0)].signals["speeds"]
        changes = (signals["speeds"] - before) / max(times[index] - times[max(index - 1, 0)], 1e-9)
        _draw(frame, road, signals, changes, _links(said, times[index]))
        speed = 3.6 * signals["speeds"][own.argmax()]
        frame.caption(f"{times[index]:.0f} s, {own.max():.0f} m, {speed:.0f} km/h", _KEY)
        images.append(frame.image.reduce(_SUPERSAMPLING))
    return to_gif(images, _FRAME_TIME)


def _links(said: Mapping[str, Mapping[str, Array]], time: float) -> list[tuple[int, int]]:
    """Each follower's index, with that of the vehicle that it follows."""
    rows = {
        member: own["platoon"][max(int(np.searchsorted(own["times"], time)) - 1, 0)]
        for member, own in said.items()
    }
    return [
        (int(member.rpartition("_")[2]) - 1, int(row[1]) - 1)
        for member, row in rows.items()
        if row[1]
    ]


def _draw(
    frame: _Frame,
    road: Road,
    signals: Mapping[str, Array],
    changes: Array,
    links: list[tuple[int, int]],
) -> None:
    near = float(signals["stations"].mean())
    count = len(changes)
    bodies = signals["bodies"].reshape(-1, 5)
    places = np.array(
        [
            (*road.locate(x, y, near)[:2], length, width)
            for x, y, _, length, width in bodies.tolist()
        ]
    )
    frame.road()
    for rear, front in links:
        frame.link(places[rear], places[front])
    for place in places[count:]:
        frame.vehicle(place, _STRANGER)
    for index, place in enumerate(places[:count]):
        colour = colors.to_hex(f"C{index}")
        frame.vehicle(place, colour, str(index + 1), brakes=changes[index] < _BRAKE_LIGHTS)
