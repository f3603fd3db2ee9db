"""`symmetry="auto"` on structures that are harder than random ones."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag, circulant, expm, solve_discrete_are

from benchmarks.paper_figures import battery
from support.random_mpc import random_problem, shuffled
from support.reference_qp import solve_with_osqp
from symmpc_ros.apps.battery import BalancingSolver
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import AdmmSolver, LinearMpc


def plant(A, B=None, **changes):
    B = np.eye(len(A)) if B is None else B
    nx, nu = B.shape
    stated = {"Q": np.eye(nx), "R": np.eye(nu), "y_min": -0.02, "y_max": 0.02, "horizon": 4}
    return LinearMpc(
        A=A,
        B=B,
        C=np.eye(nx + nu, nx),
        D=np.eye(nx + nu, nu, -nx),
        soft_weight=10,
        **stated | changes,
    )


def ring(m, *weights):
    return circulant(np.pad(weights, (0, m - len(weights))))


def springs(m):
    return ring(m, -2, 1) + ring(m, 0, 1).T


def dense_ring():
    A = expm(np.block([[np.zeros((60, 60)), np.eye(60)], [springs(60), np.zeros((60, 60))]]))
    B = np.eye(120, 60, -60)
    return plant(A, B, P=solve_discrete_are(A, B, np.eye(120), np.eye(60)))


MEAN = 0.9 * np.eye(12) + 0.01
STRUCTURES = {
    "the paper's battery": (lambda: battery(12), "symmetric", 12),
    "a swarm with three like axes": (lambda: plant(np.kron(MEAN, np.eye(3))), "symmetric", 12),
    "two kinds of unit": (lambda: plant(block_diag(MEAN, 0.5 * np.eye(24))), "symmetric", 12),
    "one odd unit": (lambda: plant(MEAN + np.diag(np.eye(12)[4])), "symmetric", 11),
    "a one-way ring of prime length": (lambda: plant(ring(31, 0.8, 0.3)), "cyclic", 31),
    "a ring that is dense": (dense_ring, "cyclic", 60),
    "a ring whose distances are not 1": (lambda: plant(ring(30, 0.5, 0, 0.1, 0.2)), "cyclic", 30),
    "two like rings": (lambda: plant(np.kron(springs(14), np.eye(2)) / 4), "cyclic", 14),
    "a ring beside loose units": (lambda: plant(block_diag(springs(12) / 4, MEAN)), "cyclic", 12),
    "a ring of pairs": (lambda: plant(springs(16) / 4 + np.diag([0, 0.1] * 8)), "cyclic", 8),
    "a torus": (lambda: plant(np.kron(springs(5), springs(7)) / 16), "cyclic", 35),
    "a ring of three": (lambda: plant(springs(3) / 4), "symmetric", 3),
    "two units": (lambda: plant(MEAN[:2, :2]), "symmetric", 2),
    "a chain": (lambda: plant(springs(41)[1:, 1:] / 4), "none", 1),
}


@pytest.mark.parametrize("signs", [False, True])
@pytest.mark.parametrize("name", STRUCTURES)
def test_finds_the_units_in_any_order(name, signs):
    make, group, units = STRUCTURES[name]
    rng, problem = np.random.default_rng(0), make()
    problem, x0, _ = shuffled(rng, problem, rng.uniform(0.2, 0.8, problem.nx), signs=signs)
    solver = AdmmSolver(problem)
    assert (solver.symmetry.group, solver.symmetry.units) == (group, units)
    assert solver.symmetry.distance == 0
    inputs, _, active = solve_with_osqp(problem, x0)
    assert active
    np.testing.assert_allclose(solver.solve(x0).inputs, inputs, atol=2e-5)


def test_the_papers_form_of_the_battery_gives_the_balancing_solvers_duties():
    x0 = np.random.default_rng(0).uniform(0.4, 0.6, 30)
    charge, discharge = np.split(AdmmSolver(battery(30)).solve(x0).inputs, 2, axis=1)
    np.testing.assert_allclose(charge - discharge, BalancingSolver(30).solve(x0).inputs, atol=1e-5)


def test_it_tells_which_states_and_inputs_form_a_unit():
    A = np.kron([[0.9, 0.1], [0, 0.8]], np.eye(4))
    symmetry = AdmmSolver(plant(A, np.eye(8, 4, -4)[:, ::-1])).symmetry
    assert str(symmetry) == "symmetric in 4 units"
    found = np.hstack([symmetry.states, symmetry.inputs]).tolist()
    assert sorted(found) == [[0, 4, 3], [1, 5, 2], [2, 6, 1], [3, 7, 0]]


def test_bounds_and_references_that_differ_do_not_matter_but_soft_weights_do():
    different = plant(MEAN, y_max=np.linspace(0.1, 1, 24), x_ref=np.arange(12))
    assert AdmmSolver(different).symmetry.units == 12
    weights = np.r_[5.0, np.full(11, 10.0), np.full(12, np.inf)]
    assert AdmmSolver(replace(different, soft_weight=weights)).symmetry.units == 11


@pytest.mark.parametrize(
    ("A", "reason"),
    [
        (np.diag([0.1, 0.2, 0.3]), "no states or inputs can be exchanged"),
        (springs(41)[1:, 1:], "too small to save work"),
        # The differences hide below the largest entry's rounding, but not below their own rows'.
        (np.diag([1e6, 1e-5, 2e-5, 3e-5, 4e-5]), "4 units look alike, but their entries differ"),
    ],
)
def test_the_baseline_runs_with_the_reason(A, reason):
    symmetry = AdmmSolver(plant(A, horizon=1)).symmetry
    assert (symmetry.group, symmetry.units) == ("none", 1)
    assert reason in symmetry.reason
    assert reason in str(symmetry)


@pytest.mark.sweep
@pytest.mark.parametrize("group", ["symmetric", "cyclic"])
def test_nearly_equal_units_are_made_equal_on_request_only(group):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        exact, x0, _ = shuffled(rng, *random_problem(rng, group, units=12, radius=0.9))
        exact = replace(
            exact, soft_weight=10.0, terminal_C=None, terminal_min=-np.inf, terminal_max=np.inf
        )
        near = replace(exact, A=exact.A * rng.uniform(0.998, 1.002, exact.A.shape))
        assert AdmmSolver(near).symmetry.group == "none"
        assert AdmmSolver(near, symmetry_tolerance=1e-5).symmetry.group == "none"
        solver = AdmmSolver(near, symmetry_tolerance=0.02)
        assert (solver.symmetry.group, solver.symmetry.units) == (group, 12)
        assert 1e-4 < solver.symmetry.distance < 4e-3
        assert "made equal" in str(solver.symmetry)
        np.testing.assert_allclose(solver.solve(x0).inputs, solve_with_osqp(near, x0)[0], atol=0.05)


def test_the_closest_model_is_the_mean_of_the_units():
    rates = np.array([0.89, 0.9, 0.9, 0.93])
    solver = AdmmSolver(plant(np.diag(rates)), symmetry_tolerance=0.05)
    assert solver.symmetry.distance == pytest.approx((0.93 - rates.mean()) / 0.93)
    expected = solve_with_osqp(plant(rates.mean() * np.eye(4)), np.ones(4))[0]
    np.testing.assert_allclose(solver.solve(np.ones(4)).inputs, expected, atol=1e-5)


def test_a_misspelt_choice_is_refused():
    with pytest.raises(InputError, match="did you mean 'auto'"):
        AdmmSolver(plant(MEAN), symmetry="Auto")
