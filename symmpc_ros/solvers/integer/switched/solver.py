"""The solver of switched MPC problems."""

import math
import time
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
from symmpc_ros.solvers.integer.switched.conflicts import first_conflict
from symmpc_ros.solvers.integer.switched.cost_to_go import (
    CostToGo,
    bound_all_sequences,
    prune_by_trace,
)
from symmpc_ros.solvers.integer.switched.evaluation import quadratic_cost, roll_out, with_modes
from symmpc_ros.solvers.integer.switched.layout import formulate
from symmpc_ros.solvers.integer.switched.problem import SwitchedMpc
from symmpc_ros.solvers.integer.switched.rules import FREE_START, Rules, phase_after
from symmpc_ros.solvers.integer.switched.search import search
from symmpc_ros.solvers.integer.switched.sets import stack_sets
from symmpc_ros.solvers.integer.switched.workspace import Layers, Search
from symmpc_ros.solvers.qp.dual import DualSolver
from symmpc_ros.solvers.qp.interior.whole import load_kernels
from symmpc_ros.solvers.qp.problem import Indices
from symmpc_ros.solvers.qp.shortened import Shortened
from symmpc_ros.solvers.solution import Solution, Status

_ADJACENT_SHARE = 0.1
_FAST_NODES, _EXACT_NODES = 2000, 1_000_000


