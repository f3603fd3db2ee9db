"""Regulated pure pursuit and MPPI, written from their papers, on the follower's inputs.

The first is after Macenski et al. (2023), and the second after Williams et al. (2017) with costs
like those of Nav2's critics. Both get the follower's limits, its memory of the laser's points and
its prediction through the dead time, which Nav2's own do not have.
"""

import math

import numba
import numpy as np
from scipy import ndimage

from symmpc_ros.apps.follower.base import Base
from symmpc_ros.apps.follower.legs import SPACING, evenly
from symmpc_ros.apps.follower.motion import Motion
from symmpc_ros.apps.follower.planar import inverted, placed
from symmpc_ros.apps.follower.scene.surroundings import Surroundings
from symmpc_ros.control import Controller, Frames, Plan

CELL, SIDE = 0.025, 280


class Baseline(Controller):
    inputs, message_inputs = ("odom", "scan"), ("path",)

    def __init__(self, settings, **tuning):
        self.settings, self.tuning, self.base = settings, tuning, Base.of(settings)
        self.scene, self.motion = Surroundings(settings), Motion(settings, self.base)
        corners = settings.outline
        self.rim = np.vstack(
            [
                np.linspace(a, b, 6, endpoint=False)
                for a, b in zip(corners, np.roll(corners, 1, 0), strict=True)
            ]
        )
        self.place, self.path = 0, None

    def check(self, sample):
        """The simulator's readings are sound."""

    def safe_command(self, latest):
        return np.zeros(5)

    def step(self, observation, time_limit, iteration_limit):
        settings, last = self.settings, observation.last_command[[1, 3]]
        self.motion.take_commands(observation.sent, observation.time)
        self.motion.take_odometry(observation.latest["odom"])
        self.scene.update(observation, Frames("map"), self.motion)
        if self.path is None:
            self.path = evenly(observation.latest["path"].value.poses.reshape(-1, 3)[:, :2], 0.1)
        state = self.motion.predicted(observation.time + settings.dead_time)
        self.place += np.hypot(*(self.path[self.place : self.place + 30] - state[:2]).T).argmin()
        ahead = placed(inverted(state[:3]), self.path[self.place : self.place + 160])
        points = placed(inverted(state[:3]), self.scene.points.rows[:, :2])
        speed, turn = self.steer(ahead, points, last, state)
        moves = settings.period * np.array(
            [settings.max_acceleration, settings.max_turn_acceleration]
        )
        speed, turn = np.clip([speed, turn], last - moves, last + moves)
        return Plan(np.array([[1.0, speed, 0.0, turn, 0.0]]))


class PurePursuit(Baseline):
    def steer(self, ahead, points, last, _state):
        settings, tuning = self.settings, self.tuning
        reach = np.clip(tuning["lookahead_time"] * last[0], tuning["least_lookahead"], 1.5)
        x, y = ahead[min(np.append(np.hypot(*ahead.T) >= reach, True).argmax(), len(ahead) - 1)]
        if abs(bearing := math.atan2(y, x)) > 0.785:
            return 0.0, math.copysign(min(settings.max_turn_rate, 2 * abs(bearing)), bearing)
        curvature, nearest = 2 * y / (x**2 + y**2), np.hypot(*points.T).min(initial=9.0)
        shares = 1, 1 / (abs(curvature) * tuning["least_radius"] + 1e-9), nearest / tuning["roomy"]
        speed = min(
            max(tuning["speed"] * min(shares), 0.15),
            settings.max_turn_rate / (abs(curvature) + 1e-9),
        )
        near, half = points[np.hypot(*points.T) < 1.5], settings.outline.max(axis=0)
        for length in np.arange(0.05, min(reach, speed * tuning["collision_time"]), 0.05):
            yaw = curvature * length
            pose = np.array([length * math.cos(yaw / 2), length * math.sin(yaw / 2), yaw])
            if (np.abs(placed(inverted(pose), near)) < half).all(axis=1).any():
                return 0.0, 0.0
        return speed, speed * curvature


