"""The follower in closed loop, on a robot with slip, lag and dead time."""

import math
import subprocess
import sys

import numpy as np
import pytest

from benchmarks import barn, robot_people
from benchmarks.fleet_runs import Faults
from benchmarks.robot_runs import RobotRun, listed
from support import public_data
from support.robots import DRIVES, STRAIGHT, arc, on_floor, wall
from symmpc_ros.apps.follower.command import Mode
from symmpc_ros.apps.follower.journey import State
from symmpc_ros.apps.follower.readings import Goal, Odometry, SpeedLimit
from symmpc_ros.control.tick import Receipt
from symmpc_ros.runs.summary import summarize


def send(run, name, value):
    run.put(0, Receipt(name, run.driver.stamp, run.tick), value)


def state_of(run):
    return State(run.log.ticks[-1].signals["progress"][1])


def assert_within_limits(run):
    s, commands = run.scenario.controller, run.log.commands()[1][:, 1:5]
    speeds, turning = np.hypot(*commands[:, :2].T), commands[:, 3 if s.drive == "ackermann" else 2]
    growth, slack = np.diff(np.abs(commands[:, :2]), axis=0) / s.period, 1 + 1e-4
    assert speeds.max() <= s.top_speed * slack
    assert commands[:, 0].min() >= -s.max_reverse_speed * slack
    assert -s.max_deceleration * slack <= growth.min() < growth.max() <= s.max_acceleration * slack
    most = s.max_steering_rate if s.drive == "ackermann" else s.max_turn_acceleration
    assert np.abs(np.diff(turning)).max() <= most * s.period * slack
    assert (speeds * np.abs(commands[:, 2])).max() <= s.max_lateral_acceleration * slack
    assert (np.abs(commands[:, 2]) * s.min_turning_radius <= speeds * slack + 1e-6).all()
    assert s.drive == "omnidirectional" or not commands[:, 1].any()


@pytest.mark.parametrize("drive", [*DRIVES.values(), ["min_turning_radius=0.6"]])
@pytest.mark.parametrize("source", ["scan", "grid"])
def test_each_drive_crosses_the_warehouse_within_its_limits(drive, source):
    hidden = ["posts=[]"] * (source == "grid")
    ends = ["start=[1.2, 7.0, -1.2]", "goal=[14.3, 8.0, 1.2]"]
    run = RobotRun([*drive, *ends, *hidden, f"sources=[{source}]", "people=0"])
    summary = summarize(run.run())
    assert summary["ok"], summary
    assert summary["min_clearance"] > 0.02
    assert_within_limits(run)


def test_a_pocket_on_the_path_is_no_trap():
    pocket = [
        *wall((4, -1.2), (4, 1.2)),
        *wall((2.5, 1.2), (4, 1.2)),
        *wall((2.5, -1.2), (4, -1.2)),
    ]
    assert summarize(on_floor(STRAIGHT, listed("posts", pocket)).run())["ok"]
    waiting = on_floor(STRAIGHT, listed("posts", pocket), "detour_range=0", "steps=200")
    assert not summarize(waiting.run())["ok"]
    assert not waiting.plant.contacts


def test_a_blocked_robot_says_by_what_and_goes_on_once_that_is_gone():
    corridor = [
        *wall((-1, 0.6), (9, 0.6)),
        *wall((-1, -0.6), (9, -0.6)),
        *wall((-1, -0.6), (-1, 0.6)),
    ]
    run = on_floor(STRAIGHT, listed("posts", [*corridor, [3.5, 0, 0.45]]))
    run.run(until=220)
    assert state_of(run) is State.BLOCKED
    assert run.log.ticks[-1].cause.startswith("blocked by what the laser sees at (3.")
    run.plant.world.posts = run.plant.world.posts[:-1]
    assert summarize(run.run())["ok"]


@pytest.mark.parametrize("drive", ["differential", "ackermann"])
def test_it_reverses_at_cusps(drive):
    first = arc(0, 0, 0, 1.3, 0.8)
    second = arc(*first[-1], -1.3, -0.8)
    path = np.vstack([first, second, arc(*second[-1], 1.3, 0.8)])
    run = on_floor(*DRIVES[drive], listed("waypoints", path))
    assert summarize(run.run())["ok"]
    poses, speeds = run.log.truth("pose")[1], run.log.truth("twist")[1][:, 0]
    assert -speeds.clip(max=0).sum() * 0.05 == pytest.approx(1.3, abs=0.2)
    assert np.linalg.norm(poses[:, None, :2] - path[:, :2], axis=2).min(axis=1).max() < 0.1
    assert_within_limits(run)


