"""The nonlinear controller in closed loop, with no clock."""

import numpy as np
import pytest

from support import ROOT
from support.lockstep import Lockstep
from symmpc_ros.apps.nonlinear.loading import load_problem
from symmpc_ros.control.preview import Preview
from symmpc_ros.control.tick import Source
from symmpc_ros.errors import InputError
from symmpc_ros.runs.summary import summarize

BALANCING = ("initial_state=[0.5, 0.1, 0, 0]", "steps=80")
ROOT_MODEL = """
import casadi as ca
from symmpc_ros.solvers import NonlinearMpc

def problem():
    x, u = ca.SX.sym("x"), ca.SX.sym("u")
    tank = ca.Function("tank", [x, u], [u - ca.sqrt(x)])
    return NonlinearMpc(tank, 0.1, 10, [[1]], [[0.1]], u_min=0, u_max=2, x_ref=1, u_ref=1, x_max=2)
"""


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("pendulum", []),
        ("pendulum", ["start_iterations=0"]),
        ("pendulum", ["period=0.005", "schedule=DAABAAC", "steps=600"]),
        ("pendulum", ["period=0.01", "measure_every=4", "input_timeout=0.05", "steps=400"]),
        ("chain", ["schedule=DAAC"]),
        ("chain", ["qp=condensed", "schedule=auto"]),
    ],
    ids=str,
)
def test_the_goal_is_reached(scenario, changes):
    summary = summarize(Lockstep(scenario, *changes).run())
    assert summary["ok"]
    assert summary["fallbacks"] == 0


def test_euler_steps_follow_the_plant_between_measurements():
    log = Lockstep(
        "pendulum", *BALANCING, "period=0.01", "measure_every=5", "input_timeout=0.1"
    ).run()
    true, used = log.truth("state")[1][:-1], log.reported("state")[1]
    held = np.repeat(true[::5], 5, axis=0)
    assert np.abs(used - true).max() < 0.2 * np.abs(held - true).max()


def test_preparing_after_the_command_changes_nothing():
    eager, lazy = (Lockstep("pendulum", "schedule=DBC", *BALANCING) for _ in range(2))
    for step in range(20):
        for run in (eager, lazy):
            run.put("reference", Preview(np.array([0.02 * step, 0, 0, 0])))
        np.testing.assert_array_equal(eager.step().command, lazy.step().command)
        eager.loop.prepare(0.0)


def test_the_feedback_law_balances_the_pendulum_while_the_solver_fails():
    failing = (
        "fault=crash",
        "fault_start=30",
        "fault_ticks=18",
        "plan_ticks=18",
        "failure_limit=99",
    )
    run = Lockstep("pendulum", *BALANCING, *failing, "noise=0.001")
    ticks = [run.step() for _ in range(32)]
    run.driver.plant._state[3] += 0.5
    ticks += [run.step() for _ in range(16)]
    assert {tick.source for tick in ticks[30:]} == {Source.LAST_PLAN}
    assert abs(run.log.truth("state")[1][-1, 1]) < 0.05  # It would have fallen past 1 rad.


def test_a_reference_and_parameters_arrive_as_previews():
    run = Lockstep("pendulum", "initial_state=[0, 0, 0, 0]", "noise=0")
    run.put("reference", Preview(np.array([0.0, 0, 0, 0, 1, 0, 0, 0]), step=2.0))
    run.put("parameters", Preview(np.array([0.12])))
    positions = [run.step().signals["state"][0] for _ in range(80)]
    assert (abs(positions[15]) < 0.01, positions[39] > 0.1, abs(positions[-1] - 1) < 0.02) == (
        True,
    ) * 3
    assert run.loop._controller.solver._level.iterate.parameters[5] == 0.12
    run.put("parameters", Preview(np.array([np.nan])))
    assert "bad input on parameters" in run.step().cause


