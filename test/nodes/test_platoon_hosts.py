"""A host for each vehicle, on the wall clock. Only the links to their own drives are sound."""

import signal
import subprocess
import sys

import pytest

from support import ROOT
from support.command import PATIENCE, wait_until
from support.hosts import Hosts
from symmpc_ros.runs.scenario import load_scenario

CHANGES = [
    "use_sim_time=false", "vehicles=3", "initial_gaps=[3,6]", "horizon=16", "distance=240",
    "stop_at_goal=false", "failure_limit=100000",
]  # fmt: skip


@pytest.mark.slow
def test_no_collision_with_lost_frames_a_partition_and_a_killed_node(tmp_path):
    scenario = load_scenario("platoon", CHANGES)
    scenario.job.make_controller(scenario.members["vehicle_1"])  # Compile once, and not in each.
    *vehicles, simulator = scenario.nodes()
    with Hosts(tmp_path) as hosts:
        middle, ports = hosts.add("hub"), [f"port{number}" for number in range(4)]
        names = [hosts.add(port) for port in ports]
        for name, port in zip(names, ports, strict=True):
            hosts.connect(name, middle, port)
        command = [sys.executable, ROOT / "test/support/lossy_hub.py", 0.3, *ports]
        hub = hosts.start(middle, command, stdout=subprocess.PIPE)
        processes = list(map(hosts.start_node, names, [simulator, *vehicles]))
        state = hosts.watch(names[0], "platoon_simulator/state")

        wait_until(lambda: state().get("speeds", 0) > 2)
        hub.send_signal(signal.SIGUSR1)
        processes[2].kill()
        hosts.start_node(names[2], vehicles[1])
        halted = wait_until(lambda: abs((now := state())["speeds"]) < 0.1 and now)
        assert halted["error"] > 10
        hub.send_signal(signal.SIGUSR1)
        wait_until(lambda: state()["error"] < 0.3)

        assert state()["constraint_violations"] == 0
        hub.send_signal(signal.SIGINT)
        assert int(hub.communicate(timeout=PATIENCE)[0]) > 50
