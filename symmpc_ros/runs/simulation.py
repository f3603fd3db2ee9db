"""A scenario in one process, with no ROS: the same controllers, fallbacks and plant."""

import math
import queue
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

from symmpc_ros.control import Controller, ControllerSettings, SentCommand
from symmpc_ros.control.plant import PlantDriver, PlantRecord
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.table import Measured
from symmpc_ros.control.tick import Receipt, TickRecord
from symmpc_ros.core.errors import InputError
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.schedule import Release
from symmpc_ros.realtime.spec import topic_in
from symmpc_ros.realtime.ticker import Ticker
from symmpc_ros.runs.scenario import Scenario

# A solve that takes this long hangs. From then on its controller has its deadlines.
_PATIENCE = 60.0
_GLANCE = 0.005


def simulate(
    scenario: Scenario,
    on_step: Callable[[PlantRecord], None] = lambda _record: None,
    controller: Controller | None = None,
    *,
    deadlines: bool = False,
) -> RunLog:
    """Run as fast as the controllers answer. `controller` stands in for the job's first.

    Without `deadlines` each solve takes the time that it needs, and so the run is repeatable.
    """
    job, simulator = scenario.job, scenario.simulator
    if simulator is None:
        raise InputError("a scenario for a real plant cannot be simulated")
    records, states, members = list[TickRecord](), list[PlantRecord](), list[_Member]()
    with ExitStack() as stack:
        for name, settings in scenario.members.items():
            made = controller or job.make_controller(settings)
            members.append(_Member(name, made, settings, deadlines))
            stack.callback(members[-1].ticker.close)
            controller = None
        driver = PlantDriver(
            job.make_plant(simulator), simulator, simulator.period_ns, len(members)
        )
        _deliver(members, driver.plant.measure(), driver.stamp)
        states.append(driver.record())
        while not states[-1].finished:
            ticks = [member.tick(driver.stamp) for member in members]
            for tick in ticks:
                for name, value in tick.messages.items():
                    _deliver(members, {topic_in(tick.member, name)[1:]: value}, driver.stamp)
            count = simulator.commands_per_period
            for slot in range(count):
                for number, member in enumerate(members):
                    driver.receive(member.command(slot / count, driver.stamp), driver.stamp, number)
                for _ in range(simulator.samples_in_force // count):
                    _deliver(members, driver.advance(), driver.stamp)
            records += ticks
            states.append(driver.record())
            on_step(states[-1])
    return RunLog(job, scenario.controller, simulator, records, states)


class _Member:
    def __init__(
        self, name: str, controller: Controller, settings: ControllerSettings, deadlines: bool
    ) -> None:
        self._name, self._settings, self._has_deadlines = name, settings, deadlines
        # A SimpleQueue may wait for ever if the thread is preempted for longer than the time-out.
        self._answers: queue.Queue[TickRecord] = queue.Queue()
        self._loop = loop = ControlLoop(controller, settings)
        self.inputs = {
            topic_in(name, own)[1:]: own for own in (*loop.inputs, *loop.optional_inputs)
        }
        self._measured: Measured | None = None
        self._marks = 0
        # Its commands reach the plant at once, so the controller must not be told of a latency.
        self._now = time.monotonic if deadlines else lambda: 0.0
        self.ticker = Ticker(loop, self._answers.put, self._now)
        self.ticker.resume()

    def put(self, name: str, value: Any, stamp: int) -> None:
        # On a topic that peers share, only this mark tells two messages of one tick apart.
        self._marks += 1
        self.ticker.put(self._loop.read(Receipt(name, stamp, self._marks), lambda: value))
        if name == self._loop.feedback_input:
            self._measured = Measured(stamp, value)

    def tick(self, stamp: int) -> TickRecord:
        began, seconds = time.monotonic(), self._settings.deadline_in_force
        release = Release(self._now(), self._now() + seconds if self._has_deadlines else math.inf)
        self.ticker.release(release, stamp)
        give_up = began + (seconds if self._has_deadlines else max(seconds, _PATIENCE))
        while (record := self._answer(give_up)) is None:
            if time.monotonic() >= give_up:
                self._has_deadlines = True
            if time.monotonic() >= give_up or self._is_stalled_for_sure():
                self.ticker.expire(release)
        record.member, record.latency = self._name, time.monotonic() - began
        self._record = record
        if self._settings.commands_per_period > 1:
            self._table = self._loop.table()
        return record

    def command(self, share: float, stamp: int) -> SentCommand:
        """At this share of the last tick's period."""
        settings, measured = self._settings, self._measured
        if settings.commands_per_period == 1:
            return self._record.sent
        is_fresh = measured and stamp - measured.stamp <= settings.period_ns
        value = self._table.between(0, share, measured if is_fresh else None)
        return SentCommand(stamp / 1e9, (stamp + settings.command_lifetime_ns) / 1e9, value)

    def _answer(self, give_up: float) -> TickRecord | None:
        try:
            return self._answers.get(timeout=min(max(give_up - time.monotonic(), 0.0), _GLANCE))
        except queue.Empty:
            return None

    def _is_stalled_for_sure(self) -> bool:
        return not self._has_deadlines and self._loop.rehearsal.is_stalling


def _deliver(members: list[_Member], values: Mapping[str, Any], stamp: int) -> None:
    for member in members:
        for topic, name in member.inputs.items():
            if topic in values:
                member.put(name, values[topic], stamp)
