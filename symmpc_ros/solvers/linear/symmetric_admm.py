"""ADMM for a permutation-symmetric MPC problem, in time linear in the number of units."""

import math
import time

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros import checks
from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import bind, now
from symmpc_ros.solvers.linear.anderson import inner, make_history
from symmpc_ros.solvers.linear.infeasibility import proves_infeasible
from symmpc_ros.solvers.linear.iteration import iterate
from symmpc_ros.solvers.linear.penalty import Penalties
from symmpc_ros.solvers.linear.plan import Weights, make_plan
from symmpc_ros.solvers.linear.projection import multipliers
from symmpc_ros.solvers.linear.riccati import Recursion
from symmpc_ros.solvers.linear.start import start_cold, start_warm
from symmpc_ros.solvers.linear.sweep import Factors, sweep
from symmpc_ros.solvers.linear.symmetric_problem import SymmetricMpc
from symmpc_ros.solvers.linear.workspace import make_workspace
from symmpc_ros.solvers.solution import Solution, Status, Violation
from symmpc_ros.solvers.vectors import add

DEFAULT_TOLERANCE = 2e-6
DEFAULT_MAX_ITERATIONS = 20_000

_FIRST_REVIEW = 30
_REVIEW_INTERVAL = 10
_ROUNDING = 1e-14


