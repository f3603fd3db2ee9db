import copy
import itertools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.switched_systems import cost_of_modes, enumerate_best, price_of_modes, random_system
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import Polytope, Status, SwitchedMpc, TreeSearchSolver

PAPER_ALONE = {"node_limit": 0, "local_moves": False}


def with_everything(seed):
    """Drift, references, limits by mode, mixed rows, transitions, dwell times and prices."""
    rng = np.random.default_rng(seed)
    problem, x0 = random_system(rng, states=3, inputs=2, modes=3, horizon=5)
    transitions = (rng.random((3, 3)) < 0.7) | np.eye(3, dtype=bool)
    problem = replace(
        problem, f=0.3 * rng.normal(size=(3, 3)), x_ref=rng.normal(size=(6, 3)),
        u_ref=0.2 * rng.normal(size=2), u_max=rng.uniform(0.8, 2, (3, 2)),
        x_max=problem.x_max * rng.uniform(0.9, 2, (3, 3)), Q=np.diag(rng.integers(2, size=3)),
        P=rng.choice([0, 1]) * problem.P, state_set=(problem.state_set.H, problem.state_set.h + 2),
        input_set=([[1, 1]], [1.2]), mode_sets=[None, (rng.normal(size=(2, 5)), [5, 5]), None],
        transitions=transitions, dwell=rng.integers(1, 4, 3), switch_cost=rng.uniform(0, 3, (3, 3)),
        mode_cost=rng.uniform(0, 2, 3),
    )  # fmt: skip
    return problem, x0, {"mode": int(rng.integers(3)), "dwelt": 1} if seed % 2 else {}


def assert_is_a_plan(problem, x0, solution, **before):
    """Its cost is the best that its modes can give, by DAQP, and its states follow the model."""
    modes, states = solution.modes, solution.states
    best = cost_of_modes(problem, x0, modes) + price_of_modes(problem, modes, **before)
    assert solution.cost == pytest.approx(best, rel=1e-6)
    for k, (q, u) in enumerate(zip(modes, solution.inputs, strict=True)):
        after = problem.A[q] @ states[k] + problem.B[q] @ u + problem.f[q]
        assert states[k + 1] == pytest.approx(after, abs=1e-7)
    assert solution.violation is None


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_search_equals_enumeration_where_limits_bind(seed):
    problem, x0 = random_system(np.random.default_rng(seed), states=4, inputs=2, modes=3, horizon=5)
    solution = TreeSearchSolver(problem, exact=True).solve(x0)
    assert solution.status is Status.SOLVED
    assert solution.cost == pytest.approx(enumerate_best(problem, x0), rel=1e-6)
    assert solution.gap < 1e-6
    assert_is_a_plan(problem, x0, solution)
    free = SwitchedMpc(problem.A, problem.B, problem.Q, problem.R, problem.P, problem.horizon)
    assert TreeSearchSolver(free, exact=True).solve(x0).cost < 0.999 * solution.cost


def test_with_every_feature_both_searches_agree_with_enumeration_on_what_is_feasible():
    outcomes = set()
    for seed in range(40):
        problem, x0, before = with_everything(seed)
        best = enumerate_best(problem, x0, **before)
        exact, fast = (TreeSearchSolver(problem, e).solve(x0, **before) for e in (True, False))
        outcomes.add((exact.status, fast.status))
        if best < np.inf:
            assert exact.cost == pytest.approx(best, rel=1e-6)
            assert_is_a_plan(problem, x0, exact, **before)
            assert_is_a_plan(problem, x0, fast, **before)
        else:
            assert exact.status is Status.INFEASIBLE
            assert exact.violation.amount > 0
    assert outcomes == {(Status.SOLVED, Status.FEASIBLE), (Status.INFEASIBLE,) * 2}


def test_the_fast_search_is_within_half_a_per_cent_at_the_papers_size():
    gaps = []
    for seed in range(10):
        problem, x0 = random_system(np.random.default_rng([7, seed]))
        fast = TreeSearchSolver(problem).solve(x0)
        assert (fast.status, fast.lower_bound) == (Status.FEASIBLE, -np.inf)
        assert_is_a_plan(problem, x0, fast)
        gaps.append(fast.cost / TreeSearchSolver(problem, exact=True).solve(x0).cost - 1)
    assert -1e-6 < min(gaps) <= np.mean(gaps) < 0.005


