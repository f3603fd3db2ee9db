"""The scheme on graphs that are no chain."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from symmpc_ros.errors import InputError
from symmpc_ros.solvers import (
    ArbitratedAgent,
    BranchAndBoundSolver,
    CouplingGraph,
    Mode,
    PwaMpc,
    Target,
    Terminal,
)

CART = [
    Mode([[1, 1], [0, 0.9]], [[0.5], [1]], [0, 0], [[0, 1], [0, -1]], [1.5, 3]),
    Mode([[1, 1], [0, 0.7]], [[0.35], [0.7]], [0, 0.3], [[0, -1]], [-1.5]),
]
EDGES = {
    "ring": [(i, (i + 1) % 5) for i in range(5)],
    "star": [(2, i) for i in (0, 1, 3, 4)],
    "kite": [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)],
}
START, ROPE = 3, 4.0


def roped(edges, **changes):
    """Carts that must stay within a rope's length of their neighbours."""
    count = np.max(edges) + 1
    apart = np.kron([np.eye(count)[i] - np.eye(count)[j] for i, j in edges], [1, 0])
    problem = PwaMpc(
        [CART] * count, 0.2 * np.eye(2 * count) + 4 * apart.T @ apart, np.eye(count), None, 14,
        -1, 1, state_set=(np.vstack([apart, -apart]), np.full(2 * len(apart), ROPE)),
    )  # fmt: skip
    return replace(problem, **changes)