class SymmetricAdmm:
    """Set up once for a problem; owns its buffers and its warm start. Not for two threads at once.

    `tolerance` is the wanted accuracy of the inputs, in their own units.
    """

    def __init__(
        self,
        problem: SymmetricMpc,
        *,
        tolerance: float = DEFAULT_TOLERANCE,
        max_iterations: int = DEFAULT_MAX_ITERATIONS,
    ) -> None:
        self.problem = problem
        self._tolerance = checks.positive("tolerance", tolerance)
        self._max_iterations = checks.integer("max_iterations", max_iterations, 1, 1e12)
        ny = problem.deviation.ny
        self._delayed = problem.mean.on_state_alone
        self._delayed[:ny] &= problem.deviation.on_state_alone
        deviation = Recursion(problem.deviation, self._delayed[:ny], problem.horizon)
        mean = Recursion(problem.mean, self._delayed, problem.horizon)
        self._work = make_workspace(problem)
        self._history = make_history(len(self._work.z))
        self._penalties = Penalties(problem, deviation, mean, self._work)
        self._adjoint = Factors(deviation.adjoint_tables(), mean.adjoint_tables())
        self._weights = Weights(
            deviation.weight, deviation.terminal_weight, mean.weight, mean.terminal_weight
        )
        self._excess = np.zeros(self._work.rows.shape)
        self._nx, self._nu = problem.nx, problem.nu
        self._warm = False
        self._load_kernels()

    def reset(self) -> None:
        """Forget the warm start."""
        self._warm = False

    def solve(
        self, x0: ArrayLike, time_limit: float | None = None, iteration_limit: int | None = None
    ) -> Solution:
        """Plan from the state `x0`, for at most `time_limit` seconds.

        A solve that the clock stopped after n iterations is repeated by `iteration_limit=n`.
        """
        started = time.perf_counter()
        deadline, limit = math.inf, self._max_iterations
        if time_limit is not None:
            deadline = now() + checks.number("time_limit", time_limit, finite=False)
        if iteration_limit is not None:
            limit = min(limit, checks.integer("iteration_limit", iteration_limit, 0))
        self._start(checks.array("x0", x0, (self._nx,)))
        inputs = np.empty((self.problem.horizon, self._nu))
        states = np.empty((self.problem.horizon + 1, self._nx))
        status, iterations, cost, excess = self._run(inputs, states, limit, deadline)
        # The multipliers of an infeasible problem grow without bound, and the penalty with them.
        self._warm = status is Status.SOLVED or (
            status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT)
            and not self._penalties.outputs_awake
        )
        violation = self._worst_violation() if excess > self._tolerance else None
        elapsed = time.perf_counter() - started
        return Solution(status, inputs, states, cost, iterations, elapsed, violation)

    def _start(self, x0: Array) -> None:
        self._history.forget()
        if self._warm:
            awake = self._penalties.outputs_awake
            shifted = self._start_warm(self._work, self._penalties.stiff, x0, awake)
            self._penalties.carry_over(shifted=shifted)
        else:
            self._penalties.reset()
            self._start_cold(self._work, self._penalties.stiff, x0)
        self._warm = False

    def _run(
        self, inputs: Array, states: Array, limit: int, deadline: float
    ) -> tuple[Status, int, float, float]:
        """Iterate in compiled stretches, and review the plan and the penalties between them."""
        work, penalties, factors = self._work, self._penalties, self._penalties.factors
        iterations, review, interval = 0, _FIRST_REVIEW, _REVIEW_INTERVAL
        rounding, strictness = _ROUNDING, 1.0
        while True:
            wanted = max(strictness * self._tolerance / penalties.amplification, rounding)
            iterations, residual = self._iterate(
                work, factors, self._history, iterations, min(review, limit), wanted, deadline
            )
            cost, excess = self._plan(inputs, states)
            if not math.isfinite(cost):
                work.z[:] = work.memory[:] = work.residual[:] = 0.0
                self._plan(inputs, states)
                return Status.NUMERICAL_ERROR, iterations, math.inf, 0.0
            converged = residual <= wanted
            if converged and (excess <= self._tolerance or self._settled()):
                return Status.SOLVED, iterations, cost, excess
            if iterations >= limit:
                return Status.ITERATION_LIMIT, iterations, cost, excess
            if now() >= deadline:
                return Status.TIME_LIMIT, iterations, cost, excess

            if penalties.wake(self._excess > self._tolerance):
                self._history.forget()
            elif converged:
                strictness /= 4
            elif penalties.outputs_awake:
                if proves_infeasible(work, self._adjoint, 0.1 * self._tolerance):
                    cost, excess = self._plan(inputs, states)
                    return Status.INFEASIBLE, iterations, cost, excess
                if penalties.adapt():
                    self._history.forget()
                    interval += 2
            rounding = _ROUNDING * max(1.0, self._largest_value())
            review = iterations + max(interval, iterations // 20)

    def _plan(self, inputs: Array, states: Array) -> tuple[float, float]:
        factors = self._penalties.factors
        return self._make_plan(self._work, factors, self._weights, inputs, states, self._excess)

    def _settled(self) -> bool:
        """Whether each limit that the plan breaks is soft, and the iteration knows of it."""
        rows = self._work.rows[self._excess > self._tolerance]
        return bool(np.all(np.isfinite(rows["soft_weight"]) & (rows["penalty"] > 0)))

    def _largest_value(self) -> float:
        """The largest |z| of the rows that are awake, in units of the inputs."""
        rows = self._work.rows.ravel()
        sizes = np.maximum.reduceat(np.abs(self._work.z), rows["start"]) / rows["reach"]
        return float(sizes[rows["penalty"] > 0].max())

    def _worst_violation(self) -> Violation:
        work = self._work
        amounts = np.where(self._excess > self._tolerance, self._excess * work.rows["reach"], 0.0)
        step, column = divmod(int(amounts.argmax()), amounts.shape[1])
        row, output = work.rows[step, column], column - work.inputs
        values = work.memory[row["value"] : row["value"] + row["width"]]
        unit = int(np.maximum(row["lower"] - values, values - row["upper"]).argmax())
        side = "min" if values[unit] < row["lower"] else "max"
        name = f"{self.problem.output_limits[output].name}_{side}"
        if row["unit_output"] >= 0:
            name += f"[{unit}]"
        return Violation(name, step + int(self._delayed[output]), float(amounts[step, column]))

    def _load_kernels(self) -> None:
        """Compile now, so that no solve waits for the compiler or its cache."""
        work, factors = self._work, self._penalties.factors
        vector, matrix = np.zeros(1), np.zeros((1, 1))
        self._start_cold = bind(start_cold, work, factors, vector)
        self._start_warm = bind(start_warm, work, factors, vector, True)
        self._iterate = bind(iterate, work, factors, self._history, 0, 0, 0.0, 0.0)
        self._make_plan = bind(make_plan, work, factors, self._weights, matrix, matrix, matrix)
        add(work.z, 0.0, multipliers(work))
        inner(work, work.z, work.z)
        sweep(work.signals, self._adjoint)
        now()
