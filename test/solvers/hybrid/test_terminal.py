from dataclasses import replace

import numpy as np
import pytest

from symmpc_ros.errors import InputError
from symmpc_ros.solvers import BranchAndBoundSolver, Mode, Polytope, PwaMpc, Terminal

FAST = Mode([[1, 1], [0, 0.7]], [[0.4], [0.8]], [0, 0.3], [[0, -1]], [-1])
SLOW = Mode([[1, 1], [0, 1]], [[0.5], [1]], None, [[0, 1]], [1])
GAP = np.array([[1.0, 0, -1, 0]])
PAIR = PwaMpc(
    [[FAST, SLOW], [SLOW, FAST]], np.eye(4) + 3 * GAP.T @ GAP, np.eye(2), None, 5, -1, 1,
    state_set=(GAP, [2]), excluded=[([[0, 0, -1, 0], [0, 0, 1, 0]], [-1.5, 1.6])],
)  # fmt: skip


def test_sampled_states_keep_every_promise_of_the_assumption():
    terminal, points = Terminal.design(PAIR), np.random.default_rng(0).uniform(-2, 2, (50_000, 4))
    x = points[terminal.set.excess(points) <= 0]
    assert len(x) > 1000
    assert not terminal.K[0, 2:].any()
    u = x @ terminal.K.T
    after = x @ np.kron(np.eye(2), SLOW.A).T + u @ np.kron(np.eye(2), SLOW.B).T
    assert terminal.set.excess(after).max() <= 1e-9
    assert max(np.abs(u).max(), x[:, [1, 3]].max(), (x @ GAP.T).max() / 2, x[:, 2].max() / 1.5) <= 1

    def square(value, weight):
        return np.einsum("ij,jk,ik->i", value, weight, value)

    fall = square(x, terminal.P) - square(after, terminal.P)
    assert (fall >= square(x, PAIR.Q) + square(u, PAIR.R) - 1e-9).all()


def test_with_it_the_cost_falls_at_every_step():
    solver = BranchAndBoundSolver(Terminal.design(PAIR).apply(PAIR))
    x, costs = [-5, 0, -4, 0], []
    for _ in range(12):
        solution = solver.solve(x)
        x = solution.states[1]
        costs.append(solution.cost)
    assert (np.diff(costs) < 0).all()
    assert np.abs(x).max() < 1e-3


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: replace(t, P=0.3 * t.P), "cost falls by less"),
        (lambda t: replace(t, set=Polytope.box(*0.1 * np.array([[-1] * 4, [1] * 4]))), "invariant"),
        (lambda t: replace(t, set=Polytope(t.set.H, 2 * t.set.h)), "leaves the region"),
    ],
)
def test_the_check_names_the_condition_that_fails(spoil, message):
    with pytest.raises(InputError, match=message):
        spoil(Terminal.design(PAIR)).check(PAIR)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"modes": [[FAST], [SLOW]]}, "subsystem 0 needs a mode with f = 0"),
        ({"modes": [[SLOW], [Mode(2 * np.eye(2), [[1], [0]])]]}, "subsystem 1 has no terminal law"),
        ({"u_min": 0}, "strictly within the input limits"),
    ],
)
def test_a_problem_that_breaks_the_assumption_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Terminal.design(replace(PAIR, **changes))
