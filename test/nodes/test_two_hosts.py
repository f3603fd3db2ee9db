"""Controller and plant run free on the wall clock, in two network namespaces joined by a cable."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest

from support import ROOT
from support.command import wait_until
from symmpc_ros.cli.processes import node_command, stop_node
from symmpc_ros.parameter_files import write_sections
from symmpc_ros.runs.scenario import load_scenario

CHANGES = [
    "use_sim_time=false", "period=0.1", "samples_per_period=2", "cells=4", "charge_source=bms",
    "effort_weight=1e-8", "steps=100000", "failure_limit=100000",
]  # fmt: skip


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True)


@pytest.fixture
def hosts():
    if not os.environ.get("CI") and (os.geteuid() or not shutil.which("ip")):
        pytest.skip("network namespaces need root and iproute2")
    names = [f"symmpc{os.getpid()}{side}" for side in "ab"]
    with ExitStack() as stack:
        for name in names:
            ip("netns", "add", name)
            stack.callback(ip, "netns", "delete", name)
        peer = ("peer", "name", "cable", "netns", names[1])
        ip("-n", names[0], "link", "add", "cable", "type", "veth", *peer)
        for number, name in enumerate(names, start=1):
            ip("-n", name, "address", "add", f"192.0.2.{number}/24", "dev", "cable")
            for link in ("lo", "cable"):
                ip("-n", name, "link", "set", link, "up")
        yield names


def test_a_cut_link_and_a_killed_controller_both_stop_the_plant(hosts, tmp_path):
    # The cable is the namespaces' only way out. Shared memory would go round it.
    environment = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    }
    with ExitStack() as stack:

        def start(host, command):
            process = subprocess.Popen(["ip", "netns", "exec", host, *command], env=environment)
            stack.callback(stop_node, process)
            return process

        processes, seen = [], [tmp_path / "status.json", tmp_path / "state.json"]
        nodes = load_scenario("battery", CHANGES).nodes()
        for host, node, file in zip(hosts, nodes, seen, strict=True):
            write_sections(tmp_path / node.name, {node.name: node.parameters})
            processes.append(start(host, node_command(node.name, tmp_path / node.name)))
            start(
                host, [sys.executable, str(ROOT / "test/support/watcher.py"), file.stem, str(file)]
            )

        def latest(side):
            return json.loads(seen[side].read_text()) if seen[side].exists() else {}

        def until_running():
            wait_until(lambda: latest(0).get("source") == 0 and latest(1).get("stopped") is False)
            lost = latest(1)["energy_lost_wh"]
            wait_until(lambda: latest(1)["energy_lost_wh"] > lost)

        def assert_plant_stops():
            stopped = wait_until(lambda: (state := latest(1))["stopped"] and state)
            later = wait_until(lambda: (state := latest(1))["step"] > stopped["step"] + 5 and state)
            assert later["stopped"]
            assert later["energy_lost_wh"] == stopped["energy_lost_wh"]

        until_running()
        ip("-n", hosts[0], "link", "set", "cable", "down")
        wait_until(lambda: "stale input" in latest(0)["cause"])
        assert_plant_stops()
        ip("-n", hosts[0], "link", "set", "cable", "up")
        until_running()
        processes[0].kill()
        processes[0].wait()
        assert_plant_stops()
        assert latest(1)["constraint_violations"] == 0
