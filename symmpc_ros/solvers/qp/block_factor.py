"""A Riccati recursion that holds the active rows, and is updated when one comes or goes.

An active row is a stiff spring in its stage's Hessian. A change has rank one in that stage, and
stays so in each stage before it: O(N n²), where a new recursion takes O(N n³).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import add, copy, short_dot
from symmpc_ros.solvers.qp.path import Path, spread
from symmpc_ros.solvers.qp.problem import StageQp
from symmpc_ros.solvers.qp.riccati import Riccati, factorise_stages
from symmpc_ros.solvers.qp.sweeps import roll, row_values

# Of a hard row's spring, against the cost's own. An update loses half as many digits.
_STIFFNESS = 1e6
_PROBES = 6


@dataclass(eq=False)
class Blocks(Struct):
    qp: StageQp
    sprung: StageQp
    """The same, with a Hessian of its own."""
    path: Path
    riccati: Riccati
    springs: Array
    """(rows,)."""
    trial: Array
    step: Array
    values: Array
    v: Array

    @classmethod
    def of(cls, qp: StageQp, softness: Array) -> "Blocks":
        return cls(
            qp=qp,
            sprung=replace(qp, hessian=np.zeros_like(qp.hessian)),
            path=Path.of(qp, softness),
            riccati=Riccati.of(qp),
            springs=np.zeros_like(softness),
            trial=np.zeros_like(qp.gradient),
            step=np.zeros_like(qp.gradient),
            values=np.zeros_like(softness),
            v=np.zeros(int(qp.inputs.sum())),
        )


@routine
def choose_springs(s: Blocks) -> None:
    """From how far a few steps of equal cost move each row."""
    factorise_stages(s.qp, s.riccati)
    for row in range(len(s.springs)):
        s.springs[row] = 0.0
    for probe in range(_PROBES):
        for j in range(len(s.v)):
            s.v[j] = 3.5 * (spread((1 + j + probe * len(s.v)) ** 2) - 1.5)
        roll(s.qp, s.riccati, s.v[:0], s.v, False, s.step)
        row_values(s.qp, s.step, s.values)
        for row in range(len(s.springs)):
            s.springs[row] += s.values[row] ** 2 / _PROBES
    for row in range(len(s.springs)):
        softness, give = s.path.softness[row], s.springs[row]
        s.springs[row] = 1 / softness if softness else _STIFFNESS / give if give > 1e-30 else 1.0


@routine
def factorise(s: Blocks) -> None:
    qp, hessian = s.qp, s.sprung.hessian
    for k in range(len(hessian)):
        copy(hessian[k].reshape(-1), qp.hessian[k])
    for row in range(len(s.springs)):
        for i in range(qp.spans[row, 0], qp.spans[row, 1] if s.path.sides[row] else 0):
            add(
                hessian[qp.row_stage[row], i],
                s.springs[row] * qp.patterns[row, i],
                qp.patterns[row],
            )
    factorise_stages(s.sprung, s.riccati)


@routine
def update(s: Blocks, row: int, weight: float) -> bool:
    """Add weight · aaᵀ for the row's pattern a. False if rounding has spoilt the factors."""
    qp, r, nx = s.qp, s.riccati, len(s.qp.x0)
    given, passed = r.adjoint[:1], r.adjoint[1:]
    copy(given[0], qp.patterns[row])
    for k in range(qp.row_stage[row], -1, -1):
        nu, law = qp.inputs[k], r.feedback[k]
        if k < qp.row_stage[row]:
            multiply(given, passed[:, :nx], qp.dynamics[k], False)
        for j in range(nx + nu):
            passed[0, j] = given[0, j] if j < nx else 0.0
        multiply(passed, given[:, nx : nx + nu], law[:nu, : nx + nu], True)
        reach = passed[0, nx:]
        growth = 1 + weight * short_dot(reach, reach, nu)
        if not growth > 1e-4 / _STIFFNESS:
            return False
        weight /= growth
        # Potter's update, of a square root of the inverse of the inputs' Hessian.
        shrink = weight / (1 + 1 / math.sqrt(growth))
        for i in range(nu):
            moved = short_dot(law[i, nx:], reach, nu)
            for j in range(nx + nu):
                law[i, j] -= (weight if j < nx else shrink) * moved * passed[0, j]
    return True