def test_a_path_with_no_yaws_is_driven_forwards_after_a_turn_on_the_spot():
    run = on_floor(listed("waypoints", [0, 0, 0, -2, 0, 0, -4, 0, 1.5]), "yaw_goal_tolerance=0.05")
    assert summarize(run.run())["ok"]
    assert run.log.truth("twist")[1][:, 0].clip(max=0).sum() * 0.05 > -0.2
    run = on_floor(
        listed("waypoints", [0, 0, 2.0]), "yaw_goal_tolerance=0.05", "stop_at_goal=false"
    )
    run.run(until=100)
    assert state_of(run) is State.ARRIVED
    assert run.plant.body.pose == pytest.approx([0, 0, 2], abs=0.05)
    assert run.log.ticks[-1].command[0] == Mode.IDLE


def test_a_figure_of_eight_is_driven_whole_though_it_is_sent_again():
    turn = np.linspace(0, math.tau, 200)
    x, y = 3 * np.sin(turn), 1.5 * np.sin(2 * turn)
    path = np.c_[x, y, np.arctan2(np.cos(2 * turn), np.cos(turn))]
    run = on_floor(listed("waypoints", path), listed("start", path[0]), "stop_at_goal=false")
    while run.tick < 600 and (not run.tick or state_of(run) is not State.ARRIVED):
        send(run, "path", Goal("map", run.plant.path.ravel()))
        run.run(until=run.tick + 10)
    assert run.log.truth("score")[1][-1, 2] == pytest.approx(
        np.hypot(np.diff(x), np.diff(y)).sum(), rel=0.05
    )


def test_a_new_path_takes_over_at_speed_and_a_bad_one_stops_the_robot():
    run = on_floor(STRAIGHT)
    run.run(until=40)
    send(run, "path", Goal("map", np.array([2.0, 0, 0, 4, 0, 0, 9, 2, 0])))
    run.run(until=80)
    assert run.log.commands()[1][40:, 1].min() > 1.2
    assert run.plant.body.pose[1] > 0.2
    send(run, "path", Goal("map", np.array([2.0, 0, 0, math.nan, 0, 0])))
    run.run(until=110)
    assert state_of(run) is State.INVALID_PATH
    assert "must be finite" in run.log.ticks[-1].cause
    assert not run.plant.body.twist.any()
    assert_within_limits(run)


@pytest.mark.parametrize("drive", DRIVES.values())
def test_a_speed_limit_is_reached_by_braking_and_lifted_by_zero(drive):
    run = on_floor(*drive, listed("waypoints", [0, 0, 0, 20, 0, 0]))
    run.run(until=40)
    send(run, "max_speed", SpeedLimit(0.4))
    run.run(until=90)
    send(run, "max_speed", SpeedLimit(0.0))
    speeds = np.hypot(*run.run(until=130).commands()[1][:, 1:3].T)
    assert speeds[[39, 129]] == pytest.approx(1.5, abs=0.02)
    assert 0.37 < speeds[52:90].min() <= speeds[52:90].max() <= 0.4 + 1e-6
    assert_within_limits(run)


@pytest.mark.parametrize("fault", ["crash", "nan", "silence"])
def test_after_a_fault_it_brakes_along_its_bend(fault):
    bend = arc(0, 0, 0, 8, 0.6)
    run = on_floor(listed("waypoints", bend), f"fault={fault}", "fault_start=50", "fault_ticks=99")
    poses = run.run(until=100).truth("pose")[1]
    assert not run.plant.body.twist.any()
    assert math.dist(poses[50, :2], poses[-1, :2]) > 0.5
    assert math.dist(poses[-1, :2], (0, 1 / 0.6)) == pytest.approx(1 / 0.6, abs=0.07)
    assert run.log.ticks[-1].command[0] == Mode.HALT
    assert_within_limits(run)


@pytest.mark.parametrize("number", range(6))
def test_it_touches_nobody_while_it_moves_though_answers_are_late(number):
    run = robot_people.make_run(5, number, ["failure_limit=1000"])
    run.faults = Faults(late=0.1 * (number % 2))
    summary = summarize(run.run())
    assert summary["ok"], summary
    assert_within_limits(run)


def test_the_referee_sees_a_blind_robot_hit_people_and_posts():
    assert summarize(on_floor(STRAIGHT, "sources=[none]", "posts=[4.0, 0.2, 0.1]").run())[
        "contacts"
    ]
    assert summarize(on_floor(STRAIGHT, "sources=[none]", "people=40").run())["contacts"]


def test_a_path_in_a_frame_that_tf_does_not_know_is_not_driven():
    run = on_floor()
    send(run, "path", Goal("elsewhere", np.array([0.0, 0, 0, 2, 0, 0])))
    run.run(until=10)
    assert "tf does not join the frame 'elsewhere' to 'map'" in run.log.ticks[-1].cause
    assert state_of(run) is State.NO_TRANSFORM
    assert not run.log.commands()[1][:, 1:].any()


