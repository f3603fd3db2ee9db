"""What an idle node takes of a CPU under a fast /clock, and the memory of a long `symmpc run`."""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rclpy
from rosgraph_msgs.msg import Clock

from benchmarks.machine import SYMMPC, describe_machine, resident_megabytes
from symmpc_ros.cli.processes import start_node, stop_node
from symmpc_ros.realtime.messages import to_time
from symmpc_ros.runs.isolation import PrivateDomain
from symmpc_ros.runs.scenario import load_scenario

WARM_UP, MEASURED = 8, 15


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def start_controller(name, folder):
    """The scenario's, which will get no sensor."""
    scenario = load_scenario(name, [])
    subprocess.run([SYMMPC, "simulate", name, "-psteps=1"], capture_output=True)  # Compiles.
    node = next(node for node in scenario.nodes() if node.name == scenario.job.controller_node)
    return f"{name}, every {scenario.controller.period:g} s", start_node(node, folder)


def start_plain_node(label, ending):
    code = f"import rclpy, signal; rclpy.init(); node = rclpy.create_node('plain'); {ending}"
    command = [sys.executable, "-c", code, "--ros-args", "-p", "use_sim_time:=true"]
    return label, subprocess.Popen(command, stderr=subprocess.DEVNULL)


def print_load(clock, label, process):
    """While simulated time runs in steps of 1 ms."""
    began = time.monotonic()
    try:
        for step in range(1000 * (WARM_UP + MEASURED)):
            if step == 1000 * WARM_UP:
                before = cpu_seconds(process.pid)
            time.sleep(max(began + step / 1000 - time.monotonic(), 0))
            clock.publish(Clock(clock=to_time((step + 1) * 10**6)))
        print(f"| {label} | {(cpu_seconds(process.pid) - before) / MEASURED:.1%} |", flush=True)
    finally:
        stop_node(process)


def print_memory(ticks, folder):
    """Sampled each second. The run's own process reads the bag back at the end, for the report."""
    changes = ["use_sim_time=false", f"steps={ticks}", "rounds=1000000", "failure_limit=1000000"]
    command = [SYMMPC, "run", "manipulator_tool", "--out", folder, *(f"-p{c}" for c in changes)]
    samples, after = [], 0.0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while True:
            time.sleep(1)
            if run.poll() is not None:
                break
            try:
                nodes = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
                sizes = list(map(resident_megabytes, [run.pid, *nodes]))
            except (OSError, TypeError):  # One has just ended.
                continue
            samples += [sizes] if len(nodes) == 2 else []
            after = max(after, sizes[0])
    steady = np.array(samples[len(samples) // 5 :])
    print(f"\n| Process | After a fifth, MB | After {len(samples)} s, MB |\n{'|---' * 3}|")
    for name, sizes in zip(("symmpc run", "simulator", "controller"), steady.T, strict=True):
        print(f"| {name} | {sizes[0]:.1f} | {sizes[-3]:.1f} |")
    bag = sum(file.stat().st_size for file in folder.glob("bag/*")) / 1e6
    print(f"\nThe bag has {bag:.0f} MB. With the report, the run took {after:.0f} MB at most.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=30_000, help="of the arm, at 50 Hz")
    ticks = parser.parse_args().ticks
    domain = PrivateDomain()
    os.environ.update(domain.variables)
    rclpy.init(args=[])
    clock = rclpy.create_node("clock").create_publisher(Clock, "/clock", 10)
    print(describe_machine("ros-rclpy"))
    print(f"\n| Idle node | Share of a CPU |\n{'|---' * 2}|")
    print_load(clock, *start_plain_node("an empty rclpy node", "rclpy.spin(node)"))
    print_load(clock, *start_plain_node("the same, never spun: DDS alone", "signal.pause()"))
    with TemporaryDirectory() as folder:
        for name in ("battery", "pendulum", "manipulator_tool"):
            print_load(clock, *start_controller(name, Path(folder)))
        if ticks:
            print_memory(ticks, Path(folder, "out"))


if __name__ == "__main__":
    main()
