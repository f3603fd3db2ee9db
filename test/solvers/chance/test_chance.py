"""Chance constraints in the agents' problems, against all scenarios written out."""

import math
import pickle
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
import qpsolvers
from scipy import optimize, stats

from symmpc_ros.errors import InputError
from symmpc_ros.solvers import (
    Chance,
    CommunicationGraph,
    ConsensusSolver,
    LocalProgram,
    LocalQp,
    Status,
    samples_needed,
)
from symmpc_ros.solvers.chance.afterwards import bound_by_breaches, bound_by_support
from symmpc_ros.solvers.chance.pruning import can_bind

LINE = CommunicationGraph(3, [(0, 1), (1, 2)])
ALONE = CommunicationGraph(1)


def normal(width):
    return lambda rng, count: rng.standard_normal((count, width))


def scenarios(problem):
    return np.vstack(list(problem.chance.blocks(problem.drawn.count)))


def capped(chance, low=-math.inf, **more):
    """x wants to be 10, and must stay under 5 + δ."""
    rows = {"G": [[1.0]], "h": [5.0], "h_slopes": [[1.0]], "usage": [[0.0]], "share": 1.0}
    return LocalQp(P=[[1.0]], q=[-10.0], lb=low, chance=chance, **rows | more)


def random_agent(rng, chance, tilted):
    n, rows, width = 4, 5, chance.width
    is_tilted = (np.arange(rows) < tilted)[:, None, None]
    return LocalQp(
        P=np.diag(rng.uniform(1, 2, n)), q=rng.normal(0, 4, n), lb=-3, ub=3,
        G=rng.normal(size=(rows, n)), h=rng.uniform(2, 3, rows),
        usage=rng.uniform(size=(2, n)), share=-0.2, chance=chance,
        h_slopes=0.1 * rng.normal(size=(rows, width)),
        G_slopes=0.1 * rng.normal(size=(rows, n, width)) * is_tilted,
        share_slopes=0.05 * rng.normal(size=(2, width)),
    )  # fmt: skip


def rows_of(p, drawn):
    G = p.G + np.einsum("rnw,sw->srn", p.G_slopes, drawn)
    return G, p.h + drawn @ p.h_slopes.T


@pytest.mark.parametrize(
    ("tilted", "width", "private"), [(0, 6, True), (2, 2, False), (5, 8, True)]
)
def test_the_plan_is_that_of_all_rows_and_keeps_its_bound(tilted, width, private):
    rng = np.random.default_rng(width)
    chances = [Chance(normal(width), 0.2, agents=3, agent=n if private else None) for n in range(3)]
    problems = [random_agent(rng, chance, tilted) for chance in chances]
    plan = ConsensusSolver(problems, LINE, tolerance=1e-7).solve()

    blocks, sides, share = [], [], 0
    for n, p in enumerate(problems):
        G, h = rows_of(p, scenarios(p))
        blocks.append(np.pad(G.reshape(-1, 4), ((0, 0), (4 * n, 8 - 4 * n))))
        sides.append(h.ravel())
        share += (p.share + scenarios(p) @ p.share_slopes.T).min(axis=0)
    usage = np.hstack([p.usage for p in problems])
    P, q = np.diag(np.ravel([p.P.diagonal() for p in problems])), np.ravel([p.q for p in problems])
    G, h, box = np.vstack([*blocks, usage]), np.concatenate([*sides, share]), np.full(12, 3.0)
    best = qpsolvers.solve_qp(P, q, G, h, lb=-box, ub=box, solver="daqp")
    assert plan.status is Status.SOLVED
    assert np.ravel(plan.decisions) == pytest.approx(best, abs=1e-4)
    assert sum(len(p.rows[1]) for p in problems) < len(h) / (1 if width > 6 else 20)

    fresh, broken, excess = rng.standard_normal((20_000, width)), False, 0
    for p, x in zip(problems, plan.decisions, strict=True):
        G, h = rows_of(p, fresh)
        broken |= (G @ x > h).any(axis=1)
        excess += p.usage @ x - p.share - fresh @ p.share_slopes.T
    risk = plan.risk
    assert 0 < (broken | (excess > 0).any(axis=1)).mean() < risk.bound <= risk.before <= 0.2 + 1e-9
    assert risk.confidence == pytest.approx(0.999)
    assert 0 < risk.support <= 18
    assert risk.is_met


def test_the_confidence_is_kept_and_the_bound_is_not_idle():
    risks, bounds = [], []
    for seed in range(300):
        problem = capped(Chance(normal(1), 0.1, confidence=0.8, seed=seed))
        plan = ConsensusSolver([problem], ALONE).solve()
        risks.append(stats.norm.cdf(plan.decisions[0][0] - 5))
        bounds.append(plan.risk.bound)
    assert 0.03 < np.mean(np.array(risks) > bounds) < 0.2


def test_the_counts_are_those_of_the_paper():
    def count(**options):
        return capped(Chance(normal(1), 0.3, confidence=0.9998, **options)).drawn.count

    assert count(agents=25) == samples_needed(0.3, 25, 1e-4, form="binomial")
    assert count(agents=25, agent=3) == samples_needed(0.3 / 25, 1, 1e-4 / 25, form="binomial")
    assert count(agents=25, agent=3, support=50) == samples_needed(0.3, 50, 1e-4, agents=25)


