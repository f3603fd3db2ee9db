"""The examples in closed loop with no clock, and what the pipeline does about bad input."""

import math
from collections import deque

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from support import ROOT
from support.lockstep import Lockstep
from symmpc_ros.control import Observation, Sample, SentCommand
from symmpc_ros.control.controller import TUNING
from symmpc_ros.control.tick import Source
from symmpc_ros.errors import InputError
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.summary import summarize

ROBOT, TANK = ROOT / "examples/diff_drive.yaml", ROOT / "examples/stirred_tank.yaml"
FAR = ("setpoint_times=[0]", "setpoints={goal.reference.x: 9, goal.reference.y: 0}")


def cruising(*changes):
    run = Lockstep(ROBOT, *FAR, *changes)
    while run.step().command[0] < 0.999:
        pass
    return run


def without_odometry(readings):
    return {name: value for name, value in readings.items() if name != "odom"}


def test_the_robot_is_fifteen_lines_and_follows_its_references_within_its_limits():
    assert len((ROOT / "examples/diff_drive.py").read_text().splitlines()) <= 15
    log = Lockstep(ROBOT).run()
    assert summarize(log)["ok"]
    assert np.abs(log.truth("error")[1][79]).max() < 0.02
    moves = np.abs(np.diff(log.commands()[1], axis=0, prepend=0)).max(axis=0)
    assert moves == pytest.approx([0.05, 0.3])


@pytest.mark.slow
def test_the_robot_arrives_sooner_than_by_the_usual_go_to_goal_rule():
    """On the same plant and within the same limits, the rule at the best of a grid of gains."""

    def settling(errors):
        return len(errors) - np.argmax(np.append(errors[::-1] > 0.05, True))

    def by_rule(speed_gain, turn_gain):
        run, u, errors = Lockstep(ROBOT, "steps=80"), np.zeros(2), []
        for _ in range(80):
            x, y, heading = (
                run.driver.plant.measure()["odom"][name][0] for name in ("x", "y", "heading")
            )
            bearing, distance = (
                math.remainder(math.atan2(1 - y, 2 - x) - heading, math.tau),
                math.hypot(2 - x, 1 - y),
            )
            wanted = [
                speed_gain * distance * math.cos(bearing),
                turn_gain * bearing * (distance > 0.03),
            ]
            u = np.clip(np.clip(wanted, [-1, -2], [1, 2]), u - [0.05, 0.3], u + [0.05, 0.3])  # noqa: RUF005
            now = run.driver.stamp / 1e9
            run.driver.receive(SentCommand(now, now + 0.2, u), run.driver.stamp)
            run.driver.advance()
            errors.append(distance)
        return settling(np.array(errors))

    ours = np.linalg.norm(Lockstep(ROBOT, "steps=79").run().truth("error")[1], axis=1)
    best = min(by_rule(speed, turn) for speed in (0.4, 0.6, 0.8, 1.2) for turn in (1, 2))
    assert settling(ours) <= best < 80


@pytest.mark.sweep
@pytest.mark.parametrize(
    "changes",
    [
        [],
        ["true_parameters.activity=0.8", "seed=1"],
        ["estimator=extended_kalman", "estimate_bounds={}", "seed=2"],
    ],
)
def test_the_tank_settles_with_no_offset_though_its_rate_constant_is_wrong(changes):
    log = Lockstep(TANK, *changes).run()
    assert summarize(log)["ok"]
    assert abs(log.truth("error")[1][-100:].mean()) < 5e-4
    assert log.reported("estimate/activity")[1][-1] == pytest.approx(
        log.truth("true/activity")[1][-1], abs=0.01
    )


@pytest.mark.slow
def test_without_the_estimate_of_that_constant_the_tank_keeps_an_offset():
    log = Lockstep(
        TANK,
        "drift.activity=0",
        "uncertainty.activity=0",
        "gate=0",
        "steps=100",
        "true_parameters.activity=0.9",
        "initial_state.concentration=0.5",
    ).run()
    assert abs(log.truth("error")[1][-30:].mean()) > 0.01


def test_the_robot_stands_until_it_has_a_goal():
    run = Lockstep(ROBOT, "initial_state.x=3", "setpoint_times=[0.5, 8]")
    ticks = [run.step() for _ in range(6)]
    assert [tick.cause for tick in ticks] == [
        "no message on goal_pose has given goal.reference.x yet"
    ] * 5 + [""]
    assert not np.any([tick.command for tick in ticks[:5]])


