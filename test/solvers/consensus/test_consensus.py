"""The agents against one solve of the whole problem, by Clarabel or by hand."""

import random
from dataclasses import replace

import casadi
import numpy as np
import pytest
from qpsolvers import solve_qp
from scipy import linalg, sparse

from symmpc_ros.errors import InputError
from symmpc_ros.solvers import CommunicationGraph, ConsensusSolver, LocalProgram, LocalQp, Status
from symmpc_ros.solvers.consensus.central import solve_centrally
from symmpc_ros.solvers.consensus.solver import assess

AGENTS = 6
RING = [(n, (n + 1) % AGENTS) for n in range(AGENTS)]
FIXED = CommunicationGraph(AGENTS, [*RING, (0, 3)])
CHANGING = CommunicationGraph(AGENTS, RING[0::2], RING[1::2])


def problems_with(coupling, seed, *, linear=False, variables=4):
    """Each wants to be far outside its box, so that its own limits and the shared ones bind."""
    rng, made = np.random.default_rng(seed), []
    for _ in range(AGENTS):
        root = rng.normal(size=(variables, variables))
        shared = {"usage": rng.uniform(0, 1, (2, variables)), "share": 0.5}
        made.append(
            LocalQp(
                P=None if linear else root @ root.T / variables + 0.3 * np.eye(variables),
                q=rng.normal(-1.5, 1, variables),
                G=rng.normal(size=(2, variables)),
                h=rng.uniform(0.5, 1.5, 2),
                lb=-1,
                ub=1,
                **({"shared": 2} if coupling == "variables" else shared),
            )
        )
    return made


def optimum(problems):
    P, G = (linalg.block_diag(*(getattr(p, name) for p in problems)) for name in "PG")
    q, h, lb, ub = (
        np.concatenate([getattr(p, n) for p in problems]) for n in ("q", "h", "lb", "ub")
    )
    A = b = None
    if first := problems[0].shared:
        A = np.kron(np.diff(np.eye(len(problems)), axis=0), np.eye(first, problems[0].variables))
        A, b = sparse.csc_matrix(A), np.zeros(len(A))
    else:
        G = np.vstack([G, np.hstack([p.usage for p in problems])])
        h = np.concatenate([h, sum(p.share for p in problems)])
    x = solve_qp(sparse.csc_matrix(P), q, sparse.csc_matrix(G), h, A, b, lb, ub, solver="clarabel")
    assert (G @ x - h)[-2 if A is None else 0 :].max() > -1e-5
    return x @ (P @ x / 2 + q)


def losing(share, seed=0):
    chance = random.Random(seed).random
    return lambda _note: chance() < share


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("linear", [False, True], ids=["qp", "lp"])
@pytest.mark.parametrize("graph", [FIXED, CHANGING], ids=["fixed", "changing"])
@pytest.mark.parametrize("coupling", ["variables", "limits"])
def test_the_default_method_stops_at_the_optimum(coupling, graph, linear, seed):
    problems = problems_with(coupling, seed, linear=linear)
    solution = ConsensusSolver(problems, graph).solve()
    assert solution.status is Status.SOLVED
    assert solution.cost == pytest.approx(optimum(problems), rel=1e-4)
    assert solution.residual < 1e-3
    assert assess(problems, solve_centrally(problems)[0])[0] == pytest.approx(optimum(problems))


@pytest.mark.sweep
@pytest.mark.parametrize("weights", ["agreed", "sinkhorn"])
@pytest.mark.parametrize(
    ("method", "coupling", "variables"),
    [("proximal", "variables", 4), ("subgradient", "variables", 2), ("dual", "limits", 4)],
)
def test_the_papers_methods_come_ever_nearer_to_it(method, coupling, variables, weights):
    problems, step = problems_with(coupling, 4, variables=variables), 1 if method == "dual" else 0.3
    solver = ConsensusSolver(
        problems, CHANGING, method=method, weights=weights, step=step, tolerance=0
    )
    early, late = (solver.solve(iteration_limit=rounds) for rounds in (100, 3000))
    errors = [abs(found.cost / optimum(problems) - 1) + found.residual for found in (early, late)]
    assert errors[1] < min(0.05, errors[0] / 3)


