"""From a problem as the user states it to its blocks."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear import basis
from symmpc_ros.solvers.linear.blocks import Blocks, Decomposition
from symmpc_ros.solvers.linear.detection.fit import fit_matrix
from symmpc_ros.solvers.linear.layout import CYCLIC, MATRICES, NONE, SYMMETRIC, Arrangement, Layout
from symmpc_ros.solvers.linear.problem import LinearMpc, Mpc
from symmpc_ros.solvers.linear.unit_matrix import UnitMatrix
from symmpc_ros.solvers.linear.unit_problem import UnitMpc
from symmpc_ros.solvers.terminal_cost import riccati_cost

BASES = {SYMMETRIC: basis.CENTRED, CYCLIC: basis.FOURIER, NONE: basis.RUNNING_SUM}
"""One unit leaves no lanes."""


@dataclass(frozen=True, eq=False)
class Outputs:
    """The outputs that the ADMM iterates on: those of `rows`, and after them the terminal rows."""

    rows: np.ndarray
    terminal: np.ndarray
    delayed: np.ndarray
    soft_weights: Array

    @classmethod
    def of(cls, problem: Mpc, kept: np.ndarray) -> "Outputs":
        rows, count = np.flatnonzero(kept), problem.size("t")
        return cls(
            rows,
            np.arange(len(rows) + count) >= len(rows),
            np.r_[problem.on_state_alone()[rows], np.ones(count, bool)],
            np.r_[problem.soft_weights()[rows], np.full(count, np.inf)],
        )

    @property
    def kinds(self) -> np.ndarray:
        """Equal for the outputs that a symmetry may exchange."""
        weights = np.unique(self.soft_weights, return_inverse=True)[1]
        return np.asarray(4 * weights + 2 * self.delayed + self.terminal)


def whole_matrices(problem: LinearMpc, outputs: Outputs) -> dict[str, Array]:
    matrices = {name: getattr(problem, name) for name in MATRICES}
    matrices["C"] = np.vstack([problem.C[outputs.rows], problem.terminal_C])
    matrices["D"] = np.pad(problem.D[outputs.rows], ((0, problem.size("t")), (0, 0)))
    if problem.wants_riccati:
        matrices["P"] = np.zeros_like(problem.Q)
    return matrices


def fit_matrices(matrices: dict[str, Array], layout: Layout) -> dict[str, UnitMatrix]:
    return {
        name: fit_matrix(matrices[name], layout.group, layout.spaces[rows], layout.spaces[columns])
        for name, (rows, columns) in MATRICES.items()
    }


def stated_matrices(problem: UnitMpc, outputs: Outputs) -> tuple[Layout, dict[str, UnitMatrix]]:
    m, y, t = problem.units, problem.sizes("y"), problem.sizes("t")
    matrices = {name: problem.unit_matrix(name) for name in MATRICES}
    kept = np.isin(np.r_[: y.unit, m * y.unit + np.arange(y.shared)], outputs.rows)
    choice = np.eye(y.unit)[kept[: y.unit]], np.eye(y.shared)[kept[y.unit :]]
    matrices["C"] = matrices["C"].mix_rows(*choice).stack(problem.unit_matrix("terminal_C"))
    padded = (np.pad(rows, ((0, count), (0, 0))) for rows, count in zip(choice, t, strict=True))
    matrices["D"] = matrices["D"].mix_rows(*padded)

    def by_unit(channels: int) -> np.ndarray:
        return np.arange(m * channels).reshape(m, channels).T

    owned = {space: by_unit(problem.sizes(space).unit) for space in "xu"}
    owned["y"] = np.vstack([by_unit(len(choice[0])), len(outputs.rows) + by_unit(t.unit)])
    sizes = {"x": problem.nx, "u": problem.nu, "y": len(outputs.terminal)}
    group = CYCLIC if any(matrix.is_ring for matrix in matrices.values()) else SYMMETRIC
    return Layout(group, {s: Arrangement.of(owned[s], sizes[s]) for s in "xuy"}), matrices


def decompose(
    problem: Mpc, outputs: Outputs, layout: Layout, matrices: dict[str, UnitMatrix]
) -> Decomposition:
    in_lanes = (
        UnitMatrix.frequency_blocks if layout.group == CYCLIC else UnitMatrix.deviation_blocks
    )
    lanes, fixed = (
        make_blocks(
            {name: form(matrix) for name, matrix in matrices.items()}, problem.wants_riccati
        )
        for form in (in_lanes, UnitMatrix.fixed_block)
    )
    delayed = outputs.delayed[layout.spaces["y"].channels]
    chosen = basis.make_basis(BASES[layout.group], layout.units)
    return Decomposition(chosen, lanes, fixed, delayed, problem.horizon)


def make_blocks(stacks: dict[str, Array], riccati: bool) -> Blocks:
    for name in "QRP":
        stacks[name] = 0.5 * (stacks[name] + stacks[name].swapaxes(1, 2))
    if riccati:
        stacks["P"] = riccati_cost(*(stacks[name] for name in "ABQSR"))
    return Blocks(**stacks)
