"""A scenario in one process, with no ROS: the same controller, deadlines, fallbacks and plant."""

import queue
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from symmpc_ros.control import Controller
from symmpc_ros.control.job import RunLog
from symmpc_ros.control.plant import PlantDriver, PlantRecord
from symmpc_ros.control.tick import Receipt, TickRecord
from symmpc_ros.errors import InputError
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.schedule import Release
from symmpc_ros.realtime.ticker import Ticker
from symmpc_ros.runs.scenario import Scenario


def simulate(
    scenario: Scenario,
    on_step: Callable[[PlantRecord], None] = lambda _record: None,
    controller: Controller | None = None,
) -> RunLog:
    """Run as fast as the controller answers. `controller` stands in for the job's own."""
    job, settings, simulator = scenario.job, scenario.controller, scenario.simulator
    if simulator is None:
        raise InputError("a scenario for a real plant cannot be simulated")
    log = RunLog(job, settings, simulator)
    driver = PlantDriver(job.make_plant(simulator), simulator, start=simulator.period_ns)
    answers: queue.SimpleQueue[TickRecord] = queue.SimpleQueue()
    ticker = Ticker(ControlLoop(controller or job.make_controller(settings), settings), answers.put)
    ticker.resume()
    try:
        _deliver(ticker, driver.plant.measure(), driver.stamp)
        log.states.append(driver.record())
        while not log.states[-1].finished:
            log.ticks.append(_tick(ticker, answers, driver.stamp, settings.deadline_in_force))
            driver.receive(log.ticks[-1].sent, driver.stamp)
            for _ in range(simulator.samples_per_period):
                _deliver(ticker, driver.advance(), driver.stamp)
            log.states.append(driver.record())
            on_step(log.states[-1])
    finally:
        ticker.close()
    return log


def _deliver(ticker: Ticker, readings: Mapping[str, Any], stamp: int) -> None:
    for name in readings:
        ticker.put(ticker.loop.read(Receipt(name, stamp, 0), partial(readings.get, name)))


def _tick(
    ticker: Ticker, answers: "queue.SimpleQueue[TickRecord]", stamp: int, deadline: float
) -> TickRecord:
    now = time.monotonic()
    release = Release(now, now + deadline)
    ticker.release(release, stamp)
    try:
        return answers.get(timeout=deadline)
    except queue.Empty:
        ticker.expire(release)
        return answers.get()
