from dataclasses import replace

import numpy as np
import pytest

from symmpc_ros.apps.platoon.route import Route
from symmpc_ros.apps.platoon.vehicle import Vehicle
from symmpc_ros.errors import InputError
from symmpc_ros.runs.scenario import load_scenario

SETTINGS = load_scenario("platoon").controller
VEHICLE = Vehicle.of(SETTINGS, 0)


def test_the_modes_are_the_papers():
    printed = [(0.75, [0.25, 0.5], 0), (0.95, [0.5, 1], 0), (0.75, [0.4, 0.8], 1.11)]
    for mode, (kept, B, f) in zip(VEHICLE.modes(), printed, strict=True):
        np.testing.assert_allclose(
            np.c_[mode.A, mode.B, mode.f], np.c_[[[1, 1], [0, kept]], B, [0, f]]
        )


@pytest.mark.parametrize("step", [0.5, 1.0])
def test_the_worst_disturbances_reach_the_margins_and_do_not_pass_them(step):
    vehicle, rng, reached = replace(VEHICLE, step=step), np.random.default_rng(0), np.zeros(3)
    for _ in range(1500):
        planned = state = (0.0, rng.choice([-3, 2, 8.0]))
        mode = vehicle.mode_at(planned[1])
        steady = -vehicle.coasting(mode, planned[1]) / vehicle.gains[mode]
        for push in rng.choice([-1, 1], (10, 2)) * vehicle.disturbance * [step / 2, 1]:
            u = vehicle.track(state, planned, planned[1])
            planned, state = (
                vehicle.advance(planned, steady),
                tuple(vehicle.advance(state, u) + push),
            )
            reached = np.maximum(reached, np.abs([*np.subtract(state, planned), u - steady]))
    margins = [vehicle.position_margin, vehicle.speed_margin, 2 - vehicle.planning_limit]
    assert (reached <= margins).all()
    # The margins also cover changes of mode, which these runs do not make.
    assert (reached > 0.7 * np.array(margins)).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            ["initial_gaps=[5,5,0.3,5,5,-1]"],
            "vehicles 3 and 4 come within 0.3 m .*vehicles 6 and 7",
        ),
        (["initial_speeds=[0,9,0,0,0,0,0]"], "vehicles 2 and 3 come within -.* even if both brake"),
        (["initial_speeds=[15]"], "vehicle 1 is at 15 m/s, outside mode_speeds"),
        (["disturbance=0.2"], r"disturbance \(0.2\) is too large"),
        (["min_gap=4.5"], r"spacing \(5\) must exceed min_gap and the margins"),
        (["events_per_step=4"], "must not exceed slots"),
        (["mode_speeds=[-5,1,5,9]"], "mode_speeds must rise, with 0 in the low gear"),
        (["platoon_vehicle.vehicles=3"], "vehicles must be the same"),
        (["vehicle=2"], "a simulation runs them all"),
    ],
)
def test_a_bad_platoon_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario("platoon", changes)


def route(tmp_path, text):
    (path := tmp_path / "profile.csv").write_text(text)
    return Route(replace(SETTINGS, speed_profile=str(path)), [VEHICLE])


@pytest.mark.parametrize(
    "text",
    [
        "time,speed\n0,0\n4,2\n",
        "Trip\nSpeed [km/h];Time (s)\n7,2;104\n\n0;100\n",
        "t ms\tv\n0\t0\n4000\t2",
    ],
)
def test_a_profile_is_read_as_people_save_it(tmp_path, text):
    np.testing.assert_allclose(route(tmp_path, text).distances, [0, 0.25, 1, 2.25, 4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,speed\n0,1\n", "at least two rows"),
        ("time,speed\n0,1\n2,1\n2,3\n", "lines 3 and 4: both have the time 2"),
        ("time,speed\n0,1\n1e12,1\n", "the number of steps must be at most"),
        ("time,knots\n0,1\n", "no header that names 'time' and 'speed'"),
    ],
)
def test_a_bad_profile_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        route(tmp_path, text)
