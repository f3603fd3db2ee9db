"""The geared platoon in closed loop, with no clock."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.fleet_runs import Faults, FleetRun
from benchmarks.gears import random_run
from support import public_data
from symmpc_ros.apps.gears.car import Car
from symmpc_ros.apps.gears.figures import Drive, drives_of
from symmpc_ros.apps.gears.gearbox import Gearbox
from symmpc_ros.apps.gears.guard import Guard
from symmpc_ros.control.tick import Source
from symmpc_ros.errors import InputError
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.summary import summarize
from symmpc_ros.solvers.budget import Budget


def gears_run(*changes, **faults):
    return FleetRun("platoon_gears", changes, Faults(**faults))


@pytest.mark.slow
@pytest.mark.parametrize(("cycle", "seconds"), [("udds", 340), ("hwfet", 120)])
def test_the_start_of_a_public_cycle_is_driven_with_a_fifth_of_the_messages_lost(cycle, seconds):
    profile = public_data("drive_cycles") / f"{cycle}.csv"
    summary = summarize(gears_run(f"speed_profile={profile}", loss=0.2).run(until=4 * seconds))
    assert summary["min_gap"] > 25
    assert summary["speed_error_rms"] < 0.4
    assert summary["shifts"] > 10
    assert (summary["gear_hunts"], summary["fallbacks"]) == (0, 0)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(5))
def test_the_gap_holds_under_harsh_driving_and_every_kind_of_fault(seed, tmp_path):
    summary = summarize(random_run(seed, tmp_path).run())
    assert summary["min_gap"] >= 25
    assert summary["constraint_violations"] == 0


def test_it_is_the_guard_that_keeps_the_gap_when_the_leader_dies(monkeypatch):
    def least_gap():
        run = gears_run("vehicles=2", "time_gap=0.2", "steps=340", down={1: range(290, 400)})
        return summarize(run.run())["min_gap"]

    assert least_gap() >= 25
    monkeypatch.setattr(Guard, "allows", lambda *_: True)
    assert least_gap() < 25


def test_a_car_that_hears_nothing_stops_behind_the_worst_case_and_later_catches_up():
    log = gears_run("vehicles=2", silent={0: range(60, 120)}).run()
    rear, leader = drives_of(log)
    assert rear.speeds[115] < 0.1 < 10 < rear.speeds[59]
    assert rear.positions[115] + 25 < leader.positions[59] + leader.speeds[59] ** 2 / (2 * 6.5)
    assert summarize(log)["ok"]


def test_the_leader_waits_for_the_last_car():
    leader = drives_of(gears_run(down={0: range(40)}).run(until=80))[-1]
    assert leader.speeds[:40].max() < 0.1
    assert leader.speeds[-1] > 5


def test_the_plan_of_the_car_behind_is_a_limit():
    run = gears_run("vehicles=2")
    run.run(until=70)
    leader, time = run.controllers[1], run.driver.stamp / 1e9
    request = leader._request(time, run.plant.cars[1].position, run.plant.cars[1].speed)
    halt = replace(request, reference=0 * request.reference)
    free, pressed = (
        leader._planner.plan(r, Budget()).states for r in (replace(halt, behind=None), halt)
    )
    assert (free[:, 0] - request.behind[:, 0]).min() < 0
    assert (pressed[:, 0] - request.behind[:, 0]).min() == pytest.approx(26, abs=1e-3)


@pytest.mark.slow
def test_a_cycle_that_asks_too_much_is_followed_as_closely_as_possible(tmp_path):
    (profile := tmp_path / "race.csv").write_text("t,v\n0,-3\n1,80\n150,80\n151,0\n")
    run = gears_run(f"speed_profile={profile}", "vehicles=2")
    assert "asks for more than the cars can do" in run.controllers[0].notice
    summary = summarize(log := run.run())
    assert (summary["ok"], summary["gear_hunts"]) == (True, 0)
    # In top gear the last car's force meets its drag at 42 m/s, and its engine ends at 41.7.
    assert log.truth("speeds")[1].max(axis=0).min() > 36


def test_a_late_answer_repeats_the_last_command_if_that_is_safe():
    ticks = gears_run("vehicles=2", late=0.05).run(until=200).ticks
    late = [tick.source for tick in ticks[40:] if tick.deadline_missed]
    assert set(late) == {Source.LAST_PLAN}


@pytest.mark.parametrize(
    ("gears", "planned", "speed", "next_speed", "chosen"),
    [
        ([3], 4, 10.5, 10.5, 3),  # Gear 4 begins at 9.96 m/s.
        ([3], 4, 13.0, 13.0, 4),
        ([1], 3, 9.0, 9.5, 3),  # Gear 1 ends at 9.46 m/s.
        ([3, 4], 3, 13.0, 12.0, 4),
        ([3, 4], 3, 10.5, 9.5, 3),
    ],
)
def test_a_gear_that_still_suits_is_held_against_a_hunt(gears, planned, speed, next_speed, chosen):
    car, gearbox = Car.of(load_scenario("platoon_gears").controller, 3), Gearbox()
    for gear in gears:
        gearbox.engage(gear, 0.0, speed)
    assert gearbox.choose(car, planned, 1.0, speed, next_speed) == chosen


def test_hunting_is_told_from_driving():
    times, gears = np.arange(12.0), np.repeat([2.0, 3, 2], 4)
    steady, hump = np.full(12, 10.0), 14 - abs(times - 6) * 2
    assert [Drive("", times, gears, times, v, *[times] * 3).hunts() for v in (steady, hump)] == [
        1,
        0,
    ]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("gear_min_speeds=[4,5.43,7.56,9.96,13.7,19.1]", "must begin with 0"),
        ("gear_max_speeds=[5,13,18,24,33,46]", "overlap by 1.3 m/s; gear 1"),
        ("gear_forces=[4000]", r"gear_min_speeds must have shape \(1,\)"),
        ("initial_gaps=[30,24]", r"initial_gaps\[1\] must be at least 25"),
        ("speed_profile=", "speed_profile must not be empty"),
        ("brakes=[0.9]", "twice the disturbance"),
        ("standstill_gap=25", "standstill_gap"),
    ],
)
def test_bad_settings_are_refused_by_name(change, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario("platoon_gears", [change])
