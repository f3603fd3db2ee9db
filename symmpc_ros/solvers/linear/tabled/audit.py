"""The check of `verdict.py` for this method's plan, with SIMD along the horizon.

As in `qp/audit.py`, every residual comes from the problem's own matrices, and only the metric in
which a slope becomes a gap is the method's.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.mixing import Sparse, mix, multiply_sparse
from symmpc_ros.solvers._jit.packs import (
    LANES,
    higher,
    highest,
    load,
    magnitudes,
    padded,
    store,
    total,
    zeros,
)
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers._jit.vectors import aligned_zeros, dot, signed
from symmpc_ros.solvers.linear.tabled.sweeps import push, sweep_back
from symmpc_ros.solvers.linear.tabled.workspace import Workspace
from symmpc_ros.solvers.qp.interior.whole import Whole
from symmpc_ros.solvers.verdict import BORROWED_GAP, limit_tolerance, passes, share_of


@dataclass(eq=False)
class Audit(Struct):
    work: Workspace
    dynamics: Sparse
    hessian: Sparse
    terminal: Array
    diagonal: Array
    """(nz,): the larger of the two Hessians'."""
    has_successor: Array
    """(steps,): 1 before the last step."""
    drift: Array
    centre: Array
    prices: Array
    floors: Array
    """(nz,): the least size of each variable."""
    errors: Array
    defect = Float()
    """This and the next two are the residuals."""
    limits = Float()
    gap = Float()
    cost = Float()
    soft_row = Float()
    """The one that is broken most, if its `soft_excess` is not zero. That is negative below."""
    soft_excess = Float()

    @classmethod
    def of(cls, work: Workspace, whole: Whole, gradient: Array) -> "Audit":
        nx, (stages, nz) = whole.nx, gradient.shape
        terminal = aligned_zeros(nx, padded(nz))
        drift, centre, prices, errors = aligned_zeros(4, nz, padded(stages))
        terminal[:, :nx], prices[:, :stages] = whole.hessians[1, :nx, :nx], gradient.T
        return cls(
            work, Sparse.of(whole.stages.dynamics[0]), Sparse.of(whole.hessians[0]), terminal,
            whole.hessians.diagonal(0, 1, 2).max(axis=0),
            1.0 * (np.arange(padded(stages)) < stages - 1), drift, centre, prices, np.zeros(nz),
            errors,
        )  # fmt: skip


@routine
def audit(a: Audit, w: Workspace) -> bool:
    """Whether `w.z` may be called SOLVED. It uses the method's scratch."""
    dynamics, magnitude = _check_dynamics(a, w), weigh(a, w)
    limits, penalty = _check_rows(a, w)
    slack = _add_forces(w, penalty)
    sweep_back(w.tables, w.forces, len(w.v), w.v, w.stage)
    a.cost, a.gap = a.cost + penalty, slack + 0.5 * dot(w.v.reshape(-1), w.v.reshape(-1))
    allowed = BORROWED_GAP * (magnitude + penalty)
    for j in range(len(w.z) if a.gap > allowed else 0):
        size = max(_size(a, w, j), _largest(a.centre[j]))
        allowed += verdict.COST_AT_ZERO * len(w.v) * a.diagonal[j] * size**2
    return math.isfinite(a.cost) and passes(dynamics, limits, share_of(a.gap, allowed))


@kernel
def _largest(values: Array) -> float:
    sizes = zeros(4)
    for at in range(0, len(values), LANES):
        sizes = higher(magnitudes(load(values, at)), sizes)
    return float(highest(sizes))


@kernel
def _size(a: Audit, w: Workspace, variable: int) -> float:
    return max(_largest(w.z[variable]), float(a.floors[variable]))


@routine
def _terms(a: Audit, w: Workspace, matrix: Sparse, row: int) -> float:
    terms = 0.0
    for at in range(matrix.starts[row], matrix.starts[row + 1]):
        terms += abs(matrix.values[at]) * _size(a, w, signed(matrix.columns[at]))
    return terms


