"""A platoon stepped on one thread, over a network that misbehaves. Tests use it too."""

import heapq
import random
from dataclasses import dataclass, field, replace

import numpy as np

from symmpc_ros.apps.platoon.formulation import platoon_of
from symmpc_ros.apps.platoon.plant import starting_states
from symmpc_ros.control.job import RunLog
from symmpc_ros.control.plant import PlantDriver
from symmpc_ros.control.tick import Receipt
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.spec import topic_in
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.solvers import BranchAndBoundSolver, Terminal

_LONGEST_ECHO = 100


@dataclass
class Faults:
    """Times are in ticks, and vehicles count from 0."""

    loss: float = 0.0
    delay: int = 0
    """The most. Each copy of a message has its own, so they overtake each other."""
    repeats: float = 0.0
    """The share of messages that come again, up to 10 steps later."""
    silent: dict[int, range] = field(default_factory=dict)
    down: dict[int, range] = field(default_factory=dict)
    """The node is dead, and a new one takes its place afterwards."""
    late: float = 0.0
    """The share of answers that miss their deadline."""
    seed: int = 0


class PlatoonRun:
    def __init__(self, changes=(), faults=None):
        self.scenario = scenario = load_scenario("platoon", changes)
        self.faults = faults or Faults()
        self._members, simulator = list(scenario.members.items()), scenario.simulator
        self.plant = scenario.job.make_plant(simulator)
        self.driver = PlantDriver(self.plant, simulator, simulator.period_ns, len(self._members))
        self.log = RunLog(scenario.job, scenario.controller, simulator, [], [self.driver.record()])
        self.controllers, self._loops, self._topics = {}, {}, {}
        for index in range(len(self._members)):
            self._start(index)
        self._random, self._in_flight = random.Random(self.faults.seed), []
        self._readings, self.tick = self.plant.measure(), 0
        self.received = np.zeros(len(self._members))
        """Bytes."""

    def run(self, until=None):
        while not self.log.states[-1].finished and self.tick != until:
            self.step()
        return self.log

    def step(self):
        stamp = self.driver.stamp
        while self._in_flight and self._in_flight[0][0] <= self.tick:
            _, _, index, receipt, broadcast = heapq.heappop(self._in_flight)
            self.received[index] += broadcast.size
            self.put(index, receipt, broadcast)
        for index, (member, _) in enumerate(self._members):
            down = self.faults.down.get(index, range(0))
            if down and self.tick == down.stop:
                self._start(index)
            if self.tick in down:
                continue
            for topic, name in self._topics[index].items():
                if topic in self._readings:
                    self.put(index, Receipt(name, stamp, 0), self._readings[topic])
            record = self._decide(self._loops[index], stamp)
            record.member = member
            self.log.ticks.append(record)
            self.driver.receive(record.sent, stamp, index)
            for name, broadcast in record.messages.items():
                self._send(index, f"{member}/{name}", stamp, broadcast)
        self._readings, self.tick = self.driver.advance(), self.tick + 1
        self.log.states.append(self.driver.record())

    def _start(self, index):
        member, settings = self._members[index]
        self.controllers[index] = self.scenario.job.make_controller(settings)
        loop = self._loops[index] = ControlLoop(self.controllers[index], settings)
        names = (*loop.inputs, *loop.optional_inputs)
        self._topics[index] = {topic_in(member, name)[1:]: name for name in names}

    def put(self, index, receipt, value):
        loop = self._loops[index]
        loop.put(loop.read(receipt, lambda: value))

    def _decide(self, loop, stamp):
        tick, outcome = loop.open(stamp), None
        if not tick.objection:
            loop.start(tick)
            outcome = loop.solve(tick, None)
            assert not outcome.error, outcome.error
        return loop.close(tick, None if self._random.random() < self.faults.late else outcome)

    def _send(self, sender, topic, stamp, broadcast):
        faults, chance = self.faults, self._random.random
        for index in self.controllers[sender].agent.peers:
            if any(self.tick in faults.silent.get(end, ()) for end in (sender, index)):
                continue
            receipt = Receipt(self._topics[index][topic], stamp, self._random.getrandbits(32))
            for delay in [faults.delay, _LONGEST_ECHO][: 1 + (chance() < faults.repeats)]:
                if chance() >= faults.loss:
                    due = self.tick + 1 + int((delay + 1) * chance() ** 3)
                    heapq.heappush(self._in_flight, (due, chance(), index, receipt, broadcast))


def random_run(seed):
    """Vehicles that differ, a goal that changes, a lossy network, and a vehicle that falls silent.

    Gusts and gain errors come close to the stated disturbance. Some nodes also restart or are late.
    """
    rng = np.random.default_rng(seed)
    count, ticks = int(rng.integers(3, 8)), 300

    def listed(low, high):
        return rng.uniform(low, high, count).round(3).tolist()

    def spell(longest):
        start = int(rng.integers(20, 180))
        return range(start, start + int(rng.integers(3, longest)))

    values = {
        "vehicles": count, "seed": seed, "steps": ticks, "stop_at_goal": False, "gusts": 0.025,
        "strengths": listed(0.8, 1.15), "drag_factors": listed(0.8, 1.2),
        "initial_gaps": listed(1.5, 12), "distance": rng.uniform(-40, 250),
        "new_goal": rng.uniform(-20, 150), "new_goal_time": rng.uniform(4, 16),
    }  # fmt: skip
    faults = Faults(
        loss=rng.choice([0.3, rng.uniform(0, 0.3)]),
        delay=int(rng.choice([0, 1, 3, 15])),
        repeats=0.1,
        silent={int(rng.integers(count)): spell(rng.choice([30, 300]))},
        down={int(i): spell(40) for i in rng.integers(count, size=rng.integers(3))},
        late=rng.choice([0, 0.02]),
        seed=seed,
    )
    return PlatoonRun([f"{name}={value}" for name, value in values.items()], faults)


def central_solution(scenario, *, node_limit, **changes):
    """One plan for all vehicles, from their true start, with no disturbance."""
    settings = replace(scenario.controller, **changes)
    platoon, (positions, speeds) = platoon_of(settings), starting_states(scenario.simulator)
    problem = Terminal.design(platoon.problem).apply(platoon.problem)
    start = np.c_[positions + platoon.offsets - settings.distance, speeds].ravel()
    return BranchAndBoundSolver(problem, node_limit=node_limit).solve(start)
