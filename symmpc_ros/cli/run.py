"""`symmpc run`: start the nodes, watch them over DDS, and stop them in order."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import rclpy

from symmpc_ros.bags.reader import Bag
from symmpc_ros.bags.recorder import READY_TOPIC, Recorder
from symmpc_ros.bags.recording import read_log
from symmpc_ros.bags.writer import SPLIT_BYTES
from symmpc_ros.cli.node_log import NodeLog
from symmpc_ros.cli.output import note, progress_in_background
from symmpc_ros.cli.processes import start_node, stop_node
from symmpc_ros.cli.scenario_steps import conclude, prepare
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.errors import InputError, SetupError
from symmpc_ros.nodes.catalogue import spec_of
from symmpc_ros.realtime.middleware import middleware_in_use, start_ros
from symmpc_ros.realtime.process import stop_signals
from symmpc_ros.runs.isolation import PrivateDomain, require_confinable
from symmpc_ros.runs.scenario import Scenario, load_scenario

_START_TIMEOUT = 120.0
_START_TIME_PER_NODE = 5.0
_LAST_MESSAGES_TIMEOUT = 5.0
_DRAIN_TIMEOUT = 0.3
_DISCOVERY_TIMEOUT = 4.0
_RECORDER_TIMEOUT = 20.0
_POLL = 0.01


def run_scenario(
    source: str, changes: list[str], out: Path | None, *, sim: bool, split: int = SPLIT_BYTES
) -> dict[str, Any]:
    scenario = load_scenario(source, changes, sim=sim)
    if not sim and not Path(source).is_file():
        note(f"warning: '{source}' is an example; a real plant needs a file with its own limits")
    if scenario.simulator:
        waiting = replace(scenario.simulator, wait_for=(*scenario.simulator.wait_for, READY_TOPIC))
        scenario = replace(scenario, simulator=waiting)
    elif not scenario.controller.recorder_timeout:
        patient = replace(scenario.controller, recorder_timeout=_RECORDER_TIMEOUT)
        scenario = replace(scenario, controller=patient)
    spec = spec_of(scenario.job).bound(scenario.controller)
    spec.check(prepare(scenario, out), scenario.controller)
    with TemporaryDirectory() as scratch, NodeLog(out, scenario.job.name) as nodes:
        # A simulated run is judged by its whole course, which is not kept in memory.
        bag = out / "bag" if out else Path(scratch, "bag") if sim else None
        recorder, failure = _record(scenario, bag, split, Path(scratch), nodes.descriptor)
        if failure and not (recorder.tally.last if sim else recorder.heard_controller):
            raise SetupError(failure)
        log, counts, flaw = _read_back(scenario, recorder, bag)
    processes = len(scenario.nodes())
    summary = conclude(log, recorder.tally, processes, out, source, counts, is_whole=not flaw)
    for topic, count in recorder.lost().items():
        note(f"warning: {count} messages on {topic} never reached the recorder")
    for error in filter(None, (failure, flaw)):
        note(f"error: {error}")
        summary["ok"] = False
    return summary | ({"log": str(nodes.path)} if nodes.path else {})


def _record(
    scenario: Scenario, bag: Path | None, split: int, scratch: Path, output: int
) -> tuple[Recorder, str]:
    """Until the run has ended. Also returns what went wrong, if anything."""
    with ExitStack() as stack:
        signals = stack.enter_context(_caught_signals())
        if sim := scenario.simulator is not None:
            domain = PrivateDomain()
            stack.callback(domain.release)
            os.environ.update(domain.variables)
            require_confinable(middleware_in_use())
        start_ros()
        stack.callback(rclpy.shutdown)
        recorder, processes = Recorder(scenario, bag, split), {}
        stack.callback(recorder.destroy_node)
        for program in (scenario.job.simulator_node, scenario.job.controller_node):
            if program == scenario.job.controller_node and not scenario.controller.use_sim_time:
                # A replay needs every message that the controller gets, so the recorder goes first.
                patience = _START_TIMEOUT if sim else _DISCOVERY_TIMEOUT
                _poll_until(recorder, lambda: recorder.heard_sensor or bool(signals), patience)
            for node in (node for node in scenario.nodes() if node.name == program):
                processes[node.label] = start_node(node, scratch, output)
                stack.callback(stop_node, processes[node.label])
        failure = _watch(scenario, recorder, processes, signals)
        for process in processes.values():
            process.send_signal(signal.SIGINT)

        def has_ended() -> bool:
            alive = any(process.poll() is None for process in processes.values())
            return recorder.heard_stop or not (recorder.heard_controller and alive)

        _poll_until(recorder, has_ended, _LAST_MESSAGES_TIMEOUT)
        _drain(recorder)
    return recorder, failure


def _read_back(
    scenario: Scenario, recorder: Recorder, folder: Path | None
) -> tuple[RunLog, Mapping[str, int], str]:
    """The log and the counts of messages in the bag, and why these are not the whole run."""
    log = RunLog(scenario.job, scenario.controller, scenario.simulator)
    if folder is None or (writer := recorder.bag) is None:
        return log, {}, ""
    flaw = writer.failure
    if writer.dropped and not flaw:
        flaw = f"the disk was too slow, and {writer.dropped} messages are not in the bag"
    if not recorder.heard_controller:
        return log, {}, flaw
    try:
        recorded = read_log(bag := Bag(folder))
    except (InputError, OSError) as error:
        return log, {}, flaw or f"the bag cannot be read back: {error}"
    return replace(log, ticks=recorded.ticks, states=recorded.states), bag.counts, flaw


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    caught: list[int] = []
    previous = {n: signal.signal(n, lambda got, _frame: caught.append(got)) for n in stop_signals()}
    yield caught
    for number, handler in previous.items():
        signal.signal(number, handler)


def _watch(
    scenario: Scenario,
    recorder: Recorder,
    processes: "dict[str, subprocess.Popen[bytes]]",
    signals: list[int],
) -> str:
    """Record until the run ends. Returns what went wrong, if anything."""
    simulator, tally, began = scenario.simulator, recorder.tally, time.monotonic()
    patience = _START_TIMEOUT + _START_TIME_PER_NODE * len(scenario.members)

    def progress() -> tuple[int, str]:
        ticks = max(list(tally.ticks.values()), default=0)
        return (
            tally.last.step if tally.last else ticks,
            recorder.bag.failure if recorder.bag else "",
        )

    steps = simulator.steps if simulator else None
    with progress_in_background(scenario.job.name, steps, progress):
        while not signals and not (tally.last and tally.last.finished):
            recorder.poll()
            time.sleep(_POLL)
            if simulator and not tally.last and time.monotonic() - began > patience:
                return f"the nodes did not meet in {patience:g} s; try `symmpc doctor`"
            for name, process in processes.items():
                # A simulator that is done exits too, and its last state may still be queued.
                if process.poll() is not None and not _drain(recorder):
                    return f"{name} ended early, with exit code {process.returncode}"
    return ""


def _poll_until(recorder: Recorder, done: Callable[[], bool], seconds: float) -> None:
    give_up = time.monotonic() + seconds
    while not done() and time.monotonic() < give_up:
        recorder.poll()
        time.sleep(_POLL)


def _drain(recorder: Recorder) -> bool:
    """Take what is queued. Returns whether the plant has finished."""
    give_up = time.monotonic() + _DRAIN_TIMEOUT
    time.sleep(_POLL)
    while recorder.poll() and time.monotonic() < give_up:
        time.sleep(_POLL)
    return bool(recorder.tally.last and recorder.tally.last.finished)