@pytest.mark.parametrize(
    ("method", "coupling"),
    [("admm", "limits"), ("admm", "variables"), ("dual", "limits"), ("proximal", "variables")],
)
def test_lost_notes_cost_time_and_change_no_round(method, coupling):
    def estimates_by_round(is_lost):
        solver = ConsensusSolver(problems_with(coupling, 1), CHANGING, method=method, tolerance=0)
        seen = {}
        for _ in range(150):
            solver.solve(iteration_limit=1, is_lost=is_lost)
            seen[solver.agents[2].round] = solver.agents[2].estimate.tolist()
        return seen

    clean, lossy = estimates_by_round(losing(0)), estimates_by_round(losing(0.3))
    assert 40 < len(lossy) < len(clean)
    assert lossy.items() <= clean.items()


@pytest.mark.parametrize("seed", range(4))
def test_a_split_network_keeps_the_limits_and_heals(seed):
    problems = problems_with("limits", seed)
    solver = ConsensusSolver(problems, FIXED)
    solver.solve(iteration_limit=10 * seed)
    split = solver.solve(is_lost=lambda note: (note.sender < 2) != (note.receiver < 2))
    assert split.status is Status.FEASIBLE
    for part in (slice(0, 2), slice(2, None)):
        assert assess(problems[part], split.decisions[part])[1] < 1e-3
    assert split.cost > optimum(problems) + 1e-3
    assert solver.solve().cost == pytest.approx(optimum(problems), rel=1e-4)


def test_a_new_problem_starts_from_the_last_and_a_reset_from_nothing():
    problems = problems_with("limits", 2)
    solver = ConsensusSolver(problems, FIXED)
    first = solver.solve()
    solver.reset()
    assert np.array_equal(solver.solve().estimates, first.estimates)
    solver.update(moved := [replace(problem, q=1.001 * problem.q) for problem in problems])
    second = solver.solve()
    assert second.cost == pytest.approx(optimum(moved), rel=1e-4)
    assert second.iterations < first.iterations


@pytest.mark.slow
@pytest.mark.parametrize("method", ["admm", "dual"])
def test_programs_share_a_nonlinear_limit(method):
    """Maximising Σ wᵢxᵢ in the unit ball gives x = w / |w|."""
    x, weights = casadi.SX.sym("x"), np.arange(1.0, AGENTS + 1)
    problems = [
        LocalProgram(x=x, cost=-w * x, lb=0, ub=1, usage=x**2 - 1 / AGENTS) for w in weights
    ]
    solver = ConsensusSolver(problems, FIXED, method=method, step=5.0)
    found = np.ravel(solver.solve(iteration_limit=400).decisions)
    assert found == pytest.approx(
        weights / np.linalg.norm(weights), abs=0.02 if method == "dual" else 1e-4
    )


def test_a_structural_zero_is_a_constraint_like_any_other():
    x, rows = casadi.SX.sym("x"), casadi.SX(2, 1)
    rows[1] = x - 1
    problems = [LocalProgram(x=x, cost=(x - 3) ** 2, inequalities=rows, shared=1)] * 2
    solver = ConsensusSolver(problems, CommunicationGraph(2, [(0, 1)]))
    assert np.ravel(solver.solve().estimates) == pytest.approx([1, 1], abs=1e-3)


@pytest.mark.parametrize("method", ["admm", "proximal", "subgradient"])
def test_programs_agree_on_a_kink_and_a_private_constraint(method):
    """Σ |x − 5| + |y − n| in the disc of radius 2, which one agent alone knows."""
    x = casadi.SX.sym("x", 2)
    first = LocalProgram(x=x, cost=casadi.vertcat(x[0] - 5, 5 - x[0]), shared=2)
    second = LocalProgram(x=x, cost=-x[1], inequalities=casadi.sumsqr(x) - 4, shared=2)
    solver = ConsensusSolver([first, second], CommunicationGraph(2, [(0, 1)]), method=method)
    found = solver.solve(iteration_limit=300).estimates
    assert found == pytest.approx(np.full((2, 2), 2**0.5), abs=1e-3 if method == "admm" else 0.06)


