"""`converge` with no guess: beside IPOPT, and where the derivatives mislead."""

import casadi as ca
import numpy as np
import pytest

from benchmarks.cold_ipopt import ColdIpopt
from support.literature import cold_starts, problem_named
from support.nonlinear_problems import function, oscillator, u, x
from support.nonlinear_problems import problem_named as small_problem
from symmpc_ros.solvers import Constraint, MultiLevelSolver, NonlinearMpc, Status
from symmpc_ros.solvers.nonlinear.smooth import Point, lagrangian_slope

PUSH = ca.SX.sym("u", 2)
POINT = function([x, PUSH], PUSH)


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["race_car", "rocket", "crane", "stirred_tank", "van_de_vusse"])
def test_it_converges_where_ipopt_does_and_costs_no_more(name):
    solver, peer = MultiLevelSolver(problem_named(name)), ColdIpopt(problem_named(name))
    for x0 in cold_starts(name, 4):
        solver.reset()
        solution, best = solver.converge(x0), peer.solve(x0)[0]
        assert (solution.status, solution.local) == (Status.SOLVED, True)
        assert solution.cost <= best + 1e-5 * abs(best) < np.inf
        assert solver.solve(x0).status is Status.SOLVED


def centred_obstacle():
    return NonlinearMpc(
        POINT, 0.2, 40, [1, 1], [0.1, 0.1], [100, 100], -2, 2, x_ref=[10, 0],
        constraints=[Constraint(function([x, PUSH], ca.sumsqr(x - ca.DM([5, 0]))), lower=1)],
    )  # fmt: skip


@pytest.mark.parametrize("second_opinion", [True, False])
def test_an_obstacle_centred_on_the_path_is_passed(second_opinion):
    solution = MultiLevelSolver(centred_obstacle()).converge([0, 0], second_opinion=second_opinion)
    assert (solution.status, solution.cost) == (Status.SOLVED, pytest.approx(898.62559))


def test_a_search_that_is_cut_short_goes_on_in_the_next_call():
    solver, calls = MultiLevelSolver(centred_obstacle()), []
    while len(calls) < 200 and (not calls or calls[-1].status is Status.ITERATION_LIMIT):
        calls.append(solver.converge([0, 0], iteration_limit=3, second_opinion=False))
    assert len(calls) > 5
    assert (calls[-1].status, calls[-1].cost) == (Status.SOLVED, pytest.approx(898.62559))


@pytest.mark.parametrize(
    "cost",
    [
        {"residual": function([x, PUSH], ca.norm_2(PUSH) - 1)},
        {"residual": function([x, PUSH], ca.fabs(PUSH) - 1)},
        {"residual": function([x, PUSH], PUSH**2 - 1)},
        {"stage_cost": function([x, PUSH], (ca.fabs(PUSH[0]) - 1) ** 2 + PUSH[1] ** 2)},
        {"stage_cost": function([x, PUSH], 1 - PUSH[0] ** 4 / 16 + PUSH[1] ** 2)},
    ],
    ids=["norm", "absolute", "square", "general", "quartic"],
)
def test_it_leaves_a_maximum_where_the_slope_is_zero(cost):
    solution = MultiLevelSolver(NonlinearMpc(POINT, 0.1, 10, u_min=-2, u_max=2, **cost)).converge(
        [0, 0]
    )
    assert (solution.status, solution.cost) == (Status.SOLVED, pytest.approx(0, abs=1e-7))


def test_a_cost_in_the_size_of_the_input_is_least_on_its_kink():
    """Until the point is 0.5 from its goal, moving it gains more than it costs."""
    fuel, miss = function([x, PUSH], ca.norm_1(PUSH) / 10), function([x], ca.sumsqr(x))
    problem = NonlinearMpc(POINT, 0.1, 10, u_min=-3, u_max=3, stage_cost=fuel, terminal_cost=miss)
    solution = MultiLevelSolver(problem).converge([2, 0.3])
    assert (solution.status, solution.cost) == (Status.SOLVED, pytest.approx(1.5 + 0.25 + 0.09))
    np.testing.assert_allclose(solution.states[-1], [0.5, 0.3], atol=1e-5)


