import subprocess
import sys

import numpy as np
import pytest

from benchmarks.battery_qp import split_form
from benchmarks.peers import set_up_piqp
from support.dense_qp import solve_mpc
from symmpc_ros.apps.battery import BalancingSolver, Storage
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import Status

REFERENCE = {"gain": 1 / 60, "effort_weight": 1e-3, "horizon": 10, "soc_min": 0.05, "soc_max": 0.95}
# Cell 0 is over its limit. Left to the cost, the whole budget would go to cell 1.
JUST_OVER = np.array([0.96, 0.4, 0.9, 0.92, 0.93])


def piqp_inputs(x0, **problem):
    qp = split_form(x0, **problem)
    x, solved = set_up_piqp(qp)(1e-10)
    return qp.inputs(x) if solved else None


def charges(cells, seed=0):
    return np.random.default_rng(seed).uniform(0.4, 0.6, cells)


def assert_within_budget(solution):
    assert np.isfinite(solution.inputs).all()
    assert np.abs(solution.inputs).sum(axis=1).max() <= 1


@pytest.mark.parametrize("cells", [2, 3, 10, 96, 500])
def test_the_reference_problem_agrees_with_piqp(cells):
    x0 = charges(cells)
    solution = BalancingSolver(cells=cells, **REFERENCE).solve(x0.tolist())
    assert solution.status is Status.SOLVED
    assert solution.violation is None
    np.testing.assert_allclose(solution.inputs, piqp_inputs(x0, **REFERENCE), atol=1e-5, rtol=0)
    u, x = solution.inputs, solution.states
    moved = np.cumsum(u - u.mean(axis=1, keepdims=True), axis=0) / 60
    np.testing.assert_allclose(x, np.vstack([x0, x0 + moved]), atol=1e-13)
    assert solution.cost == pytest.approx(cells * x.var(axis=1).sum() + 1e-3 * (u**2).sum())


@pytest.mark.sweep
@pytest.mark.parametrize("limits_bind", [False, True])
def test_the_defaults_hold_over_gains_weights_and_horizons(limits_bind):
    rng, compared, bound = np.random.default_rng(7), 0, 0
    for _ in range(90):
        cells, width, gain = (
            rng.choice([3, 8, 30]),
            10 ** rng.uniform(-2, -0.7),
            10 ** rng.uniform(-4, 0),
        )
        x0 = 0.5 + width * (1 - 2 * rng.random(cells) ** 3)
        problem = REFERENCE | {
            "gain": gain,
            "effort_weight": 10 ** rng.uniform(-7, 1),
            "horizon": int(rng.choice([1, 3, 10, 30])),
        }
        if limits_bind:
            problem["soc_max"] = x0.max()
            x0[x0.argmax()] += rng.uniform(0.05, 0.7) * min(gain, width)
        if (expected := piqp_inputs(x0, **problem)) is None:
            continue
        solution = BalancingSolver(cells=cells, **problem).solve(x0)
        assert solution.status is Status.SOLVED, problem
        assert np.abs(solution.inputs[0] - expected[0]).max() < 1e-5, problem
        compared += 1
        bound += solution.states[1:].max() > problem["soc_max"] - 1e-5 * gain
    assert compared >= 60
    assert bound >= 20 if limits_bind else bound == 0


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_cell_just_outside_its_limit_is_steered_back(mirrored):
    x0 = 1 - JUST_OVER if mirrored else JUST_OVER
    solution = BalancingSolver(cells=5, **REFERENCE).solve(x0)
    assert solution.status is Status.SOLVED
    assert solution.states[1, 0] == pytest.approx(0.05 if mirrored else 0.95, abs=1e-7)
    np.testing.assert_allclose(solution.inputs[0], piqp_inputs(x0, **REFERENCE)[0], atol=1e-5)


