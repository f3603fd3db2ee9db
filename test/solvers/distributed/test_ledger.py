"""The agreement alone, against an adversary that also invents the plans."""

import random

import numpy as np
import pytest

from symmpc_ros.solvers import CouplingGraph, Mode, PwaMpc
from symmpc_ros.solvers.distributed.ledger import Ledger, View
from symmpc_ros.solvers.distributed.messages import SharedPlan
from symmpc_ros.solvers.distributed.outbox import Outbox
from symmpc_ros.solvers.distributed.trajectory import Trajectory

# Three points on a line, each of which must end at most 1 beyond the next.
GRAPH = CouplingGraph(
    PwaMpc(
        [[Mode([[1]], [[1]])]] * 3,
        np.eye(3),
        np.eye(3),
        None,
        2,
        state_set=([[1, -1, 0], [0, 1, -1]], [1, 1]),
    )
)
LONG_STEP = 10**6


def jump(owner, version, to):
    return SharedPlan(
        owner, version, 1, 1, False, np.zeros(1), np.array([[to]]), np.zeros(1, int), np.array([to])
    )


def switches_until_a_clash(seed, turns=400):
    """Any agent proposes anything for anyone. Any message ever sent may arrive at any time."""
    rng, ledgers, outboxes, sent, switches = random.Random(seed), {}, {}, [], 0

    def start(i, slot, place):
        ledgers[i] = Ledger(GRAPH, Trajectory.of(GRAPH, jump(i, slot, place)), LONG_STEP)
        outboxes[i] = Outbox(ledgers[i], LONG_STEP, slot)

    for i in range(3):
        start(i, 1, 0.0)
    for slot in range(2, turns):
        i, chance = rng.randrange(3), rng.random()
        if chance < 0.03:
            start(i, slot, ledgers[i].following.plan.rest[0])
        elif chance < 0.2:
            plans = [jump(j, slot, rng.uniform(-1.5, 1.5)) for j in GRAPH.neighbours[i]]
            outboxes[i].add(plans)
            for plan in plans:
                ledgers[i].offer(plan)
        for message in [
            *rng.sample(sent[-5:], min(len(sent), 3)),
            *rng.sample(sent, min(len(sent), 2)),
        ]:
            ledgers[i].receive(message)
            outboxes[i].answer(message)
        switches += ledgers[i].switch_if_safe(0)
        sent += filter(None, [outboxes[i].compose(slot, 0.0)])
        if np.diff([ledgers[j].following.plan.rest[0] for j in range(3)]).min() < -1 - 1e-4:
            return switches, True
    return switches, False


def test_no_order_of_messages_and_restarts_brings_clashing_plans_into_force():
    switches, clashes = zip(*map(switches_until_a_clash, range(60)), strict=True)
    assert not any(clashes)
    assert sum(switches) > 500


@pytest.mark.parametrize(
    ("owner", "name", "shortcut"),
    [
        (Ledger, "acknowledged_by", lambda ledger, _neighbour: ledger.newest),
        (View, "complete", True),
    ],
)
def test_the_adversary_finds_a_clash_if_a_rule_is_left_out(monkeypatch, owner, name, shortcut):
    monkeypatch.setattr(owner, name, shortcut)
    assert any(switches_until_a_clash(seed)[1] for seed in range(60))
