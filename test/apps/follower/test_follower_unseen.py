"""The follower and the ground that its laser cannot see."""

import numpy as np
import pytest

from benchmarks.robot_runs import listed
from support.robots import DRIVES, STRAIGHT, arc, on_floor, wall
from symmpc_ros.runs.summary import summarize


@pytest.mark.parametrize("braking", [0.8, 1.2])
@pytest.mark.parametrize("turned", [1.5, 1.8])
def test_it_can_stop_before_a_post_that_a_pillar_hides(braking, turned):
    path = np.vstack([[-4, 0, 0], arc(0, 0, 0, 4.0, 1 / 1.4)])
    posts = [[0, 1.4, 1.1], [1.4 * np.sin(turned), 1.4 - 1.4 * np.cos(turned), 0.15]]
    run = on_floor(
        listed("waypoints", path), listed("start", path[0]), listed("posts", posts), "max_speed=2",
        f"max_deceleration={braking}", "dead_time=0.25", "lag=0.2", "max_lateral_acceleration=3",
    )  # fmt: skip
    summary = summarize(run.run())
    assert summary["ok"], summary
    assert summary["min_clearance"] > 0.04


@pytest.mark.parametrize("drive", ["differential", "ackermann"])
def test_it_does_not_back_into_what_it_has_never_seen(drive):
    ahead, behind = (0.4, -0.31) if drive == "differential" else (0.65, -0.22)
    run = on_floor(
        *DRIVES[drive], STRAIGHT, listed("posts", [ahead, 0, 0.12, behind, 0, 0.02]), "steps=300"
    )
    run.run()
    assert not run.plant.contacts


@pytest.mark.parametrize(
    ("path", "laser_angle", "is_refused"),
    [
        ([0, 0, 0, -1, 0, 0, -3, 0.6, 0], 4.7, True),
        ([0, 0, 0, -1, 0, 0, -3, 0.6, 0], 6.283, False),
        ([0, 0, 0.01, -1, 0, -0.29, -3, 0.6, -0.29], 4.7, False),
        ([0, 0, 0, -3, 0, 0], 4.7, False),
    ],
)
def test_a_car_reverses_blind_only_if_the_path_asks_for_it(path, laser_angle, is_refused):
    run = on_floor(*DRIVES["ackermann"], listed("waypoints", path), f"laser_angle={laser_angle}")
    run.run(until=100)
    assert ("it leads off behind the robot" in run.log.ticks[-1].cause) == is_refused
    assert run.plant.body.pose[0] == 0 if is_refused else run.plant.body.pose[0] < -1


@pytest.mark.parametrize("is_hidden", [False, True])
def test_a_car_comes_in_again_only_over_ground_that_it_has_seen(is_hidden):
    screen = wall((-1, -0.9), (4.5, -0.9)) * is_hidden
    path = listed("waypoints", [0, 0, 0, 3, 0, 1.57])
    run = on_floor(*DRIVES["ackermann"], path, listed("posts", screen))
    summary = summarize(run.run())
    assert summary["ok"] != is_hidden
    assert ("rad from the goal" in run.log.ticks[-1].cause) == is_hidden
    assert (run.log.truth("pose")[1][:, 1].min() < -0.6) != is_hidden


def test_a_post_between_its_forks_that_hides_a_tip_does_not_hold_it():
    half = [(-0.3, 0.4), (0.9, 0.4), (0.9, 0.35), (0.2, 0.35)]
    forks = half + [(x, -y) for x, y in reversed(half)]
    path = listed("waypoints", [0, 0, 0.001, -2, 0, 0.001])
    run = on_floor(listed("footprint", forks), path, "posts=[0.4, 0.18, 0.05]", "steps=300")
    summary = summarize(run.run())
    assert summary["ok"], summary
