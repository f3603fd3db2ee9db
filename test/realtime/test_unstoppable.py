"""A node in a process of its own, whose Python, terminal or subscriber is stuck."""

import os
import pty
import signal
import subprocess
import sys
import termios
import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import Temperature
from std_msgs.msg import String

from support import obstinate
from support.bags import write_bag
from support.command import PATIENCE, wait_until
from support.obstinate import CHATTER, HOLD_THE_GIL, OBSTINATE, SAFE
from symmpc_ros.control.tick import Source, TableCause
from symmpc_ros.msg import ControllerStatus
from symmpc_ros.realtime.messages import HISTORY_QOS, LATCHED_QOS, ROW_SIGNAL, stamp_of, stamped
from symmpc_ros.testing import assert_replays

PATIENT = {"period": 0.05, "deadline": 0.045, "input_timeout": 1000, "failure_limit": 10**6}


class Rig:
    def __init__(self, ros, options=None, **parameters):
        self.ros, self.readings = ros, []
        self.commands = ros.listen(Temperature, "command", 1000)
        self.statuses = ros.listen(ControllerStatus, "obstinate/status", HISTORY_QOS)
        self.configurations = ros.listen(String, "obstinate/configuration", LATCHED_QOS)
        self.reports = ros.listen(DiagnosticArray, "/diagnostics")
        self.sensor = ros.probe.create_publisher(Temperature, "sensor", 10)
        options = {"stdin": subprocess.PIPE} | (options or {})
        self.process = ros.script(obstinate.__file__, PATIENT | parameters, **options)
        wait_until(lambda: self.commands and self.statuses)
        self.until_commanded(5.0)

    def send(self, value):
        self.readings.append(stamped(Temperature(temperature=value), time.time_ns()))
        self.sensor.publish(self.readings[-1])

    def until_commanded(self, value):
        wait_until(lambda: int(self.commands[-1].temperature) == value, lambda: self.send(value))

    def ticks_go_on(self, count=10):
        before = len(self.commands)
        wait_until(lambda: len(self.commands) >= before + count)

    def hold_the_gil(self):
        self.send(HOLD_THE_GIL)
        wait_until(lambda: [s.cause for s in self.statuses[-5:]] == [TableCause.STALE] * 5)

    def end(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(PATIENCE) == 0
        wait_until(lambda: self.statuses[-1].stopping and self.commands[-1].temperature == SAFE)

    def diagnosed(self, key):
        pairs = (pair for report in list(self.reports) for pair in report.status[0].values)
        return max((int(pair.value) for pair in pairs if pair.key == key), default=0)

    def bag(self, folder):
        heard = {"sensor": self.readings, "command": self.commands}
        heard |= {"obstinate/status": self.statuses}
        entries = [(name, stamp_of(m), m) for name, messages in heard.items() for m in messages]
        entries.append(
            ("obstinate/configuration", min(e[1] for e in entries), *self.configurations)
        )
        return write_bag(folder, [(f"{self.ros.namespace}/{n}", t, m) for n, t, m in entries])


def test_while_the_gil_is_held_the_plan_runs_out_then_the_safe_command_and_it_replays(
    ros, tmp_path
):
    rig = Rig(ros, plan_ticks=7)
    rig.hold_the_gil()
    rig.ticks_go_on()
    statuses = list(rig.statuses)
    last = max(i for i, status in enumerate(statuses) if status.source == Source.SOLUTION)
    values = {stamp_of(command): command.temperature for command in list(rig.commands)}
    followed = [status for status in statuses[last:] if status.cause == TableCause.LAST_PLAN]
    rows = [s.values[0] for status in followed for s in status.signals if s.name == ROW_SIGNAL]
    steps = [values[stamp_of(status)] - values[stamp_of(statuses[last])] for status in followed]
    assert steps == rows != []
    assert (statuses[-1].cause, rig.commands[-1].temperature) == (TableCause.STALE, SAFE)

    rig.process.stdin.close()
    rig.until_commanded(20.0)
    wait_until(lambda: rig.diagnosed("from_table") >= 10)
    rig.end()
    assert [status.sequence for status in rig.statuses] == list(range(len(rig.statuses)))
    result = assert_replays(rig.bag(tmp_path / "bag"), spec=OBSTINATE)
    assert (result.commands, result.max_difference) == (len(rig.commands), 0)


@pytest.mark.slow
def test_ticks_that_python_has_missed_latch_as_its_own_failures_do(ros):
    rig = Rig(ros, failure_limit=40)
    rig.hold_the_gil()
    wait_until(lambda: rig.statuses[-1].latched)
    rig.process.stdin.close()
    wait_until(lambda: not rig.statuses[-1].deadline_missed, lambda: rig.send(20.0))
    rig.ticks_go_on()
    assert (rig.statuses[-1].latched, rig.commands[-1].temperature) == (True, SAFE)


@pytest.mark.slow
def test_a_signal_ends_a_node_whose_gil_is_held_for_good(ros):
    rig = Rig(ros)
    rig.hold_the_gil()
    rig.end()
    assert rig.statuses[-1].cause == TableCause.SIGNAL


@pytest.mark.sweep
@pytest.mark.parametrize("blocked", ["pipe", "terminal"])
def test_blocked_output_is_dropped_and_counted_and_a_signal_is_still_obeyed(ros, blocked):
    reading, writing = os.pipe() if blocked == "pipe" else pty.openpty()
    try:
        if blocked == "terminal":
            termios.tcflow(writing, termios.TCOOFF)  # As Ctrl-S does.
        rig = Rig(ros, {"stdout": writing, "stderr": writing})
        rig.send(CHATTER)
        wait_until(lambda: rig.diagnosed("dropped_log_lines"))
        rig.until_commanded(20.0)
        rig.end()
    finally:
        os.close(reading)
        os.close(writing)


@pytest.mark.slow
def test_a_frozen_subscriber_holds_up_no_command(ros):
    rig = Rig(ros, period=0.005, deadline=0)
    listener = f"""if True:
        import rclpy, sensor_msgs.msg as sensors, symmpc_ros.msg as ours
        rclpy.init()
        node = rclpy.create_node("frozen", namespace="{ros.namespace}")
        node.create_subscription(ours.ControllerStatus, "obstinate/status", lambda _: None, 1)
        node.create_subscription(sensors.Temperature, "command", lambda _: print(flush=True), 1)
        rclpy.spin(node)
    """
    with subprocess.Popen([sys.executable, "-c", listener], stdout=subprocess.PIPE) as frozen:
        try:
            assert frozen.stdout.readline()
            frozen.send_signal(signal.SIGSTOP)
            first = len(rig.statuses)
            rig.ticks_go_on(2000)
            # A publish that waited for it would skip 20 periods for each command.
            assert sum(status.skipped_periods for status in rig.statuses[first:]) < 2000
            rig.end()
        finally:
            frozen.kill()
    assert rig.diagnosed("failed_publishes") == 0


def test_without_the_native_tick_python_ticks_and_warns_once(ros, capfd):
    rig = Rig(ros, {"env": os.environ | {"SYMMPC_PYTHON_TICK": "1"}})
    rig.ticks_go_on(3)
    rig.end()
    assert capfd.readouterr().err.count("running without the native tick") == 1
