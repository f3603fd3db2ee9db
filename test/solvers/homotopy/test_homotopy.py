import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.avoidance_safety import outcome
from benchmarks.avoidance_scenes import (
    PAPERS_BOX,
    A,
    B,
    MovingBox,
    at_rest,
    drive,
    fine_path,
    least_distance,
    point_mass,
)
from support.avoidance_scip import solve_with_scip
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import AvoidanceProblem, HomotopySolver, Status, obstacles

WALL = [([[-1, 0, 0], [1, 0, 0]], [-3, 3.5])]
BOTH = pytest.mark.parametrize("refine", [False, True], ids=["algorithm 10", "refined"])


def assert_obeys(problem, solution):
    after = solution.states[:-1] @ problem.A.T + solution.inputs @ problem.B.T
    np.testing.assert_allclose(solution.states[1:], after, atol=1e-6)


@BOTH
def test_the_papers_example(refine):
    problem = point_mass(safety_radius=0.1)
    solver = HomotopySolver(problem, refine=refine)
    free = solver.solve(problem.start, step=0)
    assert least_distance([PAPERS_BOX], free.states, free.inputs) < -0.3
    solver.reset()
    run = drive(solver, [PAPERS_BOX])
    assert 0.1 <= least_distance([PAPERS_BOX], run.states, run.inputs) < 0.3
    np.testing.assert_allclose(run.states[-1], problem.goal, atol=1e-3)
    assert {solution.status for solution in run.solutions} <= {Status.SOLVED, Status.FEASIBLE}
    assert_obeys(problem, run.solutions[7])


@pytest.mark.parametrize("seed", range(3))
def test_the_refinement_is_near_the_mixed_integer_optimum(seed):
    rng, plane = np.random.default_rng(seed), np.kron(np.eye(2), [[1, 0.4], [0, 1]])
    problem = AvoidanceProblem(
        plane, np.kron(np.eye(2), [[0.08], [0.4]]), np.eye(4), 0.1 * np.eye(2), np.zeros(4),
        [5, 0, 4, 0], 12, -3, 3, [0, 2], safety_radius=0.1,
    )  # fmt: skip
    block = obstacles.box(rng.uniform(2, 3, 2), rng.uniform(1, 2, 2))
    seen = [obstacles.moving(block, rng.uniform(-0.1, 0.1, 2), 6)]
    exact = solve_with_scip(problem, seen, 60)
    rough, refined = (
        HomotopySolver(problem, refine=r).solve(problem.start, obstacles=seen)
        for r in (False, True)
    )
    assert exact.bound * (1 - 1e-4) <= refined.cost <= 1.02 * exact.cost
    assert refined.cost <= rough.cost or rough.status is Status.INFEASIBLE
    assert refined.status is Status.FEASIBLE
    assert np.abs(refined.inputs).max() == pytest.approx(3)


@pytest.mark.parametrize("seed", range(5000, 5012))
def test_random_scenes_are_passed_without_a_collision(seed):
    distance, spare, arrived, *_ = outcome(seed)
    assert distance > 0
    assert spare > -1e-6
    assert arrived


@BOTH
@pytest.mark.parametrize(
    "obstacle",
    [
        MovingBox(np.array([2.5, 0, 0]), [1e-3, 2, 2]),
        MovingBox(np.array([2.6, -37.5, 0]), [0.6, 0.1, 0.6], [0, 5, 0], 20),
    ],
    ids=["thin", "fast"],
)
def test_what_passes_between_samples_is_avoided(obstacle, refine):
    problem = point_mass((5, 0, 0))
    blind = drive(HomotopySolver(problem, refine=refine), [])
    assert obstacle.distances(np.arange(61), blind.states[:, ::2]).min() > 0
    assert least_distance([obstacle], blind.states, blind.inputs) <= 0
    run = drive(HomotopySolver(problem, refine=refine), [obstacle])
    assert least_distance([obstacle], run.states, run.inputs) > 0
    np.testing.assert_allclose(run.states[-1], problem.goal, atol=1e-3)