class TreeSearchSolver:
    """Solves a `SwitchedMpc` by a search over sequences of modes, which can be stopped early.

    A heuristic search goes through the horizon step by step, and branch and bound then improves its
    plan. One iteration is one QP.

    Args:
        problem: The `SwitchedMpc` to solve.
        exact: Whether to search with a valid lower bound, which can prove a plan optimal and so
            `SOLVED`. The faster default reports its plans as `FEASIBLE`.
        width: The most candidate states that the heuristic search keeps at a step. 0 skips it.
        adjacency: Of two candidate states within this distance, in the units of the state, the
            worse is dropped. None means a tenth of their distance from the reference.
        local_moves: Whether to try other modes, step by step, if branching is left unfinished.
        tolerance: A plan counts as better only if it saves more than this fraction of the cost.
        absolute_tolerance: The same threshold in units of the cost; the larger of the two applies.
            None means 1e-10, or less if all costs are tiny.
        node_limit: Once there is a feasible plan, branching ends after this many nodes. None means
            2000, or a million if `exact`.
        names_conflicts: Whether to search an infeasible problem again, with shorter horizons, for
            the first constraint that cannot be kept. If false, `violation` names the constraint
            that a relaxed plan violates most.
    """

    def __init__(
        self,
        problem: SwitchedMpc,
        exact: bool = False,
        *,
        width: int = 3,
        adjacency: float | None = None,
        local_moves: bool = True,
        tolerance: float = 1e-7,
        absolute_tolerance: float | None = None,
        node_limit: int | None = None,
        names_conflicts: bool = True,
    ) -> None:
        if not isinstance(problem, SwitchedMpc):
            raise InputError(f"problem must be a SwitchedMpc, got {type(problem).__name__}")
        self.problem, (layout, qp), rules = problem, formulate(problem), Rules.of(problem)
        solver, steps = DualSolver.of(qp), problem.horizon
        reach = [0.0, _ADJACENT_SHARE]
        if adjacency is not None:
            reach = [checks.number("adjacency", adjacency, 0), 0.0]
        if node_limit is None:
            node_limit = _EXACT_NODES if exact else _FAST_NODES
        self._search = Search(
            **Search.parts(solver, steps, problem.mode_count, node_limit),
            layout=layout,
            rules=rules,
            cost_to_go=CostToGo.of(layout, rules),
            shortened=Shortened.of(solver),
            layers=Layers.of(layout, checks.integer("width", width, 0, 1000), np.array(reach)),
            x0=np.zeros(problem.nx),
            tried=Search.memory(steps),
            exact=int(bool(exact)),
            local_moves=int(bool(local_moves)),
        )
        self._search.set_units(problem)
        self._names_conflicts = bool(names_conflicts)
        load_kernels()
        self._search.set_tolerances(tolerance, absolute_tolerance)
        self.update(x_ref=problem.x_ref, u_ref=problem.u_ref, state_set=problem.state_set)
        self.reset()
        search(self._search, 0)  # With no budget: this compiles it, or loads it.

    def reset(self) -> None:
        """Forget the last plan's modes, so that the next solve starts cold."""
        self._last: Indices | None = None

    def update(
        self,
        *,
        x_ref: ArrayLike | None = None,
        u_ref: ArrayLike | None = None,
        state_set: Any = None,
        state_limits: ArrayLike | None = None,
    ) -> None:
        """Replace the references or the state set for all later solves.

        An argument that is None keeps its value. If one is refused with `InputError`, nothing
        changes.

        Args:
            x_ref: The new state reference: a number, (nx,) or (N + 1, nx).
            u_ref: The new input reference: a number, (nu,) or (N, nu).
            state_set: The new state set, in any form that `SwitchedMpc` takes. It may not have more
                faces than the problem's own.
            state_limits: The new h of the state set alone: (faces,), or (N, faces) for steps 1..N.
        """
        s, nx, steps = self._search, self.problem.nx, self.problem.horizon
        rows, limits = self._state_set()
        changes: list[tuple[Array, Array]] = []
        if x_ref is not None:
            changes.append((s.layout.centre[:, :nx], per_step("x_ref", x_ref, steps + 1, nx)))
        if u_ref is not None:
            given = per_step("u_ref", u_ref, steps, self.problem.nu)
            changes.append((s.layout.centre[:-1, nx:], given))
        if state_set is not None:
            H, h = stack_sets("state_set", state_set, steps, nx)
            checks.number("the number of rows of state_set", h.shape[1], high=limits.shape[1])
            used, off = slice(h.shape[1]), np.array(math.inf)
            changes += [(limits, off), (rows[:, used], H), (limits[:, used], h)]
        if state_limits is not None:
            changes.append(
                (limits, per_step("state_limits", state_limits, *limits.shape, finite=False))
            )
        for target, values in changes:
            target[:] = values
        if x_ref is not None or u_ref is not None:
            prune_by_trace(s.layout, s.rules, s.cost_to_go)
            if s.exact:
                bound_all_sequences(s.layout, s.cost_to_go)

    def solve(
        self,
        x0: ArrayLike,
        time_limit: float | None = None,
        iteration_limit: int | None = None,
        *,
        mode: int | None = None,
        dwelt: int | None = None,
        modes: ArrayLike | None = None,
    ) -> Solution:
        """Plan the modes and the inputs from the state `x0`.

        Args:
            x0: The current state, of shape (nx,).
            time_limit: The time allowed, in seconds, or None for no limit. The clock is read
                between QPs.
            iteration_limit: The most QPs to solve. None sets no limit.
            mode: The index of the mode in force before step 0, which the transitions, dwell time
                and switching cost refer to. None leaves the first mode free.
            dwelt: For how many steps `mode` has been in force. None means long enough to switch.
            modes: A guess of the mode indices, (N,). By default the last plan's modes are used,
                shifted by a step.

        Returns:
            The best plan found, with its `modes` and its status.
        """
        started, problem, s = time.monotonic(), self.problem, self._search
        s.x0[:] = checks.array("x0", x0, (problem.nx,))
        s.set_budget(started, time_limit, iteration_limit)
        s.rules.start[0], s.solver.working.size[0] = self._phase(mode, dwelt), 0
        search(s, self._guess(modes))
        found, violation = s.cost < math.inf, None
        chosen, plan = s.best.copy(), s.plan
        inputs = np.clip(plan[:-1, problem.nx :], problem.u_min[chosen], problem.u_max[chosen])
        rows, limits = self._state_set()
        state_set = rows.copy(), limits.copy()
        fix = partial(with_modes, problem, s.layout.centre.copy(), state_set, s.x0.copy())
        with np.errstate(all="ignore"):
            if found:
                states = plan[:, : problem.nx].copy()
            else:
                states = roll_out(problem, s.x0, inputs, chosen)
                violation = fix(chosen).worst(joined(states, inputs))
            cost = quadratic_cost(problem, s.layout.centre, states, inputs)
        cost += (price := float(phase_after(s.rules, chosen)[1]))
        self._last, bound = chosen.copy() if found else None, float(s.bound)
        bound = min(bound, cost) if found else bound
        solution = Solution(
            s.status(cost), inputs, states, cost, int(s.qps), time.monotonic() - started,
            violation, modes=chosen.copy(), lower_bound=bound,
            measured=lambda: fix(chosen).residuals(joined(states, inputs), max(cost - bound, 0.0)),
        )  # fmt: skip
        if (budget := s.doubt()) and price < math.inf:
            solution = second_look.settled(
                solution, fix(chosen), budget, alone=problem.mode_count == 1, price=price
            )
        elif solution.status is Status.INFEASIBLE and self._names_conflicts:
            blamed = first_conflict(
                TreeSearchSolver,
                problem,
                state_set,
                solution,
                s.deadline,
                mode=mode,
                dwelt=dwelt,
            )
            solution = replace(solution, violation=blamed or violation)
        else:
            return solution
        return replace(solution, solve_time=time.monotonic() - started)

    def _state_set(self) -> tuple[Array, Array]:
        """Views of H and h."""
        layout, patterns = self._search.layout, self._search.solver.qp.patterns
        rows = patterns[layout.state_patterns].reshape(
            *layout.state_limits.shape, len(layout.weight)
        )
        return rows[:, :, : self.problem.nx], layout.state_limits

    def _phase(self, mode: int | None, dwelt: int | None) -> int:
        if mode is None:
            if dwelt is not None:
                raise InputError("dwelt needs the mode that it counts for")
            return FREE_START
        problem = self.problem
        mode = checks.integer("mode", mode, 0, problem.mode_count - 1)
        left = 0 if dwelt is None else problem.dwell[mode] - checks.integer("dwelt", dwelt, 1)
        return int(self._search.rules.first_phase[mode] + min(max(left, 0), problem.horizon))

    def _guess(self, modes: ArrayLike | None) -> int:
        """Write the guesses, and count them."""
        guesses, count = self._search.guesses, self.problem.mode_count
        if modes is not None:
            given = checks.array("modes", modes, (self.problem.horizon,))
            if ((given < 0) | (given >= count) | (given % 1 != 0)).any():
                raise InputError(f"modes must be whole numbers below {count}")
            guesses[0] = given
            return 1
        if self._last is None:
            return 0
        guesses[0, :-1], guesses[0, -1], guesses[1] = self._last[1:], self._last[-1], self._last
        return 2
