"""The shipped tasks in one process, on a network that misbehaves."""

import numpy as np
import pytest

from benchmarks.fleet_runs import Faults, FleetRun
from support import ROOT, public_data
from symmpc_ros.apps.agents.bundle import Bundle
from symmpc_ros.apps.agents.cooling.weather import Weather
from symmpc_ros.apps.agents.loading import load_task
from symmpc_ros.control import Observation, Sample
from symmpc_ros.control.tick import Receipt, Source
from symmpc_ros.errors import InputError
from symmpc_ros.runs.report import write_report
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.summary import summarize
from symmpc_ros.solvers import ConsensusSolver
from symmpc_ros.solvers.consensus.central import solve_centrally
from symmpc_ros.solvers.consensus.solver import assess

FEW_VEHICLES = ["agents=12", "hosts=3", "horizon=8", "slots=8", "slot_time=3600", "period=90"]
COARSE_DAY = ["slot_time=3600", "horizon=24", "period=300", "lead_time=150000"]
FEW_STATIONS = ["agents=4", "users=6", "hosts=2", "slots=2"]


def finish(name, changes, faults=None):
    log = FleetRun(name, changes, faults).run()
    return log, summarize(log)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("ev_charging", [*FEW_VEHICLES, "lead_time=120000"]),
        ("district_cooling", [*COARSE_DAY, "slots=24"]),
        ("district_cooling", [*COARSE_DAY, "slots=1", "changing_graph=true", "lead_time=4e5"]),
        ("power_control", FEW_STATIONS),
    ],
)
def test_a_task_reaches_the_central_cost_with_a_fifth_of_the_notes_lost(name, changes, tmp_path):
    log, summary = finish(name, [*changes, "message_loss=0.2", "data_seed=5"])
    assert summary["gap"] < 1e-3
    assert summary["ok"], summary
    if "changing_graph=true" not in changes:
        write_report(log, tmp_path / "report.html", name)


@pytest.mark.slow
def test_a_whole_day_of_real_weather_in_ten_minute_slots():
    changes = [f"task_file={public_data('weather/jul20_26.csv')}"]
    settings = load_scenario("district_cooling", changes).controller
    task = load_task(settings)
    problems = task.first_problems()
    solution = ConsensusSolver(problems, task.graph, **settings.options).solve(iteration_limit=60)
    assert solution.cost == pytest.approx(
        assess(problems, solve_centrally(problems)[0])[0], rel=1e-3
    )
    taken, _, air, _ = task.parts(solution.decisions[1])
    assert air[42:108].max() == pytest.approx(24, abs=1e-3)
    assert taken[:, 1].sum() > 0 > taken[:, 2].sum(), "the large chiller works for the small one"


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(4))
def test_the_grid_limit_holds_whatever_happens(seed):
    rng = np.random.default_rng(seed)

    def spell():
        start = int(rng.integers(20, 300))
        return {int(rng.integers(3)): range(start, start + int(rng.integers(1, 60)))}

    faults = Faults(
        loss=0.3, delay=3, repeats=0.2, silent=spell(), down=spell(), late=0.05, seed=seed
    )
    method = ["admm", "dual"][seed % 2]
    changes = ["grid_limit=0.6", "lead_time=0", "failure_limit=1000", f"method={method}"]
    _, summary = finish("ev_charging", [*FEW_VEHICLES, *changes], faults)
    assert summary["constraint_violations"] == 0
    assert 0.7 * 12 * 0.6 < summary["peak_kw"] <= 12 * 0.6


def test_hosts_that_never_hear_each_other_use_their_assigned_shares():
    changes = [*FEW_VEHICLES, "hosts=12", "message_loss=1", "grid_limit=1", "lead_time=9000"]
    log, summary = finish("ev_charging", changes)
    assert max(tick.command[1] for tick in log.ticks) == pytest.approx(1, abs=1e-3)
    assert summary["shortfall"] < 0.02


def test_a_restarted_host_finds_its_place_in_the_night():
    run = FleetRun("ev_charging", [*FEW_VEHICLES, "lead_time=0"], Faults(down={1: range(150, 170)}))
    slots = {tick.member: tick.command[0] for tick in run.run(until=260).ticks}
    assert slots == {"host_1": 4, "host_2": 4, "host_3": 4}


def test_a_wrong_clock_or_origin_does_not_move_a_running_night():
    run = FleetRun("ev_charging", [*FEW_VEHICLES, "lead_time=0"])
    run.run(until=100)
    run.put(0, Receipt("../host_2/estimates", run.driver.stamp, 1), Bundle(0, []))
    ticks = [tick for tick in run.run(until=130).ticks if tick.member == "host_1"]
    assert ticks[-1].command[0] == 1
    assert "../host_2/estimates has another start time" in {tick.cause for tick in ticks}
    host, state = run.controllers[1], {"state": Sample("state", 0, np.full(4, 0.5))}
    host.reset()
    for time in (30.0, 1.8e9):
        assert host.step(Observation(time, state), None, None).commands[0, 0] == -1


def test_a_share_must_cover_an_agent_at_rest(tmp_path):
    source = (ROOT / "examples/pumps.py").read_text()
    (path := tmp_path / "task.py").write_text(source.replace("lb=0,", "lb=0.9,"))
    with pytest.raises(InputError, match=r"agent 0 uses 0\.3 more than its share of limit 0"):
        FleetRun(ROOT / "examples/pumps.yaml", [f"task={path}:Pumps"])


@pytest.mark.slow
def test_a_users_task_runs_and_an_infeasible_agent_gets_its_safe_command(tmp_path):
    source = (ROOT / "examples/pumps.py").read_text()
    spoilt = source.replace(
        "lb=0,", "lb=0, G=[np.ones(steps)], h=[99 - 999 * (agent == slot == 3)],"
    )
    (path := tmp_path / "task.py").write_text(spoilt)
    log, summary = finish(ROOT / "examples/pumps.yaml", [f"task={path}:Pumps"])
    assert summary["ok"]
    (failed,) = [tick for tick in log.ticks if tick.source is not Source.SOLUTION]
    assert failed.cause.startswith("agent 3: ")
    pumping = {t.command[0]: t.command[2] for t in log.ticks if t.member == "host_2"}
    assert pumping[3] == 0 < min(pumping[2], pumping[4])
    write_report(log, tmp_path / "report.html", "pumps")


def test_weather_in_other_units_and_past_its_end(tmp_path):
    rows = "Time (h);Dry bulb °C;GHI;Price EUR/MWh\n24;20;0;50\n0;10;0;30\n12;30,5;800;90\n"
    (path := tmp_path / "weather.csv").write_text(rows)
    noon = Weather.read(path).at(np.array([12, 36, 60]) * 3600.0)
    assert noon == pytest.approx(np.tile([30.5, 800, 1, 1, 0.09], (3, 1)))
    path.write_text(rows.replace(";90", ";-90"))
    with pytest.raises(InputError, match="line 4: price must be in 0"):
        Weather.read(path)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("ev_charging", "slot_time=100", "whole number of periods"),
        ("ev_charging", "hosts=101", "must not exceed agents"),
        ("ev_charging", "task=ev_chargin", "ev_charging"),
        ("ev_charging", "start_time=5", "multiple of slot_time"),
        ("ev_charging", "command_lifetime=90", "must not exceed two periods"),
        ("power_control", "users=3", "users must be at least 16"),
        ("power_control", "method=dual", "for shared limits"),
        ("district_cooling", "task_file=", "needs a task_file"),
    ],
)
def test_bad_settings_are_named(name, change, cause):
    with pytest.raises(InputError, match=cause):
        FleetRun(name, [change])
