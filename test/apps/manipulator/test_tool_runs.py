"""The manipulator in closed loop, with no clock."""

from dataclasses import replace

import numpy as np
import pytest

from support import public_data
from support.lockstep import Lockstep
from symmpc_ros.apps.manipulator.command import TWIST, Command, Mode
from symmpc_ros.apps.manipulator.readings import Goal, JointReading, Sighting, make_track
from symmpc_ros.control.tick import Source
from symmpc_ros.geometry.rotations import UPRIGHT, turn_between, turned
from symmpc_ros.runs.summary import summarize
from symmpc_ros.solvers import obstacles

ONE_ROUND = "rounds=1"
SERVO = (
    "period=0.02", "periods_per_step=5", "horizon=40", "mass=1", "friction=0", "max_force=5",
    "max_speed=2", "tracking_error=0.25", "steps=400",
)  # fmt: skip


def without(name):
    return lambda readings: {key: value for key, value in readings.items() if key != name}


def blind(readings):
    return readings | {"obstacles": Sighting("world", {})}


def commands(log):
    return [Command.of(tick.command) for tick in log.ticks]


def speeds(run, periods):
    path = run.log.truth("position")[1][-periods - 1 :]
    return np.linalg.norm(np.diff(path, axis=0), axis=1) / run.scenario.controller.period


def under_way(name, *changes, periods):
    run = Lockstep(name, *changes)
    for _ in range(periods):
        run.step()
    assert speeds(run, 1)[0] > 0.3
    return run


@pytest.mark.parametrize("changes", [[], ["refine=false"], ["foresight=0"], ["seed=3"]], ids=str)
def test_the_papers_example(changes):
    summary = summarize(Lockstep("manipulator", *changes).run())
    assert summary["ok"]
    assert summary["min_clearance"] >= 0.1


@pytest.mark.parametrize("name", ["manipulator", "manipulator_tool"])
def test_a_tool_that_is_not_told_of_the_obstacles_is_seen_to_hit_them(name):
    summary = summarize(Lockstep(name, ONE_ROUND).run(blind))
    assert summary["constraint_violations"]
    assert summary["min_clearance"] < 0


@pytest.mark.sweep
@pytest.mark.parametrize("drive", ["twist", "pose"])
def test_a_lagging_drive_follows_the_twist_or_the_pose(drive):
    log = Lockstep("manipulator", *SERVO, f"drive={drive}").run()
    assert summarize(log)["ok"]
    assert 1.9 < max(np.abs(command.twist[:3]).max() for command in commands(log)) < 2 + 1e-9


def test_the_arm_goes_back_and_forth_and_waits_while_the_hand_is_on_its_goal():
    log = Lockstep("manipulator_tool").run()
    summary, sent = summarize(log), commands(log)
    assert summary["ok"]
    assert summary["goals_reached"] == 8
    assert summary["blocked_s"] > 1
    assert {tick.cause.partition(":")[0] for tick in log.ticks} == {
        "",
        "blocked by obstacle 'hand'",
    }
    assert max(np.abs(turn_between(sent[0].orientation, c.orientation)).max() for c in sent) < 1e-3
    accelerations = np.diff([command.position for command in sent], 2, axis=0) / 0.02**2
    assert np.abs(accelerations).max() < 3.1


@pytest.mark.slow
@pytest.mark.parametrize("feedforward", ["true", "false"])
def test_a_ur5e(feedforward):
    parts = ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
    log = Lockstep(
        "manipulator_tool",
        f"arm_model={public_data('arm/ur5e_nomesh.xml')}",
        "tool=attachment_site",
        f"joints={[f'{part}_joint' for part in parts]}",
        "start=[2.3, -1.3, 2.0, -2.27, -1.57, 0]",
        "hand_path=[0, 0.55, 0, 0.2]",
        f"feedforward={feedforward}",
        ONE_ROUND,
    ).run()
    summary = summarize(log)
    assert summary["ok"]
    assert 0.05 <= summary["min_clearance"] < 0.12


def test_slow_joints_slow_the_tool_and_keep_it_clear():
    log = Lockstep(
        "manipulator_tool", "max_joint_speed=0.4", "hand_path=[0, 0.55, 0, 0.2]", ONE_ROUND
    ).run()
    assert summarize(log)["ok"]
    assert max(np.abs(c.joint_velocities).max() for c in commands(log)) == pytest.approx(0.4)
    assert any(tick.cause.startswith("slowed by max_joint_speed") for tick in log.ticks)


def test_a_tracking_error_below_the_sag_stops_the_arm_and_does_not_drag_it_down():
    log = Lockstep(
        "manipulator_tool", "tracking_error=0.0003", "model_error=0.5", "steps=100"
    ).run()
    path = log.truth("position")[1]
    assert np.abs(path - path[0]).max() < 0.02
    assert "tracking_error" in log.ticks[-1].cause


