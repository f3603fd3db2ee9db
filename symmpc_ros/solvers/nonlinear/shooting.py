"""What the integrators share. They take all shooting intervals together, slope by slope."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.mixing import Sparse
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import aligned_zeros
from symmpc_ros.solvers.nonlinear.derivatives import Derivatives
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.tableaus import TABLEAUS, is_explicit
from symmpc_ros.solvers.qp.problem import Indices

COLUMNS = 12


@dataclass(eq=False)
class Shooting(Struct):
    """With s slopes in a step, nz = nx + nu, and ny = nx + the algebraic variables."""

    explicit: int
    rate: int
    """This and the next three are the addresses of the model's functions."""
    values: int
    adjoint: int
    forward: int
    entries: Indices
    latches: Indices
    """(count, 2): see `NonlinearMpc.latches`."""
    a: Array
    """The tableau, times the length of a step."""
    b: Array
    tape: Array
    """(steps, s, N, a row of the model's): where it was evaluated."""
    results: Array
    """(s, N, ny + entries)."""
    ends: Array
    """(N, nx)."""
    unknowns: Array
    """(steps, s, N, ny): an implicit method's slopes and algebraic variables, kept as a guess."""
    system: Array
    newton: Array
    """(N, s · ny + 1): the last Newton step, and the residual before it."""
    jacobian: Array
    """(ny, nz + ny − nx), of one evaluation."""
    inner: Array
    """(nz, nz): the sensitivity of an implicit slope's (x, u)."""
    inner_flat: Array
    pattern: Sparse
    """Of the model's Jacobian, whose entries `row_order` puts into its order."""
    row_order: Indices
    by_row: Array
    """(s, entries)."""
    columns: Array
    """(4, nz, COLUMNS): an explicit step's sensitivities at two slopes, its start and its end."""
    pulled: Array
    """(s, N, nz): the adjoint's results."""

    @classmethod
    def of(cls, problem: NonlinearMpc, derivatives: Derivatives, intervals: int) -> "Shooting":
        nx, N = problem.nx, intervals
        method, steps = (
            ("euler", 1) if derivatives.fused else (problem.integrator, problem.substeps)
        )
        nz, ny, explicit = nx + problem.nu, nx + problem.algebraic, is_explicit(method)
        a, b = (problem.dt / steps * part for part in TABLEAUS[method])
        library, entries, s = derivatives.library, derivatives.entries["model"], len(b)
        inner, is_entry = np.eye(nz), np.zeros((ny, nz + ny - nx))
        is_entry[tuple(entries)] = 1.0
        return cls(
            explicit=int(explicit),
            rate=library["model_rate"],
            values=library["model_values"],
            adjoint=library["model_adjoint"],
            forward=library["model_forward"],
            entries=entries,
            latches=np.array(problem.latches, np.intp).reshape(-1, 2),
            a=np.ascontiguousarray(a),
            b=b,
            tape=np.zeros((steps, s, N, nz + ny - nx + problem.parameters.shape[1] + ny)),
            results=np.zeros((s, N, ny + entries.shape[1])),
            ends=np.zeros((N, nx)),
            unknowns=np.zeros((steps, s, N, ny)),
            system=np.zeros((s * ny * (not explicit), s * ny + nz)),
            newton=np.zeros((N, s * ny + 1)),
            jacobian=np.zeros((ny, nz + ny - nx)),
            inner=inner,
            inner_flat=inner.reshape(-1)[: nx * nz],
            pattern=Sparse.of(is_entry),
            row_order=np.lexsort(entries[::-1]).astype(np.uintp),
            by_row=np.zeros((s, entries.shape[1])),
            columns=aligned_zeros(4, nz, COLUMNS),
            pulled=np.zeros((s, N, nz)),
        )


@routine
def begin(g: Shooting, point: Array, parameters: Array) -> None:
    nx, nz, after = g.ends.shape[1], point.shape[1], g.jacobian.shape[1]
    for k in range(len(g.ends)):
        for j in range(nx):
            g.ends[k, j] = point[k, j]
        for step in range(len(g.tape)):
            for i in range(len(g.b)):
                row = g.tape[step, i, k]
                for j in range(nx, nz):
                    row[j] = point[k, j]
                for j in range(parameters.shape[1]):
                    row[after + j] = parameters[k, j]


@routine
def combine(g: Shooting, weights: Array, slopes: Array, target: Array) -> None:
    """The states of each row of `target` become the step's start, plus the weighted slopes."""
    for k in range(len(g.ends)):
        for j in range(g.ends.shape[1]):
            target[k, j] = g.ends[k, j]
    for i in range(len(weights)):
        for k in range(len(g.ends) if weights[i] else 0):
            for j in range(g.ends.shape[1]):
                target[k, j] += weights[i] * slopes[i, k, j]


@kernel
def load_jacobian(g: Shooting, i: int, k: int) -> None:
    values = g.results[i, k, len(g.jacobian) :]
    for entry in range(len(values)):
        g.jacobian[np.uintp(g.entries[0, entry]), np.uintp(g.entries[1, entry])] = values[entry]


@kernel
def set_identity(flat: Array, nx: int, nz: int) -> None:
    for j in range(len(flat)):
        flat[j] = 0.0
    for i in range(nx):
        flat[i * nz + i] = 1.0
