"""Battery balancing as a symmetric MPC problem.

x is each cell's state of charge, and u its signed duty: the share of a period for which the one
converter charges (+) or discharges (−) it. So ‖u‖₁ ≤ 1, and with the gain g

    cell to pack      x⁺ = x + g (u − mean u)
    cell to storage   x⁺ = x + g u,   s⁺ = s − g Σu / capacity_ratio

The cost is Σₖ₌₀..N ‖x − mean x‖² + effort_weight · Σₖ₌₀..N−1 ‖u‖², plus the storage's term.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.apps.battery.exact import ExactBalancing, limit_name
from symmpc_ros.apps.battery.screened.method import LONGEST_HORIZON, Screened
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import Solution, Status
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.linear.admm import DEFAULT_TOLERANCE, Admm
from symmpc_ros.solvers.linear.basis import CENTRED, make_basis
from symmpc_ros.solvers.linear.blocks import Blocks, Decomposition
from symmpc_ros.solvers.linear.handover import DEFAULT_MAX_ITERATIONS, Handover, hand_over
from symmpc_ros.solvers.linear.problem import MAX_HORIZON, MAX_UNIT_STEPS, MAX_UNITS
from symmpc_ros.solvers.linear.signals import Order
from symmpc_ros.solvers.linear.workspace import ONE_NORM
from symmpc_ros.solvers.qp.interior.whole import load_kernels

_PATIENCE = 3000


@dataclass(frozen=True, kw_only=True)
class Storage:
    """The buffer of a cell-to-storage balancing circuit, for `BalancingSolver`.

    Its state of charge s, a fraction from 0 to 1, is the last state of the problem.

    Args:
        capacity_ratio: The buffer's capacity divided by one cell's.
        soc_min: The lower bound on s, in 0..1.
        soc_max: The upper bound on s, in 0..1.
        target: The setpoint of s, in 0..1. It has an effect only if `weight` is above zero.
        weight: The cost of each step includes weight · (s − target)².
    """

    capacity_ratio: float = 1.0
    soc_min: float = 0.1
    soc_max: float = 0.9
    target: float = 0.5
    weight: float = 0.0

    def __post_init__(self) -> None:
        checks.number("storage.capacity_ratio", self.capacity_ratio, 1e-9, 1e9)
        checks.number("storage.weight", self.weight, 0, 1e12)
        for name in ("soc_min", "soc_max", "target"):
            checks.number(f"storage.{name}", getattr(self, name), 0, 1)
        checks.ordered("storage.soc_min", self.soc_min, "storage.soc_max", self.soc_max)


class BalancingSolver:
    """Plans how one shared converter should even out the charge of cells in series.

    The inputs are signed duties: the fraction of a period for which the converter charges (+) or
    discharges (−) each cell. Their magnitudes sum to at most 1 in each period. The cost is the
    squared deviation of the cells' states of charge from their mean, plus the effort.

    Args:
        cells: The number of cells in series, from 2 to a million.
        gain: The change in a cell's state of charge (0..1) over one period at full duty.
        effort_weight: The cost of a squared duty. It must be above zero, so the plan is unique.
        horizon: The number of periods N to look ahead, at most 1000.
        soc_min: The lower bound on each cell's state of charge at steps 1..N, in 0..1.
        soc_max: The upper bound on each cell's state of charge at steps 1..N, in 0..1.
        storage: The buffer of a cell-to-storage circuit, or None for a cell-to-pack circuit.
        soft_weight: If given, a bound on the charge may be violated at this cost times the squared
            violation, so that no state is infeasible.
        tolerance: The wanted accuracy of the duties.
        max_iterations: The most iterations of any one solve, counted over all methods.
    """

    def __init__(
        self,
        cells: int,
        gain: float = 1 / 60,
        effort_weight: float = 1e-3,
        horizon: int = 10,
        soc_min: float = 0.05,
        soc_max: float = 0.95,
        *,
        storage: Storage | None = None,
        soft_weight: float | None = None,
        tolerance: float = DEFAULT_TOLERANCE,
        max_iterations: int = DEFAULT_MAX_ITERATIONS,
    ) -> None:
        self._cells = checks.integer("cells", cells, 2, MAX_UNITS)
        self._storage = storage
        gain = checks.number("gain", checks.positive("gain", gain), 1e-12, 1e6)
        effort = checks.positive("effort_weight", effort_weight)
        effort = checks.number("effort_weight", effort, 1e-30, 1e12)
        horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
        checks.number("cells times horizon", self._cells * horizon, high=MAX_UNIT_STEPS)
        softness = math.inf if soft_weight is None else soft_weight
        softness = checks.positive("soft_weight", softness, finite=False)
        low, high = checks.number("soc_min", soc_min, 0, 1), checks.number("soc_max", soc_max, 0, 1)
        checks.ordered("soc_min", low, "soc_max", high)
        lower, upper = np.full(self._cells, low), np.full(self._cells, high)
        if storage is None:
            mean = _integrators([0.0], [0.0], effort)
        else:
            # The fixed block's duty is √cells times the mean duty.
            drain = -gain * math.sqrt(self._cells) / storage.capacity_ratio
            mean = _integrators([gain, drain], [0.0, storage.weight], effort)
            lower = np.r_[lower, storage.soc_min - storage.target]
            upper = np.r_[upper, storage.soc_max - storage.target]
        delayed, basis = np.ones(mean.sizes[2], bool), make_basis(CENTRED, self._cells)
        blocks = Decomposition(basis, _integrators([gain], [1.0], effort), mean, delayed, horizon)
        tolerance, self._screened = checks.positive("tolerance", tolerance), None
        if horizon <= LONGEST_HORIZON:
            self._screened = Screened(
                self._cells, gain, effort, horizon, (low, high), storage, softness, tolerance
            )
        self._handover = Handover(len(lower), max_iterations)
        self._make_exact = partial(ExactBalancing, blocks, lower, upper, softness)
        self._admm = Admm(
            blocks,
            Order.plain(len(lower)),
            Order.plain(self._cells),
            np.full(len(delayed), softness),
            partial(limit_name, self._cells),
            tolerance=tolerance,
        )
        free = np.full((1, self._cells), math.inf)
        self._admm.bound((-free, free), (lower[None], upper[None]))
        self._admm.budget(ONE_NORM, -math.inf, 1.0)
        load_kernels()

    def solve(
        self, x0: ArrayLike, time_limit: float | None = None, iteration_limit: int | None = None
    ) -> Solution:
        """Plan the duties from the current states of charge, warm-started from the last plan.

        Args:
            x0: Each cell's state of charge in 0..1, of shape (cells,). With a storage, its state of
                charge follows as one more entry.
            time_limit: The time allowed, in seconds. None sets no limit.
            iteration_limit: The most iterations, up to `max_iterations`. A solve that the clock
                stopped after n iterations is repeated by `iteration_limit=n`.

        Returns:
            The plan, whose `inputs` are the duties, (horizon, cells). Whatever the status, the
            magnitudes of each period's duties sum to at most 1.
        """
        state, started, deadline, limit = self._handover.begin(x0, time_limit, iteration_limit)
        budget, first = Budget(deadline, limit), None
        if self._screened:
            first = self._screened.solve(state, deadline, limit, started)
            if first.status is Status.SOLVED:
                return first
        second = partial(self._with_all_cells, state, started)
        return (
            hand_over(first, budget, started, self._leave_screening, second)
            if first
            else second(budget)
        )

    def reset(self) -> None:
        """Forget the warm start."""
        self._admm.reset()
        self._leave_screening()

    def _leave_screening(self) -> None:
        """The other ADMM keeps its warm start, as the next solve may well need it too."""
        if self._screened:
            self._screened.reset()

    def _with_all_cells(self, state: Array, started: float, budget: Budget) -> Solution:
        if self._storage:
            # The solver steers to zero, so it sees the storage relative to its target.
            state[-1] -= self._storage.target
        limit = min(budget.qps - budget.used, _PATIENCE)
        solution = self._admm.solve(state, budget.deadline, limit, started)
        if solution.status is Status.SOLVED:
            budget.used += solution.iterations
        else:
            settle = partial(self._settle, state, solution.inputs)
            solution = hand_over(solution, budget, started, self.reset, settle)
        if self._storage:
            solution.states[:, -1] += self._storage.target
        return solution

    def _settle(self, x0: Array, guess: Array, budget: Budget) -> Solution:
        return self._exact.settle(x0, guess, budget)

    @cached_property
    def _exact(self) -> ExactBalancing:
        """Made when first needed, since it takes far more memory than the ADMM."""
        return self._make_exact()


def _integrators(gains: list[float], weights: list[float], effort: float) -> Blocks:
    """States that sum one input; each is an output."""
    eye, zero, weight = np.eye(len(gains)), np.zeros((len(gains), 1)), np.diag(weights)
    matrices = (
        eye,
        np.array(gains)[:, None],
        eye,
        zero,
        weight,
        zero,
        np.array([[effort]]),
        weight,
    )
    return Blocks(*(matrix[None] for matrix in matrices))