@pytest.mark.parametrize("soft_weight", [None, 10.0])
@pytest.mark.parametrize("weight", [0.0, 0.05])
def test_cell_to_storage_agrees_with_piqp_where_the_storage_fills(weight, soft_weight):
    cells, gain, x0 = 7, 0.02, np.array([0.7, 0.68, 0.5, 0.5, 0.49, 0.51, 0.5, 0.78])
    storage = Storage(capacity_ratio=0.5, soc_min=0.2, soc_max=0.8, target=0.6, weight=weight)
    solver = BalancingSolver(cells, gain, 1e-3, 8, storage=storage, soft_weight=soft_weight)
    solution = solver.solve(x0)
    Q = np.diag([0.0] * cells + [weight])
    Q[:cells, :cells] = np.eye(cells) - 1 / cells
    B, eye = gain * np.vstack([np.eye(cells), -2 * np.ones(cells)]), np.eye(cells + 1)
    lower, upper = np.r_[[0.05] * cells, 0.2] - 0.6, np.r_[[0.95] * cells, 0.8] - 0.6
    inputs, cost = solve_mpc(
        eye, B, Q, 0 * B, 1e-3 * np.eye(cells), Q, 8, x0 - 0.6, outputs=(eye, 0 * B, lower, upper),
        u_limits=([-2] * cells, [2] * cells), budget=(range(cells), 1), soft_weight=soft_weight,
    )  # fmt: skip
    assert solution.status is Status.SOLVED
    assert solution.states[:, -1].max() > 0.8 - 1e-6
    np.testing.assert_allclose(solution.inputs, inputs, atol=1e-5)
    assert solution.cost == pytest.approx(cost, rel=1e-5)


def test_infeasibility_names_the_constraint_the_step_and_the_amount():
    solution = BalancingSolver(cells=4, **REFERENCE).solve([0.5, 0.5, 0.99, 0.5])
    assert solution.status is Status.INFEASIBLE
    assert (solution.violation.constraint, solution.violation.step) == ("soc_max[2]", 1)
    assert solution.violation.amount == pytest.approx(0.04 - 0.75 / 60, abs=1e-3)
    assert solution.inputs[0, 2] < -0.9
    assert_within_budget(solution)


@pytest.mark.parametrize(("share", "status"), [(0.999, "SOLVED"), (1.001, "INFEASIBLE")])
def test_the_edge_of_feasibility_is_found(share, status):
    x0 = [0.95 + share * 0.75 / 60, 0.4, 0.9, 0.9]
    assert BalancingSolver(cells=4, **REFERENCE).solve(x0).status is Status[status]


def test_soft_limits_solve_what_hard_ones_cannot():
    solution = BalancingSolver(cells=4, soft_weight=1e3).solve([0.9, 0.3, 0.99, 0.9])
    assert solution.status is Status.SOLVED
    assert solution.inputs[0, 2] == pytest.approx(-1, abs=1e-5)
    assert solution.violation.constraint == "soc_max[2]"


@pytest.mark.parametrize("limit", [0, 1, 2, 5, 33])
def test_an_answer_cut_short_says_so_and_obeys_the_input_limits(limit):
    solution = BalancingSolver(cells=5, max_iterations=40).solve(JUST_OVER, iteration_limit=limit)
    assert (solution.status, solution.iterations) == (Status.ITERATION_LIMIT, limit)
    assert_within_budget(solution)
    assert (solution.violation is not None) == (solution.states[1:].max() > 0.95 + 1e-7)


@pytest.mark.parametrize("time_limit", [0, -1, 2e-4, 1e-3])
def test_the_clock_only_ever_stops_a_solve(time_limit):
    solver, x0 = BalancingSolver(cells=20_000), charges(20_000)
    timed = solver.solve(x0, time_limit=time_limit)
    if time_limit <= 0:
        assert (timed.status, timed.iterations) == (Status.TIME_LIMIT, 0)
    assert_within_budget(timed)
    solver.reset()
    np.testing.assert_array_equal(
        solver.solve(x0, iteration_limit=timed.iterations).inputs, timed.inputs
    )


def test_a_solve_stopped_around_a_change_of_penalties_is_repeated_by_its_count():
    solver = BalancingSolver(cells=5)
    for time_limit in np.linspace(0, 1.2, 400) * solver.solve(JUST_OVER).solve_time:
        solver.reset()
        timed = solver.solve(JUST_OVER, time_limit=time_limit)
        solver.reset()
        repeated = solver.solve(JUST_OVER, iteration_limit=timed.iterations)
        np.testing.assert_array_equal(repeated.inputs, timed.inputs)


