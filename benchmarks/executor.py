"""A controller node on the deadline executor, beside the same controller on rclpy's stock one.

A second process is the plant: it sends the sensor and counts the commands that arrive. A third only
sleeps and wakes, and so witnesses the spells in which the machine itself ran nothing.
"""

import argparse
import multiprocessing
import os
import re
import threading
import time
from pathlib import Path

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import Temperature

from benchmarks.machine import describe_machine
from symmpc_ros.control import Controller, Plan
from symmpc_ros.realtime import ControllerNode, ControllerSpec, DeadlineExecutor, Topic
from symmpc_ros.realtime.messages import stamped
from symmpc_ros.realtime.privileges import request_privileges
from symmpc_ros.runs.isolation import PrivateDomain

CASES = {
    "1 kHz": (1e-3, None),
    "100 Hz, sleeps": (1e-2, "sleep"),
    "100 Hz, spins": (1e-2, "spin"),
    "100 Hz, raises": (1e-2, "raise"),
}
FAULT_SHARE = 0.1
FAULT_LENGTH = 0.025
DEADLINE_SHARE = 0.5
WARM_UP = 2.0
WITNESS_PERIOD = 5e-4


class Faulty(Controller):
    inputs = ("sensor",)

    def __init__(self, fault):
        self._fault, self._rng, self._plan = fault, np.random.default_rng(0), Plan(np.ones((4, 1)))

    def step(self, observation=None, time_limit=None, iteration_limit=None):
        if self._fault and self._rng.random() < FAULT_SHARE:
            if self._fault == "raise":
                raise RuntimeError("on purpose")
            end = time.monotonic() + FAULT_LENGTH
            while (left := end - time.monotonic()) > 0:
                if self._fault == "sleep":
                    time.sleep(left)
        return self._plan

    def safe_command(self, latest):
        return np.zeros(1)


class Ledger:
    """When each period's command went out. Made once, so that it adds nothing to the memory."""

    def __init__(self, period, ticks):
        self.period, self.start = period, None
        self.sent, self.fallback = np.full(ticks, np.nan), np.full(ticks, False)
        self.done = threading.Event()

    def note(self, released_at, *, fallback=False):
        now = time.monotonic()
        if self.start is None:
            self.start = released_at + round(WARM_UP / self.period) * self.period
        index = round((released_at - self.start) / self.period)
        if index >= len(self.sent):
            self.done.set()
        elif index >= 0:
            self.sent[index], self.fallback[index] = now, fallback

    def wait(self):
        """Resident megabytes a tenth of the way in, and at the end."""
        time.sleep(WARM_UP + 0.1 * self.period * len(self.sent))
        early = resident_megabytes()
        self.done.wait()
        return early, resident_megabytes()