def test_a_jump_of_the_odometry_leaves_no_ghosts():
    run = on_floor(STRAIGHT, "posts=[3.0, 2.0, 0.3]")
    run.run(until=5)
    seen = run.controllers[0]._scene
    assert len(seen.points.rows)
    run.plant.world.posts = np.zeros((0, 3))
    run._readings = {
        **run.plant.measure(),
        "odom": Odometry("map", "base_link", np.array([5.0, 2, 0]), np.zeros(3)),
    }
    run.step()
    assert not len(seen.points.rows)


@pytest.mark.parametrize("number", [71, 77])
def test_a_car_that_has_waited_for_passers_by_does_not_circle_those_places(number):
    summary = summarize(robot_people.make_run(0, number).run())
    assert summary["ok"], summary
    assert summary["time_s"] < 45


@pytest.mark.slow
@pytest.mark.parametrize("name", ["follower", *barn.BASELINES])
def test_barn_worlds_are_passed(name):
    worlds = list(np.load(public_data("barn/worlds.npz")).values())
    chosen = worlds[3::20] if name == "follower" else worlds[:1]
    assert all(barn.drive(posts, 3, name)["passed"] for posts in chosen)


@pytest.mark.parametrize(
    ("corners", "post"),
    [
        ([(0, 0), (4, 0), (4, 4), (0, 4), (0, 0)], [1.5, 0, 0.2]),
        ([(0, 0), (4, 0), (4, 0.8), (0, 0.8)], [2, -0.1, 0.25]),
        ([(0, 0), (3, 0), (3, 1), (0, 1), (0, 2), (3, 2)], [1.2, 1, 0.15]),
    ],
)
def test_a_detour_leaves_out_no_later_part_of_the_path(corners, post):
    run = on_floor(listed("waypoints", np.pad(corners, ((0, 0), (0, 1)))), listed("posts", post))
    assert summarize(run.run())["ok"]
    places = run.log.truth("pose")[1][:, :2]
    assert max(np.hypot(*(places - corner).T).min() for corner in corners) < 0.35


def test_a_robot_with_no_room_for_its_last_turn_does_not_creep_into_the_wall():
    path, posts = listed("waypoints", [0, 0, 0, 3, 0, 3.14]), wall((1, 0.35), (5, 0.35))
    run = on_floor(path, listed("posts", posts), "laser_angle=6.283", "steps=1200")
    assert summarize(run.run())["min_clearance"] > 0.015


def test_a_goal_inside_an_obstacle_ends_blocked():
    run = on_floor(listed("waypoints", [0, 0, 0, 3, 0, 0]), "posts=[3.0, 0.0, 0.3]", "steps=700")
    assert summarize(run.run())["driven_m"] < 16
    assert "blocked by what the laser sees" in run.log.ticks[-1].cause


@pytest.mark.parametrize(
    ("path", "posts"),
    [([0, 0, 0, 60, 0, 0], [25, 0, 0.5]), ([0, 0, 0, 25, 0, 0, 25, 25, 1.57], [])],
)
def test_a_full_size_car_goes_round_a_post_and_a_corner(path, posts):
    car = [
        "drive=ackermann", "footprint=[3.7, 0.9, -1, 0.9, -1, -0.9, 3.7, -0.9]", "wheelbase=2.7",
        "min_turning_radius=5", "max_steering_rate=0.5", "max_speed=5", "max_deceleration=3",
        "max_reverse_speed=1.5", "laser_range=40",
    ]  # fmt: skip
    assert summarize(on_floor(*car, listed("waypoints", path), listed("posts", posts)).run())["ok"]


@pytest.mark.parametrize("drive", ["differential", "ackermann"])
@pytest.mark.parametrize("jitter", [0.01, 0.03])
def test_jitter_in_a_recorded_path_makes_no_cusps(drive, jitter):
    path = np.c_[np.arange(0, 5, 0.02), np.zeros((250, 2))]
    path[:-1, :2] += np.random.default_rng(0).normal(0, jitter, (249, 2))
    summary = summarize(on_floor(*DRIVES[drive], listed("waypoints", path)).run())
    assert summary["ok"]
    assert summary["time_s"] < 15


@pytest.mark.parametrize("world", ["world_103", "world_280"])
def test_a_stop_that_slip_carries_toward_a_post_is_steered_past_it(world):
    run = barn.make_run(np.load(public_data("barn/worlds.npz"))[world], seed=1)
    while run.seconds < 5:
        run.step()
    assert run.plant.contacts == 0
    assert run.plant.body.pose[1] > 7.5
    assert_within_limits(run)


def test_no_kernel_is_left_for_a_tick_to_load():
    script = """if True:
        from symmpc_ros.runs.scenario import load_scenario
        from symmpc_ros.solvers._jit.compiled import ENTRIES
        scenario = load_scenario("path_follower", ["sources=[scan, grid, obstacles]"])
        scenario.job.make_controller(scenario.controller)
        own = {n: e for n, e in ENTRIES.items() if "follower" in n and ".sim." not in n}
        print(len(own) > 10, [name for name, entry in own.items() if not entry.signatures])
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True []\n"