@pytest.mark.parametrize(("count", "support"), [(50, 0), (200, 7), (900, 40), (30, 29)])
def test_the_later_bound_is_the_root_of_its_polynomial(count, support):
    kept = 1 - bound_by_support(count, support, 1e-3)
    terms = (math.comb(m, support) * kept ** (m - count) for m in range(support, count))
    assert 1e-3 / count * sum(terms) == pytest.approx(math.comb(count, support), rel=1e-5)


def test_the_bound_for_broken_scenarios_covers_the_binomial_one():
    risk = bound_by_breaches(2000, 30, 4, 1e-3)
    assert math.comb(33, 30) * stats.binom.cdf(33, 2000, risk) < 1e-3 / 2000
    assert math.comb(33, 30) * stats.binom.cdf(33, 2000, 0.9 * risk) > 1e-3 / 2000


@pytest.mark.parametrize("width", [1, 3, 7])
def test_no_dropped_row_could_bind(width):
    rng = np.random.default_rng(width)
    drawn = rng.normal(size=(120, width))
    G, h = 1 + 0.3 * drawn @ rng.normal(size=(width, 6)), 3 + drawn @ rng.uniform(0, 0.3, width)
    lb, ub = np.array([0, 0, 0, -1, 0, 0.0]), np.array([1, 2, np.inf, 1, 1, 1])
    kept = can_bind(G, h, lb, ub)
    assert len(kept) < 110
    for row in np.setdiff1d(np.arange(120), kept):
        most = optimize.linprog(-G[row], G[kept], h[kept], bounds=np.column_stack([lb, ub]))
        assert -most.fun <= h[row] + 1e-7


def test_a_program_takes_the_same_chance():
    chance, x = Chance(normal(1), 0.05), ca.SX.sym("x")
    program = LocalProgram(
        x=x, cost=(x - 10) ** 2, inequalities=x**2 - 9, usage=x - 100, chance=chance, h_slopes=[[1]]
    )
    plan = ConsensusSolver([program], ALONE).solve()
    assert plan.decisions[0] ** 2 == pytest.approx(9 + scenarios(program).min(), rel=1e-6)
    assert plan.risk.is_met


def test_too_few_samples_name_a_risk_that_they_give():
    samples = np.random.default_rng(0).normal(size=60)
    with pytest.raises(InputError, match=r"60 samples are too few .* needs 757; .* risk of 0\.12"):
        capped(Chance(samples, 0.01))
    assert capped(Chance(samples, 0.12)).drawn.count == 60


@pytest.mark.parametrize("shared", [False, True])
def test_a_risk_that_no_plan_meets_names_the_least_that_can_be_met(shared):
    def plan_at(risk):
        on_share = {"h_slopes": None, "usage": [[1.0]], "share": 5.0, "share_slopes": [[1.0]]}
        problem = capped(Chance(normal(1), risk), low=3.0, **(on_share if shared else {}))
        return ConsensusSolver([problem], ALONE).solve(iteration_limit=100)

    risk = plan_at(0.001).risk
    assert not risk.is_met
    assert str(risk) == f"no plan meets a risk of 0.001; one of {risk.attainable:g} can be met"
    assert plan_at(risk.attainable).risk.is_met
    assert not plan_at(0.9 * risk.attainable).risk.is_met
    assert pickle.loads(pickle.dumps(risk)).attainable == risk.attainable


def test_a_slack_is_not_counted_as_keeping_the_limit():
    problem = LocalQp(
        P=np.eye(2), q=[-10, 0], G=[[1, -1]], h=[5], lb=[3.5, 0], ub=[3.5, 9], usage=[[0, 0]],
        share=1, chance=Chance(normal(1), 0.002), h_slopes=[[1]], slacks=1,
    )  # fmt: skip
    risk = ConsensusSolver([problem], ALONE).solve().risk
    assert stats.norm.cdf(-1.5) < risk.bound < 0.11
    assert "the risk of 0.002 is not met" in str(risk)


def test_an_optimum_that_is_not_unique_counts_all_the_scenarios_that_were_kept():
    flat = replace(capped(Chance(normal(1), 0.1)), P=None, q=[0.0], lb=-9)
    assert ConsensusSolver([flat], ALONE).solve().risk.support == 1
    slack = replace(capped(Chance(normal(1), 0.1)), q=[0.0])
    assert ConsensusSolver([slack], ALONE).solve().risk.support == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda n: {}, "must say agents=3"),
        (lambda n: {"agents": 3, "seed": n}, "not common"),
        (lambda n: {"agents": 3, "agent": 0}, "same private scenarios"),
        (lambda n: {"agents": 3, "agent": n or None}, "both an `agent` or neither"),
        (lambda n: {"agents": 3, "scenarios": 500 + n}, "the same number of scenarios"),
    ],
)
def test_chances_that_would_void_the_bound_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        ConsensusSolver([capped(Chance(normal(1), 0.1, **options(n))) for n in range(3)], LINE)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Chance([1.0, 2.0]), "give a risk"),
        (lambda: Chance([1.0, math.nan], 0.1), "finite"),
        (lambda: Chance([], 0.1), "empty"),
        (lambda: Chance([1.0], 5), "between 0 and 1"),
        (lambda: capped(Chance(lambda rng, count: np.zeros(3), 0.1)), "the sampler's result"),
        (lambda: capped(Chance(normal(2), 0.1)), "h_slopes must have shape"),
        (lambda: capped(Chance(normal(1), 0.1), h_slopes=None), "say what chance acts on"),
        (lambda: capped(None), "must be a Chance"),
        (lambda: capped(Chance(normal(1), 1e-9)), "too few"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