def test_a_turning_obstacle_whose_rows_are_scaled_shuffled_and_repeated():
    rng, problem = np.random.default_rng(0), point_mass((6, 0, 0), safety_radius=0.05)
    turns = [Rotation.from_rotvec([0, 0.02 * k, 0.06 * k]).as_matrix() for k in range(61)]
    clean, messy = [obstacles.box([3, 0, 0], [0.5, 3, 2], turn) for turn in turns], []
    for C, d in clean:
        rows = np.r_[rng.permutation(6), rng.integers(6, size=rng.integers(3))]
        scales = 10 ** rng.uniform(-3, 3, len(rows))
        messy.append(((C[rows] * scales[:, None]).tolist(), d[rows] * scales))
    plans = [
        HomotopySolver(problem).solve(problem.start, obstacles=[seen]) for seen in (clean, messy)
    ]
    assert plans[1].cost == pytest.approx(plans[0].cost, rel=1e-3)
    for step, position in zip(*fine_path(plans[1].states, plans[1].inputs), strict=True):
        turn = Rotation.from_rotvec([0, 0.02 * step, 0.06 * step]).as_matrix()
        C, d = obstacles.box([3, 0, 0], [0.5, 3, 2], turn)
        assert (C @ position - d).max() > 0.04


@BOTH
def test_with_no_path_it_brakes_holds_says_why_and_goes_on(refine):
    problem = point_mass((6, 0, 0), 30)
    run = drive(
        HomotopySolver(problem, refine=refine), [], 150, seen=lambda k: [WALL] * (4 <= k < 80)
    )
    assert run.blocked == list(range(4, 80))
    assert run.solutions[4].violation.constraint == "obstacles[0]"
    assert run.states[4, 1] > 2
    assert np.abs(run.states[20:80, 1::2]).max() < 0.01
    assert run.states[:80, 0].max() < 3
    np.testing.assert_allclose(run.states[-1], problem.goal, atol=1e-2)


@pytest.mark.slow
def test_while_it_holds_it_steps_aside():
    problem, coming = (
        point_mass((6, 0, 0), 30),
        MovingBox(np.array([0, -6, 0]), [1, 1, 1], [0, 0.3, 0], 40),
    )
    run = drive(HomotopySolver(problem), [], 70, seen=lambda k: [WALL, coming.prediction(k)])
    assert len(run.blocked) == 70
    assert least_distance([coming], run.states, run.inputs) > 0
    assert np.abs(run.states[-1, 1::2]).max() < 0.1


@BOTH
def test_a_new_goal_in_mid_motion(refine):
    problem, block = point_mass(force=30), MovingBox(np.array([0.0, 2.5, 1]), [1.5, 1.5, 1.5])
    solver = HomotopySolver(problem, refine=refine)

    def seen(k):
        if k == 4:
            solver.set_goal(at_rest([-2, 4, 1]))
        return [block.prediction(k)]

    run = drive(solver, [], 66, seen=seen)
    assert not run.blocked
    assert least_distance([block], run.states, run.inputs) > 0
    np.testing.assert_allclose(run.states[-1], at_rest([-2, 4, 1]), atol=1e-3)


def test_a_new_goal_beyond_one_plan_is_reached_by_several():
    solver = HomotopySolver(point_mass(force=5))
    solver.set_goal(at_rest([45, 0, 0]))
    run = drive(solver, [], 200)
    assert not run.blocked
    np.testing.assert_allclose(run.states[-1], at_rest([45, 0, 0]), atol=0.01)


def test_a_detour_that_is_too_long_for_one_plan_is_taken_all_the_same():
    problem = point_mass((6, 0, 0), x_min=[-np.inf, -1.1] * 3, x_max=[np.inf, 1.1] * 3)
    screen = MovingBox(np.array([4.8, 0, 0]), [0.2, 6, 6])
    run = drive(HomotopySolver(problem), [screen], 110)
    assert np.abs(run.solutions[0].states[-1] - problem.goal).max() > 0.1
    assert not run.blocked
    assert least_distance([screen], run.states, run.inputs) > 0
    np.testing.assert_allclose(run.states[-1], problem.goal, atol=0.01)


def test_a_wall_before_a_far_goal_is_reported_too():
    solver = HomotopySolver(point_mass(force=5), qp_limit=40)
    solver.set_goal(at_rest([100, 0, 0]))
    run = drive(solver, [], 80, seen=lambda _: [WALL])
    assert run.blocked[-1] == 79
    assert run.states[:, 0].max() < 3


@BOTH
def test_feedback_and_state_limits_hold_against_pushes(refine):
    problem = point_mass(force=30, safety_radius=0.1, drift=0.05, x_max=[np.inf, 2.5] * 3)
    run = drive(HomotopySolver(problem, refine=refine), [PAPERS_BOX], 80, push=1.0)
    assert least_distance([PAPERS_BOX], run.states, run.inputs) > 0.1
    assert np.abs(run.states[-1] - problem.goal)[::2].max() < 0.05
    assert 2.4 < run.states[:, 1::2].max() < 2.56


