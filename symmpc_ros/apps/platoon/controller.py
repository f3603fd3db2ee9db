"""One vehicle's controller. A tick is a slot of the scheme."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from symmpc_ros.apps.platoon.command import Command
from symmpc_ros.apps.platoon.convoy import Convoy
from symmpc_ros.apps.platoon.formulation import platoon_of
from symmpc_ros.apps.platoon.inputs import GOAL, HELD, RADIO, check_input, radio_of
from symmpc_ros.apps.platoon.radio import Broadcast
from symmpc_ros.apps.platoon.route import Route
from symmpc_ros.apps.platoon.settings import VehicleSettings
from symmpc_ros.apps.platoon.tracker import Tracker
from symmpc_ros.apps.road import ODOMETRY, for_vehicle
from symmpc_ros.control import Controller, Observation, Plan, Prediction, Sample
from symmpc_ros.control.network import Receiver
from symmpc_ros.control.time_budget import Share, StepBudget
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import ArbitratedAgent, Status
from symmpc_ros.solvers.distributed.trajectory import Trajectory

_SAFE = Command().to_vector()


class VehicleController(Controller):
    inputs, optional_inputs = (ODOMETRY,), (HELD,)
    piecewise_constant = True

    def __init__(self, settings: VehicleSettings) -> None:
        index = checks.integer("vehicle", settings.vehicle, 1, settings.vehicles) - 1
        self._settings, self._platoon = settings, platoon_of(settings)
        self._route = Route(settings, self._platoon.vehicles)
        self.notice = self._route.notice
        ties = [for_vehicle(settings.priorities or (0.0,), i) for i in range(settings.vehicles)]
        self.agent = ArbitratedAgent(
            self._platoon.graph, index, threshold=settings.threshold, slots=settings.slots,
            events_per_step=settings.events_per_step, bid_range=settings.bid_range, priorities=ties,
            lead=settings.lead, qp_limit=settings.qp_limit, node_limit=settings.node_limit,
        )  # fmt: skip
        goal = [GOAL] if settings.vehicle == settings.vehicles else []
        self.message_inputs = [*map(radio_of, self.agent.peers), *goal]
        self._bytes = 0
        self.reset()

    def describe(self) -> str:
        vehicle = self._platoon.vehicles[self.agent.index]
        margins = (
            f"plans keep gaps of {self._platoon.least_gaps.max(initial=0.0):.3g} m, "
            f"{vehicle.speed_margin:.2g} m/s from a shift, "
            f"and inputs within {vehicle.planning_limit:.3g}"
        )
        return "; ".join(filter(None, (margins, self.notice)))

    def reset(self) -> None:
        self._slot, self._first_tick = -1, math.inf
        self._started = False
        self._tracker = Tracker(self._platoon, self.agent)
        self._convoy = Convoy(self._settings, self._route, self.agent)
        self._answer: tuple[float, Array] | None = None
        self._drive_holds: Trajectory | None = None

    def check(self, sample: Sample) -> None:
        check_input(sample, self._settings, self._platoon.graph)

    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        return _SAFE

    def admits(self, command: Array) -> bool:
        limit = self._platoon.vehicles[self.agent.index].input_limit
        return abs(Command.from_vector(command).input) <= limit

    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        budget = StepBudget(time_limit, iteration_limit).for_solves(Share.SEARCH)
        slot = self._settings.slot_at(observation.time)
        step, phase = divmod(slot, self._settings.slots)
        if self._first_tick == math.inf:
            self._first_tick = observation.time
            self._receiver = Receiver[Broadcast](self._settings, self._settings.vehicle, slot)
        self._review_last_answer(observation)
        arrived = [s.value for s in observation.samples if isinstance(s.value, Broadcast)]
        for sample in observation.samples:
            self._convoy.goal = sample.value.position if sample.input == GOAL else self._convoy.goal
        heard = self._receiver.take(
            ((b.message.slot, b) for b in arrived), slot if slot > self._slot else -1
        )
        if not (self._started or (not phase and self._start(observation, slot))):
            return Plan(_SAFE[None])
        if slot <= self._slot:
            return Plan(self._tracker.command(step, with_plan=False).to_vector()[None])
        self._slot, agent = slot, self.agent
        heard = [broadcast for broadcast in heard if broadcast.message.slot >= agent.first_slot]
        agent.listen(slot, [broadcast.message for broadcast in heard])
        if not phase:
            self._tracker.decide(self._tracker.estimate(observation.latest[ODOMETRY], step), step)
        refusal = self._refusal(step)
        self._convoy.update(slot, heard, feasible=not refusal)
        if refusal:
            return Plan(_SAFE[None], Status.INFEASIBLE, detail=refusal)
        self._tracker.give_way(step)
        agent.planning = bool(self._convoy.mission) and step >= self._tracker.braking_until
        message, outgoing = agent.speak(budget), {}
        if message and not self._receiver.is_cut_off(slot):
            outgoing[RADIO] = Broadcast(message, self._convoy.mission, self._convoy.joined)
            self._bytes += outgoing[RADIO].size
        with_plan = not phase or agent.following is not self._drive_holds
        self._answer = (
            observation.time,
            self._tracker.command(step, with_plan=with_plan).to_vector(),
        )
        return Plan(
            self._answer[1][None],
            Status.TIME_LIMIT if budget.cut else Status.SOLVED,
            feasible=True,
            iterations=budget.used,
            signals=self._signals(observation.latest[ODOMETRY], step),
            messages=outgoing,
            warning="; ".join(filter(None, (self._convoy.warning, self._tracker.warning))),
            prediction=partial(self._prediction, step, phase),
        )

    def _prediction(self, step: int, phase: int) -> Prediction:
        settings, followed = self._settings, self.agent.following
        steps = np.arange(settings.horizon + 1)
        rows = (step + steps - followed.plan.step).clip(0, len(followed.states) - 1)
        (places, speeds), inputs = followed.states[rows].T, followed.inputs[rows, 0]
        times = settings.step_time * steps - phase * settings.period
        active = Prediction.bounds_met("speed", speeds, -math.inf, settings.mode_speeds[-1])
        return Prediction(times, {"position": places, "speed": speeds, "input": inputs}, active)

    def _start(self, observation: Observation, slot: int) -> bool:
        """With the plan that the drive is following, if it has one; or else by braking."""
        held, step = observation.latest.get(HELD), slot // self._settings.slots
        index = self.agent.index
        if held is None or held.time <= self._first_tick:
            # A vehicle in motion may be on a plan that the others count on.
            moving = abs(observation.latest[ODOMETRY].value.speed) > -self._settings.mode_speeds[1]
            if moving or observation.time - self._first_tick < self._settings.step_time:
                return False
            held = None
        command = Command.from_vector(held.value) if held else Command()
        self._convoy.resumed = bool(len(command.points))
        if self._convoy.resumed:
            points = command.points_from(step)
            states = points[:, :2] + (self._platoon.offsets[index], 0)
            plan = self._platoon.plan_of(index, step, states, points[:-1, 2])
        else:
            # The estimate reads the plan in force, which must not be one from before.
            self.agent.start(slot, np.zeros(2))
            state = self._tracker.estimate(observation.latest[ODOMETRY], step)
            plan = self._platoon.braking_plan(index, state, step)
        self.agent.start(slot, plan.state, plan)
        self._started = True
        return True

    def _review_last_answer(self, observation: Observation) -> None:
        """If it came too late or was not used, neither the drive nor any peer knows of it."""
        answer, self._answer = self._answer, None
        if answer and any(
            sent.time == answer[0] and np.array_equal(sent.value, answer[1])
            for sent in observation.sent
        ):
            self._drive_holds = self.agent.following
        elif self._started:
            if self._drive_holds:
                self.agent.ledger.take_back(self._drive_holds)
            self._tracker.applied &= bool(self._slot % self._settings.slots)

    def _refusal(self, step: int) -> str:
        if self._convoy.mission or self._convoy.resumed:
            return ""
        index, gaps = self.agent.index, self._platoon.least_gaps
        clashes = self.agent.ledger.clashes(self.agent.following, step - 1)
        return "; ".join(
            self._platoon.describe_clash(min(index, j), gaps[min(index, j)] - amount)
            for j, amount in clashes.items()
        )

    def _signals(self, odometry: Sample, step: int) -> dict[str, Array]:
        tracker, mission = self._tracker, self._convoy.mission
        target = (
            np.ravel(self.agent.target.reference(self.agent.index, step, 1))[0]
            if mission and step >= mission.start
            else math.nan
        )
        return {
            "motion": np.array([odometry.value.position, odometry.value.speed, target]),
            "counts": np.array([self.agent.events, self._bytes, tracker.strays, tracker.stops]),
        }
