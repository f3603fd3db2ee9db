"""A convex QP in stages. A dense QP is one stage that has inputs and no state."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.structs import Struct

Indices = NDArray[np.intp]


def indices(*shape: int) -> Indices:
    return np.zeros(shape, np.intp)


@dataclass(eq=False)
class StageQp(Struct):
    """Minimise Σₖ ½ dᵀHd + gᵀd, with d = z − centre and z = (x, u) of stage k,

        subject to   x⁺ = [A B] z + f,   lower ≤ pattern · z ≤ upper for each row.

    Its owner writes into the arrays between solves. A row keeps its number, and is switched off by
    infinite bounds, so the rows that were active in one solve are a start for the next.
    """

    x0: Array
    inputs: Indices
    """(stages,): how many of the inputs each stage uses, counted from the first."""
    dynamics: Array
    """(stages, nx, nz). The last stage's is not used."""
    drift: Array
    hessian: Array
    gradient: Array
    centre: Array
    patterns: Array
    """(patterns, nz): the coefficients, which rows of different stages may share."""
    spans: Indices
    """(patterns, 2): outside this range of columns a pattern is zero."""
    row_stage: Indices
    row_pattern: Indices
    lower: Array
    upper: Array

    @classmethod
    def zeros(
        cls, nx: int, inputs: Indices, patterns: Array, row_stage: Indices, row_pattern: Indices
    ) -> "StageQp":
        """No cost, no dynamics, and every row off. `inputs` may later shrink, but not grow."""
        stages, nz, used = len(inputs), patterns.shape[1], patterns != 0
        ends = np.where(used.any(axis=1), nz - used[:, ::-1].argmax(axis=1), 0)
        return cls(
            x0=np.zeros(nx),
            inputs=np.array(inputs, np.intp),
            dynamics=np.zeros((stages, nx, nz)),
            drift=np.zeros((stages, nx)),
            hessian=np.zeros((stages, nz, nz)),
            gradient=np.zeros((stages, nz)),
            centre=np.zeros((stages, nz)),
            patterns=np.array(patterns, float, order="C"),
            spans=np.column_stack([used.argmax(axis=1), ends]).astype(np.intp, order="C"),
            row_stage=np.array(row_stage, np.intp),
            row_pattern=np.array(row_pattern, np.intp),
            lower=np.full(len(row_stage), -np.inf),
            upper=np.full(len(row_stage), np.inf),
        )
