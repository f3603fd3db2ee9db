"""The dual active-set method on tables, against Clarabel and PIQP."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.speed import linear_problems
from support.torture.references import agreed_cost
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import LinearSolver, Status
from symmpc_ros.solvers.linear import choice
from symmpc_ros.solvers.linear.tabled import tables

LOOPS = {
    "triple integrator": lambda rng: linear_problems.triple_integrator(30, rng),
    "aircraft": lambda rng: linear_problems.aircraft(10, rng),
    "masses": lambda rng: linear_problems.masses(6, 30, rng),
    "soft masses": lambda rng: linear_problems.masses(8, 15, rng, 100.0),
    "dense": lambda rng: linear_problems.dense(30, 15, rng),
}


def alone(problem, monkeypatch):
    solver = LinearSolver(problem)
    monkeypatch.setattr(solver, "_without_tables", lambda *_: pytest.fail("it needed help"))
    return solver


@pytest.mark.parametrize("tabled_rows", [3072, 60])
@pytest.mark.parametrize("name", LOOPS)
def test_a_closed_loop_agrees_with_other_solvers(name, tabled_rows, monkeypatch):
    """With few rows in the table, the others' products come from sweeps."""
    loop = LOOPS[name](np.random.default_rng(1))
    monkeypatch.setattr(tables, "_TABLED_ROWS", (tabled_rows, tabled_rows))
    problem = loop.problem()
    solver = alone(problem, monkeypatch)
    assert loop.binding > len(loop.steps) / 4
    for k, (x0, reference) in enumerate(loop.steps):
        solver.update(x_ref=reference)
        plan = solver.solve(x0)
        assert plan.status is Status.SOLVED
        assert (np.abs(plan.inputs) <= loop.u_max).all()
        if k % 9 == 1:
            best = agreed_cost(replace(problem, x_ref=reference), x0)
            assert plan.cost == pytest.approx(best, rel=2e-6)


@pytest.fixture
def loop():
    return linear_problems.masses(6, 30, np.random.default_rng(2))


def test_the_shifted_start_needs_few_changes(loop):
    warm, x = LinearSolver(loop.problem()), 2 * loop.steps[0][0]
    cold, changes = LinearSolver(loop.problem()), []
    for _ in range(6):
        cold.reset()
        plans = warm.solve(x), cold.solve(x)
        np.testing.assert_allclose(plans[0].inputs, plans[1].inputs, atol=1e-8)
        changes.append([plan.iterations for plan in plans])
        x = plans[0].states[1]
    hot, fresh = np.sum(changes[1:], axis=0)
    assert hot < fresh / 2
    assert warm.solve(plans[0].states[0]).iterations == 0


def test_any_layout_of_the_state_is_read_and_a_bad_one_changes_nothing(loop):
    solver, x0 = LinearSolver(loop.problem()), loop.steps[0][0].round()
    first = solver.solve(x0)
    for bad, cause in ((x0 * np.nan, r"x0\[0\] must be finite"), (x0[1:], "shape")):
        with pytest.raises(InputError, match=cause):
            solver.solve(bad)
    with pytest.raises(InputError, match="time_limit"):
        solver.solve(x0, np.nan)
    for same in (np.repeat(x0, 2)[::2], x0[::-1].copy()[::-1], x0.astype(int), x0.astype(">f8")):
        plan = solver.solve(same)
        assert plan.iterations == 0
        np.testing.assert_allclose(plan.inputs, first.inputs, atol=1e-10)


def test_bounds_that_change_or_go_are_followed(loop, monkeypatch):
    problem, x0 = loop.problem(), loop.steps[0][0]
    solver, top = alone(problem, monkeypatch), problem.y_max
    pinned = np.where(np.arange(len(top)) == len(top) - 1, 0.2, np.nan)
    for low, high in (
        (-top, top),
        (-np.inf, top),
        (np.fmax(-top, pinned), np.fmin(top, pinned)),
        (-top, top),
    ):
        solver.update(y_min=low, y_max=high)
        best = agreed_cost(replace(problem, y_min=low, y_max=high), x0)
        assert solver.solve(x0).cost == pytest.approx(best, rel=2e-6)


def test_another_method_takes_over_where_too_many_rows_bind(loop, monkeypatch):
    monkeypatch.setattr(choice, "most_active_rows", lambda _arranged: 5)
    solver, x0 = LinearSolver(loop.problem()), loop.steps[0][0]
    plan = solver.solve(x0)
    assert (plan.status, plan.method) == (Status.SOLVED, "admm")
    assert plan.cost == pytest.approx(agreed_cost(loop.problem(), x0), rel=2e-6)
    assert [solver.solve(0.01 * x0).method for _ in range(2)] == ["active-set"] * 2


@pytest.mark.parametrize("table", ["forward", "products", "responses"])
def test_the_check_refuses_the_plan_of_a_spoilt_table(loop, table):
    solver, x0 = LinearSolver(loop.problem()), loop.steps[0][0]
    getattr(solver._tabled._work.tables, table)[:] *= 1.3
    plan = solver.solve(x0)
    assert (plan.status, plan.method) == (Status.SOLVED, "admm")


def test_a_solve_that_the_clock_stops_is_repeated_by_its_count(loop):
    solver, (first, _), (second, _) = LinearSolver(loop.problem()), *loop.steps[:2]

    def solve(**limit):
        solver.reset()
        solver.solve(first)
        return solver.solve(second, **limit)

    for seconds in np.linspace(0, 1.2, 60) * solve().solve_time:
        timed = solve(time_limit=float(seconds))
        np.testing.assert_array_equal(solve(iteration_limit=timed.iterations).inputs, timed.inputs)


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_has_buffers_of_its_own_and_gives_the_same_plans(twin_of):
    loop = linear_problems.triple_integrator(20, np.random.default_rng(0))
    solver = LinearSolver(loop.problem())
    twin = twin_of(solver)
    for x0, reference in loop.steps[::10]:
        for one in (twin, solver):
            one.update(x_ref=reference)
        np.testing.assert_array_equal(twin.solve(x0).states, solver.solve(x0).states)


def test_a_solve_whose_tables_fail_leaves_the_same_start_when_it_is_repeated():
    problem = linear_problems.triple_integrator(20, np.random.default_rng(0)).problem()
    beyond, within = np.array([5, 0.99, 0.9]), np.array([4.9, 0, 0])
    seconds = LinearSolver(problem)._tabled.attempt(beyond, np.inf, np.inf).solve_time
    timed, repeated = LinearSolver(problem), LinearSolver(problem)
    for time_limit in np.linspace(0, seconds, 30).tolist():
        count = timed.solve(beyond, time_limit).iterations
        repeated.solve(beyond, iteration_limit=count)
        later = [one.solve(within, iteration_limit=3).inputs for one in (timed, repeated)]
        np.testing.assert_array_equal(*later)
