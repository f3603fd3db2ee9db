"""The controller in closed loop, on plants that differ from its model."""

import numpy as np
import pytest

from support.models import CART, settings_for, write_model
from symmpc_ros.apps.linear.controller import LinearController
from symmpc_ros.apps.linear.job import LinearJob
from symmpc_ros.apps.linear.settings import LinearSimulatorSettings
from symmpc_ros.control import Observation, Sample
from symmpc_ros.control.preview import Preview
from symmpc_ros.errors import InputError
from symmpc_ros.runs.scenario import Scenario, load_scenario
from symmpc_ros.runs.simulation import simulate
from symmpc_ros.runs.summary import summarize
from symmpc_ros.solvers import Status

SPRING = {"A": [[0, 1], [-0.3, -0.5]]}


def run(path, plant=None, **changes):
    """A long period gives a long deadline, so that no busy machine changes the result."""
    plant = {"steps": 120, "stop_at_goal": False, "input_offset": 0.3, "seed": 3} | (plant or {})
    simulator = LinearSimulatorSettings(model=path, period=0.5, **plant)
    controller = settings_for(path, period=0.5, deadline=0.5, **changes)
    return simulate(Scenario(LinearJob(), controller, simulator))


def step(controller, time=0.0, **values):
    samples = {name: Sample(name, 0.0, value) for name, value in values.items()}
    for sample in samples.values():
        controller.check(sample)
    return controller.step(Observation(time, samples), None, None)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "model",
    [
        {"reference": [1, 0]},
        {"reference": 1, "tracked": [1, 0], "measured": [1, 0]},
        {
            "reference": 1,
            "tracked": [1, 0],
            "measured": [1, 0],
            "Ts": 0.5,
            "A": [[1, 0.4], [-0.1, 0.7]],
        },
        {"reference": [1, 0.5, 0], "tracked": [1, 0], "measured": [1, 0], "units": 3},
    ],
)
def test_the_observer_removes_steady_offset(tmp_path, model):
    path = write_model(tmp_path, **SPRING | model)
    assert summarize(run(path))["final_error"] > 0.01
    assert summarize(run(path, offset_free=True))["final_error"] < 1e-4


def test_a_heater_and_a_cooler_leave_no_offset(tmp_path):
    model = {"A": -1, "B": [1, -1], "Q": 1, "R": [1, 1], "u_min": 0, "u_max": 5, "u_safe": 0}
    log = run(write_model(tmp_path, **model, tracked=1, reference=1), offset_free=True)
    assert summarize(log)["final_error"] < 1e-4
    assert log.commands()[1][-1, 1] < 1e-4


def test_a_limit_on_state_and_input_is_judged_when_the_input_begins(tmp_path):
    path = write_model(tmp_path, C=[0, 1], D=1, y_min=-0.5, y_max=0.5)
    exact = {"model_error": 0, "input_offset": 0, "initial_state": (2.0, 0.0), "steps": 30}
    log = run(path, exact)
    assert log.commands()[1][0, 0] == pytest.approx(-0.5, abs=1e-5)
    assert summarize(log)["ok"]


@pytest.mark.parametrize("fault", ["stall", "silence"])
def test_the_observer_follows_the_commands_of_ticks_that_it_missed(tmp_path, fault):
    path = write_model(tmp_path, **SPRING, reference=1, tracked=[0, 1], measured=[1, 0])
    exact = {"model_error": 0, "input_offset": 0, "steps": 20, "initial_state": (1.0, 0.0)}
    log = run(path, exact | {"reference": (0.0,)}, fault=fault, fault_start=2, fault_ticks=3)
    (times, estimated), true = log.reported("tracked"), log.truth("tracked")[1]
    assert len(times) < 20
    np.testing.assert_allclose(estimated, true[np.round(times / 0.5).astype(int)], atol=1e-9)
    assert np.abs(true).max() > 0.01


@pytest.mark.parametrize("backend", ["osqp", "piqp", "daqp"])
def test_every_backend_drives_the_same_run(tmp_path, backend):
    path, plant = (
        write_model(tmp_path, reference=[3, 0], x_max=[9, 0.8], soft_weight=50),
        {"steps": 15},
    )
    ours, theirs = (run(path, plant, backend=name).commands()[1] for name in ("admm", backend))
    assert ours.max() == 1
    np.testing.assert_allclose(theirs, ours, atol=1e-4)


def test_a_reference_is_seen_coming_and_its_last_row_is_held(tmp_path):
    controller = LinearController(settings_for(write_model(tmp_path, tracked=[1, 0])))
    rise = Preview(np.array([0.0, 0.0, 0.1]), 2.0)
    far, near, after = (
        step(controller, t, measurement=np.zeros(2), reference=rise) for t in (0, 3.5, 99)
    )
    assert np.abs(far.commands).max() < 1e-9
    assert near.commands[:5].sum() > 0.01
    assert (near.signals["reference"], after.signals["reference"]) == (0, 0.1)