def test_a_silent_sensor_is_bridged_then_braked_for_and_the_next_plan_goes_on_from_the_ramp():
    run = cruising()
    ticks = [run.step(without_odometry) for _ in range(8)] + [run.step() for _ in range(3)]
    assert [tick.source for tick in ticks[1:3]] == [Source.SOLUTION, Source.SAFE]
    speeds = [tick.command[0] for tick in ticks]
    assert speeds == pytest.approx([1, 1, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.75, 0.8, 0.85])
    assert run.log.states[-1].constraint_violations == 0
    assert not run.loop.stop(run.driver.stamp, "shutting down").command.any()


def test_after_a_reset_the_first_move_is_still_from_the_last_command_and_the_goal_stays():
    run = cruising()
    run.loop.request_reset()
    assert [run.step().command[0] for _ in range(3)] == pytest.approx([1, 1, 1])


def test_a_bound_that_is_lowered_under_the_command_is_reached_by_a_ramp_and_nothing_latches():
    run = cruising()
    run.put(TUNING, {"motors.upper.speed": 0.2})
    ticks = [run.step() for _ in range(25)]
    assert [tick.command[0] for tick in ticks] == pytest.approx(
        np.maximum(0.95 - 0.05 * np.arange(25), 0.2)
    )
    assert "ramping" in ticks[0].cause
    assert ticks[-1].source is Source.SOLUTION


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        (TUNING, {"goal.weight.x": -1}, "goal.weight.x"),
        (TUNING, {"goal.weight.x": 0, "motors.lower.speed": 2}, "no value lies between"),
        (TUNING, {"motors.lower.speed": 0.1}, "safe_input.speed would be outside"),
        (TUNING, {"gaol.weight.x": 1}, "did you mean 'goal.weight.x'"),
        (TUNING, {"grip.lower.speed": 0.5}, "must allow it to stay put"),
        ("goal_pose", {"goal.reference.x": math.nan, "goal.reference.y": 0}, "must be finite"),
    ],
)
@pytest.mark.sweep
def test_a_bad_change_costs_one_tick_and_the_old_values_stay(name, value, cause):
    run = cruising()
    run.put(name, value)
    bad, *later = (run.step() for _ in range(4))
    assert (bad.source, bad.command[0]) == (Source.SAFE, pytest.approx(0.95))
    assert f"bad input on {name}" in bad.cause
    assert cause in bad.cause
    assert [tick.command[0] for tick in later] == pytest.approx([1, 1, 1])


def test_a_topic_that_stays_busy_without_one_of_its_variables_is_stale():
    run = cruising()
    ticks = [run.step(lambda read: {"odom": {"x": read["odom"]["x"]}}) for _ in range(3)]
    assert ticks[-1].cause == "stale input: no recent message on odom has held heading"


@pytest.mark.slow
def test_a_slow_and_late_position_sensor_will_do():
    gps = "measurements.gps={type: geometry_msgs/msg/Point, x: x, y: y, timeout: 1.5}"
    run = Lockstep(
        ROBOT,
        gps,
        "sensor_periods.gps=0.5",
        "noise={x: 0.005, y: 0.005, heading: 0.005}",
        "measurements.odom.optional=true",
    )
    waiting = deque([None] * 3)

    def delayed(readings):
        waiting.append(readings.pop("gps", None))
        if late := waiting.popleft():
            run.put("gps", late, age=0.3)
        return readings | {"odom": {"heading": readings["odom"]["heading"]}}

    assert summarize(run.run(delayed))["ok"]