def test_a_drive_that_clips_the_twist_as_servo_does_is_stopped_until_a_reset():
    def clipped(command):
        value = command.value.copy()
        value[TWIST] *= min(1, 0.4 / max(np.linalg.norm(value[TWIST][:3]), 1e-9))
        return replace(command, value=value)

    run = Lockstep("manipulator", *SERVO, "drive=twist", "steps=100")
    run.obeyed = clipped
    ticks = run.run().ticks
    first = next(k for k, tick in enumerate(ticks) if "the drive does not follow" in tick.cause)
    assert all(tick.source is Source.SAFE for tick in ticks[first:])
    assert np.abs(commands(run.log)[-1].twist).max() == 0
    assert np.linalg.norm(np.ptp(run.log.truth("position")[1], axis=0)) < 0.35
    run.loop.request_reset()
    assert run.step().source is not Source.SAFE


def test_a_gripper_that_shares_joint_states_does_not_stop_the_tool():
    run = under_way("manipulator_tool", periods=20)
    for _ in range(5):
        run.put("joint_states", JointReading(["finger"], np.zeros(1), np.zeros(0)))
        assert run.step().source is Source.SOLUTION


WAITING = ("goals=[0, -5, 0]", "fixtures=[0, -5, 0, 1, 1, 1]", "hand_size=[1, 1, 1]", "foresight=0")


@pytest.mark.parametrize(
    "changes",
    [
        ("hand_path=[0, -4, 0, 0, 20, 16, 0, 0]", "max_speed=2"),
        ("hand_path=[0, -0.7, 0, 0, 20, 9.3, 0, 0]", "max_force=4", "noise=0"),
    ],
    ids=["early warning", "too near for the whole margin"],
)
def test_with_no_time_to_search_a_waiting_tool_still_steps_aside(changes):
    log = Lockstep("manipulator", *WAITING, *changes, "steps=60", iterations=0).run()
    assert "within 0.2 m of the goal" in log.ticks[0].cause
    assert summarize(log)["min_clearance"] >= 0.1


@pytest.mark.parametrize(
    "changes",
    [("fixtures=[4, 0, 0, 0.2, 5, 5]",), ("fixtures=[2, 0, 0, 0.2, 2, 2]", "horizon=24")],
    ids=["near goal", "far goal"],
)
def test_on_few_iterations_it_goes_round_what_one_plan_cannot(changes):
    slow = ("hand_size=[]", "max_speed=1", "goals=[5, 0, 0]", "steps=200")
    assert summarize(Lockstep("manipulator", *slow, *changes, iterations=15).run())["ok"]


def test_the_orientation_waits_for_a_tool_that_does_not_turn():
    def stiff(readings):
        return {
            **without("goal")(readings),
            "odometry": readings["odometry"]._replace(orientation=UPRIGHT),
        }

    run = Lockstep("manipulator", "max_turn_rate=1")
    run.put("goal", Goal("world", np.zeros(3), turned(UPRIGHT, np.array([0, 0, 2.0]))))
    angles = [
        turn_between(UPRIGHT, Command.of(run.step(stiff).command).orientation)[2] for _ in range(12)
    ]
    assert np.diff(angles).min() >= 0
    assert 0.1 < angles[-1] < 0.3


def test_joints_come_in_any_order_with_others_and_without_velocities():
    def path(*changes, shuffled, velocities):
        def spoil(readings):
            names, positions, speeds = readings["joint_states"]
            speeds = speeds if velocities else np.full(6, np.nan)
            if shuffled:
                names = ["gripper", *names[::-1]]
                positions, speeds = (np.r_[np.nan, part[::-1]] for part in (positions, speeds))
            return readings | {"joint_states": JointReading(names, positions, speeds)}

        return Lockstep("manipulator_tool", ONE_ROUND, *changes).run(spoil).truth("position")[1]

    for velocities in (True, False):
        plain, mixed = (path(shuffled=order, velocities=velocities) for order in (False, True))
        np.testing.assert_array_equal(mixed, plain)
    # Two ways round the hand cost nearly the same, and the least difference can pick the other.
    measured = path("hand_size=[]", shuffled=False, velocities=True)
    differenced = path("hand_size=[]", shuffled=True, velocities=False)
    np.testing.assert_allclose(differenced, measured, atol=1e-4)


def test_a_new_goal_in_mid_motion_is_planned_at_once_and_its_orientation_if_wanted():
    run = under_way("manipulator_tool", "hand_size=[]", "max_turn_rate=0.5", periods=30)
    start = Command.of(run.log.ticks[-1].command).orientation
    goal = Goal("world", np.array([0.6, -0.3, 0.4]), turned(start, np.array([0.1, -0.4, 0.3])))
    run.put("goal", goal)
    ticks = [run.step(without("goal")) for _ in range(150)]
    assert {tick.source for tick in ticks} == {Source.SOLUTION}
    np.testing.assert_allclose(ticks[0].view.path[-1], goal.position, atol=1e-6)
    tool = ticks[-1].view.tool
    np.testing.assert_allclose(tool.position, goal.position, atol=0.005)
    assert np.abs(turn_between(tool.orientation, goal.orientation)).max() < 0.01
    assert max(np.linalg.norm(c.twist[3:]) for c in commands(run.log)) < 0.6


