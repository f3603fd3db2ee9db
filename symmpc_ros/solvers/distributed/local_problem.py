"""Problem (63): new inputs for some subsystems, while those around them keep to their plans."""

import math
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg import block_diag

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.distributed.graph import Condition, CouplingGraph
from symmpc_ros.solvers.distributed.messages import SharedPlan
from symmpc_ros.solvers.distributed.trajectory import Trajectory
from symmpc_ros.solvers.integer.hybrid.problem import PwaMpc
from symmpc_ros.solvers.integer.hybrid.solver import BranchAndBoundSolver
from symmpc_ros.solvers.integer.hybrid.terminal import own_weight
from symmpc_ros.solvers.solution import Status

Part = tuple[Condition, tuple[int, ...]]
"""A condition, and the members of it whose new plans it limits. The others count with their old."""


@dataclass(frozen=True, eq=False)
class Request:
    plans: Mapping[int, Trajectory]
    step: int
    due: int
    references: Mapping[int, Array]
    """For each step from `due` on; the last is not used."""
    rests: Mapping[int, Array]
    ignored: Collection[Part] = ()
    state: Array | None = None
    """At `due`, if not the plans' own."""
    fallbacks: Mapping[int, Trajectory] = field(default_factory=dict)
    """Other plans of subsystems that are held, which the new ones must fit too."""


class LocalProblem:
    """`alone` takes the subsystem's own share of the cost, in which no other subsystem counts."""

    def __init__(
        self,
        graph: CouplingGraph,
        free: Sequence[int],
        parts: Sequence[Part],
        *,
        alone: bool,
        most_qps: int,
        node_limit: int,
    ) -> None:
        whole, self.free, self._alone, self._most_qps = graph.problem, free, alone, most_qps
        own = [whole.subsystems[j] for j in free]
        x, u = (np.r_[tuple(getattr(part, name) for part in own)] for name in ("states", "inputs"))
        self._states, self._inputs = (
            dict(zip(free, _slices([part.modes[0].B.shape[axis] for part in own]), strict=True))
            for axis in (0, 1)
        )
        Q = whole.Q[np.ix_(x, x)]
        if alone:
            Q = own_weight(whole.Q, [part.states for part in whole.subsystems], free[0])
        # A neighbour that is held shifts the point at which the cost is least.
        around = () if alone else {s for j in free for s in graph.neighbours[j]} - set(free)
        self._pulls = {
            s: -np.linalg.pinv(Q) @ whole.Q[x, whole.subsystems[s].states] for s in around
        }
        self._limits = [part for part in parts if not part[0].excludes]
        self._holes = [part for part in parts if part[0].excludes]
        rows = np.vstack([np.zeros((0, len(x))), *(self._rows(p, len(x)) for p in self._limits)])
        terminals = [graph.dynamics(j).terminal for j in free]
        mine = whole.input_set.H[:, u].any(axis=1)
        problem = PwaMpc(
            [part.modes for part in own], Q, whole.R[np.ix_(u, u)],
            block_diag(*(terminal.P for terminal in terminals)), whole.horizon - 1,
            whole.u_min[u], whole.u_max[u], whole.x_min[x], whole.x_max[x],
            state_set=(rows, np.full(len(rows), math.inf)),
            input_set=(whole.input_set.H[np.ix_(mine, u)], whole.input_set.h[mine]),
            excluded=[(-self._rows(part, len(x)), -part[0].limits) for part in self._holes],
            terminal_set=(
                block_diag(*(terminal.set.H for terminal in terminals)),
                np.concatenate([terminal.set.h for terminal in terminals]),
            ),
            border_margin=whole.border_margin,
        )  # fmt: skip
        self.solver = BranchAndBoundSolver(
            problem, tolerance=1e-4, node_limit=node_limit, names_conflicts=False
        )
        # A first solve touches its memory, which is too slow to do inside a deadline.
        self.solver.solve(np.ones(problem.nx), iteration_limit=3)
        self.solver.reset()

    def solve(
        self, request: Request, version: int, budget: Budget, least_gain: float = -math.inf
    ) -> tuple[float, list[SharedPlan]]:
        """The gain (66) and the new plans; none if there are none that gain enough."""
        states, inputs, modes = self.pose(request)
        before = self.solver.cost(states, inputs)
        if before < least_gain:
            return 0.0, []
        qps = int(min(self._most_qps, budget.qps - budget.used))
        x0 = states[0] if request.state is None else request.state
        solution = self.solver.solve(x0, budget.deadline - time.monotonic(), qps, modes=modes)
        budget.used += solution.iterations
        budget.cut |= budget.is_spent()
        if solution.status not in (Status.SOLVED, Status.FEASIBLE):
            return 0.0, []
        if (gain := before - solution.cost) < least_gain:
            return 0.0, []
        assert solution.modes is not None
        first, held, plans = request.step + 1, request.due - request.step - 1, []
        for place, j in enumerate(self.free):
            old = request.plans[j]
            start = old.state(first) if held else x0[self._states[j]]
            new_inputs = solution.inputs[:, self._inputs[j]]
            plans.append(
                SharedPlan(
                    j, version, first, request.due, self._alone, start,
                    np.vstack([old.window(old.inputs, first, held), new_inputs]),
                    np.r_[old.window(old.modes, first, held), solution.modes[:, place]],
                    request.rests[j],
                )
            )  # fmt: skip
        return gain, plans

    def pose(self, request: Request) -> tuple[Array, Array, Array]:
        """Give the solver its vectors. Returns the states, inputs and modes of the old plans."""
        steps, due, plans = self.solver.problem.horizon, request.due, request.plans
        states = {j: plan.window(plan.states, due, steps + 1) for j, plan in plans.items()}
        x_ref = np.hstack([request.references[j] for j in self.free])
        for s, pull in self._pulls.items():
            x_ref += (states[s] - request.references[s]) @ pull.T
        x_ref[-1] = np.concatenate([request.rests[j] for j in self.free])

        def room(part: Part) -> Array:
            condition, moving = part
            left = np.tile(condition.limits, (steps, 1))
            if part in request.ignored:
                return left + math.inf
            for member in condition.blocks.keys() - moving:
                taken = states[member][1:] @ condition.blocks[member].T
                if other := request.fallbacks.get(member):
                    also = other.window(other.states, due + 1, steps) @ condition.blocks[member].T
                    taken = np.maximum(taken, also)
                left -= taken
            return left

        self.solver.update(
            x_ref=x_ref,
            state_limits=np.hstack([np.zeros((steps, 0)), *map(room, self._limits)]),
            excluded_limits=[-room(part) for part in self._holes],
        )
        old = [plans[j] for j in self.free]
        return (
            np.hstack([states[j] for j in self.free]),
            np.hstack([plan.window(plan.inputs, due, steps) for plan in old]),
            np.column_stack([plan.window(plan.modes, due, steps) for plan in old]),
        )

    def _rows(self, part: Part, width: int) -> Array:
        condition, moving = part
        rows = np.zeros((len(condition.limits), width))
        for member in moving:
            rows[:, self._states[member]] = condition.blocks[member]
        return rows


def _slices(sizes: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise([0, *accumulate(sizes)])]
