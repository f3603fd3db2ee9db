"""Problems on which one method alone goes wrong. The costs are Clarabel's and PIQP's."""

import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.linalg import expm, solve_discrete_are

from support.random_mpc import random_problem
from support.torture.references import agreed_cost
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import AdmmSolver, Coupling, LinearMpc, LinearSolver, Status, UnitMpc
from symmpc_ros.solvers.linear import choice
from symmpc_ros.solvers.linear.linear_solver import METHODS

EACH_SOLVER = pytest.mark.parametrize(
    "make", [AdmmSolver, *(partial(LinearSolver, method=m) for m in METHODS if m != "admm")],
    ids=["admm", "auto", "active-set", "interior-point"],
)  # fmt: skip


def boxed(A, B, u_max, x_max=np.inf, **rest):
    nx, nu = np.shape(B)
    top = np.r_[np.broadcast_to(u_max, nu), np.broadcast_to(x_max, nx)]
    rows = np.isfinite(top)
    C, D = np.eye(nu + nx, nx, -nu)[rows], np.eye(nu + nx, nu)[rows]
    return LinearMpc(A=A, B=B, C=C, D=D, y_min=-top[rows], y_max=top[rows], **rest)


def unstable():
    rng, eye = np.random.RandomState(2), np.eye(8)
    A, B, x0 = eye + 0.2 * rng.randn(8, 8), rng.randn(8, 2), 5 * rng.randn(8)
    return boxed(A, B, 1, Q=eye, R=np.eye(2), P=eye, horizon=50), x0, 853_633_862


def brought_to_rest():
    rng, eye = np.random.RandomState(1), np.eye(8)
    A, B, x0 = eye - rng.rand(8, 8) / 5, rng.randn(8, 2), 3 * rng.randn(8)
    end = {"terminal_C": eye, "terminal_min": np.zeros(8), "terminal_max": np.zeros(8)}
    return boxed(A, B, 1, Q=eye, R=np.eye(2), P=eye, horizon=50, **end), x0, 2572.7498


def upright_arm(horizon, cost):
    rates = np.eye(6, k=2) * (np.arange(6) < 2)[:, None]
    rates[2:4] = [[17.2, -7.4, 0, 0, 1.7, -4.3], [-22.1, 37.2, 0, 0, -4.3, 13.7]]
    (A, B), Q, R = np.hsplit(expm(0.15 * rates)[:4], [4]), np.eye(4), 0.01 * np.eye(2)
    given = {"Q": Q, "R": R, "P": solve_discrete_are(A, B, Q, R), "x_ref": [0.3, 0.3, 0, 0]}
    return boxed(A, B, 10, 3, horizon=horizon, **given), [0.1, 0.05, 0, 0], cost


def heavy_end():
    A, B = np.hsplit(expm(np.eye(4, k=1))[:3], [3])
    given = {"Q": np.eye(3), "R": [1], "P": 1e7 * np.eye(3), "x_ref": [12, 0, 0]}
    return boxed(A, B, 1, [np.inf, 1, 1], horizon=10, **given), np.zeros(3), 100_000_789


def cart(**changes):
    given = {"u_max": 1, "Q": [1, 1], "R": [0], "P": [1, 1], "horizon": 20} | changes
    return boxed([[1, 0.1], [0, 1]], [[0.005], [0.1]], **given)


CASES = {
    "unstable": unstable,
    "brought to rest": brought_to_rest,
    "arm, 40": partial(upright_arm, 40, 6.912629),
    "arm, 50": partial(upright_arm, 50, 8.372717),
    "arm, 80": partial(upright_arm, 80, 12.753107),
    "heavy end": heavy_end,
    "free inputs": lambda: (cart(), [2, 0], 56.81354),
}


@EACH_SOLVER
@pytest.mark.parametrize("name", CASES)
def test_it_is_solved_and_the_residuals_are_those_of_the_plan(make, name):
    problem, x0, cost = CASES[name]()
    solution = make(problem).solve(x0)
    assert (solution.status, solution.cost) == (Status.SOLVED, pytest.approx(cost, rel=2e-6))
    x, u, size = solution.states, solution.inputs, np.abs(solution.states).max()
    defect = np.abs(x[:-1] @ problem.A.T + u @ problem.B.T - x[1:]).max()
    assert defect <= 1e-9 * size
    assert solution.residuals.dynamics == pytest.approx(defect, abs=1e-14 * size)
    assert solution.residuals.limits <= 1e-5
    assert solution.residuals.optimality <= 1e-6 * cost
    assert pickle.loads(pickle.dumps(solution)).residuals == solution.residuals


