"""Where the native tick has to act for Python: short deadlines, and a controller that is stuck."""

import threading
import time

import numpy as np
import pytest
from lifecycle_msgs.msg import Transition
from std_srvs.srv import Trigger

from support.command import wait_until
from support.scripted import SAFE, ramp
from support.scripted_rig import Rig
from symmpc_ros.realtime.overtaken import SIGNAL

SHORT = {"period": 0.01, "deadline": 0.004}


@pytest.fixture
def gate():
    yield (event := threading.Event())
    event.set()


def test_a_solver_that_hangs_from_the_start_latches_and_again_after_a_reset(ros, gate):
    rig = Rig(ros, **SHORT, failure_limit=10)
    rig.controller.answer = lambda _: gate.wait() and ramp(5.0)
    rig.feed_until(lambda: rig.statuses and rig.statuses[-1].cause.startswith("latched after"))
    assert ros.call(Trigger, "scripted/reset").success
    count = len(rig.statuses)
    rig.feed_until(lambda: len(rig.statuses) > count + 50)
    gate.set()
    rig.feed_until(lambda: len(rig.statuses) > count + 100)
    assert {command.data for command in rig.commands} == {SAFE}


def test_the_safe_command_follows_the_sensor_while_the_solver_hangs(ros, gate):
    rig = Rig(ros, **SHORT)
    rig.controller.safe_command = lambda latest: (
        -np.array([s.value for s in latest.values()] or [0])
    )
    rig.until_commanded(5.0)
    rig.controller.answer = lambda _: gate.wait() and ramp(5.0)
    for speed in (7.0, 9.0):
        rig.feed_until(lambda speed=speed: rig.commands[-1].data == -speed, speed)


def test_a_forced_stop_holds_the_last_command_and_the_node_can_be_activated_again(ros, gate):
    rig, stuck = Rig(ros, period=0.5, plan_ticks=7), threading.Event()
    rig.controller.safe_command_after = lambda last, latest, now: np.floor(last) + 0.5
    rig.until_commanded(5.0)
    rig.controller.admits = lambda command: stuck.set() or gate.wait()
    wait_until(stuck.is_set)
    assert ros.transition("scripted", Transition.TRANSITION_DEACTIVATE)
    wait_until(lambda: rig.statuses[-1].stopping and rig.commands[-1].data % 1)
    assert rig.commands[-1].data == np.floor(rig.commands[-2].data) + 0.5
    gate.set()
    assert ros.transition("scripted", Transition.TRANSITION_ACTIVATE)
    rig.until_commanded(20.0)


def test_a_long_run_of_overtaken_ticks_is_told_in_parts_so_that_python_can_catch_up(ros):
    rig, delays = Rig(ros, **SHORT, failure_limit=10**6), []
    rig.until_commanded(5.0)
    rig.controller.admits = lambda command: not (delays and time.sleep(delays.pop()))
    rig.controller.safe_command = lambda latest: np.full(rig.controller.admits(None), SAFE)
    delays += [0.006] * 200

    def told():
        signals = (signal for status in list(rig.statuses) for signal in status.signals)
        return [len(signal.values) // 7 for signal in signals if signal.name == SIGNAL]

    rig.feed_until(lambda: not delays and sum(told()) > 12)
    assert max(told()) == 4
