"""Orders, and who follows whom."""

import numpy as np
import pytest

from benchmarks.fleet_runs import Faults
from support.highway import Run
from symmpc_ros.apps.highway.radio.arbiter import wins
from symmpc_ros.apps.highway.radio.beacon import Beacon, packed
from symmpc_ros.apps.highway.readings import PEDALS, RADIO
from symmpc_ros.control.tick import Receipt, Source
from symmpc_ros.errors import InputError


def beacon(vehicle, gain=0.0, **fields):
    return Beacon(1.0, vehicle, 0.0, 0.0, 25.0, 8.0, gain, (), vehicle, 25)._replace(**fields)


def test_a_platoon_splits_and_joins_again_while_it_moves():
    run = Run(60, vehicles=4, time_gap=1.0, orders=["15 2 split", "30 2 join"])
    assert run.until(14).now("leader") == [4, 4, 4, 4]
    assert run.until(29).now("leader") == [2, 2, 4, 4]
    assert run.truth("gaps")[-1, 1] > 35
    assert run.finish().now("follows") == [2, 3, 4, 0]
    assert run.truth("gaps")[-1, :3] == pytest.approx([27.5] * 3, abs=1)
    assert 22 < run.truth("speeds").min() < run.truth("speeds").max() < 28.5


def test_one_leaves_to_the_next_lane_and_another_joins_from_there():
    run = Run(
        70, vehicles=4, lanes=2, initial_stations=[110, 50, 100, 150], initial_lanes=[1, 0, 0, 0],
        orders=["5 1 join", "35 3 leave"],
    )  # fmt: skip
    assert run.until(34).now("leader") == [4] * 4
    assert run.now("lane") == [0] * 4
    assert run.finish().now("leader") == [4, 4, 3, 4]
    assert run.now("lane") == [0, 0, 1, 0]


def test_a_stranger_that_cuts_in_splits_the_platoon_until_it_has_gone():
    script = {"station": 100, "lane": 1, "speed": 25, "change_at": [1, 14], "change_to": [0, 1]}
    run = Run(25, None, {"guest": script}, vehicles=2, lanes=2, initial_gaps=[100])
    assert run.until(13).now("follows") == [0, 0]
    assert run.finish().now("follows") == [2, 0]
    assert (run.plant.traffic.cut_ins, run.summary["emergencies"]) == (1, 0)


def test_with_the_radio_gone_it_falls_back_smoothly_to_acc():
    faults = Faults(silent={0: range(200, 999)})
    run = Run(50, faults, vehicles=2, time_gap=1.0, set_speeds=[30, 25]).finish()
    assert run.truth("gaps")[[199, -1], 0] == pytest.approx([2.5 + 25, 2.5 + 1.4 * 25], abs=0.7)
    assert np.abs(run.commands(1)[200:]).max() < 1.2
    assert run.now("follows") == [0, 0]


def test_an_emergency_goes_out_at_once_and_cruising_sends_only_heartbeats():
    run = Run(32, vehicles=3, person=True, brake_at=30).finish()
    sent = {n: t.messages[RADIO] for n, t in enumerate(run.ticks(3)) if t.messages}
    assert [n for n in sent if sent[n].emergency][:3] == [300, 301, 302]
    assert sum(bool(tick.messages) for tick in run.ticks(2)[200:300]) <= 24
    assert run.commands(2)[301] < run.commands(2)[300] - 1


def test_of_two_neighbours_only_the_higher_bid_wins():
    bids = [beacon(1, 30, follows=2), beacon(2, 20, follows=3), beacon(3, 10), beacon(9, 1)]
    assert [wins(bid, bids, 0.1) for bid in bids] == [True, False, False, True]
    bids[2] = beacon(3, 0, emergency=True)
    assert [wins(bid, bids, 0.1) for bid in bids] == [True, False, True, True]
    assert wins(beacon(2, 20, time=1.1), bids[:1], 0.1)


