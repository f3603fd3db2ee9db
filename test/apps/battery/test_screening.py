"""The ADMM on the cells that will be served, with no other method behind it, against PIQP."""

import pickle

import numpy as np
import pytest

from benchmarks.battery_qp import split_form
from benchmarks.peers import set_up_piqp
from benchmarks.speed.battery import REFERENCE, charges
from support.dense_qp import solve_mpc
from symmpc_ros.apps.battery import BalancingSolver, Storage
from symmpc_ros.apps.battery.screened import method
from symmpc_ros.solvers import Status


def alone(cells, **options):
    solver = BalancingSolver(cells, **options)
    solver._with_all_cells = lambda *_: pytest.fail("it needed help")
    return solver


@pytest.mark.parametrize("binds", [False, True])
@pytest.mark.parametrize("cells", [30, 61, 300])
def test_a_closed_loop_agrees_with_piqp(cells, binds):
    solver = alone(cells, **REFERENCE)
    for x0 in charges(cells, binds, 4, np.random.default_rng(cells)):
        plan, qp = solver.solve(x0), split_form(x0, **REFERENCE)
        np.testing.assert_allclose(plan.inputs, qp.inputs(set_up_piqp(qp)(1e-11)[0]), atol=1e-5)
        assert (plan.states[1:].max() > 0.95 - 1e-7) == binds
    assert solver._screened._pack.count[0] < 0.7 * cells


@pytest.mark.parametrize("soft_weight", [None, 10.0, 1e3])
def test_cells_that_linger_at_a_limit_cost_few_iterations(soft_weight):
    rng, solver = np.random.default_rng(0), alone(500, soft_weight=soft_weight)
    x = np.r_[0.955, 0.95 - 1e-3 * rng.random(3), 0.94 - 0.2 * rng.random(496) ** 2]
    for _ in range(12):
        plan = solver.solve(x)
        assert plan.iterations < 130
        x = plan.states[1] + 1e-4 * rng.normal(size=500)


@pytest.mark.parametrize("soft_weight", [None, 100.0])
@pytest.mark.parametrize("weight", [0.0, 2.0])
def test_a_full_storage_calls_for_cells_that_the_first_guess_left_out(weight, soft_weight):
    cells, rng = 40, np.random.default_rng(3)
    storage = Storage(capacity_ratio=0.3, weight=weight, target=0.9)
    x0 = np.r_[0.4 + 0.4 * rng.random(cells) ** 4, 0.89]
    plan = alone(cells, horizon=6, storage=storage, soft_weight=soft_weight).solve(x0)
    Q, eye = np.diag([0.0] * cells + [weight]), np.eye(cells + 1)
    Q[:cells, :cells] = np.eye(cells) - 1 / cells
    B = np.vstack([np.eye(cells), -np.ones(cells) / 0.3]) / 60
    lower, upper = np.r_[[0.05] * cells, 0.1] - 0.9, np.r_[[0.95] * cells, 0.9] - 0.9
    inputs, cost = solve_mpc(
        eye, B, Q, 0 * B, 1e-3 * np.eye(cells), Q, 6, x0 - 0.9, outputs=(eye, 0 * B, lower, upper),
        u_limits=([-2] * cells, [2] * cells), budget=(range(cells), 1), soft_weight=soft_weight,
    )  # fmt: skip
    assert plan.states[:, -1].max() > 0.9 - 1e-6
    assert plan.inputs.max() > 0.01
    np.testing.assert_allclose(plan.inputs, inputs, atol=1e-5)
    assert plan.cost == pytest.approx(cost, rel=1e-5)


def test_the_check_refuses_a_plan_that_is_not_the_best():
    solver, x0 = BalancingSolver(40), np.random.default_rng(0).uniform(0.4, 0.6, 40)
    screened = solver._screened
    screened._iterate = lambda pack, done, *_: (0, done)
    assert screened.solve(x0, np.inf, 100, 0.0).status is Status.NUMERICAL_ERROR
    assert solver.solve(x0).status is Status.SOLVED


def test_threads_change_no_digit(monkeypatch):
    x0, plans = np.random.default_rng(0).uniform(0.4, 0.6, 70_001), []
    for threads in (1, 2):
        monkeypatch.setattr(method.os, "cpu_count", lambda threads=threads: threads)
        solver = alone(len(x0), horizon=3)
        assert len(solver._screened._shares) == threads
        plans.append(solver.solve(x0))
    assert plans[0].cost == plans[1].cost
    np.testing.assert_array_equal(plans[0].states, plans[1].states)
    moved = np.cumsum(plans[1].inputs - plans[1].inputs.mean(axis=1, keepdims=True), axis=0) / 60
    np.testing.assert_allclose(plans[1].states[1:], x0 + moved, atol=1e-13)


def test_a_solver_goes_to_another_process_with_its_warm_start():
    solver, x0 = BalancingSolver(30), np.random.default_rng(0).uniform(0.4, 0.6, 30)
    x1 = solver.solve(x0).states[1]
    twin = pickle.loads(pickle.dumps(solver))
    np.testing.assert_array_equal(twin.solve(x1).inputs, solver.solve(x1).inputs)
