"""Solvers of a QP's first stages, for searches whose QPs differ in length."""

from dataclasses import dataclass, replace

import numpy as np

from symmpc_ros.solvers._jit.compiled import kernel
from symmpc_ros.solvers._jit.structs import Struct, struct_at
from symmpc_ros.solvers.qp.dual import DualSolver
from symmpc_ros.solvers.qp.problem import Indices, indices

_BY_STAGE = ("inputs", "dynamics", "drift", "hessian", "gradient", "centre")
_BY_ROW = ("row_stage", "row_pattern", "lower", "upper")


@dataclass(eq=False)
class Shortened(Struct):
    """All share the whole solver's arrays. The QP's rows must be in the order of their stages."""

    whole: DualSolver
    addresses: Indices

    def __post_init__(self) -> None:
        solvers = [_cut(self.whole, stages) for stages in range(len(self.addresses))]
        self.addresses[:] = [vars(solver)["address"] for solver in solvers]
        vars(self)["_solvers"] = solvers
        super().__post_init__()

    @classmethod
    def of(cls, whole: DualSolver) -> "Shortened":
        return cls(whole, indices(len(whole.z) + 1))


def _cut(solver: DualSolver, stages: int) -> DualSolver:
    qp, rows = solver.qp, np.searchsorted(solver.qp.row_stage, stages)
    views = {name: getattr(qp, name)[:stages] for name in _BY_STAGE}
    views |= {name: getattr(qp, name)[:rows] for name in _BY_ROW}
    riccati = replace(solver.riccati, starts=solver.riccati.starts[: stages + 1])
    return replace(solver, qp=replace(qp, **views), riccati=riccati, z=solver.z[:stages])


@kernel
def first_stages(family: Shortened, stages: int) -> DualSolver:
    """Its hot start keeps only the rows that it has."""
    solver: DualSolver = struct_at(family.whole, family.addresses[stages])
    working, kept = solver.working, 0
    for j in range(working.size[0]):
        if 0 <= working.rows[j] < len(solver.qp.lower):
            working.rows[kept], working.sides[kept] = working.rows[j], working.sides[j]
            kept += 1
    working.size[0] = kept
    return solver
