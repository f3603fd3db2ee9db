import numpy as np
import pytest

from support.enumeration import best_cost, random_problem
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import BranchAndBoundSolver, Mode, PwaMpc, Status

SHAPES = {
    "three modes": {"subsystems": 1, "modes": 3, "horizon": 4},
    "coupled": {"subsystems": 2, "modes": 2, "horizon": 3},
    "excluded region": {"subsystems": 1, "modes": 2, "horizon": 3, "hole": True},
}


def geared(horizon=30, **changes):
    """A vehicle of the paper."""
    modes = [
        Mode([[1, 1], [0, 0.95]], [[0.5], [1]], [0, 0], [[0, 1], [0, -1]], [5.55, 0.278]),
        Mode([[1, 1], [0, 0.75]], [[0.4], [0.8]], [0, 1.11], [[0, 1], [0, -1]], [13.9, -5.55]),
        Mode([[1, 1], [0, 0.75]], [[0.25], [0.5]], [0, 0], [[0, 1], [0, -1]], [-0.278, 5.55]),
    ]
    given = {"Q": np.eye(2), "R": [[1]], "P": 5 * np.eye(2), "u_min": [-2], "u_max": [2]}
    return PwaMpc(**{"modes": modes, "horizon": horizon, **given, **changes})


def assert_obeys_dynamics(problem, solution):
    chosen = solution.modes.reshape(problem.horizon, -1)
    for i, part in enumerate(problem.subsystems):
        states, inputs = solution.states[:, part.states], solution.inputs[:, part.inputs]
        for x, u, after, p in zip(states, inputs, states[1:], chosen[:, i], strict=False):
            mode = part.modes[p]
            assert (mode.H @ x <= mode.h + 1e-7).all()
            np.testing.assert_allclose(after, mode.A @ x + mode.B @ u + mode.f, atol=1e-7)


@pytest.mark.sweep
@pytest.mark.parametrize("shape", SHAPES)
def test_the_search_equals_enumeration_and_every_bound_on_the_way_is_valid(shape):
    rng, outcomes = np.random.default_rng(list(SHAPES).index(shape)), []
    for _ in range(25):
        problem = random_problem(rng, **SHAPES[shape])
        x0, solver = rng.uniform(-1.5, 1.5, problem.nx), BranchAndBoundSolver(problem)
        best, solution = best_cost(problem, x0), solver.solve(x0)
        outcomes.append(solution.status)
        if best == np.inf:
            assert solution.status is Status.INFEASIBLE
            assert solution.violation.amount > 0
            continue
        assert solution.status is Status.SOLVED
        assert solution.cost == pytest.approx(best, rel=1e-6)
        assert solution.gap < 1e-6
        assert_obeys_dynamics(problem, solution)
        for budget in range(0, solution.iterations, 2):
            solver.reset()
            cut = solver.solve(x0, iteration_limit=budget)
            assert cut.iterations <= budget
            assert cut.lower_bound <= best * (1 + 1e-6)
    assert outcomes.count(Status.SOLVED) >= 12


def test_moving_switching_times_alone_finds_the_proven_optimum():
    problem, x0 = geared(14), [-60, -1]
    proven = BranchAndBoundSolver(problem).solve(x0)
    moved = BranchAndBoundSolver(problem, node_limit=0).solve(x0, modes=[2] + [0] * 13)
    assert (proven.status, moved.status) == (Status.SOLVED, Status.FEASIBLE)
    assert set(proven.modes) == {0, 1, 2}
    assert moved.cost == pytest.approx(proven.cost, rel=1e-6)
    assert moved.gap == 1


def test_the_gap_shrinks_with_the_budget():
    gaps = [BranchAndBoundSolver(geared(), node_limit=n).solve([-90, 0]).gap for n in (1, 8, 4000)]
    assert 1 > gaps[0] > gaps[1] > gaps[2] >= 0


