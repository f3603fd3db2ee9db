"""The solver of piecewise-affine MPC problems."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.arguments import per_step
from symmpc_ros.solvers.integer import second_look
from symmpc_ros.solvers.integer.fixed_modes import joined
from symmpc_ros.solvers.integer.hybrid.conflicts import first_conflict
from symmpc_ros.solvers.integer.hybrid.evaluation import (
    Vectors,
    cost_of,
    roll_out,
    with_modes,
    worst_violation,
)
from symmpc_ros.solvers.integer.hybrid.layout import Formulation
from symmpc_ros.solvers.integer.hybrid.problem import PwaMpc
from symmpc_ros.solvers.integer.hybrid.search import search
from symmpc_ros.solvers.integer.hybrid.workspace import Search
from symmpc_ros.solvers.qp.interior.whole import load_kernels
from symmpc_ros.solvers.qp.problem import Indices
from symmpc_ros.solvers.solution import Solution, Status


class BranchAndBoundSolver:
    """Solves a `PwaMpc` by a search over its modes, which returns its best plan when stopped.

    One iteration is one QP.

    Args:
        problem: The `PwaMpc` to solve.
        tolerance: A plan is `SOLVED` once no other can be cheaper by this fraction of its cost.
        absolute_tolerance: The same threshold in units of the cost; the larger of the two applies.
            None means 1e-10, or less if all costs are tiny.
        node_limit: Once there is a feasible plan, branching ends after this many nodes. With 0,
            that plan is improved by local changes of its modes only.
        names_conflicts: Whether to search an infeasible problem again, with shorter horizons, for
            the first constraint that cannot be kept. If false, `violation` names the constraint
            that a relaxed plan violates most.
    """

    def __init__(
        self,
        problem: PwaMpc,
        *,
        tolerance: float = 1e-7,
        absolute_tolerance: float | None = None,
        node_limit: int = 100_000,
        names_conflicts: bool = True,
    ) -> None:
        if not isinstance(problem, PwaMpc):
            raise InputError(f"problem must be a PwaMpc, got {type(problem).__name__}")
        self.problem, self._formulation = problem, Formulation(problem)
        self._first = self._formulation.layout.first_option
        self._counts = np.diff(self._first)[: len(problem.subsystems)]
        self._search = Search.of(self._formulation, node_limit)
        self._search.set_units(problem)
        self._names_conflicts = bool(names_conflicts)
        load_kernels()
        self._search.set_tolerances(tolerance, absolute_tolerance)
        self.vectors = Vectors(*problem.references(), np.zeros(0), [])
        self.update(
            state_limits=problem.state_set.h, excluded_limits=[p.h for p in problem.excluded]
        )
        self.reset()
        search(self._search, 0)  # With no budget: this compiles it, or loads it.

    def reset(self) -> None:
        """Forget the last plan, so that the next solve starts cold."""
        self._last: Indices | None = None
        self._search.solver.working.size[0] = 0

    def update(
        self,
        *,
        x_ref: ArrayLike | None = None,
        u_ref: ArrayLike | None = None,
        state_limits: ArrayLike | None = None,
        excluded_limits: Sequence[ArrayLike] | None = None,
    ) -> None:
        """Replace the references, or move the faces of the sets, for all later solves.

        An argument that is None keeps its value. If one is refused with `InputError`, nothing
        changes.

        Args:
            x_ref: The new state reference: a number, (nx,) or (N + 1, nx).
            u_ref: The new input reference: a number, (nu,) or (N, nu).
            state_limits: The new h of `state_set`: (faces,), or (N, faces) for steps 1..N.
            excluded_limits: A list with the new h of each excluded region, in the same form.
        """
        problem, steps = self.problem, self.problem.horizon
        changed: dict[str, Any] = {}
        if x_ref is not None:
            changed["x_ref"] = per_step("x_ref", x_ref, steps + 1, problem.nx).copy()
        if u_ref is not None:
            changed["u_ref"] = per_step("u_ref", u_ref, steps, problem.nu).copy()
        if state_limits is not None:
            size = len(problem.state_set.h)
            limits = per_step("state_limits", state_limits, steps, size, finite=False)
            changed["state_limits"] = limits.copy()
        if excluded_limits is not None:
            if len(excluded_limits) != len(problem.excluded):
                raise InputError(f"excluded_limits must have {len(problem.excluded)} entries")
            changed["excluded_limits"] = [
                per_step(f"excluded_limits[{i}]", given, steps, len(hole.h), finite=False).copy()
                for i, (given, hole) in enumerate(
                    zip(excluded_limits, problem.excluded, strict=True)
                )
            ]
        self.vectors = v = replace(self.vectors, **changed)
        self._formulation.write(v.x_ref, v.u_ref, v.state_limits, v.excluded_limits)

    def cost(self, states: Array, inputs: Array) -> float:
        """Return the cost of any plan under the current references.

        Args:
            states: The plan's states, an array of shape (N + 1, nx).
            inputs: The plan's inputs, an array of shape (N, nu).
        """
        return cost_of(self.problem, self.vectors, states, inputs)

    def solve(
        self,
        x0: ArrayLike,
        time_limit: float | None = None,
        iteration_limit: int | None = None,
        *,
        modes: ArrayLike | None = None,
    ) -> Solution:
        """Plan the modes and the inputs from the state `x0`.

        Args:
            x0: The current state, of shape (nx,).
            time_limit: The time allowed, in seconds, or None for no limit. The clock is read
                between QPs.
            iteration_limit: The most QPs to solve. None sets no limit.
            modes: A guess of the mode indices to start from, (N,) or (N, subsystems). By default
                the last plan's modes are used, shifted by a step.

        Returns:
            The best plan found, with its `modes`, `lower_bound` and `gap`. The status is `FEASIBLE`
            if the search has a plan but has not proven it optimal.
        """
        started, problem, s = time.monotonic(), self.problem, self._search
        state = checks.array("x0", x0, (problem.nx,))
        s.set_budget(started, time_limit, iteration_limit)
        guesses = self._guess(state, modes)
        s.solver.qp.x0[:], s.plan[:] = state, s.solver.qp.centre
        search(s, guesses)
        cost, bound, solved = s.cost, s.bound, s.qps
        inputs = np.clip(s.plan[:-1, problem.nx :][:, : problem.nu], problem.u_min, problem.u_max)
        if cost < math.inf:
            self._last = s.best.reshape(problem.horizon, -1).copy()
            states, violation = s.plan[:, : problem.nx].copy(), None
            chosen = (self._last - self._first[:-1])[:, : len(self._counts)]
            cost = self.cost(states, inputs)
        else:
            self.reset()
            with np.errstate(all="ignore"):
                states, chosen = roll_out(problem, state, inputs)
                violation = worst_violation(problem, self.vectors, states, inputs)
                cost = self.cost(states, inputs)
        bound = bound if self._last is None else min(bound, cost)
        fix = partial(with_modes, problem, self.vectors, states, chosen)
        solution = Solution(
            s.status(cost), inputs, states, cost, int(solved), time.monotonic() - started,
            violation, modes=chosen[:, 0] if problem.is_flat else chosen, lower_bound=bound,
            measured=lambda: fix().residuals(joined(states, inputs), max(cost - bound, 0.0)),
        )  # fmt: skip
        if budget := s.doubt():
            alone = self._counts.max() == 1 and not problem.excluded
            solution = second_look.settled(solution, fix(), budget, alone=alone)
        elif solution.status is Status.INFEASIBLE and self._names_conflicts:
            blamed = first_conflict(BranchAndBoundSolver, problem, self.vectors, state, s.deadline)
            solution = replace(solution, violation=blamed or violation)
        else:
            return solution
        return replace(solution, solve_time=time.monotonic() - started)

    def _guess(self, x0: Array, modes: ArrayLike | None) -> int:
        """Write the guesses, and count them."""
        problem, count = self.problem, len(self._counts)
        guesses = self._search.guesses.reshape(2, problem.horizon, -1)
        if modes is None and self._last is not None:
            guesses[0, :-1], guesses[0, -1], guesses[1] = self._last[1:], self._last[-1], self._last
            return 1 if np.array_equal(*guesses) else 2
        guesses[0] = self._first[:-1]
        if modes is None:
            guesses[0, :, :count] += roll_out(problem, x0, np.zeros((1, problem.nu)))[1]
            return 1
        shape = (problem.horizon,) if problem.is_flat else (problem.horizon, count)
        given = checks.array("modes", modes, shape).reshape(-1, count)
        if ((given < 0) | (given >= self._counts) | (given % 1 != 0)).any():
            raise InputError(f"modes must be whole numbers below {self._counts.tolist()}")
        guesses[0, :, :count] += given.astype(np.intp)
        return 1
