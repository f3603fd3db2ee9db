"""How much lower the agents' total cost could be: a bound from the Lagrangian."""

import math
from collections.abc import Sequence

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.consensus.agent import ConsensusAgent
from symmpc_ros.solvers.consensus.local import LocalFailure


def duality_gap(agents: Sequence[ConsensusAgent]) -> tuple[float, float]:
    """The gap, and the size of the terms that make it up. Each agent solves once more."""
    pulls = np.array([a.method.slope if a.problem.shared else a.estimate for a in agents])
    mean, gap, magnitude = pulls.mean(axis=0), 0.0, 0.0
    spread = np.abs([a.estimate for a in agents]).max()
    for agent, pull in zip(agents, pulls, strict=True):
        problem, local, x = agent.problem, agent.method.local, agent.decision
        kept, prices = (local.x, local.inexactness), mean - pull if problem.shared else mean
        try:
            local.x = x
            if problem.shared:
                # This little pull keeps the minimum finite where the agent's cost is flat.
                weight = 1e-2 * (np.abs(pulls).max() or 1.0) / (spread or 1.0)
                local.prox(x[: problem.shared] - prices / weight, weight)
            else:
                local.respond(prices)
            gap += problem.cost_at(x) - problem.cost_at(local.x) - prices @ _priced(agent, local.x)
        except LocalFailure:
            return math.inf, 0.0
        finally:
            local.x, local.inexactness = kept
        magnitude += (
            abs(problem.cost_at(x))
            + abs(problem.cost_at(problem.rest))
            + np.abs(prices) @ np.abs(_priced(agent, x))
        )
    return max(float(gap), 0.0), float(magnitude)


def _priced(agent: ConsensusAgent, x: Array) -> Array:
    return x[: agent.problem.shared] if agent.problem.shared else agent.problem.usage_at(x)