@pytest.mark.parametrize(
    ("level", "cause"), [(-1.0, "not finite"), (5.0, "the limit on x[0] is broken")]
)
def test_a_nan_or_an_infeasible_qp_gets_a_fallback_and_the_next_step_recovers(
    tmp_path, level, cause
):
    (tmp_path / "tank.py").write_text(ROOT_MODEL)
    given = (
        f"model={tmp_path}/tank.py:problem",
        "initial_state=[0.5]",
        "true_parameters=[]",
        "period=0.1",
    )
    run = Lockstep("pendulum", *given)
    ticks = [run.step(lambda _: {"measurement": np.array([level])}), run.step(), run.step()]
    assert [tick.source for tick in ticks] == [Source.SAFE, Source.SOLUTION, Source.SOLUTION]
    assert cause in ticks[0].cause
    assert summarize(run.run())["ok"]


def test_the_dae_example(monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    summary = summarize(Lockstep("two_tanks.yaml").run())
    assert summary["ok"]
    assert 0 < summary["soft_excess"] < 0.05


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("pendulum", "must be module:function"),
        ("no_such_module:problem", "ModuleNotFoundError"),
        ("no_such_file.py:problem", "FileNotFoundError"),
        ("symmpc_ros.apps.nonlinear.models:pendulu", "did you mean 'pendulum'"),
        ("symmpc_ros.apps.nonlinear.dynamics:cart_pendulum", "must return a NonlinearMpc"),
    ],
)
def test_a_bad_model_is_refused_with_the_cause(name, message):
    with pytest.raises(InputError, match=message):
        load_problem(name)


def test_a_model_imports_the_file_beside_it_and_its_error_names_the_line(tmp_path):
    (tmp_path / "tank_sizes.py").write_text("AREA = 0")
    (path := tmp_path / "tank.py").write_text(
        "from tank_sizes import AREA\ndef problem():\n    return 1 / AREA"
    )
    with pytest.raises(InputError, match="line 3: ZeroDivisionError"):
        load_problem(f"{path}:problem")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("safe_input=[0, 0]", r"safe_input must have shape \(1,\)"),
        ("safe_input=[99]", "outside u_min..u_max"),
        ("period=0.1", "must not exceed the model's dt"),
        ("schedule=DX", "schedule must be"),
    ],
)
def test_bad_parameters_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Lockstep("pendulum", change)


THRUSTER = """
import casadi as ca
from symmpc_ros.solvers import Constraint, NonlinearMpc

def problem():
    x, u = ca.SX.sym("x", 4), ca.SX.sym("u", 2)
    thrust = Constraint(ca.Function("thrust", [x, u], [ca.sumsqr(u)]), upper=1)
    mass = ca.Function("mass", [x, u], [ca.vertcat(x[2:], u)])
    return NonlinearMpc(
        mass, 0.1, 20, [100, 100, 0, 0], [0.5, 0.5], x_ref=[9, -5, 0, 0], constraints=[thrust]
    )
"""


@pytest.mark.parametrize("start_iterations", [0, 1, 100])
def test_no_command_breaks_a_nonlinear_input_limit(tmp_path, start_iterations):
    (tmp_path / "thruster.py").write_text(THRUSTER)
    given = (
        f"model={tmp_path}/thruster.py:problem", "initial_state=[0, 0, 0, 0]", "true_parameters=[]",
        "period=0.1", f"start_iterations={start_iterations}", "noise=0.3", "fault=crash",
        "fault_start=20", "fault_ticks=2",
    )  # fmt: skip
    run = Lockstep("pendulum", *given, "safe_input=[0, 0]")
    ticks = [run.step() for _ in range(40)]
    assert 0.99 < max(np.linalg.norm(tick.command) for tick in ticks) < 1 + 1e-6
    assert {Source.SOLUTION, Source.LAST_PLAN} <= {tick.source for tick in ticks}
    with pytest.raises(InputError, match=r"safe_input .* is outside constraints\[0\]\[0\]"):
        Lockstep("pendulum", *given, "safe_input=[0.8, 0.8]")
