"""`AdmmSolver` against OSQP, and through the faults that MPC solvers are known for."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from support.random_mpc import GROUPS, random_problem, shuffled
from support.reference_qp import solve_with_osqp
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import AdmmSolver, BackendSolver, Coupling, LinearMpc, Status, UnitMpc

REPORTED = {"hyperoctahedral": "symmetric", "dihedral": "cyclic"}


def cart(**changes):
    """A double integrator with limits on position, speed and force."""
    stated = {
        "A": [[1, 0.1], [0, 1]], "B": [[0.005], [0.1]], "C": [[1, 0], [0, 1], [0, 0]],
        "D": [[0], [0], [1]], "Q": [[1, 0], [0, 0]], "R": [[0.01]], "y_min": [-5, -1, -1],
        "y_max": [5, 1, 1], "horizon": 30,
    }  # fmt: skip
    return LinearMpc(**stated | changes)


def assert_optimal(solution, problem, x0):
    inputs, cost, active = solve_with_osqp(problem, x0)
    assert solution.status is Status.SOLVED
    np.testing.assert_allclose(solution.inputs, inputs, atol=2e-5)
    assert solution.cost == pytest.approx(cost, rel=1e-5)
    return active


@pytest.mark.sweep
@pytest.mark.parametrize("group", GROUPS)
def test_agrees_with_osqp_on_shuffled_problems(group):
    with_active_limits = unstable = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        stated, start = random_problem(rng, group)
        problem, x0, in_stated_order = shuffled(rng, stated, start, signs=seed % 2)
        solver = AdmmSolver(problem)
        assert solver.symmetry.group == REPORTED.get(group, group)
        assert solver.symmetry.units == getattr(stated, "units", 1)
        solution = solver.solve(x0)
        with_active_limits += assert_optimal(solution, problem, x0) > 0
        unstable += np.abs(np.linalg.eigvals(problem.A)).max() > 1.05
        stepped = solution.states[:-1] @ problem.A.T + solution.inputs @ problem.B.T
        np.testing.assert_allclose(solution.states[1:], stepped + problem.disturbance, atol=1e-9)
        by_units = AdmmSolver(stated).solve(start)
        np.testing.assert_allclose(in_stated_order(solution.inputs), by_units.inputs, atol=2e-5)
    assert with_active_limits >= 22
    assert unstable >= 5


@pytest.mark.sweep
@pytest.mark.parametrize("group", GROUPS)
def test_infeasibility_agrees_with_osqp(group):
    infeasible = 0
    for seed in range(12):
        rng = np.random.default_rng(100 + seed)
        problem, x0 = random_problem(rng, group, units=5)
        bounds = {"y_min": np.maximum(problem.y_min, -50), "y_max": np.minimum(problem.y_max, 50)}
        problem, x0 = replace(problem, **bounds), x0 + 0.5 * rng.normal(size=len(x0))
        solution = AdmmSolver(problem).solve(x0)
        if solve_with_osqp(problem, x0) is None:
            assert solution.status is Status.INFEASIBLE
            assert solution.violation.amount > 0
            infeasible += 1
        else:
            assert_optimal(solution, problem, x0)
    assert infeasible >= 2


@pytest.mark.parametrize("group", ["symmetric", "cyclic", "none"])
def test_a_warm_loop_with_changing_vectors_agrees_with_osqp(group):
    rng = np.random.default_rng(7)
    problem, x = random_problem(rng, group, units=6, radius=1.05)
    problem = replace(
        problem, soft_weight=50.0, terminal_C=None, terminal_min=-np.inf, terminal_max=np.inf
    )
    solver, steps = AdmmSolver(problem), problem.horizon
    for step in range(8):
        changes = {
            "x_ref": rng.normal(size=(steps + 1, problem.nx) if step % 2 else problem.nx),
            "disturbance": 0.05 * rng.normal(size=(steps, problem.nx)) if step % 3 else 0.0,
            "y_max": problem.y_max + rng.uniform(0, 0.3, (steps if step % 2 else 1, problem.ny)),
        }
        solver.update(**changes)
        solution = solver.solve(x)
        assert assert_optimal(solution, replace(problem, **changes), x) > 0
        x = solution.states[1]


def test_a_warm_start_saves_iterations_and_reset_forgets_it():
    solver = AdmmSolver(cart())
    cold = solver.solve([3, 0])
    assert solver.solve([3, 0]).iterations <= 2 < cold.iterations
    solver.reset()
    np.testing.assert_array_equal(solver.solve([3, 0]).inputs, cold.inputs)


@pytest.mark.parametrize(("growth", "horizon"), [(2.0, 60), (5.0, 200)])
def test_a_strongly_unstable_plant_over_a_long_horizon(growth, horizon):
    """Its open-loop response overflows any condensed form."""
    problem = LinearMpc(
        [[growth]], [[1]], [[1], [0]], [[0], [1]], [[1]], [[1e-3]], [-9, -1], [9, 1], horizon
    )
    solution = AdmmSolver(problem).solve([0.99 / (growth - 1)])
    assert assert_optimal(solution, problem, [0.99 / (growth - 1)]) >= 2
    assert abs(solution.states[-2, 0]) < 1e-9


@pytest.mark.parametrize(("state", "force", "cost"), [(1e-4, 1, 1), (1e4, 1, 1e-6), (1, 1e3, 1e8)])
def test_units_of_measurement_need_no_tuning(state, force, cost):
    plain, scales = cart(), np.array([state, state, force])
    scaled = replace(
        plain, B=plain.B * state / force, Q=cost * plain.Q / state**2, R=cost * plain.R / force**2,
        y_min=plain.y_min * scales, y_max=plain.y_max * scales,
    )  # fmt: skip
    expected = AdmmSolver(plain).solve([3, 0])
    solution = AdmmSolver(scaled, tolerance=2e-6 * force).solve([3 * state, 0])
    np.testing.assert_allclose(solution.inputs / force, expected.inputs, atol=1e-5)
    assert solution.iterations < 2 * expected.iterations


def test_the_riccati_terminal_cost_makes_a_short_horizon_the_regulator():
    problem = cart(P="riccati", horizon=1, S=[[0.05], [0]], y_min=-np.inf, y_max=np.inf)
    P = solve_discrete_are(problem.A, problem.B, problem.Q, problem.R, s=problem.S)
    assert AdmmSolver(problem).solve([1, 2]).cost == pytest.approx([1, 2] @ P @ [1, 2])


@pytest.mark.parametrize("symmetry", ["auto", "none"])
@pytest.mark.parametrize("m", [5, 6, 7, 19, 20])
def test_the_riccati_cost_where_the_mean_is_not_seen(symmetry, m):
    eye, spread = np.eye(m), np.eye(m) - 1 / m
    battery = LinearMpc(eye, spread, None, None, spread, eye, [], [], 3, P="riccati")
    x0, golden_ratio = np.arange(m), (1 + 5**0.5) / 2
    cost = AdmmSolver(battery, symmetry).solve(x0).cost
    assert cost == pytest.approx(golden_ratio * x0 @ spread @ x0)

    A, B, Q = np.kron(eye, cart().A), np.kron(eye, cart().B), np.kron(spread, np.eye(2))
    platoon = LinearMpc(A, B, None, eye, Q, eye, -1, 1, 10, P="riccati")
    assert np.abs(AdmmSolver(platoon, symmetry).solve([0, 30] * m).inputs).max() < 1e-5


@pytest.mark.parametrize("rate", [0.05, 0.2])
@pytest.mark.parametrize("horizon", [10, 20, 60])
def test_a_rate_limit_beside_an_input_limit(rate, horizon):
    """The input's bound holds a multiplier at first that it must give up to the rate's."""
    problem = LinearMpc(
        A=[[1, 0.1, 0], [0, 1, 0], [0, 0, 0]], B=[[0.005], [0.1], [1]], C=[[0, 0, -1], [0, 0, 0]],
        D=[[1], [1]], Q=np.diag([1, 1, 0]), R=[[0.01]], y_min=[-rate, -1], y_max=[rate, 1],
        horizon=horizon, P="riccati",
    )  # fmt: skip
    assert assert_optimal(AdmmSolver(problem).solve([5, 0, 0]), problem, [5, 0, 0]) >= 5


def test_a_riccati_cost_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match="has no solution"):
        AdmmSolver(cart(B=[[0.1], [0]], Q=np.eye(2), P="riccati"))


def test_a_terminal_set_is_reached_or_named():
    problem = cart(terminal_C=np.eye(2), terminal_min=0, terminal_max=0)
    solver = AdmmSolver(problem)
    solution = solver.solve([1.5, 0])
    assert_optimal(solution, problem, [1.5, 0])
    np.testing.assert_allclose(solution.states[-1], 0, atol=1e-6)
    solver.update(terminal_min=[4, -1], terminal_max=[4.5, 1])
    unreachable = solver.solve([0, 0])
    assert unreachable.status is Status.INFEASIBLE
    assert (unreachable.violation.constraint, unreachable.violation.step) == ("terminal_min[0]", 30)


def test_a_state_outside_its_limit_is_steered_back_if_it_can_be():
    assert AdmmSolver(cart()).solve([0, 1.05]).inputs[0, 0] < -0.499
    hard, soft = (AdmmSolver(cart(soft_weight=w)).solve([0, 1.5]) for w in (None, 100))
    assert (hard.status, soft.status) == (Status.INFEASIBLE, Status.SOLVED)
    for solution in (hard, soft):
        assert str(solution.violation) == "y_max[1] is broken by 0.4 at step 1"
    assert soft.violation.soft
    assert not hard.violation.soft


@pytest.mark.parametrize(
    ("changes", "constraint"),
    [
        # No input moves the position within one step.
        ({"B": [[0], [0.1]], "y_max": [0.5, 1, 1]}, r"y_max[0]"),
        # The inputs are unbounded, but one of them cannot serve two rows.
        ({"C": [[1, 0], [1, 0]], "D": [[0], [0]], "y_min": [2, -9], "y_max": [9, 1]}, "y_m"),
        ({"C": np.zeros((2, 2)), "D": [[1], [-2]], "y_min": [1, 0], "y_max": [2, 1]}, "y_min[1]"),
    ],
)
def test_limits_that_contradict_are_infeasible(changes, constraint):
    solution = AdmmSolver(cart(**changes)).solve([1, 0])
    assert solution.status is Status.INFEASIBLE
    assert solution.violation.constraint.startswith(constraint)
    assert np.isfinite(solution.inputs).all()


def heaters(units=8, **changes):
    """Each between 0.1 and 1, and all of them at most 3."""
    D = Coupling(own=[[0], [1]], to_shared=[[1]])
    stated = {"y_min": [-9, 0.1, -np.inf], "y_max": [9, 1, 3], "x_ref": 5.0, "horizon": 10}
    return UnitMpc(
        units=units, A=[[0.9]], B=[[1]], C=[[1], [0]], D=D, Q=[[1]], R=[[0.1]], **stated | changes
    )


def test_a_shared_limit_below_the_units_least_is_infeasible_until_it_is_raised():
    solver = AdmmSolver(heaters(y_max=[9, 1, 0.5]))
    solution = solver.solve(np.zeros(8))
    assert solution.status is Status.INFEASIBLE
    assert str(solution.violation) == "y_max[16] is broken by 0.3 at step 0"
    solver.update(y_max=[9, 1, 3])
    assert solver.solve(np.zeros(8)).inputs[0].sum() == pytest.approx(3)


@pytest.mark.parametrize("limit", [0, 1, 3, 4, 5, 16])
def test_a_solve_that_is_cut_short_keeps_the_input_limits_and_their_shared_one(limit):
    solution = AdmmSolver(heaters(), tolerance=1e-12).solve(np.arange(8.0), iteration_limit=limit)
    assert (solution.status, solution.iterations) == (Status.ITERATION_LIMIT, limit)
    assert 0.1 <= solution.inputs.min() <= solution.inputs.max() <= 1
    assert solution.inputs.sum(axis=1).max() <= 3 + 1e-12


def test_a_solve_that_the_clock_stopped_is_repeated_by_its_count():
    problem, stopped = cart(horizon=150), 0
    for seconds in (0, 1e-4, 3e-4, 1e-3, 3e-3):
        first, second = AdmmSolver(problem), AdmmSolver(problem)
        cut = first.solve([4, 0], time_limit=seconds)
        stopped += cut.status is Status.TIME_LIMIT
        np.testing.assert_array_equal(second.solve([4, 0], None, cut.iterations).inputs, cut.inputs)
        np.testing.assert_array_equal(second.solve([3, 0]).inputs, first.solve([3, 0]).inputs)
    assert stopped


@pytest.mark.parametrize("group", ["symmetric", "cyclic", "none"])
def test_a_failed_solve_does_not_spoil_the_next(group):
    problem, x0 = random_problem(np.random.default_rng(3), group)
    problem = replace(problem, soft_weight=None)
    solver, expected = AdmmSolver(problem), AdmmSolver(problem).solve(x0)
    for factor, status in ((1e3, Status.INFEASIBLE), (1e300, Status.NUMERICAL_ERROR)):
        failed = solver.solve(factor * x0)
        assert failed.status is status
        assert np.isfinite(failed.inputs).all()
        with pytest.raises(InputError, match=r"x0\[0\] must be finite"):
            solver.solve(np.nan * x0)
        np.testing.assert_array_equal(solver.solve(x0).inputs, expected.inputs)


def test_a_refused_update_changes_nothing():
    solver, expected = AdmmSolver(cart()), AdmmSolver(cart()).solve([3, 0])
    with pytest.raises(InputError, match=r"y_min\[2\] \(2\) and y_max\[2\] \(1\) are crossed"):
        solver.update(x_ref=[1, 0], y_min=[-5, -1, 2])
    np.testing.assert_array_equal(solver.solve([3, 0]).inputs, expected.inputs)


def test_a_copy_has_buffers_of_its_own():
    solver = AdmmSolver(heaters())
    twin = copy.deepcopy(solver)
    twin.update(x_ref=0.0)
    assert solver.solve(np.ones(8)).inputs[0, 0] == pytest.approx(3 / 8)
    del solver
    assert twin.solve(np.ones(8)).inputs[0, 0] == pytest.approx(0.1)


@pytest.mark.parametrize("backend", ["osqp", "piqp", "clarabel", "daqp"])
def test_a_backend_gives_the_same_answers(backend):
    for seed, group in enumerate(GROUPS):
        problem, x0 = random_problem(np.random.default_rng(seed), group, units=4)
        ours, theirs = AdmmSolver(problem), BackendSolver(problem, backend)
        for solver in (ours, theirs):
            solver.update(u_ref=0.2)
        expected, solution = ours.solve(x0), theirs.solve(x0)
        assert solution.status is Status.SOLVED
        np.testing.assert_allclose(solution.inputs, expected.inputs, atol=2e-3)
        assert solution.cost == pytest.approx(expected.cost, rel=1e-4)
    failed = BackendSolver(cart(), backend).solve([0, 1.5])
    assert failed.status is Status.INFEASIBLE
    assert failed.violation.constraint == "y_max[1]"


def test_a_backend_that_is_not_installed_is_refused_with_those_that_are():
    with pytest.raises(InputError, match=r"'ospq' is not installed; qpsolvers has .*osqp"):
        BackendSolver(cart(), "ospq")
