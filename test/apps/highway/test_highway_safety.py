"""The safety layer in closed loop, on cars whose lags, gains and slopes it does not know."""

import numpy as np
import pytest

from benchmarks.cruise_controls import LAWS, LEAN_BEACON_BYTES
from benchmarks.fleet_runs import Faults
from benchmarks.highway import drawn_outcome
from benchmarks.highway_stop import RADIOS, StopRun
from support.highway import Run
from symmpc_ros.apps.highway.planner.planner import Planner
from symmpc_ros.apps.highway.safety.guard import Guard

BRAKES = {"ahead": {"station": 110, "speed": 25, "brake_at": 12, "braking": 9}}


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(40))
def test_a_drawn_run_has_no_collision(seed):
    outcome = drawn_outcome(seed)
    assert (outcome["contacts"], outcome["violations"]) == (0, 0)


@pytest.mark.sweep
@pytest.mark.parametrize("radio", RADIOS[::-1])
def test_plexes_swing_shrinks_and_its_stop_has_no_collision(radio):
    figures = StopRun(radio, 46).figures()
    assert (figures["contacts"], figures["min_gap"] > 0.5) == (0, True)
    assert figures["growth"] < 1
    assert figures["time_gap"] < 0.8
    assert figures["bytes"] < 10 * LEAN_BEACON_BYTES


@pytest.mark.slow
def test_at_that_time_gap_cacc_collides_in_a_blackout_and_not_otherwise():
    assert StopRun("blackout at the stop", 46, LAWS[2], 0.76).figures()["contacts"]
    assert not StopRun("sound", 46, LAWS[2], 0.76).figures()["contacts"]


@pytest.fixture
def full_throttle(monkeypatch):
    monkeypatch.setattr(Planner, "commands", lambda _self, _plan, count: [2.5] * count)


@pytest.mark.usefixtures("full_throttle")
@pytest.mark.parametrize("sensor", ["objects", "range"])
@pytest.mark.parametrize(
    "faults",
    [
        Faults(),
        Faults(late=0.5),
        Faults(down={0: range(120, 123)}),
        Faults(down={0: range(119, 400)}),
    ],
)
def test_it_is_safe_under_a_planner_that_only_accelerates(sensor, faults):
    run = Run(22, faults, BRAKES, sensor=sensor, mismatch=1, speed_limits=[45], failure_limit=99)
    gaps = run.finish().truth("gaps")
    assert gaps.min() >= 0.5
    assert gaps[115] < 45
    assert faults.down or gaps[-1] < 2


@pytest.mark.usefixtures("full_throttle")
def test_without_the_layer_that_planner_collides(monkeypatch):
    monkeypatch.setattr(Guard, "limit", lambda _self, wanted, _ahead: list(wanted))
    assert Run(22, None, BRAKES).run().states[-1].signals["score"][0] == 1


def test_the_radio_brings_the_true_brakes_of_the_vehicle_ahead():
    def gap(braking, **changes):
        run = Run(30, vehicles=2, brakings=[6, braking], time_gap=0.3, initial_gaps=[55], **changes)
        return run.finish().truth("gaps")[-1, 0]

    unheard = gap(5, message_loss=1, acc_time_gap=0.3, set_speeds=[30, 25])
    assert gap(5) + 15 < unheard < gap(10, braking_ahead=9) - 2


def test_it_can_stop_within_what_it_sees():
    run = Run(40, None, {"wall": {"station": 600}}, sensor_range=50, initial_speeds=[10])
    assert "keeps to" in run.controllers[0].notice
    assert 15 < run.finish().truth("speeds").max() < 21
    assert run.truth("speeds")[-1] == 0


def test_a_vehicle_ahead_that_brakes_harder_than_stated_is_reported():
    assert Run(16, None, BRAKES, braking_ahead=5).finish().has_said("harder than was stated")
    assert not Run(16, None, BRAKES, mismatch=1).finish().has_said("harder than was stated")


@pytest.mark.parametrize(("gain", "is_reported"), [(0.6, True), (0.95, False)])
def test_brakes_that_are_weaker_than_stated_are_reported(gain, is_reported):
    run = Run(12, person=True, brake_at=3, brake_with=6)
    run.plant.cars[0].gain = gain
    assert run.finish().has_said("the drive brakes less") == is_reported


def test_a_persons_pedals_are_overruled_only_when_they_must_be():
    run = Run(30, None, {"wall": {"station": 500}}, person=True).finish()
    assert np.ptp(run.truth("speeds")[:130]) < 0.8
    assert 0.5 <= run.truth("gaps")[-1] < 2
