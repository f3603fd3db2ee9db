"""Commands at 1 kHz from a faulty controller, on our node and on rclpy's stock timer.

A second process is the plant: it sends the sensor, and notes the commands that arrive. On each CPU
a bare native timer witnesses the spells in which the machine itself ran nothing.
"""

import argparse
import array
import multiprocessing
import os
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rclpy
from sensor_msgs.msg import Temperature

from benchmarks.faulty_nodes import DEADLINE, PHASES, SOLUTION, TICK, ours, phase_at, stock
from benchmarks.machine import describe_machine, resident_megabytes
from symmpc_ros.realtime.messages import stamp_of, stamped
from symmpc_ros.realtime.privileges import request_privileges, set_priority
from symmpc_ros.runs.isolation import PrivateDomain

# The node, the seconds after a tick at which its command is due, and its share of --ticks.
CASES = {
    "ours": (ours, DEADLINE, 1.0),
    "stock": (stock, DEADLINE, 1.0),
    "ours, 10 commands a solve": (partial(ours, commands_per_period=10), 0.0, 0.1),
    "ours, frozen subscriber": (ours, DEADLINE, 0.1),
}
WARM_UP = 8.0
# Stamps are on the wall clock, and are converted with a small error.
LEEWAY = 2e-5


def control(make, priority, pipe):
    if priority:
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    rclpy.init(args=["--ros-args", "--log-level", "error"])
    spin, some_tick = make(priority)
    threading.Thread(target=spin, daemon=True).start()
    pipe.recv()
    pipe.send(some_tick())
    signal.pause()


def plant(priority, pipe):
    """It polls, and reads arrival times from DDS: an executor here would take a whole CPU."""
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    set_priority(0, priority)  # For DDS's threads, which inherit it.
    rclpy.init(args=[])
    node, heard = rclpy.create_node("plant"), array.array("d")
    set_priority(0, 0)
    sensor = node.create_publisher(Temperature, "sensor", 1)
    commands = node.create_subscription(Temperature, "command", lambda _message: None, 10_000)
    while not pipe.poll(0.01):
        sensor.publish(stamped(Temperature(), time.time_ns()))
        offset = min(-time.monotonic_ns() + time.time_ns() for _ in range(3))
        while taken := commands.handle.take_message(Temperature, False):
            message, info = taken
            times = stamp_of(message), info["source_timestamp"], info["received_timestamp"]
            heard.extend([*((at - offset) / 1e9 for at in times), message.temperature])
    pipe.send(np.reshape(heard, (-1, 4)))


def keep_awake(cpu, _pipe):
    """An idle virtual CPU is handed back to its host, and can take milliseconds to return."""
    os.sched_setaffinity(0, [cpu])
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    while True:
        pass


def start(stack, target, *arguments):
    context = multiprocessing.get_context("spawn")
    pipe, theirs = context.Pipe()
    (process := context.Process(target=target, args=[*arguments, theirs])).start()
    stack.callback(process.join)
    stack.callback(process.kill)
    theirs.close()
    return process, pipe


def start_witness(stack, program, cpu):
    command = [program, str(round(TICK / 4 * 1e9)), str(round(0.75 * TICK * 1e9))]
    pin = partial(request_privileges, 0, priority=99, cpus=[cpu])
    witness = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, preexec_fn=pin))
    stack.callback(witness.kill)
    return witness


def run_case(name, ticks, witness_program, arguments):
    """The ticks' times, what the plant heard, the witnesses' spells, and the node's memory."""
    with ExitStack() as stack:
        node, to_node = start(stack, control, CASES[name][0], arguments.priority)
        _, to_plant = start(stack, plant, arguments.priority)
        frozen = start(stack, plant, 0) if "frozen" in name else None
        cpus = os.sched_getaffinity(0)
        for cpu in () if arguments.let_cpus_idle else cpus:
            start(stack, keep_awake, cpu)
        witnesses = [start_witness(stack, witness_program, cpu) for cpu in cpus]
        time.sleep(WARM_UP)
        to_node.send(None)
        first = to_node.recv()
        first += np.ceil((time.monotonic() - first) / TICK) * TICK
        if frozen:
            os.kill(frozen[0].pid, signal.SIGSTOP)
        time.sleep(0.1 * ticks * TICK)
        memory = [resident_megabytes(node.pid)]
        time.sleep(0.9 * ticks * TICK + 1.0)
        memory.append(resident_megabytes(node.pid))
        to_plant.send(None)
        heard, spells = to_plant.recv(), []
        for witness in witnesses:
            witness.terminate()
            spells += witness.communicate()[0].split()
    return (
        first + TICK * np.arange(ticks),
        heard,
        np.array(spells, float).reshape(-1, 2) / 1e9,
        memory,
    )


def print_rows(name, released, heard, spells, memory):
    """A tick is answered if a command arrived with a stamp in its millisecond."""
    index = np.floor((heard[:, 0] - released[0] + LEEWAY) / TICK).astype(int)
    inside = (index >= 0) & (index < len(released))
    sent, arrived, value = by_tick = np.full((3, len(released)), np.nan)
    by_tick[:, index[inside]] = heard[inside, 1:].T
    slept = np.zeros(len(released), bool)
    for begin, end in np.searchsorted(released, spells - [TICK, 0]):
        slept[begin:end] = True
    late, unanswered = 1e3 * ([sent, arrived] - released - CASES[name][1]), np.isnan(arrived)
    gaps = 1e3 * np.diff(np.fmax.accumulate(arrived), prepend=np.nan)
    phases = {phase: phase_at(released) == number for number, phase in enumerate(PHASES)}
    for phase, chosen in {"all": np.ones(len(released), bool), **phases}.items():
        print(
            f"| {name} | {phase} | {chosen.sum()} | {np.sum(chosen & unanswered & ~slept)} "
            f"| {np.sum(chosen & unanswered & slept)} | {np.sum(chosen & (value == SOLUTION))} "
            f"| {', '.join(f'{ms:+.2f}' for ms in np.nanpercentile(late[:, chosen], 99, axis=1))} "
            f"| {np.nanmax(gaps[chosen]):.0f} "
            f"| {f'{memory[0]:.1f} → {memory[1]:.1f}' * (phase == 'all')} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=1_000_000)
    parser.add_argument("--priority", type=int, default=50, help="of SCHED_FIFO; 0 for none")
    parser.add_argument("--let-cpus-idle", action="store_true")
    parser.add_argument("--case", choices=CASES, action="append")
    arguments = parser.parse_args()
    if refusals := ThreadPoolExecutor().submit(request_privileges, 0, priority=99).result():
        parser.exit(1, f"The witness needs {refusals[0]}\n")
    domain = PrivateDomain()
    os.environ.update(domain.variables)
    print(describe_machine("ros-rclpy"), end="\n\n")
    print(
        "| Node | The solver | Ticks | Unanswered | Slept through | Fresh solutions "
        f"| Sent, arrived late, p99 ms | Longest gap, ms | Memory, MB |\n{'|---' * 9}|"
    )
    with TemporaryDirectory() as folder:
        source, witness = Path(__file__).with_name("witness.c"), Path(folder, "witness")
        subprocess.run(["cc", "-O2", source, "-o", witness], check=True)
        for name in arguments.case or CASES:
            ticks = max(round(CASES[name][2] * arguments.ticks), 20_000)
            print_rows(name, *run_case(name, ticks, witness, arguments))


if __name__ == "__main__":
    main()