def test_a_known_disturbance_is_cancelled_at_once(tmp_path):
    controller = LinearController(settings_for(write_model(tmp_path, E=[0, 1], tracked=[1, 0])))
    plan = step(controller, measurement=np.zeros(2), disturbance=Preview(np.array([0.4])))
    np.testing.assert_allclose(plan.commands, -0.4, atol=1e-5)


def test_bounds_from_a_message_narrow_the_models_and_never_widen_them(tmp_path):
    path = write_model(tmp_path, reference=[5, 0], D=[[1]], y_max=0.8, x_max=[99, 99])
    controller = LinearController(settings_for(path))
    limits = Preview(np.array([-np.inf, 0.5, -np.inf, 9.0]), 0.2)
    plan = step(controller, measurement=np.zeros(2), bounds=limits)
    np.testing.assert_allclose(plan.commands[:4, 0], [0.5, 0.5, 0.8, 0.8])
    assert controller.admits(np.array([0.8]))
    assert not controller.admits(np.array([0.9]))


def test_an_infeasible_state_is_named_as_in_the_model(tmp_path):
    path = write_model(tmp_path, units=3, x_max=[np.inf, 1])
    plan = step(LinearController(settings_for(path)), measurement=np.array([0, 0, 0, 2, 0, 0]))
    assert (plan.status, plan.feasible) == (Status.INFEASIBLE, False)
    assert plan.detail.startswith("x_max[3] is broken by")


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("measurement", np.zeros(3), r"shape \(2,\), got \(3,\)"),
        ("measurement", np.array([0, np.nan]), "must be finite"),
        ("measurement", np.array([0, 1e200]), "must be in"),
        ("reference", Preview(np.zeros(0)), "whole rows of 2, got 0"),
        ("reference", Preview(np.zeros(4)), "step must be above 0 for 2 rows"),
        ("reference", Preview(np.zeros(4), np.nan), "step must be finite"),
        ("reference", Preview(np.array([np.inf, 0])), "must be finite"),
        ("disturbance", Preview(np.zeros(1)), "the model has no use for it"),
        ("bounds", Preview(np.array([2.0, 3.0])), "crossed"),
    ],
)
def test_a_bad_message_is_refused(tmp_path, name, value, cause):
    controller = LinearController(settings_for(write_model(tmp_path, C=[1, 0], y_max=1)))
    with pytest.raises(InputError, match=cause):
        controller.check(Sample(name, 0.0, value))


def test_whole_matrices_are_searched_and_a_changed_model_is_reported(tmp_path):
    A = np.kron(np.diag([1, 1.01, 0.99, 1]), CART["A"]).tolist()
    B = np.kron(np.eye(4), CART["B"]).tolist()
    path = write_model(tmp_path, A=A, B=B, Q=[10, 1] * 4, R=[0.1] * 4)
    controller = LinearController(settings_for(path, symmetry_tolerance=0.01))
    assert "symmetric in 4 units, made equal by changes of up to" in controller.describe()
    assert summarize(run(path, {"steps": 2}, symmetry_tolerance=0.01))["symmetry_distance"] > 1e-3


@pytest.mark.parametrize("seed", [1, 2])
def test_the_building_shares_its_chiller_and_cools_ahead_of_the_peak(seed):
    log = simulate(load_scenario("zones", ["units=30", f"seed={seed}"]))
    summary, use = summarize(log), log.commands()[1].mean(axis=1)
    assert summary["ok"]
    assert summary["soft_excess"] < 0.5
    assert use.max() <= 1.2 + 1e-12
    assert np.sum(use > 1.2 - 1e-6) > 20
    error = (log.truth("tracked")[1] - log.truth("reference")[1]).mean(axis=1)
    assert error[8:40].min() < -0.1 < 0.5 < error.max()


@pytest.mark.parametrize("units", [{}, {"units": 3}])
def test_a_hand_made_rate_limit_holds_from_the_command_that_went_out(tmp_path, units):
    """The second state is the last input, and the third the one before, which acts on the plant."""
    model = {
        "Ts": 0.5, "A": [[0.8, 0, 0.2], [0, 0, 0], [0, 1, 0]], "B": [0, 1, 0], "Q": [1, 0, 0],
        "R": 1e-3, "C": [0, -1, 0], "D": 1, "y_min": -0.1, "y_max": 0.1, "u_min": -5, "u_max": 5,
        "measured": [1, 0, 0], "tracked": [1, 0, 0], "reference": 1, "u_safe": 0,
    }  # fmt: skip
    path, plant = write_model(tmp_path, **model | units), {"input_offset": 0, "model_error": 0}
    log = run(
        path, plant | {"steps": 40}, fault="crash", fault_start=4, fault_ticks=2, plan_ticks=0
    )
    commands = log.commands()[1][:, 0]
    assert commands[:8] == pytest.approx([0.1, 0.2, 0.3, 0.4, 0, 0, 0.1, 0.2], abs=1e-5)
    assert log.reported("tracked")[1][:4] == pytest.approx(log.truth("tracked")[1][:4], abs=1e-9)
