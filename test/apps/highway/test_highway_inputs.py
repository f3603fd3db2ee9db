"""Inputs as a real vehicle has them: late, in other frames, on a rolling path, across resets."""

import numpy as np
import pytest

from benchmarks.fleet_runs import Faults
from support.highway import Run
from symmpc_ros.apps.highway.readings import MANOEUVRE, PEDALS, Objects
from symmpc_ros.control.tick import Receipt

BEND = {"road_lengths": [500, 700, 2000], "road_curvatures": [0, 0.004, 0]}
BRAKES = {"ahead": {"station": 110, "speed": 25, "brake_at": 14, "braking": 9}}


class LateRun(Run):
    """Each reading of one input comes a tick after its stamp."""

    late, _waiting = "", None

    def put(self, index, receipt, value):
        if receipt.input == self.late:
            (waiting, self._waiting) = self._waiting, (index, receipt, value)
            return waiting and super().put(*waiting)
        return super().put(index, receipt, value)


@pytest.mark.parametrize("late", ["odometry", "objects", "range"])
def test_a_late_reading_costs_no_safety(late):
    sensor = "range" if late == "range" else "objects"
    run = LateRun(
        24, None, BRAKES, sensor=sensor, time_gap=0.3, acc_time_gap=0.3, set_speeds=[30], mismatch=1
    )
    run.late = late
    assert 0.5 <= run.finish().truth("gaps").min() < 2.7


def test_objects_in_the_map_give_the_same_motion():
    own, run = (Run(20, None, BRAKES, mismatch=0, road_curvatures=[0.002]) for _ in range(2))
    while not run.log.states[-1].finished:
        run.change("objects", lambda _: Objects(run.plant.bodies[1:, :7].copy(), "map"))
        run.step()
    assert run.truth("stations") == pytest.approx(own.finish().truth("stations"), abs=1e-3)


def test_in_an_outer_lane_the_gap_is_measured_along_that():
    exact = {"gain_tolerance": 0, "push_tolerance": 0, "mismatch": 0, "person": True}
    run = Run(
        25, None, {"van": {"station": 470, "lane": 3}}, lanes=4, initial_lanes=[3], brakings=[3],
        road_lengths=[400, 1000], road_curvatures=[-0.004, 0], **exact,
    )  # fmt: skip
    assert 0.5 <= run.finish().truth("gaps")[-1] < 1


def test_with_no_path_a_message_cannot_shorten_the_gap():
    def gap(uses_path):
        run = Run(
            25, vehicles=2, brakings=[6, 5], time_gap=0.3, initial_gaps=[60], sensor="range",
            uses_path=uses_path,
        )  # fmt: skip
        return run.finish().truth("gaps")[-1, 0]

    assert gap(False) > gap(True) + 10


def test_a_goal_waits_until_a_rolling_path_reaches_it():
    run = Run(90, orders=["1 1 goal 1700"], **BEND).with_a_rolling_path(20, 300).finish()
    assert run.has_said("the path does not reach the goal")
    assert (run.summary["ok"], run.summary["emergencies"]) == (True, 0)


def test_traffic_before_the_paths_start_may_be_in_any_lane():
    fast = {"fast": {"station": 20, "lane": 1, "speed": 30, "braking": 3}}
    run = Run(
        16, None, fast, lanes=2, road_curvatures=[-0.004], initial_stations=[180],
        initial_speeds=[12], set_speeds=[12], orders=["5 1 left"],
    )  # fmt: skip
    assert run.with_a_rolling_path(0, 300).finish().now("lane") == [1]


def test_a_ramp_refuses_a_rolling_path():
    run = Run(8, ramp=[300, 400], initial_lanes=[-1]).with_a_rolling_path(40, 500).finish()
    assert "the ramp's stations" in run.log.ticks[-1].cause


def test_a_swerve_long_after_the_ramp_brakes_nobody():
    run = Run(12, ramp=[60, 100]).until(8)
    for _ in range(5):
        run.change("odometry", lambda pose: pose._replace(y=pose.y - 0.95))
        run.step()
    assert run.finish().commands(1).min() > -1


def test_a_reset_cancels_no_stop():
    run = Run(20, orders=["1 1 stop", "3 1 split"]).until(12)
    run.reset()
    assert run.finish().truth("speeds")[120:].max() == 0


def test_a_restart_repeats_no_latched_lane_change():
    run = Run(20, Faults(down={0: range(98, 100)}), lanes=3, orders=["3 1 left"]).until(10.1)
    run.put(0, Receipt(MANOEUVRE, run.driver.stamp, 0), "left")
    assert run.finish().now("lane") == [1]


def test_a_jump_of_the_clock_is_not_taken_for_weak_brakes():
    run = Run(12, None, None).until(4)
    run.driver.stamp += 10**10
    run.driver._start += 10**10
    assert not run.finish().has_said("the drive brakes less")
    assert run.truth("speeds").min() > 24


def test_when_the_pedals_cease_it_does_not_catch_up_with_a_platoon():
    run = Run(20, vehicles=2)
    while run.tick < 30:
        run.put(0, Receipt(PEDALS, run.driver.stamp, 0), -2.0)
        run.step()
    assert run.finish().truth("speeds")[40:, 0].max() < 20


def test_a_person_is_slowed_for_a_curve_that_the_node_steers():
    run = Run(
        35, person=True, set_speeds=[40], initial_speeds=[33], sensor_range=300, **BEND
    ).finish()
    assert run.truth("speeds").max() > 34
    assert np.abs(run.truth("offsets")).max() < 0.6


def test_the_steering_settles_with_late_odometry_and_a_long_dead_time():
    run = LateRun(
        16, lanes=2, orders=["3 1 left"], delays=[0.3], set_speeds=[33], initial_speeds=[33]
    )
    run.late = "odometry"
    offsets = run.finish().truth("offsets")
    assert offsets.max() < 3.9
    assert offsets[-30:] == pytest.approx(3.5, abs=0.12)


def test_a_restart_in_a_curve_keeps_turning_until_the_path_comes():
    run = Run(12, Faults(down={0: range(60, 62)}), road_curvatures=[0.002]).finish()
    assert run.has_said("no message on path yet")
    assert np.abs(run.truth("offsets")).max() < 0.6
