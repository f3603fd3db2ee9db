"""Who talks to whom in each round, and with which weights."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError

MAX_AGENTS = 10_000


class CommunicationGraph:
    """The links over which agents exchange messages. Each link works in both directions.

    Args:
        agents: The number of agents. They are numbered from 0.
        *edge_sets: One or more lists of links, each link a pair of agents' numbers. Several lists
            take turns: round k uses list k modulo their number.
    """

    def __init__(self, agents: int, *edge_sets: Iterable[Sequence[int]]) -> None:
        self.agents = checks.integer("agents", agents, 1, MAX_AGENTS)
        self._sets = [self._adjacency(list(edges)) for edges in edge_sets or [()]]
        self._union = sum(self._sets[1:], self._sets[0])
        self.parts = csgraph.connected_components(self._union)[1]
        """For each agent, the number of the connected part that it is in."""

    @property
    def period(self) -> int:
        """Internal. The number of edge sets, after which the rounds repeat."""
        return len(self._sets)

    def neighbours(self, agent: int, round: int | None = None) -> list[int]:
        """Return the sorted numbers of the agents that have a link to an agent.

        Args:
            agent: The agent's number.
            round: The round whose links count. With None, the links of all rounds count.
        """
        rows = self._union if round is None else self._sets[round % self.period]
        return sorted(rows.indices[rows.indptr[agent] : rows.indptr[agent + 1]].tolist())

    @cached_property
    def crossing_rounds(self) -> int:
        """Internal. The rounds within which news gets from any agent to all that it can reach."""
        roots = np.unique(self.parts, return_index=True)[1]
        hops = csgraph.dijkstra(self._union, indices=roots, unweighted=True, min_only=True)
        return self.period * max(min(2 * int(hops.max()), self.agents - 1), 1)

    @cached_property
    def weights(self) -> list[Any]:
        """Internal. For each edge set, a sparse matrix whose rows and columns sum to 1."""
        found = [sinkhorn_knopp(links + sparse.identity(self.agents)) for links in self._sets]
        return [(matrix + matrix.T).tocsr() / 2 for matrix in found]

    def _adjacency(self, edges: list[Sequence[int]]) -> Any:
        pairs = checks.matrix("an edge set", edges, (-1, 2))
        bad = ((pairs < 0) | (pairs >= self.agents) | (pairs % 1 != 0)).any(axis=1)
        for edge in pairs[bad | (pairs[:, 0] == pairs[:, 1])][:1]:
            raise InputError(
                f"the edge ({edge[0]:g}, {edge[1]:g}) must join two agents of 0..{self.agents - 1}"
            )
        ends = np.vstack([pairs, pairs[:, ::-1]]).astype(np.int32).T
        links = sparse.csr_matrix((np.ones(ends.shape[1]), tuple(ends)), (self.agents,) * 2)
        return links.sign()


def sinkhorn_knopp(pattern: Any, tolerance: float = 1e-10, rounds: int = 100_000) -> Any:
    """Algorithm 5: scale the rows and the columns in turn, until both sum to 1."""
    pattern = sparse.csr_matrix(pattern)
    transposed, columns = pattern.T.tocsr(), np.ones(pattern.shape[0])
    for _ in range(rounds):
        rows = 1 / (pattern @ columns)
        columns = 1 / (transposed @ rows)
        if np.abs(rows * (pattern @ columns) - 1).max() <= tolerance:
            break
    return sparse.diags(rows) @ pattern @ sparse.diags(columns)
