"""The interior-point method in the place of a hot solver that gave up, for one feedback."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.qp.interior import settling
from symmpc_ros.solvers.qp.interior.whole import program_of
from symmpc_ros.solvers.qp.methods import HotSolver
from symmpc_ros.solvers.qp.path import Path
from symmpc_ros.solvers.qp.problem import StageQp


class Settled:
    def __init__(self, qp: StageQp, hot: HotSolver, budget: Budget, guess: Array) -> None:
        self._program = program_of(qp, hot.path.softness)
        self.answer = settling.settle(self._program, budget, guess)
        self.path, self.riccati = Path.of(qp, hot.path.softness), hot.riccati
        self.path.z[:], self.path.multipliers[:] = self.answer.z, self.answer.forces
        self.path.tau = 1.0

    def first_gain(self) -> Array:
        """∂u₀/∂x₀, with the rows that push as springs."""
        program, z = self._program, self.answer.z
        structure, terms = program.structure, program.terms(np.abs(z).max(axis=0))
        with np.errstate(all="ignore"):
            springs = np.fmin(np.abs(self.answer.forces) / (1e-8 * terms), 1 / program.softness)
        structure.factorise(np.nan_to_num(springs, posinf=0.0), np.zeros(structure.nu), 1.0, 1e-12)
        starts = (np.pad(unit[None], ((0, len(z) - 1), (0, 0))) for unit in np.eye(structure.nx))
        return np.column_stack([structure.minimise(0 * z, x)[0, structure.nx :] for x in starts])
