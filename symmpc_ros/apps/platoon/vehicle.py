"""One vehicle: its three modes, the feedback that holds it to a plan, and the margins for that."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import ConvexHull

from symmpc_ros.apps.platoon.settings import PlatoonSettings
from symmpc_ros.apps.road import for_vehicle
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers import Mode

# On the position's and the speed's error, in units of the step. Stiffer gains need more input in
# reserve; softer ones let the speed stray further.
_FEEDBACK = (0.4, 0.9)
State = tuple[float, float]
"""Position and speed."""


@dataclass(frozen=True)
class Vehicle:
    """In a step T, with a = gain · u:  s⁺ = s + Tv + T²a/2,  v⁺ = v + T (a − drag · v + push)."""

    step: float
    ends: tuple[float, ...]
    drags: tuple[float, ...]
    gains: tuple[float, ...]
    input_limit: float
    disturbance: float

    @classmethod
    def of(cls, settings: PlatoonSettings, index: int) -> "Vehicle":
        return cls(
            settings.step_time,
            settings.mode_speeds,
            tuple(drag * for_vehicle(settings.drag_factors, index) for drag in settings.drags),
            tuple(gain * for_vehicle(settings.strengths, index) for gain in settings.gains),
            for_vehicle(settings.input_limits, index),
            settings.disturbance,
        )

    def mode_at(self, speed: float) -> int:
        return int(speed >= self.ends[1]) + int(speed > self.ends[2])

    def push(self, mode: int) -> float:
        """It makes coasting continuous at the shift into the high gear."""
        return (self.drags[2] - self.drags[1]) * self.ends[2] if mode == 2 else 0.0

    def coasting(self, mode: int, speed: float) -> float:
        return self.push(mode) - self.drags[mode] * speed

    def modes(self) -> list[Mode]:
        T = self.step
        return [
            Mode(
                A=[[1, T], [0, 1 - T * drag]],
                B=[[T * T * gain / 2], [T * gain]],
                f=[0, T * self.push(p)],
                H=[[0, 1], [0, -1]],
                h=[self.ends[p + 1], -self.ends[p]],
            )
            for p, (drag, gain) in enumerate(zip(self.drags, self.gains, strict=True))
        ]

    def advance(self, state: State, u: float, share: float = 1.0) -> State:
        """The state after this share of a step."""
        (position, speed), time = state, share * self.step
        mode = self.mode_at(speed)
        a = self.gains[mode] * u
        return position + time * (speed + time * a / 2), speed + time * (
            a + self.coasting(mode, speed)
        )

    def track(self, state: State, planned: State, next_speed: float) -> float:
        """The input that shrinks the error from a plan, in whichever mode the vehicle really is."""
        T, mode = self.step, self.mode_at(state[1])
        wanted = (next_speed - planned[1]) / T - self.coasting(mode, planned[1])
        wanted -= _FEEDBACK[0] * (state[0] - planned[0]) / T**2
        wanted -= _FEEDBACK[1] * (state[1] - planned[1]) / T
        return _clip(wanted / self.gains[mode], self.input_limit)

    def brake(self, speed: float) -> float:
        """The input towards standstill, as hard as a plan may, and ending clear of the borders."""
        mode, margin = self.mode_at(speed), self.speed_margin
        rate, coasted = self.step * self.gains[mode], speed + self.step * self.coasting(mode, speed)
        after = coasted + rate * _clip(-coasted / rate, self.planning_limit)
        for border in self.ends[1:3]:
            if abs(after - border) < margin:
                after = border + np.sign(border) * margin
        return _clip(float(after - coasted) / rate, self.planning_limit)

    def steady_speed(self, direction: int) -> float:
        """The fastest that a plan can hold, forwards (+1) or backwards (−1)."""
        best = 0.0
        for mode in (1, 1 + direction):
            thrust = self.gains[mode] * self.planning_limit + direction * self.push(mode)
            near, far = sorted(direction * end for end in self.ends[mode : mode + 2])
            speed = min(thrust / max(self.drags[mode], 1e-9), far - self.speed_margin)
            best = speed if speed > near + self.speed_margin else best
        return direction * best

    @property
    def position_margin(self) -> float:
        return self._tube[0] * self.disturbance * self.step

    @property
    def speed_margin(self) -> float:
        return self._tube[1] * self.disturbance

    @property
    def planning_limit(self) -> float:
        """What feedback leaves of the input."""
        return self.input_limit - self._tube[2] * self.disturbance / self.step / min(self.gains)

    @property
    def clearance(self) -> float:
        """How far it may be from the straight line between two planned positions."""
        return self.position_margin + max(self.gains) * self.input_limit * self.step**2 / 8

    @property
    def _tube(self) -> tuple[float, ...]:
        return _unit_tube(tuple(1 - self.step * drag for drag in self.drags))

    def check(self) -> None:
        room = min(-self.ends[1], self.ends[2])
        if self.speed_margin >= room or self.planning_limit <= 0.1 * self.input_limit:
            raise InputError(
                f"disturbance ({self.disturbance:g}) is too large: feedback would need "
                f"{self.speed_margin:.3g} m/s of the low gear's {room:g} around standstill, and "
                f"{self.input_limit - self.planning_limit:.3g} of an input of {self.input_limit:g}"
            )


def _clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@lru_cache(maxsize=256)
def _unit_tube(retentions: tuple[float, ...]) -> tuple[float, ...]:
    """The most that the position's error, the speed's and the feedback reach, for T = 1, |w| ≤ 1.

    The errors that any sequence of modes and disturbances can bring about fill a polygon.
    """
    gain = np.array(_FEEDBACK)
    loops = [np.array([[1, 1], [0, kept]]) - np.outer([0.5, 1], gain) for kept in retentions]
    corners: Array = np.array([[0.5, 1], [0.5, -1], [-0.5, 1], [-0.5, -1]])
    polygon, area = corners, 0.0
    for _ in range(500):
        moved = np.vstack([polygon @ loop.T for loop in loops])
        hull = ConvexHull((moved[:, None] + corners).reshape(-1, 2))
        polygon, growth, area = hull.points[hull.vertices], hull.volume - area, hull.volume
        if growth < 1e-7 * area:
            return tuple((1.001 * np.c_[polygon, polygon @ gain].max(axis=0)).tolist())
    raise InputError("the drags differ too much between the modes for one feedback law")
