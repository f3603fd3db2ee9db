"""Lifecycle, parameters and QoS, over real DDS."""

import threading
import time
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from lifecycle_msgs.msg import Transition
from rcl_interfaces.srv import DescribeParameters
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, Float64
from std_srvs.srv import Trigger
from threadpoolctl import threadpool_info

from support.command import wait_until
from support.scripted import SAFE, Scripted, ramp, scripted_spec
from support.scripted_rig import Rig
from symmpc_ros.control import Braking, Controller, Plan
from symmpc_ros.control.tick import Source
from symmpc_ros.realtime import Topic
from symmpc_ros.realtime.messages import LATCHED_QOS, SENSOR_QOS, to_time


@pytest.mark.parametrize("qos", [10, qos_profile_sensor_data], ids=["reliable", "best effort"])
def test_a_missing_input_is_reported_and_either_kind_of_sensor_is_heard(ros, qos):
    rig = Rig(ros, qos)
    assert rig.report_with("no message on sensor").level == DiagnosticStatus.ERROR
    assert {command.data for command in rig.commands} == {SAFE}
    rig.until_commanded(5.0)
    solved = wait_until(lambda: [s for s in rig.statuses if s.source == Source.SOLUTION])[0]
    assert solved.solver_status == "solved"
    assert 0 < solved.solve_time <= solved.latency
    assert [status.sequence for status in rig.statuses[:5]] == [0, 1, 2, 3, 4]
    assert {library["num_threads"] for library in threadpool_info()} == {1}


@pytest.mark.parametrize(
    "transition", [Transition.TRANSITION_DEACTIVATE, Transition.TRANSITION_ACTIVE_SHUTDOWN]
)
def test_leaving_the_active_state_publishes_the_safe_command_last(ros, transition):
    rig = Rig(ros)
    rig.until_commanded(5.0)
    assert ros.transition("scripted", transition)
    rig.report_with("not active")
    wait_until(lambda: rig.statuses[-1].stopping and rig.commands[-1].data == SAFE)


def test_a_destroyed_node_leaves_the_graph(ros):
    rig, name = Rig(ros), ("scripted", ros.namespace)
    rig.until_commanded(5.0)
    assert name in ros.probe.get_node_names_and_namespaces()
    ros.executor.remove_node(rig.node)
    rig.node.destroy_node()
    wait_until(lambda: name not in ros.probe.get_node_names_and_namespaces())


def test_no_command_goes_out_before_an_awaited_recorder_has_connected(ros):
    rig = Rig(ros, recorder_timeout=3600)
    rig.report_with("not active")
    assert (ros.state("scripted"), rig.commands) == ("inactive", [])
    ros.listen(Bool, "scripted/ready", LATCHED_QOS)
    rig.until_commanded(5.0)


def test_a_recorder_that_never_comes_only_delays_the_start(ros):
    Rig(ros, recorder_timeout=0.2).until_commanded(5.0)


def test_illegal_requests_are_survived_and_the_whole_cycle_can_be_run_again(ros):
    rig = Rig(ros, autostart=False)
    assert not ros.transition("scripted", Transition.TRANSITION_ACTIVATE)
    assert not ros.transition("scripted", 200)
    for value in (5.0, 6.0):
        assert ros.state("scripted") == "unconfigured"
        assert ros.transition("scripted", Transition.TRANSITION_CONFIGURE)
        assert ros.transition("scripted", Transition.TRANSITION_ACTIVATE)
        assert not ros.transition("scripted", Transition.TRANSITION_CLEANUP)
        rig.until_commanded(value)
        assert ros.transition("scripted", Transition.TRANSITION_DEACTIVATE)
        assert ros.transition("scripted", Transition.TRANSITION_CLEANUP)


@pytest.mark.parametrize(
    ("given", "cause", "remedy"),
    [
        ({"plan_tiks": 2}, "'plan_tiks'; did you mean 'plan_ticks'?", ("plan_ticks", 2)),
        ({"plan_ticks": -1}, "plan_ticks must be in 0..1000, got -1", ("plan_ticks", 2.0)),
        ({"period": "fast"}, "period must be a number, got 'fast'", ("period", 0.02)),
        ({"period": None}, "period must be", ("period", 0.02)),
        ({"deadline": 5}, "deadline (5) must not exceed period", ("deadline", 0)),
    ],
)  # fmt: skip
def test_a_failed_configure_names_its_cause_and_can_be_tried_again(
    ros, capfd, given, cause, remedy
):
    rig = Rig(ros, **given)
    assert rig.report_with(cause).level == DiagnosticStatus.ERROR
    assert cause in capfd.readouterr().err
    assert ros.state("scripted") == "unconfigured"
    assert rig.set(*remedy).successful
    assert ros.transition("scripted", Transition.TRANSITION_CONFIGURE)
    assert ros.transition("scripted", Transition.TRANSITION_ACTIVATE)
    rig.until_commanded(5.0)


def test_parameters_are_described_and_a_change_is_never_silently_ignored(ros):
    rig = Rig(ros)
    rig.until_commanded(5.0)
    assert "only while the node is unconfigured" in rig.set("period", 1.0).reason
    (period,) = ros.call(
        DescribeParameters, "scripted/describe_parameters", names=["period"]
    ).descriptors
    assert period.description.endswith("[s]")
    assert period.floating_point_range[0].from_value == 1e-4


