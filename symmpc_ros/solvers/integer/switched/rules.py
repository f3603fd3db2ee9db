"""Which mode may come next, and at what price: transitions and dwell times as one automaton."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers.integer.switched.problem import SwitchedMpc
from symmpc_ros.solvers.qp.problem import Indices, indices

BARRED = -1
FREE_START = 0
"""The phase before step 0 if no mode is in force."""


@dataclass(eq=False)
class Rules(Struct):
    """A phase is the mode in force, with the number of steps for which it must still be kept."""

    first_phase: Indices
    """(modes,): the one in which that mode may be left."""
    successors: Indices
    """(phases, modes): the next phase, or BARRED."""
    prices: Array
    """(phases, modes)."""
    start: Indices
    """(1,): the phase before step 0."""

    @classmethod
    def of(cls, problem: SwitchedMpc) -> "Rules":
        modes = problem.mode_count
        spans = np.minimum(problem.dwell, problem.horizon + 1)
        if spans.max() == 1 and problem.transitions.all() and not problem.switch_cost.any():
            return cls(indices(modes), indices(1, modes), np.array([problem.mode_cost]), indices(1))
        first = 1 + np.cumsum(spans) - spans
        successors = np.full((1 + spans.sum(), modes), BARRED, np.intp)
        prices = np.tile(problem.mode_cost, (len(successors), 1))
        successors[FREE_START] = entered = first + spans - 1
        for q, (phase, span) in enumerate(zip(first, spans, strict=True)):
            successors[phase] = np.where(problem.transitions[q], entered, BARRED)
            if problem.transitions[q, q]:
                successors[phase : phase + span, q] = phase + np.maximum(np.arange(span) - 1, 0)
            prices[phase : phase + span] += problem.switch_cost[q]
        return cls(first, successors, prices, indices(1))


@kernel
def phase_after(rules: Rules, modes: Indices) -> tuple[int, float]:
    """And the price of those modes."""
    phase, price = rules.start[0], 0.0
    for mode in modes:
        phase, price = rules.successors[phase, mode], price + rules.prices[phase, mode]
    return phase, price


@routine
def repair(rules: Rules, modes: Indices, step: int, phase: int) -> None:
    """From a step on, replace each barred mode by the nearest in number that is not."""
    for k in range(step, len(modes)):
        allowed, wanted = rules.successors[phase], modes[k]
        if allowed[wanted] == BARRED:
            for mode in range(len(allowed)):
                nearer = allowed[modes[k]] == BARRED or abs(mode - wanted) < abs(modes[k] - wanted)
                if allowed[mode] != BARRED and nearer:
                    modes[k] = mode
        phase = allowed[modes[k]]