def trace_sequence(problem):
    P, modes = problem.P, []
    for _ in range(problem.horizon):
        steps = [
            problem.Q + A.T @ (P - P @ B @ np.linalg.solve(problem.R + B.T @ P @ B, B.T @ P)) @ A
            for A, B in zip(problem.A, problem.B, strict=True)
        ]
        modes.insert(0, int(np.argmin([np.trace(step) for step in steps])))
        P = steps[modes[0]]
    return modes


def test_the_first_qp_is_that_of_algorithm_8_and_algorithm_9_improves_on_it():
    costs = []
    for seed in range(8):
        problem, x0 = random_system(np.random.default_rng(seed), 5, 3)
        problem = replace(problem, state_set=None, x_min=-np.inf, x_max=np.inf)
        first = TreeSearchSolver(problem).solve(x0, iteration_limit=1)
        assert first.modes.tolist() == trace_sequence(problem)
        paper = TreeSearchSolver(problem, **PAPER_ALONE).solve(x0)
        assert_is_a_plan(problem, x0, paper)
        costs.append((paper.cost, first.cost))
    assert np.mean([paper / first for paper, first in costs]) < 0.9


def test_adjacency_prunes_nodes():
    cases = [random_system(np.random.default_rng(seed), 4, 2) for seed in range(8)]
    wide, narrow = (
        sum(
            TreeSearchSolver(problem, width=20, adjacency=reach, **PAPER_ALONE).solve(x0).iterations
            for problem, x0 in cases
        )
        for reach in (0.0, 1e3)
    )
    assert narrow < 0.8 * wide


def test_local_moves_leave_no_single_step_to_improve():
    problem, x0 = random_system(np.random.default_rng(3), 4, 2)
    problem = replace(problem, state_set=None, x_min=-np.inf, x_max=np.inf)
    solution = TreeSearchSolver(problem, width=0, node_limit=0).solve(x0)
    assert solution.modes.tolist() != trace_sequence(problem)
    for step, mode in itertools.product(range(problem.horizon), range(problem.mode_count)):
        modes = np.where(np.arange(problem.horizon) == step, mode, solution.modes)
        assert cost_of_modes(problem, x0, modes) > (1 - 1e-6) * solution.cost


@pytest.mark.parametrize("options", [{}, PAPER_ALONE, {"width": 0, **PAPER_ALONE}])
def test_it_keeps_searching_when_the_trace_sequence_is_infeasible(options):
    """Only the worse mode, three times running, reaches the set of the last step."""
    sets = [None, None, ([[-1]], [-7.9])]
    problem = SwitchedMpc(
        [[[0.5]], [[2]]], [[[1]]] * 2, [[1]], [[1]], [[1]], 3, -0.01, 0.01, state_set=sets
    )
    assert cost_of_modes(problem, [1.0], trace_sequence(problem)) == np.inf
    solution = TreeSearchSolver(problem, **options).solve([1])
    assert (solution.status, solution.modes.tolist()) == (Status.FEASIBLE, [1, 1, 1])


def test_a_limit_ends_the_search_with_its_best_answer_and_a_valid_bound():
    problem, x0 = random_system(np.random.default_rng(5))
    solver = TreeSearchSolver(problem, exact=True)
    best, costs = solver.solve(x0), []
    for limit in np.linspace(1, best.iterations - 1, 12).astype(int):
        solver.reset()
        cut = solver.solve(x0, iteration_limit=limit)
        assert cut.iterations <= limit
        assert cut.lower_bound <= best.cost
        if cut.status is not Status.ITERATION_LIMIT:
            assert_is_a_plan(problem, x0, cut)
            costs.append(cut.cost)
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1]
    late = solver.solve(x0, time_limit=0)
    assert (late.status, late.iterations) == (Status.TIME_LIMIT, 0)
    assert np.abs(late.inputs).max() <= 1
    assert TreeSearchSolver(problem, True, tolerance=0.3).solve(x0).lower_bound <= best.cost


