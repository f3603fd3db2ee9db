"""The share of a CPU that the follower's node takes at 20 Hz, while it crosses the warehouse."""

import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.footprint import cpu_seconds
from benchmarks.machine import describe_machine, resident_megabytes
from symmpc_ros.cli.processes import start_node, stop_node
from symmpc_ros.runs.isolation import PrivateDomain
from symmpc_ros.runs.scenario import load_scenario

WARM_UP, MEASURED = 8, 20
CASES = {
    "A laser": ["sources=[scan]", "people=0"],
    "A laser and two tracked people": [],
    "A laser, two people and the map": ["sources=[scan, obstacles, grid]"],
}


def print_load(label, changes, folder):
    """At this speed the robot is under way for all the time that is measured."""
    scenario = load_scenario("path_follower", ["use_sim_time=false", "max_speed=0.6", *changes])
    nodes = {node.name: start_node(node, folder, subprocess.DEVNULL) for node in scenario.nodes()}
    try:
        time.sleep(WARM_UP)
        before = cpu_seconds(pid := nodes["path_follower"].pid)
        time.sleep(MEASURED)
        share = (cpu_seconds(pid) - before) / MEASURED
        assert [process.poll() for process in nodes.values()] == [None, None]
        print(f"| {label} | {share:.1%} | {resident_megabytes(pid):.0f} MB |", flush=True)
    finally:
        for process in nodes.values():
            stop_node(process)


def main():
    print(describe_machine("numba"))
    domain = PrivateDomain()
    os.environ.update(domain.variables)
    with TemporaryDirectory() as folder:
        for label, changes in CASES.items():
            print_load(label, changes, Path(folder))
    domain.release()


if __name__ == "__main__":
    main()
