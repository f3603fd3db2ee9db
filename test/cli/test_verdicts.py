"""What a run says of itself."""

import pytest

from support import ROOT
from support.command import SMALL_PACK, symmpc


@pytest.mark.slow
def test_a_plant_that_only_swings_past_its_goal_fails_and_is_told_why(tmp_path):
    (model := tmp_path / "swing.yaml").write_text(
        "{Ts: 0, A: [[0, 1], [-1, 0.2]], B: [0, 1], tracked: [1, 0], Q: [1, 1], R: 1, "
        "u_min: -0.001, u_max: 0.001, u_safe: 0}"
    )
    (scenario := tmp_path / "run.yaml").write_text(
        f"/**:\n  ros__parameters: {{job: linear, model: {model}, period: 0.1, steps: 100, "
        "use_sim_time: true, initial_state: [2, 0]}"
    )
    assert "not reached in 100 steps; goal_error is 0.1" in symmpc("simulate", scenario, code=1).err
    assert symmpc("simulate", scenario, "-pstop_at_goal=true").json["steps"] < 20


@pytest.mark.slow
def test_a_fault_that_never_began_is_pointed_out():
    late = ["--fault=crash", "-pfault_start=100000"]
    assert "ended before its fault" in symmpc("simulate", "battery", *SMALL_PACK, *late).err


def test_what_a_model_prints_stays_out_of_the_json(tmp_path):
    text = (ROOT / "examples/two_tanks.py").read_text()
    (model := tmp_path / "loud.py").write_text(f"{text}\nprint('building')\n")
    result = symmpc("simulate", ROOT / "examples/two_tanks.yaml", f"-pmodel={model}:problem")
    assert result.json["ok"]
    assert "building" in result.err
