"""A QP as the search for the shortest v that keeps its rows: condensed, or by Riccati sweeps."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.packs import padded
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import apply, dot
from symmpc_ros.solvers.qp.condensing import condense
from symmpc_ros.solvers.qp.path import NO_BOUND, Path
from symmpc_ros.solvers.qp.problem import Indices, StageQp
from symmpc_ros.solvers.qp.riccati import Riccati, factorise_stages, sweep_back
from symmpc_ros.solvers.qp.sweeps import any_dot, descend, gradient_at, roll, roll_free, row_values
from symmpc_ros.solvers.qp.working_set import WorkingSet, accept_candidate, split_candidate


@dataclass(eq=False)
class Reduced(Struct):
    qp: StageQp
    path: Path
    riccati: Riccati
    working: WorkingSet
    condensed: int
    matrix: Array
    effects: Array
    slots: Indices
    """(rows,): a soft row's excess is this entry of v, scaled. They follow the inputs' entries."""
    free: Array
    """(stages, nz): the unconstrained minimiser for x₀ = 0."""
    origin: Array
    """(rows,): the values there."""
    bounds: Array
    """(2, rows): less the values at v = 0."""
    values: Array
    change: Array
    v: Array
    first_v: Array
    normal: Array
    weights: Array

    @classmethod
    def of(cls, qp: StageQp, softness: Array, *, condensed: bool) -> "Reduced":
        rows, inputs, nz = len(qp.lower), int(qp.inputs.sum()), qp.gradient.shape[1]
        variables, columns = inputs + np.count_nonzero(softness), padded(len(qp.x0) + inputs)
        columns *= condensed
        return cls(
            qp=qp,
            path=Path.of(qp, softness),
            riccati=Riccati.of(qp),
            working=WorkingSet.of(int(variables), rows),
            condensed=int(condensed),
            matrix=np.zeros((rows, columns)),
            effects=np.zeros((2, nz, columns)),
            slots=(inputs - 1 + np.cumsum(softness > 0)).astype(np.intp),
            free=np.zeros_like(qp.gradient),
            origin=np.zeros(rows),
            bounds=np.zeros((2, rows)),
            values=np.zeros(rows),
            change=np.zeros_like(qp.gradient),
            v=np.zeros(variables),
            first_v=np.zeros(variables),
            normal=np.zeros(variables),
            weights=np.zeros(variables + 1),
        )


@entry
def prepare(s: Reduced, new_matrices: bool) -> None:
    """All that does not need x₀."""
    if new_matrices:
        take_matrices(s)
        # The recursion has taken the vectors along.
        roll_free(s.qp, s.riccati, s.free)
        row_values(s.qp, s.free, s.origin)
    else:
        take_vectors(s)


@kernel
def _is_dense(s: Reduced) -> bool:
    """One stage, with no state and no soft row."""
    return bool(s.condensed and len(s.free) == 1 and len(s.v) == s.free.shape[1] == s.qp.inputs[0])


@routine
def take_matrices(s: Reduced) -> None:
    """The active rows stay so, but for those that now depend on the others."""
    w, n = s.working, len(s.v)
    factorise_stages(s.qp, s.riccati)
    if s.condensed:
        condense(s.qp, s.riccati, s.effects, s.matrix)
    w.size[0] = 0
    for row in range(len(s.values)):
        side = float(s.path.sides[row])
        if side:
            load_normal(s, row, side)
            if split_candidate(w, s.normal) ** 2 > 1e-14 * dot(s.normal, s.normal):
                accept_candidate(w, n, row, side, side * s.path.multipliers[row])
            else:
                s.path.sides[row] = 0


@routine
def take_vectors(s: Reduced) -> None:
    qp, zero = s.qp, s.v[:0]
    if _is_dense(s):
        descend(qp, s.riccati, qp.gradient, s.normal)
        apply(s.riccati.feedback[0], s.normal, s.free[0])
        apply(qp.patterns, s.free[0], s.origin)
        return
    roll(qp, s.riccati, zero, zero, True, s.free)
    gradient_at(qp, s.free, s.change)
    descend(qp, s.riccati, s.change, s.normal)
    roll(qp, s.riccati, zero, s.normal, True, s.free)
    row_values(qp, s.free, s.origin)


@routine
def embed(s: Reduced, x0: Array, values: Array) -> None:
    """How far x₀ moves each row."""
    if s.condensed:
        for row in range(len(values)):
            values[row] = any_dot(s.matrix[row], x0, len(x0))
    else:
        roll(s.qp, s.riccati, x0, x0[:0], False, s.change)
        row_values(s.qp, s.change, values)


@routine
def place_bounds(s: Reduced) -> None:
    embed(s, s.qp.x0, s.values)
    for row in range(len(s.values)):
        s.bounds[0, row] = max(s.qp.lower[row] - s.origin[row] - s.values[row], -NO_BOUND)
        s.bounds[1, row] = min(s.qp.upper[row] - s.origin[row] - s.values[row], NO_BOUND)


@routine
def load_normal(s: Reduced, row: int, side: float) -> None:
    nx, end = len(s.qp.x0), s.riccati.starts[s.qp.row_stage[row] + 1]
    if s.condensed:
        for j in range(len(s.normal)):
            s.normal[j] = side * s.matrix[row, nx + j] if j < end else 0.0
    else:
        sweep_back(s.qp, s.riccati, row, side, s.normal)
    if s.path.softness[row]:
        s.normal[s.slots[row]] = side * math.sqrt(s.path.softness[row])


@routine
def evaluate_rows(s: Reduced) -> None:
    """Their values at v."""
    qp, nx = s.qp, len(s.qp.x0)
    if not s.working.size[0]:
        for row in range(len(s.values)):
            s.values[row] = 0.0
    elif _is_dense(s):
        apply(s.matrix, s.v, s.values)
    elif s.condensed:
        for row in range(len(s.values)):
            end = s.riccati.starts[qp.row_stage[row] + 1]
            s.values[row] = any_dot(s.matrix[row, nx:], s.v, end)
    else:
        roll(qp, s.riccati, s.v[:0], s.v, False, s.change)
        row_values(qp, s.change, s.values)
