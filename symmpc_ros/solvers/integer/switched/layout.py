"""A switched problem as arrays, and the QP of any run of its steps."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.polytope import Polytope, pad
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import copy, short_dot
from symmpc_ros.solvers.integer.hybrid.layout import MAX_VARIABLES
from symmpc_ros.solvers.integer.switched.problem import SwitchedMpc
from symmpc_ros.solvers.qp.problem import Indices, StageQp, indices


@dataclass(eq=False)
class Layout(Struct):
    """A stage has z = (x, u). Its rows: a box on z, then the state set's, then the mode's."""

    dynamics: Array
    """(modes, nx, nz)."""
    drift: Array
    weight: Array
    """(nz, nz): of a step's cost."""
    terminal: Array
    centre: Array
    """(N + 1, nz): the references."""
    lower: Array
    """(modes, nz): on the next state, and on the input."""
    upper: Array
    state_limits: Array
    """(N, rows), for steps 1..N."""
    mode_limits: Array
    """(modes, rows)."""

    @property
    def state_patterns(self) -> slice:
        return slice(len(self.weight), len(self.weight) + self.state_limits.size)


def formulate(problem: SwitchedMpc) -> tuple[Layout, StageQp]:
    """The references and the state set are left for the solver to write."""
    nx, nu, steps = problem.nx, problem.nu, problem.horizon
    checks.number("horizon · (states + inputs)", steps * (nx + nu), high=MAX_VARIABLES)
    inputs = Polytope(np.pad(problem.input_set.H, ((0, 0), (nx, 0))), problem.input_set.h)
    mode_rows, mode_limits = pad([one & inputs for one in problem.mode_sets])
    layout = Layout(
        dynamics=np.concatenate([problem.A, problem.B], axis=2).copy(),
        drift=problem.f.copy(),
        weight=block_diag(problem.Q, problem.R).copy(),
        terminal=problem.P.copy(),
        centre=np.zeros((steps + 1, nx + nu)),
        lower=np.hstack([problem.x_min, problem.u_min]).copy(),
        upper=np.hstack([problem.x_max, problem.u_max]).copy(),
        state_limits=problem.state_set.h.copy(),
        mode_limits=mode_limits,
    )
    any_state = np.pad(np.ones((layout.state_limits.size, nx)), ((0, 0), (0, nu)))
    patterns = np.vstack([np.eye(nx + nu), any_state, mode_rows.reshape(-1, nx + nu)])
    width = nx + nu + layout.state_limits.shape[1] + mode_limits.shape[1]
    stages = np.repeat(np.arange(steps + 1), width)
    qp = StageQp.zeros(nx, np.r_[np.full(steps, nu), 0], patterns, stages, indices(len(stages)))
    qp.row_pattern.reshape(-1, width)[:, : nx + nu] = np.arange(nx + nu)
    return layout, qp


@kernel
def rows_per_stage(layout: Layout) -> int:
    return int(len(layout.weight) + layout.state_limits.shape[1] + layout.mode_limits.shape[1])


@routine
def load(layout: Layout, qp: StageQp, first: int, modes: Indices) -> None:
    """The steps from `first` on, as many as the QP has. Its last stage has no cost yet."""
    nx, nz, last = len(qp.x0), len(layout.weight), len(qp.inputs) - 1
    for stage in range(last + 1):
        step, scale = first + stage, 2.0 if stage < last else 0.0
        qp.inputs[stage] = nz - nx if stage < last else 0
        copy(qp.centre[stage], layout.centre[step])
        for i in range(nz):
            qp.gradient[stage, i] = 0.0
            for j in range(nz):
                qp.hessian[stage, i, j] = scale * layout.weight[i, j]
        for row in range(stage * rows_per_stage(layout), (stage + 1) * rows_per_stage(layout)):
            qp.lower[row], qp.upper[row] = -math.inf, math.inf
        if stage:
            _limit_state(layout, qp, stage, step, modes[step - 1])
        if stage < last:
            _take_mode(layout, qp, stage, modes[step])


@kernel
def _limit_state(layout: Layout, qp: StageQp, stage: int, step: int, mode_before: int) -> None:
    nz, count, row = (
        len(layout.weight),
        layout.state_limits.shape[1],
        stage * rows_per_stage(layout),
    )
    for i in range(len(qp.x0)):
        qp.lower[row + i] = layout.lower[mode_before, i]
        qp.upper[row + i] = layout.upper[mode_before, i]
    for i in range(count):
        qp.row_pattern[row + nz + i] = nz + (step - 1) * count + i
        qp.upper[row + nz + i] = layout.state_limits[step - 1, i]


@kernel
def _take_mode(layout: Layout, qp: StageQp, stage: int, mode: int) -> None:
    nz, count, row = len(layout.weight), layout.mode_limits.shape[1], stage * rows_per_stage(layout)
    copy(qp.drift[stage], layout.drift[mode])
    for i in range(len(qp.x0)):
        copy(qp.dynamics[stage, i], layout.dynamics[mode, i])
    for i in range(len(qp.x0), nz):
        qp.lower[row + i], qp.upper[row + i] = layout.lower[mode, i], layout.upper[mode, i]
    row += nz + layout.state_limits.shape[1]
    for i in range(count):
        qp.row_pattern[row + i] = nz + layout.state_limits.size + mode * count + i
        qp.upper[row + i] = layout.mode_limits[mode, i]


@routine
def add_value(qp: StageQp, stage: int, value: Array, share: float) -> float:
    """Add a share of a quadratic form of (x̃, 1). Returns its constant, which the QP omits."""
    nx = len(qp.x0)
    for i in range(nx):
        qp.gradient[stage, i] += 2.0 * share * value[i, nx]
        for j in range(nx):
            qp.hessian[stage, i, j] += 2.0 * share * value[i, j]
    return float(share * value[nx, nx])


@routine
def quadratic(form: Array, point: Array, centre: Array, size: int) -> float:
    """Of point − centre, with the form's first `size` rows and columns."""
    total = 0.0
    for i in range(size):
        row = short_dot(form[i], point, size) - short_dot(form[i], centre, size)
        total += (point[i] - centre[i]) * row
    return total


@kernel
def value_at(value: Array, x: Array, centre: Array) -> float:
    nx = len(value) - 1
    linear = short_dot(value[nx], x, nx) - short_dot(value[nx], centre, nx)
    return float(quadratic(value, x, centre, nx) + 2.0 * linear + value[nx, nx])