def test_a_stuck_controller_latches_until_the_reset_service_is_called(ros):
    rig, gate = Rig(ros, failure_limit=3, period=0.2), threading.Event()
    rig.controller.answer = lambda observation: gate.wait() and ramp(5.0)
    rig.feed_until(lambda: rig.statuses and rig.statuses[-1].latched)
    gate.set()
    count = len(rig.statuses)
    rig.feed_until(lambda: len(rig.statuses) > count + 2)
    assert {command.data for command in rig.commands} == {SAFE}
    assert ros.call(Trigger, "scripted/reset").success
    rig.until_commanded(5.0)


def test_a_clock_that_jumps_back_resets_the_controller(ros):
    rig = Rig(ros, use_sim_time=True, period=100.0)
    clock = ros.probe.create_publisher(Clock, "/clock", 10)
    for seconds in (500, 600, 100):
        ros.publish_until(
            clock,
            lambda seconds=seconds: Clock(clock=to_time(seconds * 10**9)),
            lambda seconds=seconds: rig.statuses and rig.statuses[-1].header.stamp.sec == seconds,
        )
    assert [status.reset for status in rig.statuses] == [True, False, True]


def test_bad_input_ends_the_command_without_waiting_for_a_tick(ros):
    rig = Rig(ros, use_sim_time=True, period=100.0)
    ready = ros.listen(Bool, "scripted/ready", LATCHED_QOS)
    rig.feed_until(lambda: ready and ready[-1].data)
    clock = ros.probe.create_publisher(Clock, "/clock", 10)
    ros.publish_until(clock, lambda: Clock(clock=to_time(10**9)), lambda: rig.commands)
    rig.feed_until(lambda: len(rig.commands) > 1, float("nan"))
    assert [command.data for command in rig.commands] == [5.0, SAFE]


def test_an_unstamped_message_from_before_activation_is_not_taken_for_fresh(ros):
    rig = Rig(ros, autostart=False)
    assert ros.transition("scripted", Transition.TRANSITION_CONFIGURE)
    wait_until(rig.sensor.get_subscription_count)
    rig.sensor.publish(Float64(data=5.0))
    rig.report_with("not active")
    assert ros.transition("scripted", Transition.TRANSITION_ACTIVATE)
    wait_until(lambda: len(rig.commands) >= 3)
    assert {command.data for command in rig.commands} == {SAFE}


def test_messages_that_never_came_are_counted_and_warned_of(ros):
    rig = Rig(ros)
    ready = ros.listen(Bool, "scripted/ready", LATCHED_QOS)
    rig.feed_until(lambda: ready and ready[-1].data)
    with rig.node._pacer.reader._lock:  # No polling, so the queue overflows.
        for _ in range(SENSOR_QOS.depth + 50):
            rig.sensor.publish(Float64(data=5.0))
    report = rig.report_with("lost messages on sensor")
    assert int({pair.key: pair.value for pair in report.values}["lost_messages/sensor"]) >= 50


def test_a_tick_with_no_time_to_read_all_messages_skips_to_the_newest(ros):
    rig = Rig(ros, period=0.2)
    rig.until_commanded(5.0)
    rig.controller.check = lambda sample: time.sleep(0.03)
    with rig.node._pacer.reader._lock:
        for value in range(100, 200):
            rig.sensor.publish(Float64(data=float(value)))
        steps = len(rig.controller.observations)
    rig.report_with("skipped messages on sensor")
    wait_until(lambda: len(rig.controller.observations) > steps + 1)
    assert rig.controller.observations[steps + 1].latest["sensor"].value == 199


def test_a_refused_privilege_is_one_warning_and_the_node_runs(ros, capfd):
    # The ticks start before the warning is logged, so only the transition's answer follows it.
    rig = Rig(ros, cpu_affinity=[4000], autostart=False)
    assert ros.transition("scripted", Transition.TRANSITION_CONFIGURE)
    assert ros.transition("scripted", Transition.TRANSITION_ACTIVATE)
    rig.until_commanded(5.0)
    assert capfd.readouterr().err.count("running without CPUs [4000]") == 1


def test_an_attendant_is_closed_at_each_clean_up(ros):
    attendants = []

    def attend(node, controller, now):
        attendants.append(Mock())
        return attendants[-1]

    ros.controller(
        replace(scripted_spec(Scripted()), attendant=attend), autostart=False, period=1.0
    )
    for _ in range(2):
        assert ros.transition("scripted", Transition.TRANSITION_CONFIGURE)
        attendants[-1].close.assert_not_called()
        assert ros.transition("scripted", Transition.TRANSITION_CLEANUP)
    assert [one.close.call_count for one in attendants] == [1, 1]


@pytest.mark.parametrize(
    ("convert", "is_refused"),
    [
        (lambda speed: speed, False),
        (lambda speed: 2 * speed, True),
        (lambda speed: speed + 1, True),
        (lambda speed: -speed, True),
        (lambda speed: min(speed, 3.0), True),
        (abs, True),
    ],
)
def test_arithmetic_in_the_message_of_a_braking_controller_is_refused(ros, convert, is_refused):
    class Resting(Controller):
        inputs = ()
        braking = Braking.held(lambda command: np.zeros((1, 2)), size=2, period=0.1, longest=0.5)

        def step(self, observation, time_limit, iteration_limit):
            return Plan(np.zeros((1, 2)))

        def safe_command(self, latest):
            return np.zeros(2)

    command = Topic(
        "command", Float64, lambda m: [0, m.data], lambda u, _: Float64(data=convert(u[1]))
    )
    spec = replace(scripted_spec(Resting()), inputs=[], command=command)
    heard = ros.listen(Float64, "command")
    ros.controller(spec, autostart=False, period=0.1)
    steps = Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE
    assert all(ros.transition("scripted", step) for step in steps) != is_refused
    assert not heard if is_refused else wait_until(lambda: heard)
