"""Steering, merging and passing."""

import numpy as np
import pytest

from benchmarks.fleet_runs import Faults, FleetRun
from support.highway import Run
from symmpc_ros.apps.highway.readings import Path
from symmpc_ros.runs.summary import summarize

LORRY = {"station": 160, "speed": 15, "length": 12, "width": 2.5}
COUNTRY = {"oncoming_lane": True, "overtakes": True, "speed_limits": [25], "sensor_range": 900}
MERGE = {
    "vehicles": 5, "ramp": [350, 750], "initial_lanes": [-1, 0, 0, 0, 0],
    "initial_stations": [120, 50, 95, 140, 185],
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("name", ["highway", "highway_stop", "highway_overtake"])
def test_a_shipped_scenario_does_what_it_says(name):
    run = FleetRun(name)
    run.run(until=380)
    cut_ins, summary = run.plant.traffic.cut_ins, summarize(run.run())
    assert (summary["ok"], summary["fallbacks"]) == (True, 0)
    done = summary["lane_changes"], cut_ins, summary["platoons"]
    assert done == {"highway": (1, 1, 1), "highway_stop": (0, 0, 1)}.get(name, (4, 0, 0))


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(6))
def test_it_keeps_its_lane_and_slows_on_a_winding_road(seed):
    bends = {
        "road_lengths": [350, 200, 200, 150, 900],
        "road_curvatures": [0, 0.01, -0.006, 0.02, 0],
    }
    run = Run(55, seed=seed, **bends).finish()
    assert np.abs(run.truth("offsets")).max() < 0.45
    assert run.truth("speeds").min() == pytest.approx(np.sqrt(2.5 / 0.02), abs=0.8)


@pytest.mark.parametrize("loss", [0, 0.3])
def test_a_platoon_opens_a_gap_for_a_merge(loss):
    run = Run(35, Faults(loss=loss), **MERGE).finish()
    assert (run.now("leader"), run.summary["emergencies"]) == ([5] * 5, 0)
    assert np.argsort(run.truth("stations")[-1]).tolist().index(0) in (1, 2, 3)
    assert any(b.yields_to == 1 for tick in run.log.ticks for b in tick.messages.values())
    assert run.truth("speeds").min() > 18


def test_with_no_gap_it_waits_on_the_ramp_and_merges_from_a_standstill():
    queue = {f"car_{n}": {"station": 250 - 32 * n, "speed": 20} for n in range(26)}
    run = Run(
        75, None, queue, ramp=[200, 400], initial_lanes=[-1], initial_speeds=[20], set_speeds=[20]
    )
    assert run.until(35).truth("speeds")[-1] == 0
    assert (run.finish().summary["lane_changes"], run.summary["stranded"]) == (1, 0)


@pytest.mark.parametrize("left_hand", [False, True])
def test_it_lets_the_oncoming_traffic_by_and_then_passes(left_hand):
    traffic = {"lorry": LORRY, "other": {"station": 600, "lane": 1, "speed": -25}}
    run = Run(45, None, traffic, left_hand_traffic=left_hand, **COUNTRY).finish()
    offsets = run.truth("offsets")[:, 0] * (-1 if left_hand else 1)
    assert np.abs(offsets[:110]).max() < 0.2
    assert (offsets.max(), offsets[-1]) == pytest.approx((3.5, 0), abs=0.35)
    assert run.truth("stations")[-1] > 160 + 15 * 45 + 50


def test_it_does_not_pass_with_too_little_sight():
    assert (
        Run(30, None, {"lorry": LORRY}, **COUNTRY | {"sensor_range": 300})
        .finish()
        .summary["lane_changes"]
        == 0
    )


def test_a_double_lane_change_round_two_obstacles_needs_no_stop():
    traffic = {"first": {"station": 300}, "second": {"station": 520, "lane": 1}}
    run = Run(30, None, traffic, lanes=2, overtakes=True).finish()
    assert (run.summary["lane_changes"], run.now("lane")) == (2, [0])
    assert run.truth("speeds").min() > 17


