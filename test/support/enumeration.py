"""An independent check of a PwaMpc: every sequence of modes and faces, condensed, given to DAQP."""

import itertools

import daqp
import numpy as np

from benchmarks.pwa_qp import condense
from symmpc_ros.solvers import Mode, PwaMpc


def cost_of_choices(problem, x0, modes, faces=()):
    if (qp := condense(problem, x0, modes, faces)) is None:
        return np.inf
    H, g, c, G, h = map(np.ascontiguousarray, qp)
    _, value, flag, _ = daqp.solve(H, g, G, h, primal_tol=1e-9)
    return 2 * value + c.item() if flag == 1 else np.inf


def best_cost(problem, x0):
    def sequences(counts):
        return itertools.product(itertools.product(*map(range, counts)), repeat=problem.horizon)

    return min(
        cost_of_choices(problem, x0, modes, faces)
        for modes in sequences([len(part.modes) for part in problem.subsystems])
        for faces in sequences([len(hole.h) for hole in problem.excluded])
    )


def random_problem(rng, subsystems, modes, horizon, *, hole=False):
    """Regions are slabs in a random direction, and the dynamics jump between them."""
    groups = []
    for _ in range(subsystems):
        normal, cuts = rng.normal(size=2), np.sort(rng.uniform(-1, 1, modes - 1))
        cuts = np.r_[-np.inf, cuts, np.inf]
        groups.append(
            [
                Mode(
                    np.eye(2) * 0.7 + 0.35 * rng.normal(size=(2, 2)), rng.normal(size=(2, 1)),
                    0.2 * rng.normal(size=2), [normal, -normal], [high, -low],
                )
                for low, high in itertools.pairwise(cuts)
            ]
        )  # fmt: skip
    nx, root = (
        2 * subsystems,
        rng.normal(size=(rng.integers(1, 2 * subsystems + 1), 2 * subsystems)),
    )
    faces, size = rng.normal(size=(3, nx)), rng.choice([0.5, 1.0, np.inf])
    return PwaMpc(
        groups if subsystems > 1 else groups[0], root.T @ root, 0.1 * np.eye(subsystems),
        rng.choice([0, 2]) * np.eye(nx), horizon, -size, size, x_max=rng.choice([2.0, np.inf]),
        state_set=(rng.normal(size=(1, nx)), [1.5]), input_set=(np.ones((1, subsystems)), [0.8]),
        terminal_set=(rng.normal(size=(1, nx)), [0.3]),
        x_ref=0.3 * rng.normal(size=(horizon + 1, nx)),
        excluded=[(faces, np.full(3, 0.4))] if hole else [],
    )  # fmt: skip
