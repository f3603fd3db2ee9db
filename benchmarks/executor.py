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
from concurrent.futures import ThreadPoolExecutor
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
DEADLINES = {1e-3: 1e-3, 1e-2: 5e-3}
FAULT_SHARE = 0.1
FAULT_LENGTH = 0.025
WARM_UP = 5.0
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

    def note(self, released_at, sent_at, *, fallback):
        if self.start is None:
            self.start = released_at + round(WARM_UP / self.period) * self.period
        index = round((released_at - self.start) / self.period)
        if index >= len(self.sent):
            self.done.set()
        elif index >= 0:
            self.sent[index], self.fallback[index] = sent_at, fallback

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
        def _publish(self, status, record):
            released_at = time.monotonic() - record.latency
            super()._publish(status, record)
            ledger.note(released_at, self._commands.published_at, fallback=record.source != 0)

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
        "deadline": DEADLINES[ledger.period],
        "input_timeout": 1.0,
        "failure_limit": 10**6,
    }
    if priority:
        values |= {"realtime_priority": priority, "cpu_affinity": [max(os.sched_getaffinity(0))]}
    overrides = [Parameter(name, value=value) for name, value in values.items()]
    node = Measured(spec, parameter_overrides=overrides)
    publisher, publish = node._commands, node._commands.publish

    def publish_and_note_time(message):
        publish(message)
        publisher.published_at = time.monotonic()

    publisher.publish = publish_and_note_time
    return DeadlineExecutor(), node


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
        ledger.note(released_at, time.monotonic(), fallback=failed)

    timer = node.create_timer(ledger.period, tick)
    return SingleThreadedExecutor(), node


def control(make, period, fault, ticks, priority, results):
    rclpy.init(args=[])
    ledger = Ledger(period, ticks)
    executor, node = make(Faulty(fault), ledger, priority)
    executor.add_node(node)

    def spin():
        if priority and make is on_stock_executor:
            request_privileges(0, priority=priority, cpus=[max(os.sched_getaffinity(0))])
        executor.spin()

    threading.Thread(target=spin, daemon=True).start()
    memory = ledger.wait()
    results.send((ledger.start, ledger.sent, ledger.fallback, memory))
    os._exit(0)


def plant(stop, results):
    """It polls, and reads arrival times from DDS: an executor here would take a whole CPU."""
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    rclpy.init(args=[])
    node, arrivals = rclpy.create_node("plant"), []
    sensor = node.create_publisher(Temperature, "sensor", 1)
    commands = node.create_subscription(Temperature, "command", lambda _message: None, 1000)
    while not stop.wait(0.01):
        sensor.publish(stamped(Temperature(), time.time_ns()))
        while taken := commands.handle.take_message(Temperature, True):
            arrivals.append(taken[1]["received_timestamp"])
    results.send(np.array(arrivals) / 1e9 - time.time() + time.monotonic())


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


def keep_awake(cpu, stop, results):
    """An idle virtual CPU is handed back to its host, and can take milliseconds to return."""
    os.sched_setaffinity(0, [cpu])
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    while not stop.value:
        pass
    results.send([])


def run_case(make, period, fault, ticks, arguments):
    context = multiprocessing.get_context("spawn")
    stop, flag, jobs = context.Event(), context.RawValue("b", 0), []
    bystanders = [witness] if arguments.let_cpus_idle else [witness, keep_awake]
    for target, *given in [
        (control, make, period, fault, ticks, arguments.priority),
        (plant, stop),
        *((target, cpu, flag) for target in bystanders for cpu in os.sched_getaffinity(0)),
    ]:
        ours, theirs = context.Pipe()
        jobs.append((context.Process(target=target, args=[*given, theirs], daemon=True), ours))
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
    # A tick was slept through if a spell fell between its release and the next command to go out.
    next_command = np.fmin.accumulate(sent[::-1])[::-1]
    slept = np.zeros(len(sent), bool)
    for begin, end in spells:
        slept |= (released < end) & (next_command > begin)
    unanswered, late = np.isnan(sent), 1e3 * (sent - released - DEADLINES[period])
    gaps = 1e3 * np.diff(arrivals[arrivals > start])
    timed = late[fallback & ~slept]
    after_deadline = f"{np.percentile(timed, 99):+.2f}" if len(timed) else "–"
    print(
        f"| {label} | {len(sent)} | {np.sum(unanswered & ~slept)} | {np.sum(unanswered & slept)} "
        f"| {fallback.sum()} | {after_deadline} | {np.nanpercentile(late, 99):+.2f} "
        f"| {gaps.max():.0f} | {memory[0]:.1f} → {memory[1]:.1f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=60_000, help="at 1 kHz")
    parser.add_argument("--faulty-ticks", type=int, default=20_000, help="per case at 100 Hz")
    parser.add_argument("--stock-ticks", type=int, default=3000, help="the same for rclpy's own")
    parser.add_argument(
        "--priority", type=int, default=50, help="SCHED_FIFO on one CPU, for both; 0 for neither"
    )
    parser.add_argument("--let-cpus-idle", action="store_true")
    parser.add_argument("--case", choices=CASES, action="append")
    arguments = parser.parse_args()
    if refusals := ThreadPoolExecutor().submit(request_privileges, 0, priority=99).result():
        parser.exit(1, f"The witness needs {refusals[0]}\n")
    domain = PrivateDomain()
    os.environ.update(domain.variables)
    print(describe_machine("ros-rclpy"), end="\n\n")
    print(
        "| Case | Ticks | Unanswered | Slept through | Fallbacks | Fallback after deadline, p99 ms "
        f"| Any command, p99 ms | Longest gap at the plant, ms | Memory, MB |\n{'|---' * 9}|"
    )
    for name in arguments.case or CASES:
        period, fault = CASES[name]
        for who, make in (("ours", on_deadline_executor), ("stock", on_stock_executor)):
            faulty_ticks = arguments.faulty_ticks if who == "ours" else arguments.stock_ticks
            ticks = faulty_ticks if fault else arguments.ticks
            print_row(f"{name}, {who}", period, *run_case(make, period, fault, ticks, arguments))


if __name__ == "__main__":
    main()
