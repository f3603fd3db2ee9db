"""The QP of one vehicle: keep s + h·v on a target, with a lagging drive.

With e = s + h·v − target at each step, and c the gap that its follower would gain over its place
if that kept to its plan, the cost is Σ e² + w_rate ė² + w_follower c² + w_input u² + w_move Δu².
"""

from types import SimpleNamespace

import numpy as np

from symmpc_ros.apps.highway.radio.beacon import STEP
from symmpc_ros.apps.highway.settings import Build
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import ActiveSetSolver, Status

STEPS = 20
_RATE_WEIGHT, _INPUT_WEIGHT, _MOVE_WEIGHT, _FOLLOWER_WEIGHT = 3.0, 0.3, 4.0, 0.05
# Above its limit, it must come down to it at least this fast.
_SHEDDING = 0.5
# The first speeds are the past's doing. To limit them would turn noise into braking.
_UNLIMITED = 5


def responses(lag: float) -> tuple[Array, Array]:
    """Positions and speeds after each step, as rows on (speed, acceleration, commands)."""
    kept = np.exp(-STEP / lag)
    once = lag * (1 - kept)
    twice = lag * (STEP - once)
    A = np.array([[1, STEP, twice], [0, 1, once], [0, 0, kept]])
    B = np.array([STEP**2 / 2 - twice, STEP - once, 1 - kept])
    state, rows = np.eye(3, 2 + STEPS, -1), []
    for step in range(STEPS):
        state = A @ state
        state[:, 2 + step] += B
        rows.append(state)
    positions, speeds, _ = np.transpose(rows, (1, 0, 2))
    return positions, speeds


class Cruise:
    """Accelerations here are net: the drive's command is that less the estimated push."""

    def __init__(self, build: Build, period: float) -> None:
        self._build, self._solver = build, ActiveSetSolver()
        self._positions, self._speeds = responses(build.lag)
        moves = np.eye(STEPS) - np.eye(STEPS, k=-1)
        self._errors = np.eye(STEPS) + _RATE_WEIGHT / STEP**2 * moves[1:].T @ moves[1:]
        self._first_move = _MOVE_WEIGHT * STEP / period
        self._effort = _INPUT_WEIGHT * np.eye(STEPS) + _MOVE_WEIGHT * moves[1:].T @ moves[1:]
        self._effort[0, 0] += self._first_move
        self._moves = build.jerk * np.r_[period, np.full(STEPS - 1, STEP)]
        self._falls = np.cumsum(self._moves)
        self.problem = SimpleNamespace(
            P=None, q=None, A=None, b=None, G=np.vstack([self._speeds[:, 2:], moves, -moves]),
            h=np.r_[np.zeros(STEPS), self._moves, self._moves],
            lb=np.zeros(STEPS), ub=np.zeros(STEPS),
        )  # fmt: skip
        self._shape = (0.0, False)
        self.reshape(1.0, is_followed=False)

    def reshape(self, time_gap: float, *, is_followed: bool) -> None:
        if self._shape != (time_gap, is_followed):
            self._shape, own = (time_gap, is_followed), self._positions[:, 2:]
            self._outputs = self._positions + time_gap * self._speeds
            self._pull = self._outputs[:, 2:].T @ self._errors
            cost = self._pull @ self._outputs[:, 2:] + self._effort
            cost += is_followed * _FOLLOWER_WEIGHT * own.T @ own
            self._drag = is_followed * _FOLLOWER_WEIGHT * own.T
            self.problem.P = (cost + cost.T) / 2

    def solve(
        self, state: Array, last: float, push: float, targets: Array, top_speed: float,
        published: Array, straggling: float,
    ) -> Array | None:  # fmt: skip
        """`state` is the speed and the acceleration, and `last` the command in force."""
        problem, build = self.problem, self._build
        lowest, highest = push - build.braking, push + build.acceleration
        last = min(max(last, lowest), highest)
        problem.q = self._pull @ (self._outputs[:, :2] @ state - targets)
        problem.q += self._drag @ (straggling - self._positions[:, 2:] @ published)
        problem.q[0] -= self._first_move * last
        easing = np.maximum(last - 0.9 * self._falls, max(-_SHEDDING, lowest))
        easing = np.minimum(easing, last + 0.9 * self._falls)
        left = top_speed - self._speeds[:, :2] @ state
        problem.h[:STEPS] = np.maximum(left, self._speeds[:, 2:] @ easing + 1e-3)
        problem.h[:_UNLIMITED] = 1e3
        problem.h[STEPS], problem.h[2 * STEPS] = self._moves[0] + last, self._moves[0] - last
        problem.lb[:], problem.ub[:] = lowest, highest
        solution = self._solver.solve(problem)
        return solution.x if solution.status is Status.SOLVED else None

    def gain(self, commands: Array, published: Array) -> float:
        """What the cost falls by from the published commands; more, if a limit binds."""
        change = commands - published
        return float(change @ self.problem.P @ change)

    def speeds(self, state: Array, commands: Array) -> Array:
        return np.asarray(self._speeds[:, :2] @ state + self._speeds[:, 2:] @ commands)

    def reset(self) -> None:
        self._solver.reset()