def test_with_no_time_to_refine_algorithm_10_still_answers():
    problem, seen = point_mass(), [PAPERS_BOX.prediction(0)]
    hurried = HomotopySolver(problem).solve(problem.start, time_limit=0, obstacles=seen)
    plain = HomotopySolver(problem, refine=False).solve(problem.start, obstacles=seen)
    assert (hurried.status, hurried.iterations) == (Status.FEASIBLE, 0)
    np.testing.assert_array_equal(hurried.inputs, plain.inputs)


def test_with_no_time_the_last_plan_is_still_carried_on():
    problem, solver = point_mass(), HomotopySolver(point_mass())
    first = solver.solve(problem.start, obstacles=[PAPERS_BOX.prediction(0)])
    second = solver.solve(first.states[1], time_limit=0, obstacles=[PAPERS_BOX.prediction(1)])
    np.testing.assert_allclose(second.states[:-1], first.states[1:], atol=1e-2)


def test_an_obstacle_on_the_goal_is_named_without_a_search():
    problem = point_mass()
    seen = [PAPERS_BOX.prediction(0), [obstacles.box([5.2, 5, 5], [1, 1, 1])]]
    solution = HomotopySolver(problem).solve(problem.start, obstacles=seen)
    assert (solution.status, solution.iterations) == (Status.INFEASIBLE, 0)
    assert solution.violation.constraint == "obstacles[1]"
    assert solution.violation.amount == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_solve_that_the_clock_cut_is_repeated_from_its_iterations(seed):
    problem, rng = point_mass((6, 0, 0), 30), np.random.default_rng(seed)
    timed, repeated, x = HomotopySolver(problem), HomotopySolver(problem), problem.start
    coming = MovingBox(np.array([1, -3, 0]), [2, 1, 1], [0, 0.3, 0], 40)
    block = MovingBox(np.array([4.5, 0, 0]), [1, 2, 2])
    for k in range(40):
        seen = [coming.prediction(k), block.prediction(k), *[WALL] * (3 <= k < 20)]
        cut = timed.solve(x, time_limit=rng.uniform(0, 0.006), obstacles=seen)
        again = repeated.solve(x, iteration_limit=cut.iterations, obstacles=seen)
        np.testing.assert_array_equal(again.inputs, cut.inputs)
        x = cut.states[1]


def test_bases_of_your_own_and_more_obstacles_than_there_was_room_for():
    problem = point_mass()
    effects = np.hstack([np.linalg.matrix_power(A, 59 - k) @ B for k in range(60)])
    direct = np.linalg.pinv(effects) @ problem.goal
    swerve = np.kron(8 * np.cos(np.linspace(0, 2 * np.pi, 60)), [1, -1, 0])
    bases = [direct, direct + swerve - np.linalg.pinv(effects) @ effects @ swerve]
    solver = HomotopySolver(problem, bases=np.reshape(bases, (2, 60, 3)), refine=False, obstacles=1)
    boxes = [PAPERS_BOX, MovingBox(np.array([-3, 3, 0]), [1, 1, 1])]
    solution = solver.solve(problem.start, obstacles=[b.prediction(0) for b in boxes])
    assert least_distance(boxes, solution.states, solution.inputs) > 0
    assert (solution.states[:, 0] - solution.states[:, 2]).min() > -1e-6
    with pytest.raises(InputError, match=r"bases\[1\] ends .* from the goal"):
        HomotopySolver(problem, bases=np.reshape([direct, 0.9 * direct], (2, 60, 3)))


@pytest.mark.parametrize(
    ("seen", "message"),
    [
        ([[]], r"obstacles\[0\] must be a list of \(C, d\)"),
        ([[([[1, 0]], [1])]], r"obstacles\[0\]\[0\].C must have shape \(any, 3\)"),
        ([WALL, [*WALL, ([[1, 0, 0], [0, 1, 0]], [1, np.nan])]], r"obstacles\[1\]\[1\], face 1"),
        ([[([[0, 0, 0]], [1])]], "its normal must not be zero"),
        ([[*WALL, ([[1, 0, 0], [-1, 0, 0]], [1, -2])]], r"obstacles\[0\]\[1\] is empty"),
        ([[(np.ones((65, 3)), np.ones(65))]], "number of faces"),
    ],
)
def test_a_bad_obstacle_is_refused_by_name_and_spoils_nothing(seen, message):
    solver, good = HomotopySolver(point_mass()), [PAPERS_BOX.prediction(0)]
    with pytest.raises(InputError, match=message):
        solver.solve(np.zeros(6), obstacles=seen)
    assert solver.solve(np.full(6, 1e200), step=0).status is Status.NUMERICAL_ERROR
    fresh = HomotopySolver(point_mass()).solve(np.zeros(6), obstacles=good)
    assert solver.solve(np.zeros(6), step=0, obstacles=good).cost == pytest.approx(fresh.cost)
