"""The solver for linear MPC problems: it picks a method, and another if that one stalls."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import FLOAT, Array
from symmpc_ros.core.errors import unknown_name
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.linear import choice
from symmpc_ros.solvers.linear.active_set import ActiveSet
from symmpc_ros.solvers.linear.admm import DEFAULT_TOLERANCE, Admm
from symmpc_ros.solvers.linear.arranged import Arranged
from symmpc_ros.solvers.linear.base_solver import BaseSolver
from symmpc_ros.solvers.linear.handover import DEFAULT_MAX_ITERATIONS, Handover, hand_over
from symmpc_ros.solvers.linear.problem import LinearMpc
from symmpc_ros.solvers.linear.tabled.method import Tabled
from symmpc_ros.solvers.linear.unit_problem import UnitMpc
from symmpc_ros.solvers.linear.unit_structure import UnitStructure
from symmpc_ros.solvers.qp.interior import evidence, settling
from symmpc_ros.solvers.qp.interior.program import Structure
from symmpc_ros.solvers.qp.interior.whole import load_kernels
from symmpc_ros.solvers.solution import Solution, Status

METHODS = ("auto", Admm.name, ActiveSet.name, settling.METHOD)
_ARRAY, _SOLVED = np.ndarray, Status.SOLVED
# Where the tables do not serve a problem, ever more solves go without them, up to this many.
_LONGEST_REST = 32


class LinearSolver(BaseSolver):
    """The solver for linear MPC problems, which picks a method and exploits equal units.

    Make it once for a problem, and call `solve` at each step. It keeps its own buffers and warm
    start, so two threads must not use it at once.

    Args:
        problem: The `LinearMpc` or `UnitMpc` to solve.
        symmetry: "auto" exploits any equal units. "none" works on the whole matrices, for
            comparison.
        tolerance: The accuracy of the inputs at which the ADMM stops, in the inputs' own units. It
            is an estimate, not a bound.
        method: The method to try first: "active-set", "admm", "interior-point", or "auto" to pick
            by size and symmetry. If it stalls, or its plan fails the check, another takes over, and
            last of all the interior-point method.
        symmetry_tolerance: Nearly equal units are replaced by their mean if that changes no entry
            by more than this fraction of its matrix's largest entry. It lies in 0..0.5.
        max_iterations: The most iterations of any one solve, counted over all methods.

    Attributes:
        symmetry: The `Symmetry` that the solver exploits.
        method: The name of the method that it tries first.
    """

    def __init__(
        self,
        problem: LinearMpc | UnitMpc,
        symmetry: str = "auto",
        tolerance: float = DEFAULT_TOLERANCE,
        *,
        method: str = "auto",
        symmetry_tolerance: float = 0.0,
        max_iterations: int = DEFAULT_MAX_ITERATIONS,
    ) -> None:
        super().__init__(problem)
        if method not in METHODS:
            raise unknown_name("method", str(method), METHODS)
        self._handover = Handover(problem.nx, max_iterations)
        tolerance, self._shape = checks.positive("tolerance", tolerance), (problem.nx,)
        self._admm: Admm | None = None
        self._active: ActiveSet | None = None
        self._tabled: Tabled | None = None
        self._arranged = arranged = Arranged(self._statement, symmetry, symmetry_tolerance)
        self.symmetry = arranged.symmetry
        self._on_new_bounds()
        load_kernels()
        if method == ActiveSet.name or (method == "auto" and choice.is_small(arranged)):
            self._active = ActiveSet(self._statement)
        elif method != settling.METHOD and not np.any(problem.input_prices):
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                self._admm = arranged.make_admm(tolerance)
        if method in ("auto", Tabled.name) and choice.suits_tables(arranged):
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                self._tabled = Tabled(self._statement, choice.most_active_rows(arranged))
        self._first, self._resting, self._next_rest = self._admm or self._active, 0, 0
        self._tabled_limit = float(
            min(max_iterations, self._tabled.patience if self._tabled else 0)
        )
        self.method = getattr(self._tabled or self._first, "name", settling.METHOD)
        self._patience = self._active.patience if self._active else choice.admm_patience(arranged)
        self._on_new_bounds()
        self._on_new_tracking()
        self._take_tracking()

    def solve(
        self, x0: ArrayLike, time_limit: float | None = None, iteration_limit: int | None = None
    ) -> Solution:
        """Plan from the state `x0`, with the last plan as the warm start.

        Args:
            x0: The current state, of shape (nx,).
            time_limit: The time allowed, in seconds. None sets no limit.
            iteration_limit: The most iterations, up to `max_iterations`. A solve that the clock
                stopped after n iterations is repeated by `iteration_limit=n`.

        Returns:
            The plan and its status.
        """
        seconds, tried = math.inf if time_limit is None else time_limit, None
        # The general checks would take as long as a small problem. The kernel refuses a NaN.
        if (
            self._tabled and not (self._resting or self._conflict) and iteration_limit is None
            and type(x0) is _ARRAY and x0.dtype is FLOAT and x0.shape == self._shape
            and type(seconds) is float
        ):  # fmt: skip
            tried = self._tabled.attempt(x0, seconds, self._tabled_limit)
            if tried is not None and tried.status is _SOLVED:
                self._next_rest = 0
                return tried
        state, started, deadline, limit = self._handover.begin(x0, time_limit, iteration_limit)
        spent = tried.solve_time if tried else 0.0
        return self._solve(state, started - spent, Budget(deadline - spent, limit), tried)

    def _solve(
        self, state: Array, started: float, budget: Budget, tried: Solution | None
    ) -> Solution:
        if self._conflict:
            self.reset()
            plan = self._without_solving(state, Status.INFEASIBLE)
            return replace(plan, violation=self._conflict, solve_time=time.monotonic() - started)
        if self._resting:
            self._resting -= 1
        elif self._tabled and not tried:
            seconds, limit = budget.deadline - started, min(budget.qps, self._tabled_limit)
            tried = self._tabled.attempt(state, seconds, float(limit))
        if not tried:
            return self._without_tables(state, started, budget)
        if tried.status is _SOLVED:
            self._next_rest = 0
            return tried
        second = partial(self._without_tables, state, started)
        return hand_over(tried, budget, started, self._rest_tables, second)

    def _without_tables(self, state: Array, started: float, budget: Budget) -> Solution:
        if self._first:
            if self._tracking_is_new:
                self._take_tracking()
            limit = min(budget.qps - budget.used, self._patience)
            first = self._first.solve(state, budget.deadline, limit, started)
        else:
            first = self._without_solving(state, Status.ITERATION_LIMIT)
        if self.symmetry.distance:
            first = self._held_to_the_true_model(first, state)
        if first.status is _SOLVED:
            budget.used += first.iterations
            return first
        settle = partial(self.settle, state, first.inputs)
        return hand_over(first, budget, started, self._reset_first, settle)

    def _rest_tables(self) -> None:
        assert self._tabled
        self._tabled.reset()
        if not self._next_rest:
            self._reset_first()  # Its warm start is from before the tables' last success.
        self._resting, self._next_rest = (
            self._next_rest,
            min(2 * self._next_rest + 1, _LONGEST_REST),
        )

    def reset(self) -> None:
        """Forget the warm start."""
        self._resting = self._next_rest = 0
        self._reset_first()
        if self._tabled:
            self._tabled.reset()

    def _reset_first(self) -> None:
        if self._first:
            self._first.reset()

    def settle(self, x0: Array, guess: Array, budget: Budget) -> Solution:
        """Internal. Solve by the interior-point method alone."""
        program = self._statement.program(self._structure, x0)
        answer = settling.settle(program, budget, guess)
        unsettled = answer.status in (Status.FEASIBLE, Status.NUMERICAL_ERROR)
        if (
            unsettled
            and isinstance(self._structure, UnitStructure)
            and choice.fits_whole(self.problem)
        ):
            program = self._statement.program(self._statement.whole, x0)
            answer = settling.settle(program, budget)
        return self._statement.solution(program, answer, method=settling.METHOD)

    def output_forces(self, x0: Array) -> Array:
        """Internal. Return the outputs' multipliers, (N + 1, ny), positive at a lower bound."""
        program = self._statement.program(self._structure, x0)
        return self._statement.output_forces(settling.settle(program, Budget()).forces)

    def _without_solving(self, x0: Array, status: Status) -> Solution:
        program = self._statement.program(self._structure, x0)
        return self._statement.plan(program, program.centre, status, settled=False)

    @cached_property
    def _structure(self) -> Structure:
        arranged, statement = self._arranged, self._statement
        if not choice.prefers_blocks(arranged):
            return statement.whole
        return UnitStructure(arranged.blocks, arranged.layout, statement.budget)

    def _held_to_the_true_model(self, solution: Solution, x0: Array) -> Solution:
        """Units were made equal. Each planned input must keep the limits on the true ones too."""
        if solution.residuals is None:
            return solution
        program, nx = self._statement.program(self._statement.whole, x0), len(x0)
        z = np.hstack([solution.states, np.pad(solution.inputs, ((0, 1), (0, 0)))])
        defects = program.defects(z)
        z[:, :nx] += defects
        check = evidence.check_plan(program, z, None, np.zeros(z.shape[1]))
        if check.shares.limits > 1:
            return replace(solution, status=Status.NUMERICAL_ERROR, measured=None)
        figures = {"dynamics": float(np.abs(defects).max()), "limits": check.residuals.limits}
        return replace(solution, measured=solution.residuals._replace(**figures))

    def _on_new_tracking(self) -> None:
        self._tracking_is_new = True
        if self._tabled:
            self._tabled.track()
        else:
            self._take_tracking()

    def _take_tracking(self) -> None:
        self._tracking_is_new = False
        if self._admm:
            self._admm.track(*(self._vectors[name] for name in ("x_ref", "u_ref", "disturbance")))
        elif self._active:
            self._active.track()

    def _on_new_bounds(self) -> None:
        self._take_bounds()
        if self._tabled:
            self._tabled.bound()
        if self._admm:
            self._arranged.bound(self._admm)
        elif self._active:
            self._active.bound()
