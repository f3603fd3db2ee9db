"""A fleet stepped on one thread, over a network that misbehaves. Tests use it too."""

import heapq
import random
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from symmpc_ros.control.plant import PlantDriver
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.tick import Receipt
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.spec import topic_in
from symmpc_ros.runs.scenario import load_scenario

_LONGEST_ECHO = 100


@dataclass
class Faults:
    """Times are in ticks, and members count from 0."""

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


class FleetRun:
    def __init__(self, name, changes=(), faults=None):
        self.scenario = scenario = load_scenario(name, changes)
        self.faults = faults or Faults()
        self._members, simulator = list(scenario.members.items()), scenario.simulator
        self.plant = scenario.job.make_plant(simulator)
        self.driver = PlantDriver(self.plant, simulator, simulator.period_ns, len(self._members))
        self.log = RunLog(scenario.job, scenario.controller, simulator, [], [self.driver.record()])
        self.controllers, self._loops, self._topics = {}, {}, {}
        for index in range(len(self._members)):
            self._start(index)
        self._listeners = defaultdict(list)
        for index, topics in self._topics.items():
            for topic in topics:
                self._listeners[topic].append(index)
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
            self.received[index] += getattr(broadcast, "size", 0)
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
                self._send(index, topic_in(member, name)[1:], stamp, broadcast)
        self._readings, self.tick = self.driver.advance(), self.tick + 1
        self.log.states.append(self.driver.record())

    def make_controller(self, settings):
        return self.scenario.job.make_controller(settings)

    def _start(self, index):
        member, settings = self._members[index]
        self.controllers[index] = self.make_controller(settings)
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
            assert not outcome.error or "rehearsed" in outcome.error, outcome.error
        return loop.close(tick, None if self._random.random() < self.faults.late else outcome)

    def hearers(self, sender, topic):
        return self._listeners[topic]

    def _send(self, sender, topic, stamp, broadcast):
        faults, chance = self.faults, self._random.random
        for index in self.hearers(sender, topic):
            if any(self.tick in faults.silent.get(end, ()) for end in (sender, index)):
                continue
            receipt = Receipt(self._topics[index][topic], stamp, self._random.getrandbits(32))
            for delay in [faults.delay, _LONGEST_ECHO][: 1 + (chance() < faults.repeats)]:
                if chance() >= faults.loss:
                    due = self.tick + 1 + int((delay + 1) * chance() ** 3)
                    heapq.heappush(self._in_flight, (due, chance(), index, receipt, broadcast))
