"""A shared plan, unrolled into states for all time."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry
from symmpc_ros.solvers._jit.vectors import short_dot
from symmpc_ros.solvers.distributed.graph import Condition, CouplingGraph
from symmpc_ros.solvers.distributed.messages import SharedPlan
from symmpc_ros.solvers.qp.problem import Indices

TOLERANCE = 1e-5
"""By how much a plan may break a limit, or miss a state."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The last row of each array is rest, and holds for ever. The first holds before the plan."""

    plan: SharedPlan
    states: Array
    inputs: Array
    modes: Indices

    @classmethod
    def of(cls, graph: CouplingGraph, plan: SharedPlan) -> "Trajectory":
        """Line 17 of Algorithm 7, done once for all later steps."""
        own, given = graph.dynamics(plan.owner), len(plan.inputs)
        steps, (nx, nu) = given + own.tail + 1, own.B.shape[1:]
        states, inputs, modes = (
            np.empty((steps, nx)),
            np.zeros((steps, nu)),
            np.full(steps, own.home),
        )
        states[0], states[-1] = plan.state, plan.rest
        inputs[:given], modes[:given] = plan.inputs, plan.modes
        _unroll(own.A, own.B, own.f, own.terminal.K, given, states, inputs, modes)
        return cls(plan, states, inputs, modes)

    @property
    def end(self) -> int:
        """The step from which it rests."""
        return self.plan.step + len(self.states) - 1

    def state(self, step: int) -> Array:
        return np.asarray(self.states[min(max(step - self.plan.step, 0), len(self.states) - 1)])

    def input(self, step: int) -> Array:
        return np.asarray(self.window(self.inputs, step, 1)[0])

    def window(self, series: np.ndarray, step: int, count: int) -> np.ndarray:
        """Some steps of `states`, `inputs` or `modes`."""
        first = step - self.plan.step
        return series.take(np.arange(first, first + count), axis=0, mode="clip")

    def keeps_own_limits(self, graph: CouplingGraph) -> bool:
        """Those that no other subsystem has a part in, but for the conditions."""
        problem, plan = graph.problem, self.plan
        part, given = problem.subsystems[plan.owner], len(plan.inputs)
        shared = problem.input_set.H[:, part.inputs]
        excesses = [
            problem.u_min[part.inputs] - self.inputs,
            self.inputs - problem.u_max[part.inputs],
            (self.inputs @ shared.T - problem.input_set.h)[:, shared.any(axis=1)],
            problem.x_min[part.states] - self.states[1:],
            self.states[1:] - problem.x_max[part.states],
            graph.dynamics(plan.owner).terminal.set.excess(self.states[given] - plan.rest),
            *(self.states[self.modes == p] @ m.H.T - m.h for p, m in enumerate(part.modes)),
        ]
        return all((excess <= TOLERANCE).all() for excess in excesses)


def overlap(
    conditions: Iterable[Condition], choices: Mapping[int, Sequence[Trajectory]], step: int
) -> float:
    """The most that any mix of these plans breaks a condition by, from `step` on."""
    count = max(max(plan.end for plans in choices.values() for plan in plans) - step, 0) + 1
    worst = -math.inf
    for condition in conditions:
        for mix in itertools.product(*(choices[member] for member in condition.blocks)):
            states = {plan.plan.owner: plan.window(plan.states, step, count) for plan in mix}
            worst = max(worst, condition.excess(states))
    return worst


@entry
def _unroll(
    A: Array, B: Array, f: Array, K: Array, given: int, states: Array, inputs: Array, modes: Indices
) -> None:
    nx, nu, rest = B.shape[1], B.shape[2], states[-1]
    for k in range(len(states) - 1):
        x, p = states[k], modes[k]
        for i in range(nu if k >= given else 0):
            for j in range(nx):
                inputs[k, i] += K[i, j] * (x[j] - rest[j])
        for i in range(nx if k < len(states) - 2 else 0):
            free = short_dot(A[p, i], x, nx) + f[p, i]
            if k >= given:
                free += rest[i] - short_dot(A[p, i], rest, nx)
            states[k + 1, i] = free + short_dot(B[p, i], inputs[k], nu)