def test_an_infeasible_problem_names_its_agent_and_spoils_nothing():
    problems = problems_with("variables", 0)
    spoilt = [*problems[:4], replace(problems[4], h=[1.0, -99.0]), problems[5]]
    solver = ConsensusSolver(spoilt, FIXED)
    solution = solver.solve()
    assert solution.status is Status.INFEASIBLE
    assert solution.violation.constraint.startswith("agent 4: ")
    solver.update(problems)
    assert solver.solve().cost == pytest.approx(optimum(problems), rel=1e-4)
    x = casadi.SX.sym("x")
    crossed = LocalProgram(x=x, cost=x, inequalities=casadi.vertcat(x - 9, x**2 + 1), shared=1)
    solution = ConsensusSolver([crossed], CommunicationGraph(1)).solve()
    assert (solution.status, solution.violation.constraint) == (
        Status.INFEASIBLE,
        "agent 0: inequality 1",
    )


def test_agents_that_cannot_agree_never_say_solved():
    apart = [LocalQp(q=[0.0], lb=low, ub=low + 1, shared=1) for low in (0, 2)]
    solution = ConsensusSolver(apart, CommunicationGraph(2, [(0, 1)])).solve(iteration_limit=3000)
    assert solution.status is Status.ITERATION_LIMIT
    assert solution.residual == pytest.approx(1)


def heaters(*wishes, **more):
    return [
        LocalQp(P=[[1.0]], q=[-wish], usage=[[1.0]], **{"lb": 0, "share": 2} | more)
        for wish in wishes
    ]


LINE = CommunicationGraph(3, [(0, 1), (1, 2)])


def test_a_limit_that_was_long_slack_is_found_quickly_once_it_binds():
    solver = ConsensusSolver(heaters(0.5, 1, 2.5), LINE)
    for _ in range(100):
        solver.update(heaters(0.5, 1, 2.5))
        solver.solve()
    with pytest.raises(InputError, match="agent 1: a new problem must have the shape"):
        solver.update([*heaters(1), LocalQp(q=[1.0], shared=1), *heaters(1)])
    solver.update(heaters(2, 3, 4))
    solution = solver.solve(iteration_limit=200)
    assert solution.status is Status.SOLVED
    assert np.ravel(solution.decisions) == pytest.approx([1, 2, 3], abs=1e-3)


def test_resting_is_not_taken_for_solved():
    unbounded = [LocalQp(q=[-1, -1], lb=0, usage=[[1, 0]], share=1)] * 3
    apart = [LocalQp(P=[[1.0]], q=[wish], shared=1) for wish in (1, 2, 7)]
    for solution in (
        ConsensusSolver(unbounded, LINE).solve(iteration_limit=300),
        ConsensusSolver(heaters(2, 3, 4, lb=3), LINE, method="dual", tolerance=1e-3).solve(),
        ConsensusSolver(apart, LINE).solve(is_lost=losing(1)),
    ):
        assert solution.status is Status.ITERATION_LIMIT


@pytest.mark.parametrize("method", ["admm", "dual"])
def test_the_flows_say_who_counts_on_whose_share(method):
    solver = ConsensusSolver(heaters(2, 3, 4), LINE, method=method)
    solver.solve(iteration_limit=2000)
    flows = solver.agents[1].method.inflows()
    assert [flows[0][0], flows[2][0]] == pytest.approx([1, -1], abs=0.1)


def test_sinkhorn_knopp_weights_are_doubly_stochastic():
    star = CommunicationGraph(5, [(0, 1), (0, 2), (0, 3), (3, 4)]).weights[0].toarray()
    assert [*star.sum(axis=0), *star.sum(axis=1)] == pytest.approx([1] * 10)
    assert np.count_nonzero(star > 0) == 5 + 2 * 4


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: LocalQp(q=[1.0]), "either shared or usage"),
        (lambda: LocalQp(q=[1.0], P=[[-1.0]], shared=1), "P must be"),
        (lambda: LocalQp(q=[np.nan], shared=1), r"q\[0\] must be finite"),
        (lambda: CommunicationGraph(3, [(0, 3)]), r"the edge \(0, 3\)"),
        (lambda: ConsensusSolver(problems_with("limits", 0)[1:], FIXED), "has 6 agents"),
        (lambda: ConsensusSolver(problems_with("limits", 0), FIXED, method="adm"), "admm"),
        (lambda: ConsensusSolver(problems_with("limits", 0), FIXED, method="proximal"), "'dual'"),
        (lambda: ConsensusSolver(problems_with("limits", 0), FIXED, stepp=1), "'step'"),
        (lambda: LocalProgram(x=casadi.SX.sym("x"), cost=casadi.SX.sym("y"), shared=1), "x and p"),
    ],
)
def test_misuse_is_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
