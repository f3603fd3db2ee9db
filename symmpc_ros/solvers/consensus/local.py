"""What an agent's private problem must offer."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.arguments import Validated
from symmpc_ros.solvers.chance.risk import Evidence
from symmpc_ros.solvers.consensus.uncertain import Scenarios
from symmpc_ros.solvers.solution import Status, Violation


class LocalFailure(Exception):
    """Ends a round. The agent turns it into a status."""

    def __init__(self, status: Status, violation: Violation) -> None:
        super().__init__(str(violation))
        self.status, self.violation = status, violation


class LocalProblem(Validated, ABC):
    """Agents either agree on their first `shared` variables, or keep the sum of their usage ≤ 0."""

    shared: int
    lb: Any
    ub: Any
    slacks: int
    drawn: "Scenarios | None"

    @property
    def variables(self) -> int:
        """The number of decision variables, n."""
        return len(self.lb)

    @property
    def rest(self) -> Array:
        """Internal. The x nearest to zero within the bounds."""
        return np.asarray(np.clip(0.0, self.lb, self.ub))

    @property
    @abstractmethod
    def size(self) -> int:
        """Internal. The length of an estimate: the number of shared variables or shared limits."""

    @abstractmethod
    def cost_at(self, x: Array) -> float:
        """Return this agent's own cost at a point.

        Args:
            x: The values of the decision variables, as an array of shape (n,).
        """

    @abstractmethod
    def usage_at(self, x: Array) -> Array:
        """Return this agent's usage less its share, with an entry for each shared constraint.

        Args:
            x: The values of the decision variables, as an array of shape (n,).
        """

    @abstractmethod
    def room_at(self, x: Array) -> tuple[Array, Array]:
        """Internal. What is left of each inequality at δ = 0, and the size of its terms."""

    @property
    def is_strictly_convex(self) -> bool:
        """Internal. Whether the cost is known to be strictly convex, so the optimum is unique."""
        return False

    def evidence(
        self, x: Array, prices: Array | None = None, is_optimal: bool = False, spare: float = 0.0
    ) -> Evidence:
        """Internal. For the risk of x without its slacks, if rows may be exceeded by `spare`."""
        assert self.drawn is not None
        plain = np.where(np.arange(len(x)) < len(x) - self.slacks, x, 0.0)
        room, sizes = self.room_at(plain)
        return self.drawn.evidence(plain, room + spare, sizes, prices, is_optimal)

    @abstractmethod
    def make_solver(self) -> "LocalSolver":
        """Internal. Set up once, for all problems that differ from this one in vectors alone."""

    def _check_coupling(self, variables: int, has_usage: bool) -> None:
        shared = checks.integer("shared", self.shared, 0, variables)
        if bool(shared) == has_usage:
            raise InputError("give either shared or usage: they are the two kinds of coupling")
        self._set("shared", shared)
        self._set("slacks", checks.integer("slacks", self.slacks, 0, variables - shared))


class LocalSolver(ABC):
    """Each method leaves the agent's decision in `x`, or raises `LocalFailure`."""

    problem: Any
    x: Array
    inexactness = 0.0
    """By what share the last answer missed its optimality conditions, beyond round-off."""

    def prepare(self, operation: str) -> None:  # noqa: B027
        """Set up for the method of this name, so that no round has to."""

    @abstractmethod
    def reset(self) -> None:
        """Forget the last answer."""

    @abstractmethod
    def take(self, problem: Any) -> None:
        """Go on with another problem of the same shape."""

    @abstractmethod
    def prox(self, centre: Array, weight: float) -> Array:
        """The estimate y that minimises F(y) + weight/2 · |y − centre|².

        F is the least cost given the shared variables y; or, for shared limits, minus the dual
        function of the multipliers y ≥ 0.
        """

    @abstractmethod
    def respond(self, prices: Array) -> None:
        """Minimise the cost plus prices · usage."""

    @abstractmethod
    def descend(self, point: Array, step: float) -> Array:
        """A step along minus a subgradient, projected on the constraints."""
