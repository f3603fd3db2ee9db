"""The direct planners against general solvers, with their limits binding."""

import numpy as np
import pytest
from qpsolvers import solve_qp
from scipy import sparse
from scipy.optimize import linprog

from symmpc_ros.apps.battery import levelling
from symmpc_ros.apps.battery.circuit import make_circuit
from symmpc_ros.apps.battery.settings import PackSettings

CELLS = 12


def circuit_of(**changes):
    pack = {"period": 1, "capacity": 5, "balance_current": 1, "soc_min": 0, "soc_max": 1}
    return make_circuit(PackSettings(cells=CELLS, efficiency=1.0, **pack, **changes))


def bounds(rng):
    return np.minimum(rng.choice([0, 0.1, 2], (2, CELLS)) * rng.random((2, CELLS)), 1)


@pytest.mark.parametrize("name", ["cell_to_pack", "cell_to_module"])
@pytest.mark.parametrize("size", [4, 12])
def test_the_nearest_duties_are_clarabels(name, size):
    circuit, rng, binding = (
        circuit_of(circuit=name, cells_per_module=size),
        np.random.default_rng(1),
        0,
    )
    modules = np.kron(np.eye(CELLS // size), np.ones(size))
    strings = modules if name == "cell_to_module" else np.ones((1, CELLS))
    both = np.hstack([np.eye(CELLS), -np.eye(CELLS)])
    for _ in range(25):
        wanted, (down, up) = rng.normal(0, 1, CELLS), bounds(rng)
        net = [[-1], [1]] * rng.choice([0, 0.1, 9], (2, len(strings)))
        duties = levelling.nearest(circuit, wanted, -down, up, net)
        rows = np.vstack([modules @ np.abs(both), strings @ both, -strings @ both])
        best = both @ solve_qp(
            sparse.csc_matrix(both.T @ both), -wanted @ both, sparse.csc_matrix(rows),
            np.r_[np.ones(len(modules)), net[1], -net[0]],
            lb=np.zeros(2 * CELLS), ub=np.r_[up, down],
            solver="clarabel", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11,
        )  # fmt: skip
        np.testing.assert_allclose(duties, best, atol=1e-4)
        assert circuit.admits(duties)
        binding += np.abs(circuit.modules(duties)).sum(axis=1).max() > 1 - 1e-9
    assert binding >= 3


def test_serving_the_lowest_first_raises_the_lowest_as_far_as_highs_can():
    circuit, rng = circuit_of(), np.random.default_rng(2)
    for _ in range(25):
        surplus = rng.normal(0, rng.choice([0.05, 0.2, 2]), CELLS)
        ones = np.ones(CELLS)
        duties = levelling.urgent_first(circuit, np.median(surplus) - surplus, -ones, ones, 1)
        moves = np.hstack([np.eye(CELLS) - 1 / CELLS, 1 / CELLS - np.eye(CELLS)])
        rows = np.vstack([np.c_[-moves, ones], np.r_[ones, ones, 0]])
        limits = [(0, None)] * 2 * CELLS + [(None, None)]
        best = linprog(np.r_[0 * ones, 0 * ones, -1], rows, np.r_[surplus, 1], bounds=limits)
        assert (surplus + duties - duties.mean()).min() == pytest.approx(-best.fun, abs=1e-9)


@pytest.mark.parametrize("watts", [0, 5, 13])
def test_bleeders_finish_as_soon_as_any_schedule_can_within_their_heat(watts):
    circuit, rng = (
        circuit_of(circuit="passive", cells_per_module=6, heat_budget=watts),
        np.random.default_rng(3),
    )
    for _ in range(10):
        needed, periods = 20 * rng.random(CELLS) ** 2, 0
        soonest = max(needed.max(), circuit.modules(needed).sum(axis=1).max() / circuit.budget)
        while needed.max() > 1e-9:
            duties = levelling.bleed(circuit, needed, np.ones(CELLS))
            assert circuit.admits(duties)
            assert (needed + duties).min() > -1e-9
            needed, periods = np.maximum(needed + duties, 0), periods + 1
            timetable = circuit.timetable(duties, 0.0)
            np.testing.assert_allclose(timetable.connected(0, 1), duties, atol=1e-8)
            for moment in rng.random(3):
                is_on = timetable.connected(moment, moment + 1e-7) != 0
                assert 4.178 * circuit.modules(is_on).sum(axis=1).max() <= (watts or np.inf)
        assert periods == np.ceil(soonest)


def test_a_chain_levels_as_soon_as_highs_finds_possible():
    circuit, rng = circuit_of(circuit="cell_to_neighbour"), np.random.default_rng(4)
    links = (np.eye(CELLS) - np.eye(CELLS, k=-1))[:, :-1]
    for _ in range(10):
        surplus, most = rng.normal(0, 5, CELLS), np.r_[rng.uniform(0.2, 1, CELLS - 1), 0]
        surplus -= surplus.mean()
        fastest = linprog(
            np.r_[np.zeros(CELLS - 1), -1], A_eq=np.c_[links, surplus], b_eq=np.zeros(CELLS),
            bounds=[*zip(-most[:-1], most[:-1], strict=True), (0, None)],
        )  # fmt: skip
        duties = levelling.along_chain(surplus, -most, most, 1.0)
        np.testing.assert_allclose(circuit.direct(duties), fastest.fun * surplus, atol=1e-8)


def test_a_blocked_link_cuts_the_chain_and_each_piece_levels_itself():
    most = np.array([1, 0, 1, 0.0])
    duties = levelling.along_chain(np.array([0.4, 0.2, -0.1, -0.5]), -most, most, 1.0)
    np.testing.assert_allclose(duties, [-0.1, 0, -0.2, 0])
