"""A vehicle's plan for its speed, against the plans that its neighbours have published."""

from collections.abc import Sequence

import numpy as np

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.planner.cruise import STEPS, Cruise
from symmpc_ros.apps.highway.planner.drive_model import DriveModel
from symmpc_ros.apps.highway.planner.reference import fill_targets, foresee
from symmpc_ros.apps.highway.planner.spacing import Spacing
from symmpc_ros.apps.highway.radio.beacon import STEP, UNIT, Beacon
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.control import SentCommand
from symmpc_ros.core.checks import Array

TIMES: Array = STEP * np.arange(STEPS, dtype=float)
"""From now, when each of a plan's commands goes out."""
_NO_PLAN = np.zeros(0)
_HOLDING = -1.0
_CRAWL, _NEAR = 0.3, 0.4
# How long a person's pedals, and a cut by the safety layer, are expected to last.
_PEDALS_FADING, _CUT_FADING = np.exp(-TIMES / 3.0), np.exp(-TIMES / 1.0)


class Planner:
    """Its plans are net accelerations, to which `push` has been added."""

    def __init__(self, settings: HighwayVehicleSettings, cruise: Cruise, spacing: Spacing) -> None:
        self._settings, self._build, self._spacing = settings, settings.build, spacing
        self.cruise, self.drive = cruise, DriveModel(settings)
        self._state, self._targets = np.zeros(2), np.zeros(STEPS)
        self._ends = np.r_[0.0, self._build.delay + TIMES + STEP]
        self._shown, self.warning = STEP * np.arange(STEPS + 1), ""
        cruise.reset()

    def begin(self, now: float, sent: Sequence[SentCommand], ego: Ego) -> None:
        """Find the state at which the next command begins to act."""
        self.drive.update(now, sent, ego)
        self.warning, acceleration = "", self.drive.acceleration + self.drive.push
        # Brakes that hold it at rest do not move it backwards.
        acceleration = max(acceleration, -ego.speed / self._build.lag)
        wait = now - ego.time + self._build.delay
        speed = max(self.drive.speed + wait * acceleration, 0.0)
        self._state[:] = speed, acceleration
        self._now, self._ego, self._travelled = now, ego, wait * (ego.speed + speed) / 2

    def plan(
        self, top_speed: float, caps: Array, lines: Sequence[float], published: Array,
        follower: Beacon | None,
    ) -> Array:  # fmt: skip
        """`caps` are speeds to aim at, and `lines` stations at which its front is to stop."""
        settings, build, drive = self._settings, self._build, self.drive
        speed, time_gap = float(self._state[0]), self._spacing.time_gap
        fill_targets(
            self._targets, self._courses(lines), caps, speed, time_gap,
            0.9 * build.acceleration, settings.comfortable_braking, build.braking,
        )  # fmt: skip
        if speed < _CRAWL and self._targets[STEPS // 2] < _NEAR:
            return np.full(STEPS, _HOLDING)
        self.cruise.reshape(time_gap, is_followed=follower is not None)
        last = drive.command + drive.push if speed > 0 else max(drive.command + drive.push, 0.0)
        straggling = UNIT * follower.straggling if follower else 0.0
        plan = self.cruise.solve(
            self._state, last, drive.push, self._targets, top_speed, published, straggling
        )
        if plan is None:
            self.warning = "the planner has failed, so it slows down"
            return np.full(STEPS, -settings.comfortable_braking)
        return plan

    def by_person(self, pedals: float) -> Array:
        build = self._build
        net = min(max(pedals, -build.braking), build.acceleration) + self.drive.push
        is_emergency = -net > self._settings.emergency_braking
        return np.asarray(np.full(STEPS, net) if is_emergency else net * _PEDALS_FADING)

    def commands(self, plan: Array, count: int) -> list[float]:
        """For the drive, at this tick and the next ones."""
        build, period, net = self._build, self._settings.period, plan.tolist()
        wanted = (net[min(int(k * period / STEP + 1e-6), STEPS - 1)] for k in range(count))
        return [min(max(u - self.drive.push, -build.braking), build.acceleration) for u in wanted]

    def after_cut(self, plan: Array, command: float) -> Array:
        """What it will really do, if its first command is this."""
        return np.asarray(plan + min(command + self.drive.push - plan[0], 0.0) * _CUT_FADING)

    def speeds(self, plan: Array) -> Array:
        """Now, and after each step."""
        speeds = np.concatenate([[self.drive.speed], self.cruise.speeds(self._state, plan)])
        return np.asarray(np.maximum(np.interp(self._shown, self._ends, speeds), 0.0))

    def _courses(self, lines: Sequence[float]) -> Array:
        ego, wishes = self._ego, self._spacing.wishes
        courses = np.zeros((len(wishes) + len(lines), STEPS + 1, 2))
        for row, (track, wish) in enumerate(wishes.items()):
            plan, age = (
                (np.array(track.plan.plan, float), track.time - track.plan.time)
                if track.plan
                else (_NO_PLAN, 0.0)
            )
            foresee(
                courses[row], plan, age, max(self._now - track.time + self._build.delay, 0.0),
                ego.way_to(track.rear) - self._travelled - wish.extra,
                max(track.smooth_speed, 0.0), track.surprise, wish.shortfall, wish.opening,
            )  # fmt: skip
        for row, station in enumerate(lines, len(wishes)):
            courses[row, :, 0] = ego.way_to(station) - self._travelled
        return courses