class Mppi(Baseline):
    STEPS, SAMPLES = 56, 2000

    def __init__(self, settings, **tuning):
        super().__init__(settings, **tuning)
        self.plan, self.rng = np.zeros((self.STEPS, 2)), np.random.default_rng(0)
        self.noise = self.rng.normal(size=(4 * self.SAMPLES, self.STEPS, 2))
        # Noise that lasts a few steps explores much further under limits on acceleration.
        self.noise = ndimage.gaussian_filter1d(self.noise, 3.0, axis=1)
        self.noise *= np.array([tuning["speed_noise"], tuning["turn_noise"]]) / self.noise.std()

    def steer(self, ahead, points, last, state):
        s, tuning = self.settings, self.tuning
        clearance, _ = field(points, CELL, SIDE)
        off_path, nearest = field(ahead, 0.1, 120)
        self.plan = np.vstack([self.plan[1:], self.plan[-1]])
        first = self.rng.integers(3 * self.SAMPLES)
        tried = self.plan + self.noise[first : first + self.SAMPLES]
        tried[0], tried[1] = self.plan, 0.0
        limits = np.array(
            [
                [-s.max_reverse_speed, -s.max_turn_rate],
                [tuning["speed"], s.max_turn_rate],
                [s.max_acceleration, s.max_turn_acceleration],
            ]
        )
        numbers = (
            s.period,
            1 - math.exp(-s.period / s.lag),
            tuning["align"],
            tuning["repulsion"],
            tuning["margin"],
        )
        costs = roll_out(
            tried, last, state[[3, 5]], self.base.gains[[0, 2]], limits, numbers, self.rim,
            clearance, off_path, SPACING * nearest,
        )  # fmt: skip
        weights = np.exp((costs.min() - costs) / tuning["temperature"])
        self.plan = np.tensordot(weights / weights.sum(), tried, 1)
        return self.plan[0]


def field(points, cell, side):
    """For each cell round the robot: the distance to the nearest point, and that point's index."""
    cells = np.floor(points / cell).astype(int) + side // 2
    inside = np.flatnonzero(((cells >= 0) & (cells < side)).all(axis=1))
    numbers = np.full((side, side), -1)
    numbers[tuple(cells[inside].T)] = inside
    if not len(inside):
        return np.full((side, side), 9.0), numbers
    distances, nearest = ndimage.distance_transform_edt(numbers < 0, return_indices=True)
    return cell * distances, numbers[tuple(nearest)]


@numba.njit(inline="always")
def look_up(values, cell, x, y):
    last = len(values) - 1
    row, column = (int(x / cell + len(values) // 2), int(y / cell + len(values) // 2))
    return values[min(max(row, 0), last), min(max(column, 0), last)]


@numba.njit(cache=True, fastmath=True)
def roll_out(tried, last, actual, gains, limits, numbers, rim, clearance, off_path, along):
    """Each sample's cost. The samples are clipped to the limits, in place."""
    period, follows, align, repulsion, margin = numbers
    costs, steps = np.zeros(len(tried)), tried.shape[1]
    for sample in range(len(tried)):
        x = y = yaw = 0.0
        speed, turn, has_hit = actual[0], actual[1], False
        for step in range(steps):
            for i in range(2):
                before, move = (
                    tried[sample, step - 1, i] if step else last[i],
                    limits[2, i] * period,
                )
                wanted = min(max(tried[sample, step, i], limits[0, i]), limits[1, i])
                tried[sample, step, i] = min(max(wanted, before - move), before + move)
            if has_hit:
                continue
            speed += follows * (tried[sample, step, 0] - speed)
            turn += follows * (tried[sample, step, 1] - turn)
            yaw += period * gains[1] * turn
            cos, sin = math.cos(yaw), math.sin(yaw)
            x, y = x + period * gains[0] * speed * cos, y + period * gains[0] * speed * sin
            room = look_up(clearance, CELL, x, y) - 0.27
            if room < 0.15:
                room = 9.0
                for a, b in rim:
                    room = min(
                        room, look_up(clearance, CELL, x + cos * a - sin * b, y + sin * a + cos * b)
                    )
            has_hit = room < margin
            costs[sample] += 100.0 * has_hit * (steps - step + 5) / steps
            cost = (
                align * look_up(off_path, 0.1, x, y)
                - look_up(along, 0.1, x, y)
                - 2 * min(speed, 0.0)
            )
            costs[sample] += (cost + repulsion * max(1 - room / 0.15, 0.0) ** 2) / steps
    return costs