def test_a_packed_plan_keeps_the_speeds():
    speeds = 20 + np.cumsum(np.r_[0, np.random.default_rng(0).uniform(-1.5, 0.5, 15)])
    assert 20 + 0.02 * np.cumsum(packed(speeds)) == pytest.approx(speeds[1:], abs=0.0101)


@pytest.mark.parametrize(
    ("fields", "ahead", "words"),
    [
        ({"braking": np.nan}, 0, "its braking must be"),
        ({"plan": (1,) * 99}, 0, "its plan's length"),
        ({}, 3600, "its stamp is 3.6e+03 s ahead"),
        ({"vehicle": 1}, 0, "another vehicle has this one's number"),
    ],
)
def test_a_bad_radio_message_is_reported_and_brakes_nobody(fields, ahead, words):
    run = Run(4).until(2)
    stamp = run.driver.stamp + ahead * 10**9
    run.put(0, Receipt(RADIO, stamp, 1), beacon(2, x=160.0)._replace(**fields))
    assert run.finish().has_said(words)
    assert {tick.source for tick in run.log.ticks} == {Source.SOLUTION}


@pytest.mark.parametrize("period", [0.1, 0.2])
def test_a_goal_is_reached_with_no_more_speed_and_no_hard_braking(period):
    run = Run(60, vehicles=3, period=period, initial_gaps=[50], orders=["20 3 goal 1000"]).finish()
    assert run.summary["ok"]
    assert run.truth("stations")[:, 2].max() == pytest.approx(1000, abs=0.5)
    assert run.truth("speeds")[:, 2].max() < 25.3
    assert (run.commands(3).min() > -3, run.summary["emergencies"]) == (True, 0)


@pytest.mark.parametrize("goal", [200, 100])
def test_a_goal_out_of_reach_is_braked_for_at_once_and_reported(goal):
    run = Run(15, orders=[f"5 1 goal {goal}"]).finish()
    assert run.commands(1)[[49, 50, 60]] == pytest.approx([0, -8, -8], abs=0.6)
    assert "the goal is too near" in run.ticks(1)[50].cause
    assert "does not reverse" in run.log.ticks[-1].cause
    assert (run.truth("speeds")[-1], run.summary["ok"]) == (0, False)


def test_stop_go_and_a_new_set_speed():
    orders = ["2 2 stop", "20 2 go", "20 2 speed 50"]
    run = Run(50, vehicles=2, orders=orders).finish()
    assert run.commands(2)[21] < -1
    assert run.truth("speeds")[199].max() == 0
    assert run.truth("speeds")[-1] == pytest.approx([33, 33], abs=0.4)


def test_when_the_pedals_cease_it_keeps_the_persons_speed():
    run = Run(20)
    while run.tick < 40:
        run.put(0, Receipt(PEDALS, run.driver.stamp, 0), -2.0)
        run.step()
    assert run.finish().truth("speeds")[-1] == pytest.approx(17, abs=1.2)


def test_it_stops_at_the_end_of_its_path_and_needs_none_with_a_range():
    assert Run(40, road_lengths=[400]).finish().truth("stations")[-1] == pytest.approx(
        397.7, abs=0.5
    )
    run = Run(25, vehicles=2, sensor="range", uses_path=False).finish()
    assert run.now("follows") == [2, 0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"orders": ["soon 1 stop"]}, "it must be `SECONDS VEHICLE WHAT`"),
        ({"orders": ["1 2 stop"]}, "its vehicle must be"),
        ({"orders": ["1 1 jion"]}, "join"),
        ({"orders": ["1 1 goal"]}, "goal takes one number"),
        ({"traffic": {"van": {"lane": 0}}}, "traffic.van: .*station"),
        ({"traffic": {"van": {"station": 51}}}, "vehicle 1 starts on top of another"),
        ({"initial_lanes": [1]}, "initial_lanes"),
        ({"sumo_route": ["a"]}, "must be given together"),
    ],
)
def test_a_scenario_that_cannot_run_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        Run(1, **changes)