def test_it_turns_back_if_the_gap_is_taken():
    run = Run(
        14,
        None,
        {"other": {"station": 52, "lane": 2, "speed": 25, "width": 2.0}},
        lanes=3,
        orders=["3 1 left"],
    )
    run.until(3.6)
    assert run.now("lane") == [1]
    run.plant.traffic.actors[0].home = 3.5
    assert run.until(8).truth("offsets").max() < 2
    assert run.finish().summary["lane_changes_aborted"] == 1


def test_a_lane_that_is_not_there_is_refused():
    assert Run(3, lanes=2, orders=["2.5 1 right"]).finish().has_said("cannot change to lane -1")
    assert Run(3, orders=["2.5 1 left"]).finish().has_said("it cannot change lanes")


@pytest.mark.sweep
@pytest.mark.parametrize("down", range(38, 70, 6))
def test_a_restart_in_the_middle_of_a_lane_change_on_a_curve_ends_in_a_lane(down):
    faults = Faults(down={0: range(down, down + 4)})
    run = Run(25, faults, lanes=2, orders=["3 1 left"], road_curvatures=[0.002])
    run.run(until=down + 4)
    # A latched path comes at once. Without one, it cannot tell a lane change's turn from a curve's.
    run.change("path", lambda _: Path(run.plant.traffic.points, "map"))
    assert np.abs(run.finish().truth("offsets")[-1] - [0, 3.5]).min() < 0.15
    assert run.truth("speeds")[-1] > 24


@pytest.mark.parametrize("ahead", [0, 8])
def test_two_that_want_each_others_lane_swap_without_stopping(ahead):
    run = Run(
        30, vehicles=2, lanes=2, initial_lanes=[0, 1], initial_stations=[50, 50 + ahead],
        orders=["3 1 left", "3 2 right"],
    )  # fmt: skip
    assert run.finish().now("lane") == [1, 0]
    assert run.truth("speeds").min() > 19


def test_two_that_want_the_same_place_take_turns():
    run = Run(
        40, vehicles=2, lanes=3, initial_lanes=[0, 2], initial_stations=[50, 51],
        orders=["3 1 left", "3 2 right"],
    )  # fmt: skip
    assert run.finish().now("lane") == [1, 1]
    assert 1 <= run.summary["lane_changes_aborted"] <= 4


@pytest.mark.parametrize("order", ["stop", "goal 330"])
def test_it_does_not_stop_in_the_oncoming_lane(order):
    parked = {f"car_{n}": {"station": 300 + 30 * n} for n in range(3)}
    run = Run(30, None, parked, orders=[f"6 1 {order}"], **COUNTRY).finish()
    assert (run.truth("speeds")[-1], run.truth("offsets")[-1]) == pytest.approx((0, 0), abs=0.2)
    assert run.summary["lane_changes"] == 2


def test_a_long_lorry_that_has_waited_gets_off_the_ramp_whole():
    queue = {f"car_{n}": {"station": 250 - 32 * n, "speed": 20} for n in range(22)}
    lorry = {"lengths": [16], "widths": [2.55], "wheelbases": [6], "accelerations": [1]}
    run = Run(
        75, None, queue, ramp=[200, 400], initial_lanes=[-1], initial_speeds=[15], set_speeds=[20],
        **lorry,
    )  # fmt: skip
    assert run.finish().truth("speeds").min() == 0
    assert run.truth("stations")[-1] > 500


def test_it_keeps_room_to_pass_a_car_that_breaks_down_and_says_if_it_has_none():
    traffic = {f"car_{n}": {"station": 150 - 30 * n, "speed": 25, "lane": 1} for n in range(20)}
    traffic["broken"] = {"station": 100, "speed": 25, "brake_at": 2, "braking": 4}
    run = Run(50, None, traffic, lanes=2, overtakes=True).finish()
    assert (run.truth("speeds").min(), run.summary["lane_changes"]) == (0, 2)
    run = Run(35, None, traffic, lanes=2, orders=["30 1 left"]).finish()
    assert run.has_said("too near to what stands ahead")