def test_a_goal_out_of_reach_holds_the_arm_until_the_next():
    run = Lockstep("manipulator_tool", "hand_size=[]", "goals=[1.5, -0.35, 0.2]", "steps=200")
    assert not summarize(run.run())["constraint_violations"]
    assert all("out of the arm's reach" in tick.cause for tick in run.log.ticks[-50:])
    first, last = (run.log.ticks[k].view.tool.orientation for k in (0, -1))
    assert np.abs(turn_between(first, last)).max() < 0.03
    assert not run.log.ticks[-1].latched
    assert speeds(run, 20).max() < 0.01
    run.put("goal", Goal("world", np.array([0.5, 0, 0.3]), UPRIGHT))
    for _ in range(200):
        run.step(without("goal"))
    np.testing.assert_allclose(run.log.truth("position")[1][-1], [0.5, 0, 0.3], atol=0.005)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(without("obstacles"), "stale input"), (blind, "obstacle 'hand' is no longer seen")],
)
@pytest.mark.parametrize("name", ["manipulator", "manipulator_tool"])
def test_obstacles_that_stop_arriving_stop_the_tool_until_they_are_back(name, spoil, cause):
    run = under_way(name, ONE_ROUND, "fixtures=[]", periods=2 if name == "manipulator" else 20)
    ticks = [run.step(spoil) for _ in range(40)]
    assert cause in ticks[-1].cause
    assert (Command.of(ticks[-1].command).mode, ticks[-1].latched) == (Mode.HOLD, False)
    assert speeds(run, 5).max() < 0.01
    if name == "manipulator_tool":
        np.testing.assert_array_equal(*(Command.of(ticks[k].command).joints for k in (20, -1)))
    assert summarize(run.run())["ok"]


@pytest.mark.parametrize("how", ["gone", "reset"])
def test_an_obstacle_is_forgotten_only_on_request(how):
    run = Lockstep("manipulator")
    assert [run.step(blind if k else dict).source for k in range(6)][-1] is Source.SAFE
    if how == "gone":
        run.put("obstacles", Sighting("world", {}, ["hand"]))
    else:
        run.loop.request_reset()
    tick = run.step(blind)
    assert (tick.source, tick.view.obstacles) == (Source.SOLUTION, {})


def test_a_second_slower_tracker_is_heard_and_its_bad_message_is_not_outvoted():
    run = Lockstep("manipulator_tool", "max_obstacles=4")
    cube = make_track("visitor", [obstacles.box([2, 0, 0], [1, 1, 1])], 0, [0, 1, 0])
    for _ in range(10):
        run.step()
    run.put("obstacles", Sighting("world", {"visitor": cube}), age=0.1)
    _, d = run.step().view.obstacles["visitor"][0]
    np.testing.assert_allclose(d, obstacles.box([2, 0.1, 0], [1, 1, 1])[1])
    run.put("obstacles", Sighting("world", {"another": cube}))
    assert "5 obstacles, and max_obstacles is 4" in run.step().cause
    run.put("obstacles", Sighting("world", {}, ["visitor", "another"]))
    run.put("obstacles", Sighting("camera", {}))
    causes = [run.step().cause for _ in range(16)]
    assert all("its frame is 'camera'" in cause for cause in causes[:12])
    assert not causes[-1]


def test_a_reset_after_a_pause_forgets_no_tracker():
    run, cube = (
        Lockstep("manipulator"),
        make_track("b", [obstacles.box([9, 0, 0], [1, 1, 1])], 0, [0, 0, 0]),
    )
    for tick in range(10):
        run.put("obstacles", Sighting("world", {"b": cube}))
        if tick == 9:
            run.loop.request_reset()
        last = run.step(dict if tick == 9 else without("odometry"))
    assert set(last.view.obstacles) == {"hand", "b"}


def test_with_no_measurement_it_neither_pushes_nor_moves_the_setpoint():
    run = under_way("manipulator", periods=3)
    before, last = (Command.of(run.step(without("odometry")).command) for _ in range(2))
    stop = Command.of(run.step(without("odometry")).command)
    assert (before.mode, stop.mode, stop.has_pose) == (Mode.MOVE, Mode.STOP, True)
    assert not np.r_[stop.force, stop.twist].any()
    np.testing.assert_array_equal(stop.position, last.position)


def test_the_last_command_has_no_force_as_nothing_would_end_it():
    run = under_way("manipulator", periods=3)
    stop = Command.of(run.loop.stop(run.driver.stamp, "shutting down").command)
    assert (stop.mode, stop.force.any(), stop.twist.any()) == (Mode.STOP, False, False)


def test_an_arm_that_was_moved_by_hand_is_held_where_it_is():
    run = under_way("manipulator_tool", periods=30)
    joints = np.array([1.0, 0.3, 1.2, 0, 1.0, 0])
    moved = {"joint_states": JointReading(run.scenario.controller.joints, joints, np.zeros(6))}
    held = Command.of(run.step(lambda _: moved | {"obstacles": Sighting("camera", {})}).command)
    assert held.mode == Mode.HOLD
    np.testing.assert_array_equal(held.joints, joints)
