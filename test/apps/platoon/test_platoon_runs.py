"""Whole platoons in closed loop, on one thread."""

import numpy as np
import pytest

from benchmarks.fleet_runs import Faults
from benchmarks.platoon_runs import PlatoonRun, central_solution, random_run
from support import ROOT, public_data
from symmpc_ros.apps.platoon.command import Command
from symmpc_ros.apps.platoon.figures import RunFigures
from symmpc_ros.control.tick import Receipt, Source
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.summary import summarize

CRUISE = ["vehicles=4", "initial_gaps=[5]", "distance=150"]


def test_the_papers_case_converges_near_the_central_cost_and_falls_silent():
    run = PlatoonRun()
    summary, counts = summarize(log := run.run()), RunFigures(log).counts
    assert summary["ok"]
    assert summary["fallbacks"] == summary["steps_off_plan"] == 0
    assert summary["cost"] == pytest.approx(
        central_solution(run.scenario, node_limit=0).cost, rel=0.05
    )
    assert 1 <= summary["most_events_in_a_step"] <= 3
    assert not counts[12:].any()
    speeds = log.truth("speeds")[1]
    assert speeds.max() > 5.55
    assert speeds.min() < -0.278


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(2000, 2008))
def test_no_collision_under_loss_delay_silence_and_restarts(seed):
    summary = summarize(random_run(seed).run())
    assert summary["constraint_violations"] == summary["steps_off_plan"] == 0
    assert summary["min_gap"] > 0


def test_a_drive_that_only_brakes_when_its_node_dies_is_hit():
    run = PlatoonRun(CRUISE, Faults(down={2: range(100, 999)}))
    run.run(until=105)
    run.plant.drives[2].held = Command()
    assert run.run(until=180).states[-1].constraint_violations


def test_a_silent_vehicle_halts_its_neighbours_until_it_is_back():
    run = PlatoonRun([*CRUISE, "distance=260"], Faults(silent={1: range(60, 380)}))
    halted = run.run(until=380).states[-1].signals
    assert np.abs(halted["speeds"][:3]).max() < 0.1
    assert halted["error"][0] > 50
    assert summarize(run.run())["ok"]


def test_restarted_neighbours_take_up_their_plans_at_full_speed():
    run = PlatoonRun(
        [*CRUISE, "new_goal=230", "new_goal_time=15"],
        Faults(down=dict.fromkeys([1, 2, 3], range(93, 127))),
    )
    summary = summarize(log := run.run())
    assert summary["final_error"] < 0.3
    assert summary["constraint_violations"] == summary["steps_off_plan"] == 0
    assert log.truth("speeds")[1][93:200].min() > 7


def test_an_old_message_that_reaches_a_restarted_node_does_no_harm():
    run = PlatoonRun(CRUISE, Faults(down={2: range(65, 68)}))
    old = next(t for t in run.run(until=69).ticks if t.member == "vehicle_4" and t.messages)
    run.put(2, Receipt("../vehicle_4/radio", old.stamp, 0), old.messages["radio"])
    summary = summarize(run.run())
    assert summary["final_error"] < 0.3
    assert summary["emergency_stops"] == summary["constraint_violations"] == 0


def test_a_restarted_node_waits_for_its_drives_word_while_it_moves(monkeypatch):
    run = PlatoonRun(CRUISE, Faults(down={1: range(85, 88)}, silent={0: range(80, 200)}))
    run.run(until=85)
    measure = run.plant.measure
    monkeypatch.setattr(
        run.plant, "measure", lambda: {k: v for k, v in measure().items() if "held" not in k}
    )
    assert summarize(run.run())["constraint_violations"] == 0


def test_a_platoon_that_restarts_as_a_whole_does_not_drive_the_distance_again():
    faults = Faults(down=dict.fromkeys(range(2), range(200, 205)))
    run = PlatoonRun(["vehicles=2", "steps=330", "stop_at_goal=false"], faults)
    assert run.run().truth("error")[1][-1] < 0.3


def test_the_shortest_horizon_gets_there():
    assert summarize(PlatoonRun(["vehicles=3", "horizon=8", "steps=900"]).run())["ok"]


def test_a_nearer_goal_in_mid_motion_is_planned_from_the_tail():
    log = PlatoonRun([*CRUISE, "strengths=[0.8,1,1.2]", "new_goal=40", "new_goal_time=9"]).run()
    assert summarize(log)["ok"]
    assert log.truth("positions")[1].max() < 90


def test_a_vehicle_that_is_knocked_off_its_plan_makes_a_new_one():
    run = PlatoonRun(CRUISE)
    run.run(until=105)
    run.plant.drives[2].speed -= 1.5
    summary = summarize(run.run())
    assert summary["ok"]
    assert 1 <= summary["steps_off_plan"] <= 2
    assert any("the gaps are not assured" in tick.cause for tick in run.log.ticks)
    assert summary["emergency_stops"] == 0