def test_the_age_of_a_reading_and_the_solvers_own_delay_are_compensated():
    scenario = load_scenario(ROBOT, ["wait_for_references=false", "tuning.goal.reference.x=9"])
    controller, sent, arrivals = (
        scenario.job.make_controller(scenario.controller),
        [],
        [(-1.0, 0.0)],
    )

    def place(time):
        speed = lambda t, _: [max((a for a in arrivals if a[0] <= t), default=(0, 0))[1]]  # noqa: E731
        return solve_ivp(speed, (0, max(time, 1e-9)), [0.0], max_step=2e-3).y[0, -1]

    for k in range(12):
        now, last = 0.1 * k, sent[-1].value if sent else np.zeros(2)
        sample = Sample("odom", now - 0.07, {"x": place(now - 0.07), "y": 0.0, "heading": 0.0})
        plan = controller.step(
            Observation(now, {"odom": sample}, [sample], sent[-1:], {}, last), None, None
        )
        sent.append(SentCommand(now, now + 0.2, plan.commands[0], latency=0.04))
        arrivals.append((now + 0.24, plan.commands[0, 0]))
    assert plan.view["x"][0] == pytest.approx(place(now + 0.24), abs=1e-3)
    assert place(now + 0.24) - place(now + 0.2) > 0.015


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("measurements.odom.z=pose.pose.position.z", "measurements.odom: unknown variable 'z'"),
        ("measurements.odom.optional=true", "not optional"),
        (
            "references.goal_pose.goal.refrence.x=pose.position.x",
            "references.goal_pose: unknown setting",
        ),
        ("command.sped=linear.y", "did you mean 'speed'"),
        ("safe_input.speed=3", "safe_input.speed would be outside"),
        ("noise.x=0.1", "noise lacks heading, y"),
        ("noise.z=0.1", "unknown measured variable in noise"),
        ("tuning.goal.weight.x=-1", "tuning: goal.weight.x"),
        ("tuning.motors.bounds.speed=[0, null]", ".inf is infinity"),
        ("tuning=3", "tuning must hold names with values"),
        ("estimator=kalman", "use ExtendedKalman"),
        ("solver.method=admm", "option for a nonlinear problem"),
        ("solver.period=1", "solver.period"),
        ("path_variables=[x]", "path_variables"),
        ("period=0.2", "must not exceed the problem's first step"),
        ("setpoints.goal.reference.x=[1]", "a value for each of the 2 setpoint_times"),
        ("setpoints.goal.weight.x=[1, 2]", "needs a topic in references"),
        ("true_parameters.mass=3", "unknown parameter in true_parameters"),
        ("sensor_noise.x=-1", "sensor_noise.x"),
        ("extra_delay=-1", "delay . extra_delay"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        Lockstep(ROBOT, change)


def test_a_state_that_no_sensor_gives_needs_an_estimator():
    with pytest.raises(InputError, match="no measurement gives concentration"):
        Lockstep(TANK, "noise={}")


@pytest.mark.slow
def test_the_simulator_counts_a_broken_rate_limit_and_runs_another_model(tmp_path):
    (tmp_path / "slip.py").write_text(
        (ROOT / "examples/diff_drive.py")
        .read_text()
        .replace("heading=turn", "heading=turn + 0.2 * speed")
    )
    log = Lockstep(ROBOT, f"plant={tmp_path}/slip.py:robot", *FAR, "steps=40").run()
    assert log.commands()[1][-10:, 1].mean() == pytest.approx(-0.2, abs=0.04)
    run = Lockstep(ROBOT, "mpc_controller.tuning.grip.rate.speed=2", "steps=5")
    assert summarize(run.run())["constraint_violations"] == 5


def test_a_reset_forgets_no_command_that_is_still_on_its_way():
    steady, reset = Lockstep(ROBOT, *FAR), Lockstep(ROBOT, *FAR)
    for tick in range(12):
        if tick == 11:
            reset.loop.request_reset()
        plans = [run.step().view for run in (steady, reset)]
    assert plans[1]["x"][0] == pytest.approx(plans[0]["x"][0], abs=1e-4)


def test_a_flood_of_readings_while_no_step_runs_pushes_no_change_out():
    run = cruising()
    run.put(TUNING, {"motors.upper.speed": 0.96})
    run.put(TUNING, {"goal.weight.x": 11})
    reading = run.driver.plant.measure()["odom"]
    for _ in range(11):
        for _ in range(1000):
            run.put("odom", reading, age=100)
        run.loop.close(run.loop.open(run.driver.stamp), None)
    run.loop.request_reset()
    ticks = [run.step() for _ in range(25)]
    assert ticks[-1].command[0] == pytest.approx(0.96)
    assert ticks[-1].signals["readings_left_out"][1] > 9000


def test_a_reference_that_holds_none_of_its_keys_releases_nothing_and_an_older_one_is_ignored():
    run = Lockstep(ROBOT, "setpoint_times=[50, 60]")
    run.put("goal_pose", {})
    assert run.step().source is Source.SAFE
    for x, age in ((3, 0.0), (-3, 5.0)):
        run.put("goal_pose", {"goal.reference.x": x, "goal.reference.y": 0}, age)
        assert run.step().signals["reference/x"] == 3


def test_the_move_after_a_command_between_ticks_is_limited_by_the_time_since_that():
    run = cruising()
    run.step()
    run.put(TUNING, {"goal.weight.x": -1})
    between = run.loop.close(run.loop.open(run.driver.stamp - 20_000_000), None)
    assert [between.command[0], run.step().command[0]] == pytest.approx([0.96, 0.97])
