"""What a method of distributed optimisation does in a round, and its options."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import unknown_name
from symmpc_ros.solvers.consensus.graph import CommunicationGraph
from symmpc_ros.solvers.consensus.link import Entry
from symmpc_ros.solvers.consensus.local import LocalSolver

METHODS = ("admm", "proximal", "subgradient", "dual")
WEIGHTS = ("agreed", "sinkhorn")
NOTHING = np.zeros(0)


@dataclass(frozen=True, kw_only=True)
class Options:
    """
    Args:
        step: The paper's methods take step / (k + 1)^decay in round k. `admm` starts from it, and
            finds its own.
        weights: Theirs: `agreed` between neighbours, or `sinkhorn` from the whole graph.
        restart_threshold: `dual` begins its average anew once its multipliers have moved by less
            than this share for a while. 0: never.
        tolerance: An agent is calm while it moves and disagrees by less than this share.
        patience: A neighbour that is silent for so many ticks is left out until it is heard again.
    """

    method: str = "admm"
    step: float = 1.0
    decay: float = 0.7
    weights: str = "agreed"
    restart_threshold: float = 0.02
    tolerance: float = 1e-5
    patience: int = 30

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        known = [field.name for field in fields(cls)]
        for name in given.keys() - known:
            raise unknown_name("option", name, known)
        return cls(**given)

    def __post_init__(self) -> None:
        for name, known in (("method", METHODS), ("weights", WEIGHTS)):
            if getattr(self, name) not in known:
                raise unknown_name(name, str(getattr(self, name)), known)
        checks.positive("step", self.step)
        checks.number("decay", self.decay, 0.5, 1)
        checks.number("restart_threshold", self.restart_threshold, 0)
        checks.number("tolerance", self.tolerance, 0, 1)
        checks.integer("patience", self.patience, 2)


class Method(ABC):
    operation: ClassVar[str] = "prox"
    """What it asks of the local solver."""
    estimate: Array

    def __init__(
        self, local: LocalSolver, graph: CommunicationGraph, index: int, options: Options
    ) -> None:
        self.local, self.graph, self.index, self.options = local, graph, index, options
        self.estimate, self.slope = np.zeros((2, local.problem.size))
        """The second is a subgradient of the agent's least cost, at the estimate."""

    @property
    def decision(self) -> Array:
        return self.local.x

    @abstractmethod
    def begin(self, shift: Callable[[Array], Array] | None) -> None:
        """A new problem has come. `shift` carries the last one's estimates over; None: afresh."""

    @abstractmethod
    def offer(self, round: int, neighbour: int) -> tuple[float, Array]:
        """The weight and the multiplier of an entry."""

    @abstractmethod
    def advance(self, round: int, heard: Mapping[int, Entry], alive: Collection[int]) -> float:
        """Take a round. Returns by what share the agent has moved, or disagrees."""

    def inflows(self) -> Mapping[int, Array]:
        """For shared limits: how much of each neighbour's share the decision counts on."""
        return {}