def test_if_no_new_plan_is_agreed_it_brakes_and_those_behind_do_too():
    run = PlatoonRun(CRUISE, Faults(silent={3: range(100, 200)}))
    run.run(until=105)
    run.plant.drives[2].speed += 0.5
    speeds = run.run(until=190).states[-1].signals["speeds"]
    assert np.abs(speeds[:3]).max() < 0.1
    assert speeds[3] > 5
    summary = summarize(run.run())
    assert summary["ok"]
    assert summary["emergency_stops"] == 3


def test_unlike_vehicles_follow_a_profile_with_few_events():
    profile = ROOT / "config/profiles/town.csv"
    changes = [f"speed_profile={profile}", "steps=500", "strengths=[1,1.3]", "input_limits=[2,2,3]"]
    figures = RunFigures(PlatoonRun([*CRUISE, *changes]).run())
    whole_steps = slice(99, None, 10)
    assert np.abs(figures.positions[:, -1] - figures.targets)[whole_steps].max() < 0.5
    assert np.abs(np.diff(figures.positions[99:]) - 5).max() < 0.5
    assert np.count_nonzero(figures.counts[10:, 1]) < 20


def test_a_drive_cycle_beyond_the_vehicles_is_cut_with_a_notice():
    run = PlatoonRun(
        [*CRUISE, f"speed_profile={public_data('drive_cycles') / 'hwfet.csv'}", "steps=400"]
    )
    assert "asks for 0..26.8 m/s, and is cut" in run.controllers[0].describe()
    figures = RunFigures(run.run())
    assert abs(figures.positions[-2, -1] - figures.targets[-2]) < 0.5


def test_a_start_in_motion_brakes_first():
    assert summarize(PlatoonRun(["vehicles=3", "initial_speeds=[8,9,9]"]).run())["ok"]


def test_nodes_refuse_an_infeasible_start_by_name_and_nobody_moves():
    run = PlatoonRun(["vehicles=4", "initial_gaps=[5]"])
    run.plant.drives[1].position += 4.6
    log = run.run(until=80)
    last = {tick.member: tick for tick in log.ticks}
    for member in ("vehicle_2", "vehicle_3"):
        assert last[member].source is Source.SAFE
        assert "vehicles 2 and 3 come within 0.4" in last[member].cause
    assert np.abs(log.truth("speeds")[1]).max() < 0.1


def test_a_long_platoon_shares_processes_and_each_node_hears_few_peers():
    scenario = load_scenario("platoon", ["vehicles=70"])
    *vehicles, simulator = scenario.nodes()
    assert len(vehicles) <= 24
    assert [member for node in vehicles for member in node.members] == list(scenario.members)
    assert not simulator.members
    assert len(scenario.job.make_controller(scenario.members["vehicle_35"]).message_inputs) == 12


def on_a_road(tmp_path, *changes):
    """Five cars cruise at 25 m/s, and are near 900 m at 50 s."""
    (profile := tmp_path / "cruise.csv").write_text("time (s),speed (m/s)\n0,0\n20,25\n200,25\n")
    road = ["vehicles=5", "spacing=15", "min_gap=5", "mode_speeds=[-5,-3,45,50]", "gains=[1,1,1]"]
    road += ["drags=[0.012,0.012,0.012]", "input_limits=[4]", "disturbance=0.1", "steps=900"]
    road += ["initial_gaps=[15]", f"speed_profile={profile}", "new_goal_time=50"]
    log = PlatoonRun([*road, *changes]).run()
    return log, log.truth("positions")[1][:, -1], log.truth("speeds")[1]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("changes", "goal", "fastest"),
    [
        (["new_goal=1250"], 1250, 25.2),
        (["new_goal=400", "new_goal_time=12"], 400, 13.2),
        (["speed_profile=", "distance=1500", "new_goal_time=0"], 1500, 45.5),
    ],
)
def test_a_goal_on_a_road_is_reached_with_no_more_speed_and_no_reversing(
    tmp_path, changes, goal, fastest
):
    log, leader, speeds = on_a_road(tmp_path, *changes)
    assert summarize(log)["ok"]
    assert leader.max() == pytest.approx(goal, abs=0.3)
    assert -0.4 < speeds.min() < speeds.max() < fastest


@pytest.mark.slow
@pytest.mark.parametrize("goal", [1000, 500])
def test_a_goal_that_is_too_near_or_behind_is_braked_for_and_reported(tmp_path, goal):
    log, leader, speeds = on_a_road(tmp_path, f"new_goal={goal}")
    assert leader[-1] == pytest.approx(leader.max(), abs=0.3)
    assert np.diff(speeds[:, -1]).min() < -0.3
    assert not summarize(log)["constraint_violations"]
    assert f"the goal at {goal} m cannot be reached" in log.ticks[-1].cause
