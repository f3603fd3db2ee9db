"""The whole arm in closed loop with MuJoCo, which also judges it."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest

from support import public_data
from support.arms import ACROSS, ALONE, HOME, Cell, crate
from support.lockstep import Lockstep
from symmpc_ros.apps.manipulator.arm.command import ArmCommand
from symmpc_ros.apps.manipulator.arm.planning.navigator import State
from symmpc_ros.apps.manipulator.arm.readings import ArmGoal, Kind
from symmpc_ros.apps.manipulator.command import Mode
from symmpc_ros.apps.manipulator.readings import Goal, JointReading
from symmpc_ros.control.settings import FAULTS
from symmpc_ros.control.tick import Receipt, Source
from symmpc_ros.geometry.rotations import UPRIGHT, turn_between
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate
from symmpc_ros.runs.summary import summarize

POST = "fixtures=[0.15, 0, -0.05, 1.3, 1.6, 0.1, 0.35, 0, 0.4, 0.06, 0.06, 0.8]"


def test_the_arm_goes_round_the_worker_and_is_done_sooner_than_one_that_waits():
    going, waiting = (
        summarize(Lockstep("manipulator_arm", "rounds=1", f"detours={d}").run())
        for d in ("true", "false")
    )
    for run in going, waiting:
        assert run["ok"]
        assert run["min_clearance"] >= 0.05
    assert going["blocked_s"] < waiting["blocked_s"] - 2
    assert going["steps"] <= waiting["steps"]


@pytest.mark.parametrize(
    ("changes", "figure"),
    [
        (("manipulator.max_joint_acceleration=15",), "joint_excesses"),
        (("manipulator.max_joint_jerk=450",), "joint_excesses"),
        (("person_pose=[-0.2, 0, 0, 0]",), "contacts"),
        ((POST,), "contacts"),
    ],
)
def test_the_simulator_finds_out_an_arm_that_is_blind_or_too_brisk(changes, figure):
    def blind(readings):
        return {
            k: v._replace(tracks={}) if k in ("people", "obstacles") else v
            for k, v in readings.items()
        }

    summary = summarize(Lockstep("manipulator_arm", *changes, "steps=150").run(blind))
    assert summary[figure] > 0
    assert summary["constraint_violations"] > 0


def test_the_links_go_round_a_post_that_the_tool_alone_would_miss():
    run = Cell(POST)
    run.go(ACROSS)
    assert run.state is State.ARRIVED
    np.testing.assert_array_equal(run.command.joints, ACROSS)
    assert run.kept_its_limits


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3))
def test_goals_all_round_the_base_are_reached_with_the_tools_own_orientation(seed):
    run, rng = Cell(), np.random.default_rng(seed)
    first = ArmCommand.of(run.tick().command).orientation
    for angle in np.radians(rng.permutation([-150, -40, 70, 150])):
        place = np.array([np.cos(angle), np.sin(angle), 0.5]) * rng.uniform(0.35, 0.7)
        run.put("goal", Goal("world", place, UPRIGHT))
        assert run.finish().cause == ""
        assert np.linalg.norm(run.log.states[-1].signals["position"] - place) < 0.003
        assert np.abs(turn_between(first, run.command.orientation)).max() < 1e-3
    assert np.abs(ArmCommand.of(run.log.commands()[1]).twist[:, :3]).max() <= 1.0
    assert run.kept_its_limits


def test_a_pose_is_reached_and_a_new_goal_is_taken_up_without_a_stop():
    run, turned = Cell().set_off(), np.array([0, 0.7071, 0, 0.7071])
    run.go(
        ArmGoal(Kind.POSE, frame="world", position=np.array([0.6, 0.2, 0.5]), orientation=turned)
    )
    np.testing.assert_allclose(
        [*run.command.position, *np.abs(run.command.orientation)],
        [0.6, 0.2, 0.5, *turned],
        atol=1e-4,
    )
    assert (run.log.commands()[1][20:-10, 0] == Mode.MOVE).all()
    assert run.kept_its_limits


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        (
            ArmGoal(Kind.POSITION, frame="world", position=np.array([1.5, 0, 0.3])),
            "out of the arm's reach",
        ),
        (
            ArmGoal(Kind.POSITION, frame="world", position=np.array([0.5, 0, 0.02])),
            "too near to obstacle 'fixture 1'",
        ),
        (ArmGoal(Kind.POSITION, frame="moon"), "tf does not join the frame 'moon'"),
        (np.array([0, 0, 3, 0, 0, 0.0]), "'elbow' must be from 0.15 to 2.8, got 3"),
        (np.array([0, 0, 2.8, 0, 1.2, 0]), "is too near to '"),
    ],
)
def test_a_goal_that_cannot_be_reached_says_why_and_moves_nothing(goal, cause):
    run = Cell()
    assert cause in run.go(goal).cause
    assert run.state is State.UNREACHABLE
    assert (run.log.commands()[1][:, 0] == Mode.HOLD).all()


def test_what_appears_in_the_way_is_gone_round_and_a_goal_is_taken_up_once_it_is_free():
    run = Cell().set_off(30)
    run.put("scene", crate("box", [0.58, 0.1, 0.15], [0.1, 0.1, 0.3]))
    run.put("scene", crate("lid", [0.2, 0.55, 0.15], [0.1, 0.1, 0.1]))
    assert "obstacle 'lid'" in run.finish().cause
    run.put("scene", crate("lid", [-0.4, 0.55, 0.15], [0.1, 0.1, 0.1]))
    run.tick(40)
    run.finish()
    assert run.state is State.ARRIVED
    assert 0.06 < run.log.reported("clearance")[1].min() < 0.12


@pytest.mark.parametrize(("gap", "outcome"), [(0.02, State.ARRIVED), (-0.01, State.UNREACHABLE)])
def test_an_arm_that_rests_too_near_creeps_away_but_one_in_contact_stays(gap, outcome):
    run = Cell()
    x, y, _ = run.log.states[0].signals["position"]
    run.put("scene", crate("box", [x, y - 0.07 - gap, 0.15], [0.1, 0.1, 0.1]))
    cause = run.go(ACROSS).cause
    assert run.state is outcome
    assert ("touches obstacle 'box'" in cause) == (gap < 0)
    clearance, speeds = (
        run.log.reported("clearance")[1][:, 0],
        ArmCommand.of(run.log.commands()[1]).twist[:, :3],
    )
    assert clearance.min() > clearance[0] - 0.006
    assert np.linalg.norm(speeds[clearance < 0.06], axis=1).max() < 0.11


@pytest.mark.parametrize("foresight", [0, 2])
def test_a_waiting_arm_steps_aside_from_a_predicted_box_and_comes_back(foresight):
    hand = "hand_size=[0.1, 0.1, 0.1]", "hand_path=[0, 1.2, -0.55, 0.17, 6, -1.2, -0.55, 0.17]"
    run = Cell(*hand, f"foresight={foresight}")
    run.go(HOME)
    run.tick(600)
    assert run.log.truth("clearance")[1].min() >= 0.05
    assert run.state is State.ARRIVED


@pytest.mark.sweep
@pytest.mark.parametrize("fault", FAULTS)
def test_at_full_speed_each_fault_is_a_stop_within_the_limits_and_the_arm_goes_on(fault):
    changes = [*ALONE, "rounds=1", f"fault={fault}", "fault_start=70", "fault_ticks=40"]
    log = simulate(load_scenario("manipulator_arm", changes))
    speeds = np.abs(ArmCommand.of(log.commands()[1]).velocities).max(axis=1)
    assert speeds[69] > 1
    assert speeds[105] == 0
    assert summarize(log)["ok"]


def test_every_fallback_is_the_course_that_was_checked():
    run = Cell().set_off()
    checked = run.loop.commands.course()
    run.put("joint_states", JointReading(["base"], np.array([np.nan]), np.zeros(0)))
    run.spoil = lambda readings: {}
    np.testing.assert_array_equal([run.tick().command for _ in checked[1:]], checked[1:])
    assert run.kept_its_limits


def test_a_drive_that_sticks_gets_a_setpoint_where_it_is_and_then_none_until_a_reset():
    run = Cell().set_off(20)
    stuck = run.log.ticks[-1].command
    run.obeyed = lambda command: replace(command, value=stuck)
    ticks = [run.tick() for _ in range(150)]
    given = ArmCommand.of(np.array([tick.command for tick in ticks]))
    assert np.abs(given.joints[given.mode > 0][-1] - ArmCommand.of(stuck).joints).max() < 0.005
    assert (given.mode[-1], ticks[-1].source) == (Mode.STOP, Source.SAFE)
    assert "the drive does not follow" in ticks[-1].cause
    del run.obeyed
    run.loop.request_reset()
    run.finish()
    assert run.state is State.ARRIVED


@pytest.mark.parametrize(
    "step", [[0.05, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1]], ids=["short", "flange"]
)
def test_a_dead_drive_is_never_said_to_have_arrived(step):
    run = Cell("drive_lag=0.5")
    dead = run.tick().command
    run.obeyed = lambda command: replace(command, value=dead)
    assert "the drive does not follow" in run.go(HOME + step, 300).cause
    assert State.ARRIVED not in run.log.reported("progress")[1][:, 1]


@pytest.mark.parametrize(("y", "outcome"), [(0.55, State.MOVING), (2, State.UNREACHABLE)])
def test_a_goal_that_is_streamed_with_noise_is_reached_or_refused(y, outcome):
    run, rng = Cell(POST), np.random.default_rng(0)
    for _ in range(150):
        run.put("goal", Goal("world", rng.normal([0.2, y, 0.15], 1e-4), UPRIGHT))
        run.tick(3)
    assert run.state in (outcome, State.ARRIVED)
    assert (np.linalg.norm(run.command.position - [0.2, y, 0.15]) < 1e-3) == (y < 1)


def test_after_the_clock_has_gone_back_a_stop_outranks_an_old_goal():
    run = Cell()
    run.loop.put(
        run.loop.read(
            Receipt("goal", 10**11, 0), lambda: Goal("world", np.array([0.2, 0.55, 0.15]), UPRIGHT)
        )
    )
    run.loop.open(10**11)
    run.tick(40)
    assert run.state is State.MOVING
    run.go(ArmGoal(Kind.STOP), 60)
    assert (run.state, run.command.mode) == (State.IDLE, Mode.HOLD)


def test_a_drive_that_lags_more_than_was_said_slows_the_arm():
    run = Cell("feedforward=false", "drive_lag=0.005")
    run.go(ACROSS)
    assert run.state is State.ARRIVED
    assert any("drive_lag" in tick.cause for tick in run.log.ticks)
    assert np.abs(ArmCommand.of(run.log.commands()[1]).velocities).max() < 1


def test_a_velocity_drives_drift_is_taken_up_and_one_that_is_off_is_found_out():
    run = Cell("joint_interface=velocity", "model_error=0.5")
    run.go(ACROSS)
    run.tick(150)
    assert np.abs(run.log.states[-1].signals["joints"] - ACROSS).max() < 0.01
    assert run.kept_its_limits
    run.obeyed = lambda command: replace(command, value=0 * command.value)
    assert "reset the node" in run.go(HOME, 300).cause


def test_joints_may_come_from_several_publishers_and_each_must_be_fresh():
    run = Cell()

    def split(readings, parts=(slice(0, 2), slice(2, 6))):
        names, positions, _ = readings.pop("joint_states")
        for part in parts:
            run.put("joint_states", JointReading(names[part], positions[part], np.zeros(0)))
        return readings | {
            "joint_states": JointReading(["finger"], np.array([np.nan]), np.zeros(0))
        }

    run.spoil = split
    assert "must be at rest" in run.tick().cause
    run.set_off().spoil = lambda readings: split(readings, [slice(0, 2)])
    assert "the joint 'elbow' was measured" in run.tick(40).cause
    assert run.command.mode == Mode.HOLD
    assert run.kept_its_limits


def benchmark(capsys, monkeypatch, module, *arguments):
    monkeypatch.setattr(sys, "argv", ["", "--json", *map(str, arguments)])
    module.main()
    return json.loads(capsys.readouterr().out)


@pytest.mark.slow
def test_public_problems_are_solved_without_contact(capsys, monkeypatch):
    from benchmarks import arm_problems

    result = benchmark(
        capsys, monkeypatch, arm_problems, "--data", public_data("arm_problems"), "--runs", 30
    )
    assert (result["passed"], result["contacts"]) == (result["runs"], 0)
    assert result["runs"] >= 28


@pytest.mark.slow
@pytest.mark.parametrize("number", range(3))
def test_a_ur5e_beside_recorded_people(number):
    from benchmarks import arm_people

    result = arm_people.run(public_data("people").parent, 7, {}, number)
    assert result["passed"]
    assert result["min_clearance"] >= 0.05


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3))
def test_the_arm_rests_before_a_lunge_at_person_speed_reaches_it_and_not_before_a_faster_one(seed):
    from benchmarks.arm_human_speed import run

    was_moving, clearance = run(2.0, 2.0, seed)
    assert was_moving
    assert clearance >= 0.05
    assert run(2.0, 10.0, seed)[1] < 0
