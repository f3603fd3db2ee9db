import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog

from symmpc_ros.errors import InputError
from symmpc_ros.solvers import (
    CommunicationGraph,
    ConsensusSolver,
    LocalQp,
    samples_needed,
    violation_bound,
)


def test_the_bounds_of_the_papers_figure_20():
    assert violation_bound(4500, 50, 1e-6) == pytest.approx(0.062175, abs=1e-6)
    assert violation_bound(4500, 50, 1e-6, form="binomial") == pytest.approx(0.020142, abs=1e-6)
    for form, table in {
        "union": [0.312573, 0.626606, 1.571339, 3.149977],
        None: [0.097435, 0.126708, 0.205335, 0.333084],
    }.items():
        found = [violation_bound([4500] * m, 50, 1e-6, form=form) for m in (5, 10, 25, 50)]
        assert found == pytest.approx(table, abs=1e-6)


@pytest.mark.parametrize("counts", [(30, 200, 3000), (3, 6, 500), (8, 8, 8)])
def test_the_worst_split_equals_enumeration(counts):
    def level(n, k):
        return 1 - (0.01 / 3 / 7 / math.comb(n, k)) ** (1 / (n - k)) if k < n else 1

    splits = (split for split in itertools.product(range(7), repeat=3) if sum(split) <= 6)
    worst = max(sum(map(level, counts, split)) for split in splits)
    assert violation_bound(list(counts), 6, 0.01) == pytest.approx(worst)


@pytest.mark.parametrize("samples", [10**6, 10**9])
def test_many_samples_lose_no_accuracy(samples):
    exact = -math.expm1((math.log(1e-9) - math.log(math.comb(samples, 200))) / (samples - 200))
    assert violation_bound(samples, 200, 1e-9) == pytest.approx(exact, rel=1e-9)
    tail = violation_bound(samples, 200, 1e-9, form="binomial")
    assert stats.binom.cdf(199, samples, tail) == pytest.approx(1e-9, rel=1e-4)


@pytest.mark.parametrize(
    ("agents", "form"), [(None, None), (None, "binomial"), (5, None), (5, "union")]
)
def test_the_needed_samples_are_the_fewest(agents, form):
    count = samples_needed(1e-3, 50, 1e-6, agents=agents, form=form)
    fewer, enough = (
        violation_bound([n] * agents if agents else n, 50, 1e-6, form=form)
        for n in (count - 1, count)
    )
    assert enough <= 1e-3 < fewer


def test_the_binomial_bound_is_tight_for_a_fully_supported_program():
    """The shortest interval round N uniform points misses a new one with probability 1 − length."""
    rng, bound = np.random.default_rng(0), violation_bound(40, 2, 0.2, form="binomial")
    rows = np.repeat([[1, 0], [0, -1]], 40, axis=0)
    missed = [
        1 - linprog([-1, 1], rows, np.r_[points, -points]).fun for points in rng.random((400, 40))
    ]
    assert np.mean(np.array(missed) > bound) == pytest.approx(0.2, abs=0.06)


def test_agents_with_private_scenarios_keep_the_joint_bound():
    """They find the least box round all their points. A new scenario has a point for each."""
    rng, graph = np.random.default_rng(1), CommunicationGraph(3, [(0, 1), (1, 2)])
    centres, bound = np.array([[0, 0], [1, 0], [0, 1]]), violation_bound([150] * 3, 4, 0.01)
    rates = []
    for _ in range(10):
        points = centres[:, None] + rng.normal(size=(3, 150, 2))
        problems = [
            LocalQp(
                q=np.ones(4),
                G=np.tile(-np.eye(4), (150, 1)),
                h=-np.hstack([p, -p]).ravel(),
                shared=4,
            )
            for p in points
        ]
        box = ConsensusSolver(problems, graph).solve().estimates[0]
        assert box == pytest.approx(np.r_[points.max((0, 1)), -points.min((0, 1))], abs=1e-3)
        new = centres + rng.normal(size=(20_000, 3, 2))
        rates.append(((new > box[:2]) | (-new > box[2:])).any(axis=(1, 2)).mean())
    assert bound / 20 < max(rates) < bound < 0.3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((100, 5, 0), "beta"),
        ((-1, 5, 0.1), "samples"),
        (([], 5, 0.1), "agents"),
        ((9, 0, 0.1), "support"),
    ],
)
def test_misuse_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        violation_bound(*arguments)
