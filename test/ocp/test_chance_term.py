"""A Chance in a named problem, against a QP with a copy of the states for each scenario."""

import casadi as ca
import numpy as np
import pytest
import qpsolvers

from symmpc_ros.errors import InputError
from symmpc_ros.ocp import L1, L2, Bounds, Chance, Cost, Effort, Model, Problem, Track
from symmpc_ros.solvers import Status

A, B, E, N = np.array([[0.9, 0.1], [0.0, 0.8]]), np.array([0.0, 0.5]), np.array([0.1, 0.05]), 8


def gusts(rng, count):
    return rng.standard_normal((count, N + 2))


def problem(chance, bounds=(-3, 2), delay=0.0, soft=None, most=2.0, **more):
    model = Model.from_matrices(A, B[:, None], E=E[:, None], dt=1, continuous=False)
    terms = {
        "wind": chance,
        "goal": Track({"x[0]": 1}, reference={"x[0]": 5}),
        "effort": Effort({"u": 0.1}),
        "wall": Bounds({"x[0]": bounds}, soft=soft),
        "motor": Bounds({"u": (-most, most)}),
    }
    return Problem(model, N, terms | more, delay=delay)


def positions(x0, inputs, winds):
    x, found = np.tile(x0, (len(winds), 1)), []
    for u, wind in zip(inputs, winds.T, strict=False):
        x = x @ A.T + B * u + np.outer(wind, E)
        found.append(x[:, 0])
    return np.transpose(found)


def test_the_plan_is_that_of_all_scenarios():
    chance, x0, calm = Chance(gusts, 0.05), np.array([1.0, 0.5]), np.zeros((1, N))
    plan = problem(chance).solver().solve(x0)
    drawn = np.vstack(list(chance.blocks(plan.risk.scenarios)))
    M = np.vstack([positions(np.zeros(2), unit, calm) for unit in np.eye(N)]).T
    free, box = positions(x0, np.zeros(N), drawn), np.full(N, 2.0)
    P, q = M.T @ M + 0.1 * np.eye(N), M.T @ (positions(x0, np.zeros(N), calm)[0] - 5)
    G = np.tile(M, (len(drawn), 1))
    best = qpsolvers.solve_qp(P, q, G, (2 - free).ravel(), lb=-box, ub=box, solver="daqp")
    assert plan["u"] == pytest.approx(best, abs=1e-5)
    assert "wall" in {limit.name for limit in plan.active}
    assert 0 < plan.risk.support <= N


@pytest.mark.parametrize("case", ["plain", "delay", "price"])
def test_fresh_samples_break_the_limits_less_often_than_is_stated(case):
    x0, waiting = np.array([1.0, 0.5]), 2 * (case == "delay")
    made = problem(Chance(gusts, 0.1), delay=float(waiting))
    if case == "price":
        made = Problem(made.model, N, made.terms | {"bill": Cost(0.01 * made.model["u"])})
    plan = made.solver().solve(x0)
    fresh = gusts(np.random.default_rng(7), 20_000)
    reached = positions(x0, np.r_[np.zeros(waiting), plan["u"]], fresh)[:, waiting:]
    assert 0 < (reached > 2).any(axis=1).mean() < plan.risk.bound <= 0.1


def test_dead_time_widens_the_margins():
    def margin(delay):
        site = problem(Chance(gusts, 0.1), delay=delay).site(1.0)
        return 2 - site.limits[0].sides(site.settings.first)[1, 1, 0]

    assert margin(2.0) > 1.3 * margin(0.0)


def test_the_risk_and_the_scale_change_between_solves():
    solver = problem(Chance(gusts, 0.3)).solver()

    def highest(changes):
        solver.set(changes)
        return solver.solve([1.0, 0.5])["x[0]"].max()

    changes = [{}, {"wind.risk": 0.002}, {"wind.scale": 1.5}, {"wind.enabled": False}]
    bold, careful, stormy, certain = map(highest, changes)
    assert stormy < careful < bold < certain == pytest.approx(2)
    assert solver.solve([1.0, 0.5]).risk is None


def test_an_infeasible_risk_names_the_least_that_can_be_met():
    solver, x0 = problem(Chance(gusts, 0.001)).solver(), [1.86, 0.3]
    plan = solver.solve(x0)
    assert plan.status is Status.INFEASIBLE
    assert "no plan meets a risk of 0.001" in str(plan.risk)
    solver.set("wind.risk", 0.9 * plan.risk.attainable)
    assert solver.solve(x0).status is Status.INFEASIBLE
    solver.set("wind.risk", plan.risk.attainable)
    assert solver.solve(x0).risk.is_met


def test_a_soft_limit_gives_a_plan_and_its_true_risk():
    x0 = np.array([2.0, 0.5])
    plan = problem(Chance(gusts, 0.01), soft=L1(1e3)).solver().solve(x0)
    reached = positions(x0, plan["u"], gusts(np.random.default_rng(1), 20_000))
    assert not plan.risk.is_met
    assert 0.05 < (reached > 2).any(axis=1).mean() < plan.risk.bound < 0.3


def test_limits_that_the_scenarios_do_not_fit_between_are_refused():
    with pytest.raises(InputError, match=r"spread wider than 'wall'.* can be met"):
        problem(Chance(gusts, 0.001), bounds=(0.5, 2))
    solver = problem(Chance(gusts, 0.01)).solver()
    with pytest.raises(InputError, match="spread wider"):
        solver.set("wind.scale", 50)
    assert solver.solve([0.0, 0.0]).risk.is_met


def test_what_cannot_have_a_chance_is_refused():
    with pytest.raises(InputError, match="for each of 8 steps"):
        problem(Chance(np.zeros((500, 5)), 0.1))
    with pytest.raises(InputError, match="too few"):
        problem(Chance(np.ones((20, N)), 0.1))
    with pytest.raises(InputError, match="one Chance"):
        problem(Chance(gusts, 0.1), other=Chance(gusts, 0.1))
    model = Model(dt=1)
    x, u, d = model.state("x"), model.input("u"), model.parameter("d")
    model.next(x=ca.sin(x) + u + d)
    with pytest.raises(InputError, match="linear model"):
        Problem(model, N, {"effort": Effort({"u": 1}), "wind": Chance(gusts, 0.1)})


@pytest.mark.parametrize(
    ("wall", "sampler", "soft"),
    [
        (300.0, lambda rng, count: rng.normal(0, 1e-3, count), L2(2000)),
        (5e5, lambda rng, count: rng.normal(size=count), L1(8)),
        (0.0, lambda rng, count: -np.exp(3 * rng.normal(size=count)), L2(100)),
    ],
)
def test_neither_large_numbers_nor_a_long_tail_hide_a_breach(wall, sampler, soft):
    model = Model.from_matrices([[1]], [[1]], E=[[1]], dt=1, continuous=False)
    terms = {
        "goal": Track({"x": 1}, reference={"x": wall + 5}),
        "effort": Effort({"u": 1e-3}),
        "wall": Bounds({"x": (None, wall)}, soft=soft),
        "wind": Chance(sampler, 0.01),
    }
    plan = Problem(model, 1, terms).solver().solve([wall - 10])
    broken = (plan["x"][1] + sampler(np.random.default_rng(1), 10**5) > wall).mean()
    assert 0.05 < broken <= plan.risk.bound