def run(problem, positions, steps, *, loss=0.0, delay=0, seed=0, watch=None, **options):
    """The agents, the states and inputs from START on, and the messages of each slot."""
    graph, chance = CouplingGraph(problem), random.Random(seed).random
    agents = [ArbitratedAgent(graph, i, **{"threshold": 0.1, **options}) for i in range(graph.size)]
    for agent, position in zip(agents, positions, strict=True):
        agent.start(0, [position, 0])
        agent.target = Target(not_before=START)
    slots, mail, states, inputs, sent = agents[0].slots, {}, [], [], []
    for slot in range(steps * slots):
        messages = [agent.step(slot, mail.pop((slot, agent.index), [])) for agent in agents]
        sent.append(list(filter(None, messages)))
        for message, copy in itertools.product(sent[-1], range(2 if loss else 1)):
            for peer in agents[message.sender].peers:
                if chance() >= (0.9 if copy else loss):
                    due = slot + 1 + int(chance() ** 3 * (delay + 1))
                    mail.setdefault((due, peer), []).append(message)
        if watch:
            watch(agents, slot // slots)
        if slot % slots == 0 and slot >= START * slots:
            states.append(np.concatenate([a.following.state(slot // slots) for a in agents]))
            inputs.append(np.concatenate([a.following.input(slot // slots) for a in agents]))
    return agents, np.array(states), np.array(inputs), sent


def assert_plans_fit(problem):
    def watch(agents, step):
        future = np.hstack([a.following.window(a.following.states, step + 1, 60) for a in agents])
        assert problem.state_set.excess(future).max() < 2e-5
        for hole in problem.excluded:
            assert hole.excess(future).min() > -2e-5

    return watch


@pytest.mark.parametrize("shape", EDGES)
def test_any_graph_comes_near_the_central_optimum_and_falls_silent(shape):
    problem, positions = roped(EDGES[shape]), [-12, -9.5, -11, -8, -10.5]
    agents, x, u, sent = run(problem, positions, 30, watch=assert_plans_fit(problem))
    central = BranchAndBoundSolver(Terminal.design(problem).apply(problem), node_limit=50).solve(
        x[0]
    )
    cost = np.vdot(x @ problem.Q, x) + np.vdot(u, u)
    unbidding, alone, pushes, _ = run(problem, positions, 30, events_per_step=0)
    assert not any(agent.events for agent in unbidding)
    assert central.lower_bound <= cost < 1.02 * central.cost
    assert np.vdot(alone @ problem.Q, alone) + np.vdot(pushes, pushes) > 1.03 * cost
    assert np.abs(x[-1]).max() < 1e-2
    assert not any(sent[150:])
    for before, push, after in zip(x.reshape(-1, 5, 2), u, x[1:].reshape(-1, 5, 2), strict=False):
        for i in range(len(agents)):
            mode = CART[int(before[i, 1] > 1.5)]
            np.testing.assert_allclose(
                after[i], mode.A @ before[i] + np.ravel(mode.B) * push[i] + mode.f, atol=2e-5
            )


@pytest.mark.parametrize("seed", range(6))
def test_the_plans_in_force_always_fit_whatever_the_network_does(seed):
    problem = roped(EDGES[list(EDGES)[seed % 3]])
    positions = np.random.default_rng(seed).uniform(-14, -10.2, 5)
    watch = assert_plans_fit(problem)
    _, x, _, _ = run(
        problem, positions, 45, loss=0.35, delay=4 * (seed % 2), seed=seed, watch=watch
    )
    assert np.abs(x[-1]).max() < 0.1


def test_an_excluded_region_and_a_row_of_three_couple_subsystems():
    both_in_the_gate = (
        np.kron([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]], [1, 0]),
        [-3, 6] * 2,
    )
    total_speed = ([[0, 1] * 3], [2.5])
    problem = PwaMpc(
        [CART] * 3,
        np.eye(6),
        np.eye(3),
        None,
        25,
        -1,
        1,
        state_set=total_speed,
        excluded=[both_in_the_gate],
    )
    _, x, _, _ = run(problem, [-9, -9, -7], 40, loss=0.2, watch=assert_plans_fit(problem))
    assert CouplingGraph(problem).neighbours == [(0, 1, 2)] * 3
    assert x[:, 1::2].sum(axis=1).max() == pytest.approx(2.5, abs=1e-4)
    assert np.abs(x[-1]).max() < 0.1


def winners(sent):
    return [[m.sender for m in slot if any(not plan.alone for plan in m.plans)] for slot in sent]


def test_the_highest_bid_wins_and_winners_far_apart_act_at_once():
    chain = roped([(i, i + 1) for i in range(13)])
    _, _, _, sent = run(chain, -10 + 1.5 * np.sin(np.arange(14) * 2.0), 6, events_per_step=2)
    won = winners(sent)
    for slot, before in enumerate(sent[:-1]):
        bids = {m.sender: m.bid for m in before if m.bid}
        best = [i for i in bids if bids[i] == max(bids[j] for j in bids if abs(i - j) <= 4)]
        assert won[slot + 1] == best
        assert all(bid >= 0.1 for bid in bids.values())
    assert max(map(len, won)) >= 2
    for step in range(6):
        rounds = list(filter(None, won[8 * step : 8 * step + 8]))
        assert len(rounds) <= 2
        assert len(set(itertools.chain(*rounds))) == sum(map(len, rounds))


@pytest.mark.parametrize(("priorities", "winner"), [(None, 1), ([5, 2], 0)])
def test_priorities_break_a_tie(priorities, winner):
    """Two carts have the same local problem, and so the same gain."""
    _, _, _, sent = run(roped([(0, 1)]), [-8, -5], 3, priorities=priorities)
    assert next(filter(None, winners(sent))) == [winner]


def test_an_event_leaves_the_current_input_alone():
    applied = {}

    def watch(agents, step):
        for agent in agents:
            plan = agent.following
            if plan.plan.step <= step:
                assert applied.setdefault((agent.index, step), plan.input(step)) == pytest.approx(
                    plan.input(step)
                )

    _, _, _, sent = run(
        roped(EDGES["ring"]), [-12, -9.5, -11, -8, -10.5], 8, threshold=0, watch=watch
    )
    events = [
        (m.slot // 10, plan) for slot in sent for m in slot for plan in m.plans if not plan.alone
    ]
    assert all(plan.step == step + 1 for step, plan in events)
    assert {step for step, _ in events} >= set(range(START, 8))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"R": [[1, 0.1], [0.1, 1]]}, r"R couples the inputs of subsystems \[0, 1\]"),
        ({"P": np.eye(4)}, "give no P"),
        ({"horizon": 1}, "horizon must be at least 2"),
    ],
)
def test_a_problem_that_cannot_be_split_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        CouplingGraph(roped([(0, 1)], **changes))
