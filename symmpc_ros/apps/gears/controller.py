"""One car's controller: it plans from its neighbours' plans, and a guard has the last word."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from symmpc_ros.apps.gears.car import FULL_BRAKING, NEUTRAL, Car
from symmpc_ros.apps.gears.cycle import Cycle
from symmpc_ros.apps.gears.gearbox import Gearbox
from symmpc_ros.apps.gears.guard import Guard, hardest_braking, nearest_stop
from symmpc_ros.apps.gears.neighbours import PLAN, SharedPlan, as_planned, at_worst, plan_of
from symmpc_ros.apps.gears.planner import Course, Planner, Request, travelled
from symmpc_ros.apps.gears.settings import GearedVehicleSettings
from symmpc_ros.apps.road import ODOMETRY
from symmpc_ros.control import Controller, Observation, Plan, Prediction, Sample, SentCommand
from symmpc_ros.control.network import Receiver
from symmpc_ros.control.time_budget import Share, StepBudget
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import Status

# A car that has fallen behind aims no further ahead than this, and so closes up calmly.
_CATCHING_UP = 10.0
# Below these speeds, now and after a step, a car holds its brakes and does not creep.
_AT_REST = (0.3, 0.05)
_HOLDING_SHARE = 0.3
_REVERSING = -2.0


class GearedController(Controller):
    inputs = (ODOMETRY,)
    piecewise_constant = True

    def __init__(self, settings: GearedVehicleSettings) -> None:
        number = checks.integer("vehicle", settings.vehicle, 1, settings.vehicles)
        self._settings, self._car = settings, Car.of(settings, number - 1)
        self._leads = number == settings.vehicles
        self._ahead, self._behind = plan_of(number + 1), plan_of(number - 1)
        self.message_inputs = [
            plan_of(other) for other in (number - 1, number + 1) if 1 <= other <= settings.vehicles
        ]
        self._braking_ahead = hardest_braking(Car.of(settings, number), settings)
        self._cycle = Cycle(settings, min(settings.planned_braking, *settings.brakes))
        self.notice = self._cycle.notice
        self._planner = Planner(settings, self._car)
        self._offsets = settings.step_time * np.arange(settings.horizon + 1)
        self.reset()

    def describe(self) -> str:
        return self.notice if self._leads else ""

    def reset(self) -> None:
        self._planner.reset()
        self._receiver: Receiver[Sample] | None = None
        self._heard: dict[str, Sample] = {}
        self._in_force: list[SentCommand] = []
        self._gearbox, self._departure = Gearbox(), math.inf

    def check(self, sample: Sample) -> None:
        if isinstance(sample.value, SharedPlan):
            sample.value.check(sample.input)
        else:
            sample.value.check(self._settings, _REVERSING, 1.5 * self._car.max_speeds[-1])

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return FULL_BRAKING

    def admits(self, command: Array) -> bool:
        return self._car.admits(command)

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        settings, now, odometry = self._settings, observation.time, observation.latest[ODOMETRY]
        budget = StepBudget(time_limit, iteration_limit).for_solves(Share.SEARCH)
        on_air = self._listen(observation)
        self._review(observation, odometry)
        behind, ahead = self._heard.get(self._behind), self._heard.get(self._ahead)
        joined = settings.vehicle == 1 or bool(behind and behind.value.joined)
        if joined:
            self._departure = min(self._departure, now)
        age, speed = now - odometry.time, max(odometry.value.speed, 0.0)
        position, lifetime = (
            odometry.value.position + age * speed,
            settings.command_lifetime_ns / 1e9,
        )
        guard = self._guard(odometry, age)
        strongest = guard.strongest(self._car, age + lifetime)
        request = self._request(now, position, speed)
        course = self._planner.plan(request, budget)
        if self._gearbox.would_hunt(int(course.gears[0]) + 1, now, speed):
            course = self._planner.plan(replace(request, seconds_in_gear=0.0), budget)
        wanted = self._push(course)
        push = min(wanted, strongest)
        next_speed = speed + push * settings.period
        gear = self._gearbox.choose(self._car, int(course.gears[0]) + 1, now, speed, next_speed)
        # After a failed tick the same command may go out again, for as long as that is safe.
        repeats = range(1, min(settings.plan_ticks, int(settings.step_time / settings.period)) + 1)
        rows = 1 + sum(guard.allows(push, age + lifetime + n * settings.period) for n in repeats)
        shared = SharedPlan(
            vehicle=settings.vehicle,
            step_time=settings.step_time,
            positions=position + course.states[:, 0],
            speeds=np.maximum(course.states[:, 1], 0),
            stop=nearest_stop(self._car, settings, odometry.value),
            joined=joined,
        )
        asked = self._cycle.asked(np.array([now - self._departure]))[0] if self._leads else math.nan
        at_risk = not (self._leads or self._is_fresh(ahead, now))
        return Plan(
            np.tile(self._car.command(gear - 1, push), (rows, 1)),
            Status.TIME_LIMIT
            if budget.cut
            else Status.SOLVED
            if course.planned
            else Status.FEASIBLE,
            feasible=True,
            iterations=budget.used,
            detail="" if course.planned else "no plan was found, so the car slows down",
            signals={
                "motion": np.array([position, odometry.value.speed, asked]),
                "caution": np.array([strongest < wanted and ahead is not None, at_risk], float),
            },
            messages={PLAN: shared} if on_air else {},
            prediction=lambda: Prediction(
                settings.step_time * np.arange(len(shared.speeds)),
                {"position": shared.positions, "speed": shared.speeds, "gear": course.gears + 1},
                ["room to stop"] * bool(strongest < wanted and ahead is not None),
            ),
        )

    def _listen(self, observation: Observation) -> bool:
        """Keep each neighbour's newest plan. Returns whether the radio works."""
        settings = self._settings
        slot = settings.slot_at(observation.time)
        self._receiver = self._receiver or Receiver(settings, settings.vehicle, slot)
        arrived = [
            (settings.slot_at(s.time), s) for s in observation.samples if s.input != ODOMETRY
        ]
        for sample in self._receiver.take(arrived, slot):
            if sample.time >= self._heard.setdefault(sample.input, sample).time:
                self._heard[sample.input] = sample
        return not self._receiver.is_cut_off(slot)

    def _review(self, observation: Observation, odometry: Sample) -> None:
        """What went out may have been a fallback."""
        for sent in observation.sent:
            self._gearbox.engage(int(sent.value[0]), sent.time, odometry.value.speed)
        commands = [*self._in_force, *observation.sent]
        self._in_force = [sent for sent in commands if sent.valid_until > odometry.time]

    def _guard(self, odometry: Sample, age: float) -> Guard:
        settings, car, ahead = self._settings, self._car, self._heard.get(self._ahead)
        return Guard(
            settings=settings,
            braking=min(car.braking - settings.disturbance, self._braking_ahead),
            motion=odometry.value,
            limit=math.inf if self._leads else ahead.value.stop if ahead else -math.inf,
            lag=max(age, 0.0) + min(settings.deadline_in_force, settings.period),
            push_so_far=max([-car.braking, *(car.push_of(sent.value) for sent in self._in_force)]),
        )

    def _is_fresh(self, heard: Sample | None, now: float) -> bool:
        return heard is not None and now - heard.time <= self._settings.plan_timeout

    def _request(self, now: float, position: float, speed: float) -> Request:
        settings, times, here = self._settings, now + self._offsets, np.array([position, 0.0])
        front, rear = self._heard.get(self._ahead), self._heard.get(self._behind)
        ahead = behind = None
        if rear and self._is_fresh(rear, now):
            behind = as_planned(rear, times) - here
        if front and self._is_fresh(front, now):
            ahead = as_planned(front, times) - here
        elif front:
            ahead = at_worst(front, times, self._braking_ahead) - here
        if ahead is None:
            speeds = self._cycle.speeds(times - self._departure) * self._leads
            reference = np.column_stack([travelled(speeds, settings.step_time), speeds])
        else:
            reference = ahead.copy()
            reference[:, 0] -= settings.standstill_gap + settings.time_gap * ahead[:, 1]
            surplus = ahead[0, 0] - settings.standstill_gap - settings.time_gap * speed
            reference[:, 0] -= max(surplus - _CATCHING_UP, 0.0)
        return Request(
            speed=speed,
            reference=reference,
            ahead=ahead,
            behind=behind,
            gear=None if self._gearbox.gear == NEUTRAL else self._gearbox.gear - 1,
            seconds_in_gear=now - self._gearbox.shifted_at,
        )

    def _push(self, course: Course) -> float:
        """That gives the plan's first acceleration with the true drag."""
        now, later = course.states[:2, 1].tolist()
        if now < _AT_REST[0] and later < _AT_REST[1]:
            return -_HOLDING_SHARE * self._car.braking
        push = (later - now) / self._settings.step_time + self._car.resistance(now)
        return float(min(push, self._car.pushes[course.gears[0]]))