def test_it_picks_by_shape_and_symmetry_and_says_what_it_used():
    small, long = (LinearSolver(cart(R=[1], horizon=N)) for N in (20, 200))
    assert (small.method, small.solve([2, 0]).method) == ("active-set", "active-set")
    assert long.method == "active-set"
    units = UnitMpc([[0.9]], [[1]], None, [[1]], [[1]], [[1]], -1, 1, 10, units=100)
    assert LinearSolver(units).method == "admm"
    stalling = AdmmSolver(unstable()[0])
    assert (stalling.method, stalling.solve(unstable()[1]).method) == ("admm", "interior-point")
    with pytest.raises(InputError, match="unknown method 'simplex'"):
        LinearSolver(cart(), method="simplex")


@EACH_SOLVER
def test_the_first_limit_that_cannot_be_kept_is_named(make):
    """At full braking the cart is at 0.195, 0.38, 0.555 and so on, to 2 at step 20."""
    solution = make(cart(R=[1], x_max=[0.5, np.inf])).solve([0, 2])
    broken = solution.violation
    assert (solution.status, solution.local) == (Status.INFEASIBLE, False)
    assert (broken.constraint, broken.step) == ("y_max[1]", 3)
    assert broken.amount == pytest.approx(0.055, rel=1e-3)


@EACH_SOLVER
def test_a_solve_that_is_cut_short_is_repeated_by_its_count(make):
    problem, x0, _ = heavy_end()
    whole = make(problem).solve(x0)
    cut = make(problem).solve(x0, iteration_limit=whole.iterations // 3)
    assert (cut.status, cut.iterations) == (Status.ITERATION_LIMIT, whole.iterations // 3)
    assert np.abs(cut.inputs).max() <= 1
    assert make(problem).solve(x0, time_limit=0).status is Status.TIME_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("group", ["symmetric", "hyperoctahedral", "cyclic", "dihedral"])
def test_the_interior_point_method_in_blocks_agrees_with_other_solvers(group, monkeypatch):
    monkeypatch.setattr(choice, "prefers_blocks", lambda arranged: arranged.has_symmetric_budget)
    monkeypatch.setattr(choice, "fits_whole", lambda _problem: False)
    in_blocks = 0
    for seed in range(6):
        problem, x0 = random_problem(np.random.default_rng(seed), group)
        problem = replace(
            problem, P=problem.Q, soft_weight=None if seed % 3 == 2 else problem.soft_weight
        )
        solver = LinearSolver(problem, method="interior-point")
        in_blocks += type(solver._structure).__name__ == "UnitStructure"
        for start in (x0, 3 * x0):
            solution, best = solver.solve(start), agreed_cost(problem.to_linear_mpc(), start)
            if best == np.inf:
                assert solution.status is Status.INFEASIBLE
            else:
                assert (solution.status, solution.cost) == (
                    Status.SOLVED,
                    pytest.approx(best, rel=1e-5),
                )
    assert in_blocks >= 3


@pytest.mark.sweep
@pytest.mark.parametrize(
    "coupling",
    [{"mean": 0.02 * np.eye(2)}, {"neighbours": dict.fromkeys((1, -1), 0.01 * np.eye(2))}],
    ids=["mean", "ring"],
)  # fmt: skip
def test_many_units_whose_inputs_cost_nothing_are_solved_in_blocks(coupling):
    def carts(units):
        return UnitMpc(
            units=units, A=Coupling(own=[[1, 0.3], [0, 1]], **coupling), B=[[0.045], [0.3]],
            C=[[0, 0], [0, 1]], D=[[1], [0]], Q=[1, 0.1], R=[0], P=[1e5, 1e5], y_min=-1, y_max=1,
            horizon=10,
        )  # fmt: skip

    # Copies of four units behave as those four do.
    x0, solver = (
        np.array([2, 0, -1, 0.5, 0.3, -0.5, 1, 0]),
        LinearSolver(carts(200), method="interior-point"),
    )
    solution, best = solver.solve(np.tile(x0, 50)), agreed_cost(carts(4).to_linear_mpc(), x0)
    assert (solution.status, solution.cost) == (Status.SOLVED, pytest.approx(50 * best, rel=1e-5))
    assert type(solver._structure).__name__ == "UnitStructure"


@EACH_SOLVER
def test_no_cost_at_all_and_a_bound_that_stands_for_infinity(make):
    idle = make(cart(Q=[0, 0], P=[0, 0], x_max=[2.1, 9])).solve([0, 2])
    assert (idle.status, idle.cost) == (Status.SOLVED, 0)
    assert make(cart(x_max=1e300)).solve([2, 0]).cost == pytest.approx(56.81354)