def give_nan(solver):
    with pytest.raises(InputError):
        solver.solve([np.nan] * 5)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda solver: solver.solve([0.5, 0.5, 0.99, 0.5, 0.5]),
        lambda solver: solver.solve(JUST_OVER, iteration_limit=35),
        lambda solver: solver.solve([1e308, -1e308, 0.5, 0.5, 0.5]),
        lambda solver: solver.solve([1e100, 0.5, 0.5, 0.5, 0.5]),
        give_nan,
    ],
)
def test_a_failed_solve_does_not_spoil_the_next(spoil):
    solver = BalancingSolver(cells=5)
    assert getattr(spoil(solver), "status", None) is not Status.SOLVED
    expected = BalancingSolver(cells=5).solve(JUST_OVER)
    np.testing.assert_array_equal(solver.solve(JUST_OVER).inputs, expected.inputs)


def test_a_warm_start_gives_the_same_answers_sooner():
    warm, cold, x = BalancingSolver(cells=20), BalancingSolver(cells=20), charges(20)
    saved = 0
    for _ in range(40):
        cold.reset()
        ours, fresh = warm.solve(x), cold.solve(x)
        np.testing.assert_allclose(ours.inputs, fresh.inputs, atol=1e-5)
        saved += fresh.iterations - ours.iterations
        x = ours.states[1]
    assert saved > 40
    assert warm.solve(ours.states[0]).iterations <= 2


def test_a_balanced_pack_is_left_alone():
    solution = BalancingSolver(cells=8).solve([0.5] * 8)
    assert solution.status is Status.SOLVED
    assert np.abs(solution.inputs).max() < 1e-12


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cells": 1}, "cells must be in 2"),
        ({"cells": 2.5}, "cells must be a whole number"),
        ({"gain": 0}, "gain must be above 0"),
        ({"gain": float("nan")}, "gain must be finite"),
        ({"effort_weight": -1}, "effort_weight must be above 0"),
        ({"horizon": 0}, "horizon must be in 1"),
        ({"soc_min": 0.9, "soc_max": 0.1}, r"soc_min \(0.9\) must not exceed soc_max \(0.1\)"),
        ({"soc_max": 95}, "soc_max must be in 0..1, got 95"),
        ({"tolerance": "tight"}, "tolerance must be a number"),
    ],
)
def test_a_bad_problem_is_refused_by_name(change, cause):
    with pytest.raises(InputError, match=cause):
        BalancingSolver(**{"cells": 4} | change)


@pytest.mark.parametrize(
    ("x0", "cause"),
    [
        ([0.5] * 3, r"shape \(4,\), got \(3,\)"),
        ([0.5, np.inf, 0.5, 0.5], r"x0\[1\] must be finite"),
    ],
)
def test_a_bad_state_is_refused_by_name(x0, cause):
    with pytest.raises(InputError, match=cause):
        BalancingSolver(cells=4).solve(x0)


@pytest.mark.slow
def test_100_000_cells_solve_in_under_500_mb_and_without_ros(tmp_path):
    program = """
import re, sys
import numpy as np
from symmpc_ros.apps.battery import BalancingSolver
x0 = np.random.default_rng(0).uniform(0.5, 0.95, 100_000)
solver = BalancingSolver(cells=100_000)
assert solver.solve(x0).status.name == "SOLVED"
solver._screened = None  # As where it hands over to the ADMM on all cells.
x0[:2] = 0.955, 0.06  # A limit binds, so the acceleration's memory is in use too.
assert solver.solve(x0, iteration_limit=120).iterations == 120
assert "rclpy" not in sys.modules
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    BalancingSolver(cells=2)  # The compiler's own memory is not the subject.
    peak_kib = subprocess.run(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, check=True, cwd=tmp_path
    )
    assert int(peak_kib.stdout) * 1024 < 500e6
