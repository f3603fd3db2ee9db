"""The executor on real rclpy. These wait for events and assert no wall time."""

import gc
import itertools
import sys
import threading

import rclpy
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from support.command import PATIENCE, wait_until
from symmpc_ros.realtime import DeadlineExecutor
from symmpc_ros.realtime.messages import to_time


def test_ticks_go_on_while_an_ordinary_callback_blocks(ros):
    node, blocked, gate = ros.node("user"), threading.Event(), threading.Event()
    node.create_timer(0.001, lambda: (blocked.set(), gate.wait(PATIENCE)))
    assert blocked.wait(PATIENCE)
    task = ros.executor.add_periodic(lambda _release: None, period=0.002)
    wait_until(lambda: task.releases >= 20)
    gate.set()


def test_a_flood_and_a_fast_clock_do_not_starve_a_tick(ros):
    node, stamps = ros.node("user", use_sim_time=True), []
    # Each message begets another, so the queue is never empty.
    flood = node.create_publisher(Float64, "flood", 10)
    node.create_subscription(Float64, "flood", lambda m: (flood.publish(m), flood.publish(m)), 10)
    ros.executor.add_periodic(
        lambda release: stamps.append(release.sim_time), period=0.01, clock=node.get_clock()
    )
    clock, milliseconds = ros.probe.create_publisher(Clock, "/clock", 10), iter(range(1, 10**9))

    def advance():
        flood.publish(Float64())
        for _ in range(10):
            clock.publish(Clock(clock=to_time(next(milliseconds) * 10**6)))

    wait_until(lambda: len(stamps) >= 20, advance)
    periods = [(stamp - stamps[0]) // 10**7 for stamp in stamps]
    assert periods == sorted(set(periods))


def test_a_callback_that_raises_is_counted_and_the_task_goes_on(ros):
    task = ros.executor.add_periodic(lambda _release: 1 / 0, period=0.002)
    wait_until(lambda: task.errors >= 3)
    ros.executor.remove_periodic(task)
    releases, other = task.releases, ros.executor.add_periodic(lambda _: None, period=0.002)
    wait_until(lambda: other.releases >= 5)
    assert task.releases == releases


def test_on_deadline_is_called_for_work_that_was_handed_off_and_not_done(ros):
    expired, count = [], itertools.count(1)
    task = ros.executor.add_periodic(
        lambda release: setattr(release, "answered", next(count) % 2 == 0),
        period=0.004,
        deadline=0.002,
        on_deadline=expired.append,
    )
    wait_until(lambda: len(expired) >= 5)
    assert not any(release.answered for release in expired)
    assert task.releases >= 9


def test_the_interpreter_is_tuned_while_it_spins_and_restored_after():
    before, context = (sys.getswitchinterval(), gc.get_threshold()), rclpy.Context()
    rclpy.init(args=[], context=context)
    with DeadlineExecutor(context=context) as executor:
        executor.spin_once(0)
        assert sys.getswitchinterval() < 1e-3
        assert gc.get_threshold()[2] > 10**6
    rclpy.shutdown(context=context)
    assert (sys.getswitchinterval(), gc.get_threshold()) == before
