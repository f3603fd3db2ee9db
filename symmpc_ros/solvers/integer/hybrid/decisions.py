"""Decisions into the QP, and how well a point fits each option."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.vectors import short_dot
from symmpc_ros.solvers.integer.hybrid.layout import Layout
from symmpc_ros.solvers.integer.tree import OPEN
from symmpc_ros.solvers.qp.problem import Indices, StageQp


@kernel
def count_groups(layout: Layout) -> int:
    return len(layout.first_option) - 1


@kernel
def stage_of(layout: Layout, step: int, group: int) -> int:
    """A mode holds at its step, and a face at the step after."""
    return step if group < layout.subsystems else step + 1


@routine
def load(layout: Layout, qp: StageQp, choices: Indices, regions: bool) -> None:
    """Write the dynamics and the rows. Without `regions`, a mode holds wherever the state is."""
    nx, groups = len(qp.x0), count_groups(layout)
    for step in range(len(qp.inputs) - 1):
        qp.inputs[step] = layout.nu
        for group in range(groups):
            choice, stage = choices[step * groups + group], stage_of(layout, step, group)
            first, end = layout.first_option[group], layout.first_option[group + 1]
            upper = qp.upper[stage * layout.width :]
            for pattern in range(layout.first_pattern[first], layout.first_pattern[end]):
                upper[pattern] = math.inf
            if choice != OPEN and stage and (regions or group >= layout.subsystems):
                for pattern in range(
                    layout.first_pattern[choice], layout.first_pattern[choice + 1]
                ):
                    upper[pattern] = layout.limits[stage, pattern]
            if group < layout.subsystems:
                _load_mode(layout, qp, step, group, choice)
                if choice == OPEN:
                    qp.inputs[step] = layout.nu + nx


@kernel
def _load_mode(layout: Layout, qp: StageQp, step: int, group: int, choice: int) -> None:
    known, first = len(qp.x0) + layout.nu, layout.first_option[group]
    start, size = (
        layout.first_state[group],
        layout.first_state[group + 1] - layout.first_state[group],
    )
    for i in range(size):
        source, state = layout.dynamics[first if choice == OPEN else choice, i], start + i
        for j in range(known):
            qp.dynamics[step, state, j] = source[j]
        qp.drift[step, state] = source[known]
        qp.dynamics[step, state, known + state] = 1.0 if choice == OPEN else 0.0
        qp.hessian[step, known + state, known + state] = 0.0 if choice == OPEN else 1.0
    for mode in range(first, layout.first_option[group + 1] if choice != OPEN else first):
        for i in range(layout.directions[group]):
            row = step * layout.width + layout.first_slack[mode] + i
            qp.lower[row], qp.upper[row] = -math.inf, math.inf


@routine
def outside(layout: Layout, qp: StageQp, stage: int, option: int, x: Array) -> float:
    """By how much a state breaks the option's worst row; negative inside."""
    worst = -math.inf
    for pattern in range(layout.first_pattern[option], layout.first_pattern[option + 1]):
        value = short_dot(qp.patterns[pattern], x, len(qp.x0))
        worst = max(worst, value - layout.limits[stage, pattern])
    return worst


@routine
def nearest_option(
    layout: Layout, qp: StageQp, step: int, group: int, z: Array, other_than: int
) -> int:
    """The one that the planned state is least outside of; OPEN if there is none."""
    stage, best, least = stage_of(layout, step, group), OPEN, math.inf
    for option in range(layout.first_option[group], layout.first_option[group + 1]):
        distance = outside(layout, qp, stage, option, z[stage])
        if option != other_than and (distance < least or best == OPEN):
            best, least = option, distance
    return best


@routine
def misfit(layout: Layout, qp: StageQp, step: int, group: int, option: int, z: Array) -> float:
    """How far a relaxed plan is from taking this option: outside its rows, or off its dynamics."""
    stage, known = stage_of(layout, step, group), len(qp.x0) + layout.nu
    worst = max(outside(layout, qp, stage, option, z[stage]), 0.0)
    if group < layout.subsystems:
        start = layout.first_state[group]
        for i in range(layout.first_state[group + 1] - start):
            row = layout.dynamics[option, i]
            worst = max(
                worst, abs(short_dot(row, z[step], known) + row[known] - z[step + 1, start + i])
            )
    return worst