def test_infeasibility_is_named_and_spoils_nothing():
    problem = SwitchedMpc([[[1]], [[1.5]]], [[[1]]] * 2, [[1]], [[1]], None, 4, -1, 1, -5, 5)
    solver = TreeSearchSolver(problem)
    assert str(solver.solve([9]).violation) == "x_max[0] is broken by 3 at step 1"
    assert solver.solve([1e200]).status is Status.NUMERICAL_ERROR
    assert solver.solve([3]).cost == TreeSearchSolver(problem).solve([3]).cost


@pytest.mark.parametrize("exact", [False, True])
def test_an_update_gives_what_a_new_solver_gives_and_a_refused_one_changes_nothing(exact):
    rng = np.random.default_rng(2)
    problem, x0 = random_system(rng, 3, 2, 3, 4)
    sets = [Polytope(rng.normal(size=(rows, 3)), np.full(rows, 6.0)) for rows in (1, 0, 3, 2)]
    changes = {"state_set": sets, "x_ref": [1, -2, 0], "u_ref": 0.1}
    solver = copy.deepcopy(TreeSearchSolver(problem, exact))
    solver.update(**changes)
    with pytest.raises(InputError, match="rows of state_set must be at most 3"):
        solver.update(x_ref=0, state_set=(np.ones((4, 3)), np.ones(4)))
    changed = replace(problem, **changes)
    assert_is_a_plan(changed, x0, solution := solver.solve(x0))
    assert solution.cost == pytest.approx(TreeSearchSolver(changed, exact).solve(x0).cost)


def test_a_closed_loop_reaches_a_target_and_keeps_its_dwell_time():
    A, B = [[[1, 0.2], [0, 0.9]], [[1, 0.2], [0, 1]]], [[[0], [0.1]], [[0], [0.4]]]
    problem = SwitchedMpc(
        A, B, np.eye(2), [[0.1]], np.eye(2), 8, -1, 1, x_ref=[3, 0], dwell=4, mode_cost=[0, 0.2]
    )
    solver, x, history = TreeSearchSolver(problem), np.zeros(2), [0] * 4
    for _ in range(60):
        dwelt = len(list(next(itertools.groupby(reversed(history)))[1]))
        solution = solver.solve(x, mode=history[-1], dwelt=dwelt)
        history.append(int(solution.modes[0]))
        x = problem.A[history[-1]] @ x + 0.9 * problem.B[history[-1]] @ solution.inputs[0]
    runs = [len(list(run)) for _, run in itertools.groupby(history)]
    assert len(runs) >= 3
    assert min(runs) >= 4
    assert x == pytest.approx([3, 0], abs=0.05)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"A": np.eye(2)}, "A must be a list with a matrix for each mode"),
        ({"A": [np.eye(2)]}, "A has 1 modes, but B has 2"),
        ({"A": [np.eye(2), np.eye(3)]}, r"A\[1\] must have shape \(2, 2\)"),
        ({"B": [[[1], [np.nan]]] * 2}, r"B\[0\]\[1, 0\] must be finite"),
        ({"R": [[0]]}, "R must be positive definite"),
        ({"u_min": [[0], [2]], "u_max": 1}, "are crossed in row 1"),
        ({"state_set": [None] * 4}, "must list 3 polytopes"),
        ({"state_set": ([[1, 0]], np.ones((2, 1)))}, r"state_set.h must have shape \(3, 1\)"),
        ({"mode_sets": [None]}, "an entry for each of 2 modes"),
        ({"transitions": [[0, 0], [1, 1]]}, "no mode follow mode 0"),
        ({"transitions": [[0, 1], [1, 0]], "dwell": 2}, r"transitions\[0, 0\] is false"),
        ({"dwell": 1.5}, "must be a whole number"),
        ({"switch_cost": -1}, "switch_cost.* must be at least 0"),
    ],
)
def test_a_bad_problem_is_refused_by_name(changes, cause):
    good = {"A": [np.eye(2)] * 2, "B": [[[0], [1]]] * 2, "Q": np.eye(2), "R": [[1]], "P": None}
    with pytest.raises(InputError, match=cause):
        SwitchedMpc(**good | changes, horizon=3)
