"""The nonlinear MPC node over real DDS."""

import pytest

from support import ROOT
from support.command import symmpc
from symmpc_ros.testing import assert_replays, replay


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("pendulum", ["--fault=stall", "-pfault_start=40", "-pfault_ticks=3", "-pdeadline=0.05"]),
        ("chain", ["-pschedule=auto", "-pbackground=DC"]),
    ],
)
def test_a_shipped_scenario_reaches_its_goal_and_replays(tmp_path, scenario, changes):
    summary = symmpc("run", scenario, *changes, "--out", tmp_path).json
    assert summary["ok"]
    assert summary["deadline_misses"] >= 3 * (scenario == "pendulum")
    assert assert_replays(tmp_path).commands >= summary["steps"]


@pytest.mark.slow
@pytest.mark.parametrize("simulated", [True, False])
def test_commands_between_solves_replay_and_a_changed_law_does_not(tmp_path, simulated):
    changes = [f"use_sim_time={simulated}", "commands_per_period=10", "steps=40", "push_time=0.5"]
    changes += ["goal_error=1e6", "failure_limit=1000", "command_lifetime=100"]
    options = [f"-p{change}" for change in changes]
    symmpc("run", ROOT / "examples/pendulum_1khz.yaml", *options, "--out", tmp_path, code=(0, 1))
    assert assert_replays(tmp_path).commands_between > 200
    without = replay(tmp_path, parameters=["command_feedback=false"])
    assert not without.ok


@pytest.mark.slow
def test_a_bag_cannot_choose_code_to_run(tmp_path):
    model = tmp_path / "tanks.py"
    model.write_text(
        (ROOT / "examples/two_tanks.py").read_text() + "\nopen(__file__ + '.ran', 'w').close()\n"
    )
    named = f"-pmodel={model}:problem"
    assert symmpc("run", ROOT / "examples/two_tanks.yaml", named, "--out", tmp_path).json["ok"]
    (ran := tmp_path / "tanks.py.ran").unlink()
    assert "may not choose code to run" in symmpc("replay", tmp_path, code=2).json["error"]
    symmpc("report", tmp_path, "--out", tmp_path / "again.html")
    assert not ran.exists()
    assert symmpc("replay", tmp_path, named).json["max_difference"] == 0
    assert ran.exists()
