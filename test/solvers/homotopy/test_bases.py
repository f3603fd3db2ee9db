"""What is made before the motion begins."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks.avoidance_scenes import fine_path, point_mass
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import AvoidanceProblem, HomotopySolver, obstacles
from symmpc_ros.solvers.homotopy.bases import make_bases
from symmpc_ros.solvers.homotopy.scene import Scene
from symmpc_ros.solvers.homotopy.trajectories import Trajectories

PROBLEM = point_mass(force=20)


@pytest.fixture(scope="module")
def bases():
    qp = Trajectories(PROBLEM, Scene.of(1, 60, 3))
    return make_bases(PROBLEM, qp, PROBLEM.start, PROBLEM.rest_at("goal", PROBLEM.goal), 2.0)


def corners(bases):
    """(bases, steps, states and inputs)."""
    return np.array([bases.direct, *(bases.direct + np.moveaxis(bases.spread, -1, 0))])


def test_the_bases_surround_the_direct_path_and_keep_input_in_reserve(bases):
    paths = corners(bases)
    np.testing.assert_allclose(
        paths[:, 1:, :6], paths[:, :-1] @ np.hstack([PROBLEM.A, PROBLEM.B]).T, atol=1e-7
    )
    assert np.abs(paths[..., 6:]).max() <= 0.6 * 20 + 1e-6
    sideways = np.cross(np.random.default_rng(0).normal(size=(50, 3)), [1, 1, 1])
    sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
    assert (paths[..., :6:2] @ sideways.T).max(axis=(0, 1)).min() > 1.2


@pytest.mark.parametrize("step", [0, 5, 11, 30])
def test_the_rates_solve_the_linear_program_and_land_on_the_homotopy(bases, step):
    paths, unit = corners(bases), np.vstack([np.zeros(5), np.eye(5)])
    rows, room = [], []
    for start, end in itertools.permutations(range(6), 2):
        extra, own = (
            bases.moves[step] @ (unit[end] - unit[start]),
            paths[start, step : step + 2, 6:],
        )
        rows += [*extra.ravel(), *-extra.ravel()]
        room += [*(20 - own).ravel(), *(20 + own).ravel()]
        x, rate = paths[start, step, :6], bases.rates[step]
        for u in own + rate * extra:
            x = PROBLEM.A @ x + PROBLEM.B @ u
        np.testing.assert_allclose(
            x, np.array([1 - rate, rate]) @ paths[[start, end], step + 2, :6], atol=1e-7
        )
    assert bases.rates[step] == pytest.approx(linprog([-1], np.c_[rows], room, bounds=(0, 1)).x[0])
    assert 0 < bases.rates.min() < 0.5


@pytest.mark.parametrize(("nx", "nu", "index"), [(2, 2, 1), (3, 1, 3), (5, 2, 3), (4, 3, 2)])
def test_any_controllable_system_goes_round(nx, nu, index):
    rng = np.random.default_rng(nx)
    A, B = np.eye(nx) + 0.15 * rng.normal(size=(nx, nx)), rng.normal(size=(nx, nu))
    problem = AvoidanceProblem(
        A, B, np.eye(nx), np.eye(nu), np.full(nx, 3.0), np.zeros(nx), 30, -50, 50, [0, 1]
    )
    assert problem.controllability_index == index
    free = HomotopySolver(problem).solve(problem.start).states[:, :2]
    C, d = obstacles.box(free[np.abs(np.linalg.norm(free, axis=1) - 2).argmin()], [0.4, 0.4])
    solution = HomotopySolver(problem).solve(problem.start, obstacles=[[(C, d)]])
    assert solution.violation is None
    assert (solution.states[:, :2] @ C.T - d).max(axis=1).min() > 0
    np.testing.assert_allclose(solution.states[-1], 0, atol=1e-6)


def test_the_control_points_give_the_true_path_between_samples():
    z = np.random.default_rng(0).uniform(-1, 1, 9) * np.r_[np.full(6, 10), np.full(3, 100)]
    shares, true = fine_path(z[None, :6], z[None, 6:])
    weights = np.column_stack(
        [c * shares**i * (1 - shares) ** (3 - i) for i, c in enumerate([1, 3, 3, 1])]
    )
    np.testing.assert_allclose(weights @ (PROBLEM.control_points() @ z), true, atol=1e-5)


@pytest.mark.parametrize("shape", [(1, 3), (3, 3), (12, 3), (2000, 3), (9, 2)])
def test_a_hull_holds_its_points_and_little_more(shape):
    points = np.random.default_rng(0).normal(size=shape)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    C, d = obstacles.hull(points)
    assert len(d) <= obstacles.MAX_FACES
    np.testing.assert_allclose((points @ C.T).max(axis=0), d)
    for axis in np.eye(shape[1]):
        assert -linprog(-axis, C, d + 1e-9, bounds=(None, None)).fun < 1.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"B": np.eye(6)[:, [1]], "R": [[1]]}, "the inputs reach 2 of 6 dimensions"),
        ({"position": [0, 0]}, "distinct indices"),
        ({"position": [7]}, "an index in position must be in 0..5"),
        ({"x_max": 4}, r"goal\[0\] \(5\) is outside"),
        ({"u_min": 1}, "to hold goal needs the input"),
        ({"force": 0.5}, "cannot be reached in 60 steps"),
    ],
)
def test_a_bad_problem_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        HomotopySolver(point_mass(**changes))


def test_a_goal_in_motion_is_refused():
    with pytest.raises(InputError, match="goal is no state of rest"):
        HomotopySolver(PROBLEM).set_goal([1, 1, 0, 0, 0, 0])
