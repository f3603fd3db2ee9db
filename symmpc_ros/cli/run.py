"""`symmpc run`: start the nodes, watch them over DDS, and stop them in order."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor

from symmpc_ros.bags.recorder import READY_TOPIC, Recorder
from symmpc_ros.cli.output import note, progress_bar
from symmpc_ros.cli.processes import start_node, stop_node
from symmpc_ros.cli.scenario_steps import conclude, prepare
from symmpc_ros.core.errors import SetupError
from symmpc_ros.nodes.catalogue import spec_of
from symmpc_ros.realtime.middleware import middleware_in_use, start_ros
from symmpc_ros.realtime.process import stop_signals
from symmpc_ros.runs.isolation import PrivateDomain, require_confinable
from symmpc_ros.runs.scenario import Scenario, load_scenario

_START_TIMEOUT = 120.0
_START_TIME_PER_NODE = 5.0
_LAST_MESSAGES_TIMEOUT = 5.0
_DISCOVERY_TIMEOUT = 4.0
_RECORDER_TIMEOUT = 20.0
_POLL = 0.05


def run_scenario(source: str, changes: list[str], out: Path | None, *, sim: bool) -> dict[str, Any]:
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
    with ExitStack() as stack:
        signals = stack.enter_context(_caught_signals())
        if sim:
            domain = PrivateDomain()
            stack.callback(domain.release)
            os.environ.update(domain.variables)
            require_confinable(middleware_in_use())
        start_ros()
        stack.callback(rclpy.shutdown)
        recorder, executor = Recorder(scenario, out and out / "bag"), SingleThreadedExecutor()
        stack.callback(recorder.destroy_node)
        stack.callback(executor.shutdown)
        executor.add_node(recorder)
        folder, processes = Path(stack.enter_context(TemporaryDirectory())), {}
        for program in (scenario.job.simulator_node, scenario.job.controller_node):
            if program == scenario.job.controller_node and not scenario.controller.use_sim_time:
                # A replay needs every message that the controller gets, so the recorder goes first.
                patience = _START_TIMEOUT if sim else _DISCOVERY_TIMEOUT
                _spin_until(executor, lambda: recorder.heard_sensor or bool(signals), patience)
            for node in (node for node in scenario.nodes() if node.name == program):
                processes[node.label] = start_node(node, folder)
                stack.callback(stop_node, processes[node.label])
        failure = _watch(scenario, recorder, executor, processes, signals)
        for process in processes.values():
            process.send_signal(signal.SIGINT)
        _spin_until(
            executor, lambda: recorder.heard_stop or not recorder.ticks, _LAST_MESSAGES_TIMEOUT
        )
        _drain(executor, recorder)
    if failure and not recorder.states:
        raise SetupError(failure)
    summary = conclude(recorder.log(), len(processes), out, source)
    if failure := failure or recorder.failure:
        note(f"error: {failure}")
        summary["ok"] = False
    return summary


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
    executor: SingleThreadedExecutor,
    processes: "dict[str, subprocess.Popen[bytes]]",
    signals: list[int],
) -> str:
    """Spin until the run ends. Returns what went wrong, if anything."""
    simulator, began = scenario.simulator, time.monotonic()
    patience = _START_TIMEOUT + _START_TIME_PER_NODE * len(scenario.members)
    with progress_bar(scenario.job.name, simulator.steps if simulator else None) as bar:
        while not signals and not (recorder.states and recorder.states[-1].finished):
            executor.spin_once(_POLL)
            bar.update((max(len(recorder.states) - 1, 0) if simulator else recorder.ticks) - bar.n)
            now = time.monotonic()
            if simulator and not recorder.states and now - began > patience:
                return f"the nodes did not meet in {patience:g} s; try `symmpc doctor`"
            for name, process in processes.items():
                # A simulator that is done exits too, and its last state may still be queued.
                if process.poll() is not None and not _drain(executor, recorder):
                    return f"{name} ended early, with exit code {process.returncode}"
    return ""


def _spin_until(executor: SingleThreadedExecutor, done: Callable[[], bool], seconds: float) -> None:
    give_up = time.monotonic() + seconds
    while not done() and time.monotonic() < give_up:
        executor.spin_once(_POLL)


def _drain(executor: SingleThreadedExecutor, recorder: Recorder) -> bool:
    """Take what is queued. Returns whether the plant has finished."""
    give_up = time.monotonic() + _LAST_MESSAGES_TIMEOUT
    quiet = 0
    while quiet < 5 and time.monotonic() < give_up:
        before = recorder.received
        executor.spin_once(0)
        quiet = quiet + 1 if recorder.received == before else 0
    return bool(recorder.states and recorder.states[-1].finished)
