"""A lane change as a switched problem, whose discrete input is the lane.

The modes are a chain: at home, crossing, in the other lane; and to pass, crossing back and home
again. Besides position and speed, the state has a flag for each of the gaps, which the mode sets
to 1 while the vehicle is in that gap. A gap's limits hold while its flag is 1. The last state
is the root of the urgency, which lasts until home is left. Position and speed are taken from those
of cruising at the wanted speed. So the costs never change, and the solver's bounds are made once.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import Status, SwitchedMpc, TreeSearchSolver

STEPS = 15
CLOSING_TIME = 4.0
"""A faster vehicle behind gets this long, on top of its time gap."""
_FLAGS = np.array([[1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]], float)
# The way back has one more step, so that its gap is there before it begins.
_DWELL = (1, 3, 1, 4, 1)
_OFF = 1e4
_INPUT_WEIGHT, _CHANGE_COST = 2.0, 40.0
_LEAST_TIME_GAP = 0.4
_MOST_QPS = 120


class Bounds(NamedTuple):
    """Of a gap, for the front bumper and from where that is now. Each has the steps 0..N."""

    stop: Array
    """It must be able to stop before this."""
    ahead: Array
    behind: Array
    """With the time gap of the vehicle there."""
    closing: Array
    """The same, with that vehicle's way in `CLOSING_TIME`."""


class LanePlan(NamedTuple):
    cost: float
    speeds: Array
    start: int
    """The step at which it leaves its lane; `STEPS` if it stays."""


class LaneSearch:
    """`stopping` gives the distance that the safety layer needs from a speed."""

    def __init__(
        self, settings: HighwayVehicleSettings, stopping: Callable[[float], float], *, passes: bool
    ) -> None:
        self._gaps = gaps = 2 + passes
        modes, size, build = 2 * gaps - 1, 3 + gaps, settings.build
        self.step = step = settings.lane_change_time / _DWELL[1]
        # The stopping distance is convex in the speed, so its chords lie above it.
        knots = np.linspace(0, build.speed_limit, 5)
        distances = np.array([stopping(speed) for speed in knots.tolist()])
        slopes = np.diff(distances) / np.diff(knots)
        self._intercepts = distances[:-1] - slopes * knots[:-1]
        self._rows = np.array(
            [*((1, slope) for slope in slopes), (1, _LEAST_TIME_GAP), (-1, 0), (-1, -CLOSING_TIME)]
        )
        flags = _OFF * np.repeat(np.eye(gaps, gaps + 1), len(self._rows), axis=0)
        # Then come both limits on speed, home left, and the other lane left and entered.
        own = np.eye(size)[[1, 1, 2, 3, 3]] * np.array([[1], [-1], [1], [1], [-1]])
        H = np.vstack([np.hstack([np.tile(self._rows, (gaps, 1)), flags]), own])
        self._limits = np.full((STEPS, len(H)), np.inf)
        A, B = np.zeros((modes, size, size)), np.zeros((modes, size, 1))
        A[:, :2, :2] = np.array([[1, step], [0, 1]])
        B[:, :2, 0] = step**2 / 2, step
        A[:, -1, -1], weights = _FLAGS[:modes, 0], np.r_[0, 1, np.zeros(gaps), 1]
        switches = np.zeros((modes, modes))
        switches[0, 1] = _CHANGE_COST
        problem = SwitchedMpc(
            A=A, B=B, Q=weights, R=[_INPUT_WEIGHT], P=weights, horizon=STEPS,
            u_min=-min(settings.comfortable_braking, build.braking / 2),
            u_max=0.7 * build.acceleration, f=np.pad(_FLAGS[:modes, :gaps], ((0, 0), (2, 1))),
            state_set=(H, np.full(len(H), _OFF)), transitions=np.eye(modes) + np.eye(modes, k=1),
            dwell=_DWELL[:modes], switch_cost=switches,
        )  # fmt: skip
        self.solver = TreeSearchSolver(
            problem, exact=True, width=0, tolerance=1e-3, local_moves=False, names_conflicts=False
        )

    def solve(
        self, gaps: Sequence[Bounds], speed: float, wanted: float, urgency: float, *, must: bool
    ) -> LanePlan | None:
        """`urgency` is the cost of each step at home. With three gaps it starts now or never."""
        limits, count, state = self._limits, len(self._rows), np.zeros(3 + self._gaps)
        state[[1, 2, -1]] = speed - wanted, 1.0, np.sqrt(urgency)
        cruising = wanted * np.column_stack([self.step * np.arange(1, STEPS + 1), np.ones(STEPS)])
        shift = _OFF - cruising @ self._rows.T
        for place, gap in enumerate(gaps):
            block = np.column_stack(
                [gap.stop[:, None] - self._intercepts, gap.ahead, -gap.behind, -gap.closing]
            )
            if not place:
                # What it is short of in its own lane is not this plan's to mend.
                block += np.maximum(self._rows[:, 1] * speed - block[0], 0.0)
            limits[:, place * count : (place + 1) * count] = block[1:] + shift
        limits[:, -5:-3], limits[-1, -3] = (max(speed - wanted, 0.0), wanted), 0.5 if must else 2
        if self._gaps == 3:
            limits[-1, -2], limits[0, -1] = 0.5, -0.5
        self.solver.update(state_limits=limits)
        self.solver.reset()
        found = self.solver.solve(state, iteration_limit=_MOST_QPS, mode=0)
        if found.status not in (Status.SOLVED, Status.FEASIBLE) or found.modes is None:
            return None
        return LanePlan(found.cost, found.states[:, 1] + wanted, int((found.modes == 0).sum()))