def test_a_limit_on_the_inputs_that_has_no_slope_at_the_guess_is_not_infeasible():
    circle = Constraint(function([x, PUSH], ca.sumsqr(PUSH)), 1, 1)
    problem = NonlinearMpc(POINT, 0.1, 10, [1, 1], [0.1, 0.1], constraints=[circle])
    for attempt in (MultiLevelSolver(problem).solve, MultiLevelSolver(problem).converge):
        solution = attempt([3.0, 4])
        assert solution.status is Status.SOLVED
        np.testing.assert_allclose(np.linalg.norm(solution.inputs, axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(solution.inputs[0], [-0.6, -0.8], atol=1e-6)


@pytest.mark.parametrize(
    "name", ["path limits", "soft path", "general cost", "implicit", "dae", "chain"]
)
def test_the_exact_hessian_is_the_slope_of_the_lagrangians_slope(name):
    (problem, x0), rng = small_problem(name), np.random.default_rng(0)
    solver = MultiLevelSolver(problem)
    solver.converge(x0, iteration_limit=2)
    smooth, t = solver._results.smooth, solver._level.iterate
    point = Point(t.point.copy(), rng.normal(size=t.costates.shape), rng.normal(size=len(t.values)))
    step = 1e-5 * rng.normal(size=t.point.shape)
    step[-1, problem.nx :] = 0
    above, below = (
        lagrangian_slope(smooth.rows, smooth.linearise(point.z + way * step)[1], 1.0, *point[1:])
        for way in (1, -1)
    )
    expected = (above - below) / 2
    np.testing.assert_allclose(
        (smooth.hessians(point) @ step[..., None])[..., 0],
        expected,
        atol=1e-6 * np.abs(expected).max(),
    )


def test_the_exact_hessian_converges_where_gauss_newton_wanders():
    """The residual stays large, and its curvature is most of the cost's."""
    problem = oscillator(
        Q=None, R=[[1e-3]], P=None, u_min=-3, u_max=3, residual=function([x, u], 3 + (u - 0.5) ** 2)
    )
    inputs = {}
    for hessian in ("exact", "gauss-newton"):
        solver = MultiLevelSolver(problem, hessian=hessian)
        inputs[hessian] = [solver.solve([0, 1]).inputs for _ in range(12)][-1]
    np.testing.assert_allclose(inputs["exact"], 0.5 * 6 / 6.001, atol=1e-6)
    assert np.abs(inputs["gauss-newton"] - 0.5).max() > 0.1


def test_a_search_that_is_taken_up_for_another_state_keeps_nothing_of_the_old_one():
    for iterations in range(2, 40, 4):
        solver = MultiLevelSolver(centred_obstacle())
        solver.converge([0, 0], iteration_limit=iterations)
        solution = solver.converge([-3, 3])
        assert solution.status is Status.SOLVED
        np.testing.assert_allclose(solution.states[0], [-3, 3], atol=1e-6)


def test_a_maximum_with_no_curvature_is_left():
    cost = function([x, PUSH], -ca.sum1(PUSH**4))
    solution = MultiLevelSolver(
        NonlinearMpc(POINT, 0.1, 2, u_min=-1, u_max=1, stage_cost=cost)
    ).converge([0, 0])
    assert (solution.status, solution.cost) == (Status.SOLVED, pytest.approx(-4))


@pytest.mark.parametrize(("limit", "least"), [(ca.tanh(u - 20), 20), (u**3 - 1, 1)])
def test_an_input_limit_that_is_flat_at_the_guess_is_kept(limit, least):
    problem = NonlinearMpc(
        function([x, u], ca.vertcat(u, 0)), 0.1, 3, None, [1], None, -2, 30,
        constraints=[Constraint(function([x, u], limit), lower=0)],
    )  # fmt: skip
    solution = MultiLevelSolver(problem).converge([0, 0])
    assert solution.status is Status.SOLVED
    np.testing.assert_allclose(solution.inputs, least, rtol=1e-5)


@pytest.mark.parametrize("origin", [0, 5e6])
def test_a_far_origin_changes_no_verdict(origin):
    cart = function([x, u], ca.vertcat(x[1], u))
    given = {"u_min": -1, "u_max": 1, "x_ref": [origin, 0]}
    for wall, status in ((0.5, Status.INFEASIBLE), (2.1, Status.SOLVED)):
        problem = NonlinearMpc(cart, 0.1, 30, [1, 1], [1], x_max=[origin + wall, 9], **given)
        assert MultiLevelSolver(problem).converge([origin, 2]).status is status
