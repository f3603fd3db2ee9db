"""A scenario in one process, with no ROS: the same controllers, deadlines, fallbacks and plant."""

import queue
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

from symmpc_ros.control import Controller, ControllerSettings
from symmpc_ros.control.plant import PlantDriver, PlantRecord
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.tick import Receipt, TickRecord
from symmpc_ros.core.errors import InputError
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.schedule import Release
from symmpc_ros.realtime.spec import topic_in
from symmpc_ros.realtime.ticker import Ticker
from symmpc_ros.runs.scenario import Scenario


def simulate(
    scenario: Scenario,
    on_step: Callable[[PlantRecord], None] = lambda _record: None,
    controller: Controller | None = None,
) -> RunLog:
    """Run as fast as the controllers answer. `controller` stands in for the job's first."""
    job, simulator = scenario.job, scenario.simulator
    if simulator is None:
        raise InputError("a scenario for a real plant cannot be simulated")
    log, members = RunLog(job, scenario.controller, simulator), list[_Member]()
    with ExitStack() as stack:
        for name, settings in scenario.members.items():
            members.append(_Member(name, controller or job.make_controller(settings), settings))
            stack.callback(members[-1].ticker.close)
            controller = None
        driver = PlantDriver(
            job.make_plant(simulator), simulator, simulator.period_ns, len(members)
        )
        _deliver(members, driver.plant.measure(), driver.stamp)
        log.states.append(driver.record())
        while not log.states[-1].finished:
            ticks = [member.tick(driver.stamp) for member in members]
            for number, tick in enumerate(ticks):
                driver.receive(tick.sent, driver.stamp, number)
            sent = {
                f"{t.member}/{name}": value for t in ticks for name, value in t.messages.items()
            }
            _deliver(members, sent, driver.stamp)
            for _ in range(simulator.samples_per_period):
                _deliver(members, driver.advance(), driver.stamp)
            log.ticks += ticks
            log.states.append(driver.record())
            on_step(log.states[-1])
    return log


class _Member:
    def __init__(self, name: str, controller: Controller, settings: ControllerSettings) -> None:
        self._name, self._deadline = name, settings.deadline_in_force
        self._answers: queue.SimpleQueue[TickRecord] = queue.SimpleQueue()
        loop = ControlLoop(controller, settings)
        self.inputs = {
            topic_in(name, own)[1:]: own for own in (*loop.inputs, *loop.optional_inputs)
        }
        self.ticker = Ticker(loop, self._answers.put)
        self.ticker.resume()

    def tick(self, stamp: int) -> TickRecord:
        now = time.monotonic()
        release = Release(now, now + self._deadline)
        self.ticker.release(release, stamp)
        try:
            record = self._answers.get(timeout=self._deadline)
        except queue.Empty:
            self.ticker.expire(release)
            record = self._answers.get()
        record.member = self._name
        return record


def _deliver(members: list[_Member], values: Mapping[str, Any], stamp: int) -> None:
    for member in members:
        for topic, name in member.inputs.items():
            if topic in values:
                receipt = Receipt(name, stamp, 0)
                member.ticker.put(member.ticker.loop.read(receipt, partial(values.get, topic)))