def resident_megabytes():
    return int(re.search(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def on_deadline_executor(controller, ledger, priority):
    class Measured(ControllerNode):
        def _publish(self, configuration, record):
            released_at = time.monotonic() - record.latency
            super()._publish(configuration, record)
            ledger.note(released_at, fallback=record.source != 0)

        def _report(self):
            self.get_logger().set_level(40)
            super()._report()

    spec = ControllerSpec(
        name="measured",
        make_controller=lambda _settings: controller,
        inputs=[Topic("sensor", Temperature, lambda message: message.temperature)],
        command=Topic("command", Temperature, None, lambda u, _: Temperature(temperature=u[0])),
    )
    values = {
        "period": ledger.period,
        "deadline": DEADLINE_SHARE * ledger.period,
        "input_timeout": 1.0,
        "failure_limit": 10**6,
        "realtime_priority": priority,
    }
    overrides = [Parameter(name, value=value) for name, value in values.items()]
    return DeadlineExecutor(), Measured(spec, parameter_overrides=overrides)


def on_stock_executor(controller, ledger, _priority):
    """The usual node: a timer that solves and publishes, and sends zero after an exception."""
    node = rclpy.create_node("measured")
    node.create_subscription(Temperature, "sensor", lambda _message: None, 1)
    publisher = node.create_publisher(Temperature, "command", 10)

    def tick():
        released_at = time.monotonic() + timer.time_until_next_call() / 1e9 - ledger.period
        try:
            command, failed = controller.step().commands[0], False
        except RuntimeError:
            command, failed = controller.safe_command({}), True
        publisher.publish(stamped(Temperature(temperature=command[0]), time.time_ns()))
        ledger.note(released_at, fallback=failed)

    timer = node.create_timer(ledger.period, tick)
    return SingleThreadedExecutor(), node


def control(make, period, fault, ticks, priority, results):
    rclpy.init(args=[])
    ledger = Ledger(period, ticks)
    executor, node = make(Faulty(fault), ledger, priority)
    executor.add_node(node)

    def spin():
        if priority and make is on_stock_executor:
            request_privileges(0, priority=priority)
        executor.spin()

    threading.Thread(target=spin, daemon=True).start()
    memory = ledger.wait()
    results.send((ledger.start, ledger.sent, ledger.fallback, memory))
    os._exit(0)


def plant(stop, results):
    rclpy.init(args=[])
    node, arrivals = rclpy.create_node("plant"), []
    sensor = node.create_publisher(Temperature, "sensor", 1)
    node.create_timer(0.01, lambda: sensor.publish(stamped(Temperature(), time.time_ns())))
    node.create_subscription(
        Temperature, "command", lambda _: arrivals.append(time.monotonic()), 10_000, raw=True
    )
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not stop.is_set():
        executor.spin_once(0.1)
    results.send(np.array(arrivals))


def witness(cpu, stop, results):
    """At top priority on one CPU: if this wakes late, that CPU was not there for anyone."""
    request_privileges(0, priority=99, cpus=[cpu])
    spells, last = [], time.monotonic()
    while not stop.value:
        time.sleep(WITNESS_PERIOD)
        if (now := time.monotonic()) - last > 2 * WITNESS_PERIOD:
            spells.append((last, now))
        last = now
    results.send(spells)


def run_case(make, period, fault, ticks, priority):
    context = multiprocessing.get_context("spawn")
    stop, flag, jobs = context.Event(), context.RawValue("b", 0), []
    for target, *arguments in [
        (control, make, period, fault, ticks, priority),
        (plant, stop),
        *((witness, cpu, flag) for cpu in sorted(os.sched_getaffinity(0))),
    ]:
        ours, theirs = context.Pipe()
        jobs.append((context.Process(target=target, args=[*arguments, theirs], daemon=True), ours))
        jobs[-1][0].start()
        theirs.close()
    ledger = jobs[0][1].recv()
    stop.set()
    flag.value = 1
    arrivals, *spells = (pipe.recv() for _, pipe in jobs[1:])
    for process, _ in jobs:
        process.join()
    return *ledger, arrivals, [spell for one_cpu in spells for spell in one_cpu]


def print_row(label, period, start, sent, fallback, memory, arrivals, spells):
    released = start + period * np.arange(len(sent))
    slept = np.zeros(len(sent), bool)
    for begin, end in spells:
        slept |= (released < end) & (released + period > begin)
    unanswered, late = np.isnan(sent), 1e3 * (sent - released - DEADLINE_SHARE * period)
    gaps = 1e3 * np.diff(arrivals[arrivals > start])
    after_deadline = f"{np.percentile(late[fallback], 99):+.2f}" if fallback.any() else "–"
    print(
        f"| {label} | {len(sent)} | {np.sum(unanswered & ~slept)} | {np.sum(unanswered & slept)} "
        f"| {fallback.sum()} | {after_deadline} | {np.nanpercentile(late, 99):+.2f} "
        f"| {gaps.max():.0f} | {memory[0]:.1f} → {memory[1]:.1f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=60_000, help="at 1 kHz")
    parser.add_argument("--faulty-ticks", type=int, default=6000, help="for each case at 100 Hz")
    parser.add_argument("--priority", type=int, default=0, help="SCHED_FIFO, for both executors")
    parser.add_argument("--case", choices=CASES, action="append")
    arguments = parser.parse_args()
    domain = PrivateDomain()
    os.environ.update(domain.variables)
    print(describe_machine("ros-rclpy"), end="\n\n")
    print(
        "| Case | Ticks | Unanswered | Slept through | Fallbacks | Fallback after deadline, p99 ms "
        f"| Any command, p99 ms | Longest gap at the plant, ms | Memory, MB |\n{'|---' * 9}|"
    )
    for name in arguments.case or CASES:
        period, fault = CASES[name]
        ticks = arguments.faulty_ticks if fault else arguments.ticks
        for who, make in (("ours", on_deadline_executor), ("stock", on_stock_executor)):
            print_row(
                f"{name}, {who}", period, *run_case(make, period, fault, ticks, arguments.priority)
            )


if __name__ == "__main__":
    main()