def test_the_first_qp_of_the_next_step_is_the_shifted_plan():
    solver = BranchAndBoundSolver(geared(), node_limit=0)
    first = solver.solve([-90, 0])
    second = solver.solve(first.states[1], iteration_limit=1)
    assert second.status is Status.FEASIBLE
    np.testing.assert_array_equal(second.modes[:-1], first.modes[1:])
    np.testing.assert_allclose(second.inputs[:10], first.inputs[1:11], atol=1e-4)


def test_no_time_is_a_status_and_spoils_nothing():
    solver = BranchAndBoundSolver(geared(10))
    late = solver.solve([-30, 0], time_limit=0)
    assert (late.status, late.gap) == (Status.TIME_LIMIT, np.inf)
    assert np.abs(late.inputs).max() <= 2
    assert solver.solve([1e200, 0]).status is Status.NUMERICAL_ERROR
    with pytest.raises(InputError, match=r"x0\[0\] must be finite"):
        solver.solve([np.nan, 0])
    fresh = BranchAndBoundSolver(geared(10)).solve([-30, 0])
    np.testing.assert_array_equal(solver.solve([-30, 0]).inputs, fresh.inputs)


@pytest.mark.parametrize(
    ("changes", "x0", "named"),
    [
        ({"x_max": [3, np.inf]}, [0, 5], r"x_max[0]"),
        ({}, [0, 20], "every region of subsystem 0 is broken by 6.1 at step 0"),
        ({"terminal_set": ([[-1, 0]], [-100])}, [0, 0], "row 0 of terminal_set"),
    ],
)
def test_infeasibility_names_a_limit(changes, x0, named):
    solution = BranchAndBoundSolver(geared(4, **changes)).solve(x0)
    assert solution.status is Status.INFEASIBLE
    assert named in str(solution.violation)


def test_a_state_on_a_border_that_no_input_moves_is_no_obstacle():
    modes = [Mode([[1, 1], [0, 1]], [[0], [1]], None, [[sign, 0]], [0]) for sign in (1, -1)]
    solution = BranchAndBoundSolver(PwaMpc(modes, np.eye(2), [[1]], None, 5)).solve([0, 0])
    assert solution.status is Status.SOLVED
    assert solution.cost < 1e-12


def test_updates_equal_a_problem_made_with_them():
    wall, hole = [[1, 0]], [[0, 1], [0, -1]]
    solver = BranchAndBoundSolver(geared(8, state_set=(wall, [99]), excluded=[(hole, [9, -8])]))
    solver.solve([0, 0])
    solver.update(x_ref=[20, 0], u_ref=0.1, state_limits=[15], excluded_limits=[[3.5, -2.5]])
    with pytest.raises(InputError, match="state_limits"):
        solver.update(x_ref=0, state_limits=[1, 2])
    made = geared(
        8, x_ref=[20, 0], u_ref=0.1, state_set=(wall, [15]), excluded=[(hole, [3.5, -2.5])]
    )
    solution = solver.solve([0, 0])
    assert solution.cost == pytest.approx(BranchAndBoundSolver(made).solve([0, 0]).cost)
    assert solution.states[:, 0].max() == pytest.approx(15)
    assert (np.abs(solution.states[:, 1] - 3) >= 0.5 - 1e-8).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"modes": []}, "modes must be a list"),
        ({"modes": [Mode([[1]], [[1], [1]])]}, r"modes\[0\].A must have shape \(2, 2\)"),
        ({"modes": [[Mode(np.eye(2), [[1], [1]], H=[[1, 0]], h=[1, 2])]]}, r"modes\[0\]\[0\].h"),
        ({"R": [[0]]}, "R must be positive definite"),
        ({"u_min": 3}, "are crossed"),
        ({"excluded": [np.eye(2)]}, r"excluded\[0\] must be a Polytope or a pair"),
        ({"x_ref": [1, 2, 3]}, "x_ref must have shape"),
    ],
)
def test_a_bad_problem_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        geared(**changes)
