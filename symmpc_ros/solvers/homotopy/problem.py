"""A linear system that must get from a start to a goal, and keep its position out of obstacles."""

import math
import warnings
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm, logm

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array, frozen
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.arguments import Validated, freeze_limits
from symmpc_ros.solvers.weights import check_weights, weight_matrix

MAX_STEPS = 500


@dataclass(frozen=True, eq=False)
class AvoidanceProblem(Validated):
    """The problem of taking a linear system from a start to a goal, round moving obstacles.

    `HomotopySolver` solves it, and is given the obstacles at each solve. The cost is Σₖ₌₀..N−1
    (x̃ᵀQx̃ + ũᵀRũ), where x̃ and ũ are the deviations from the goal and from the input that holds
    the goal. The last state x_N must equal the goal.

    Args:
        A: The discrete-time state matrix, (nx, nx).
        B: The discrete-time input matrix, (nx, nu). The pair (A, B) must be controllable.
        Q: The state weight, (nx, nx) or its diagonal. It must be positive semidefinite.
        R: The input weight, (nu, nu) or its diagonal. It must be positive definite.
        start: The initial state, (nx,).
        goal: The final state, (nx,). An input strictly within the bounds must hold it at rest.
        steps: The number of steps N, from twice `controllability_index` to 500.
        u_min: The lower bounds on the inputs: a number or (nu,).
        u_max: The upper bounds on the inputs, in the same form.
        position: The indices of the states that make up the position, which obstacles refer to.
        x_min: The lower bounds on the states: a number or (nx,). They may be infinite.
        x_max: The upper bounds on the states, in the same form.
        safety_radius: The least distance from every obstacle, in the units of the position.
        drift: How far disturbances may push the position off its plan, in the same units. Later
            steps of a plan keep this much more distance.
    """

    A: Any
    B: Any
    Q: Any
    R: Any
    start: Any
    goal: Any
    steps: int
    u_min: Any
    u_max: Any
    position: Any
    _: KW_ONLY
    x_min: Any = -math.inf
    x_max: Any = math.inf
    safety_radius: float = 0.0
    drift: float = 0.0
    controllability_index: int = field(init=False)
    """The fewest steps in which inputs of any size can reach every state."""

    def __post_init__(self) -> None:
        nx, nu = checks.matrix("B", self.B, (-1, -1)).shape
        if not nx or not nu:
            raise InputError(f"B must have a state and an input; it is {nx} by {nu}")
        for name, weight, size in (("A", "Q", nx), ("B", "R", nu)):
            self._set(name, frozen(checks.matrix(name, getattr(self, name), (nx, size))))
            self._set(weight, frozen(weight_matrix(weight, getattr(self, weight), size)))
        check_weights(self.Q[None], np.zeros((1, nx, nu)), self.R[None], self.Q[None])
        freeze_limits(self, u=nu, x=nx)
        given = checks.array("position", self.position, (-1,))
        indices = [checks.integer("an index in position", i, 0, nx - 1) for i in given.tolist()]
        if not indices or len(set(indices)) < len(indices):
            raise InputError(f"position must be distinct indices of the state, got {indices}")
        self._set("position", tuple(indices))
        self._set("controllability_index", _controllability_index(self.A, self.B))
        self._set(
            "steps", checks.integer("steps", self.steps, 2 * self.controllability_index, MAX_STEPS)
        )
        for name in ("safety_radius", "drift"):
            self._set(name, checks.number(name, getattr(self, name), 0))
        self._set("start", frozen(checks.array("start", self.start, (nx,))))
        self._set("goal", frozen(self.rest_at("goal", self.goal)[:nx]))

    @property
    def nx(self) -> int:
        """The number of states."""
        return len(self.A)

    @property
    def nu(self) -> int:
        """The number of inputs."""
        return len(self.R)

    def rest_at(self, name: str, goal: ArrayLike) -> Array:
        """Internal. Check a goal, and return it stacked with the input that holds it."""
        x = checks.array(name, goal, (self.nx,))
        u = np.linalg.lstsq(self.B, x - self.A @ x, rcond=None)[0]
        if (moved := np.abs(self.A @ x + self.B @ u - x).max()) > 1e-7 * (1 + np.abs(x).max()):
            raise InputError(f"{name} is no state of rest: under any input it moves by {moved:.3g}")
        if (u <= self.u_min).any() or (u >= self.u_max).any():
            raise InputError(
                f"to hold {name} needs the input {u.tolist()}, which is not within its limits"
            )
        for i in np.flatnonzero((x < self.x_min) | (x > self.x_max))[:1]:
            raise InputError(f"{name}[{i}] ({x[i]:g}) is outside x_min..x_max")
        return np.concatenate([x, u])

    def control_points(self) -> Array:
        """Internal. Return the map from (x, u) to the Bézier points of the path during a step.

        Its shape is (4, dimensions, nx + nu). The path is the continuous system's under a held
        input; if there is no such system, it is a straight line.
        """
        nx, size = self.nx, self.nx + self.nu
        step = np.vstack([np.hstack([self.A, self.B]), np.eye(size)[nx:]])
        first, last = np.eye(size)[list(self.position)], step[list(self.position)]
        slopes = (last - first, last - first)
        if np.abs(np.linalg.eigvals(self.A)).min() > 1e-9:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                rate = np.real(logm(step))
            if np.allclose(expm(rate), step, atol=1e-9):
                slopes = (first @ rate, last @ rate)
        points = np.array([first, first + slopes[0] / 3, last - slopes[1] / 3, last])
        return np.where(np.abs(points) > 1e-13, points, 0.0)


def reachability(A: Array, B: Array, steps: int) -> Array:
    """From the inputs of so many steps, the earliest first, to the state after them."""
    return np.hstack([np.linalg.matrix_power(A, steps - 1 - k) @ B for k in range(steps)])


def _controllability_index(A: Array, B: Array) -> int:
    """By orthogonal steps, as powers of A lose the rank to rounding."""
    reached, new = np.zeros((len(A), 0)), B
    for steps in range(1, len(A) + 1):
        size = np.linalg.norm(new, 2)
        for _ in range(2):
            new = new - reached @ (reached.T @ new)
        directions, lengths, _ = np.linalg.svd(new, full_matrices=False)
        directions = directions[:, lengths > 1e-10 * size]
        reached, new = np.hstack([reached, directions]), A @ directions
        if reached.shape[1] == len(A):
            return steps
        if not directions.size:
            break
    raise InputError(
        f"(A, B) must be controllable; the inputs reach {reached.shape[1]} of {len(A)} dimensions"
    )