@kernel
def _check_dynamics(a: Audit, w: Workspace) -> float:
    nx, steps, share, worst = w.tables.nx, w.z.shape[1], 0.0, 0.0
    multiply_sparse(a.errors[:nx], a.dynamics, w.z)
    for i in range(nx):
        defects = sizes = zeros(4)
        for k in range(0, steps, LANES):
            at = i * steps + k
            missed = load(a.errors, at) + load(a.drift, at) - load(w.z, at + 1)
            defects = higher(magnitudes(missed) * load(a.has_successor, k), defects)
            sizes = higher(magnitudes(load(w.z, at)), sizes)
        defect, size = highest(defects), highest(sizes)
        if defect > verdict.DYNAMICS * size:
            size = max(size, _terms(a, w, a.dynamics, i))
            share = max(share, share_of(defect, verdict.DYNAMICS * size))
        worst = max(worst, defect)
    a.defect = worst
    return share


@routine
def weigh(a: Audit, w: Workspace) -> float:
    """The cost, and its gradient in `w.forces`. Returns what it would be if no terms cancelled."""
    nx, last, errors, slopes = w.tables.nx, len(w.v), a.errors, w.forces
    for at in range(0, errors.size, LANES):
        store(errors, at, load(w.z, at) - load(a.centre, at))
    multiply_sparse(slopes, a.hessian, errors)
    for i in range(nx):
        w.stage[0, i] = errors[i, last]
    mix(w.stage[1], w.stage[0], w.tables.counting[:nx], a.terminal, False)
    for i in range(len(slopes)):
        slopes[i, last] = w.stage[1, i]
    squares = linear = sizes = zeros(4)
    for at in range(0, errors.size, LANES):
        slope, price = load(slopes, at), load(a.prices, at)
        paid = price * load(w.z, at)
        squares += slope * load(errors, at)
        linear += paid
        sizes += magnitudes(paid)
        store(slopes, at, slope + price)
    a.cost = 0.5 * total(squares) + total(linear)
    return float(0.5 * total(squares) + total(sizes))


@kernel
def _check_rows(a: Audit, w: Workspace) -> tuple[float, float]:
    """The hard rows' share, and the soft rows' cost."""
    t, rows, share, penalty = w.tables, len(w.values), 0.0, 0.0
    multiply_sparse(w.by_channel, t.patterns, w.z)
    a.limits = a.soft_excess = 0.0
    for at in range(0, rows, LANES):
        values = load(w.values, at)
        outside = highest(higher(load(w.bounds, at) - values, values - load(w.bounds, rows + at)))
        for row in range(at, at + LANES if outside > 0.0 else at):
            value, softness = w.values[row], t.softness[row]
            bound = min(max(value, w.bounds[0, row]), w.bounds[1, row])
            excess = abs(value - bound)
            if softness:
                penalty += 0.5 * excess**2 / softness
            else:
                a.limits = max(a.limits, excess)
            plain = excess <= verdict.LIMITS * min(abs(bound), abs(value))
            if not plain and (not softness or excess > abs(a.soft_excess)):
                terms = _terms(a, w, t.patterns, row // w.z.shape[1])
                broken = share_of(excess, limit_tolerance(bound, terms))
                if not softness:
                    share = max(share, broken)
                elif broken > 1:
                    a.soft_row, a.soft_excess = row, value - bound
    return share, penalty


@kernel
def _add_forces(w: Workspace, penalty: float) -> float:
    """Make the slopes the Lagrangian's. Returns the gap that the forces leave."""
    active, slack = w.active, 0.0
    for j in range(active.size[0]):
        row, force = signed(active.rows[j]), active.multipliers[j]
        value, softness, bound = (
            w.values[row],
            w.tables.softness[row],
            w.bounds[int(force < 0), row],
        )
        own = 0.0
        if softness:
            own = max(w.bounds[0, row] - value, value - w.bounds[1, row], 0.0) ** 2 / (2 * softness)
            penalty -= own
        if math.isfinite(bound):
            own += force * (value - bound) + 0.5 * softness * force**2
            push(w.tables, w.forces, row, -force)
        slack += abs(own)
    return slack + abs(penalty)
