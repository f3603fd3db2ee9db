"""With no free path to the goal: brake, hold, and say what is in the way."""

import math

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.homotopy import refinement
from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem
from symmpc_ros.solvers.homotopy.scene import POINTS
from symmpc_ros.solvers.homotopy.space import DEADLINE, QP_LIMIT, QPS
from symmpc_ros.solvers.homotopy.trajectories import Trajectories
from symmpc_ros.solvers.solution import Violation

# Its own, since the search for a path may have used up all the time.
_MOST_QPS = 150


class Stopping:
    def __init__(self, problem: AvoidanceProblem, trajectories: Trajectories) -> None:
        self._problem, self._qp = problem, trajectories
        self.release()

    def release(self) -> None:
        self._place: Array | None = None
        self._last: Array | None = None

    def plan(self, x: Array, goal: Array) -> Array | None:
        """To where it can first stand, and aside if an obstacle comes there. None on overflow."""
        qp, nx = self._qp, self._problem.nx
        braking = self._brake(x, goal) if self._place is None else None
        if braking is not None:
            self._place = np.r_[braking[-1, :nx], braking[-2, nx:]]
        if self._place is not None:
            qp.brake(x, self._place, stay=True)
            qp.space.figures[[QPS, QP_LIMIT, DEADLINE]] = 0, _MOST_QPS, math.inf
            for guide in [*([] if self._last is None else [self._last]), None]:
                shifted = qp.space.best if guide is None else np.vstack([guide[1:], guide[-1:]])
                if refinement.refine(qp.space, shifted, guide is not None, guide is None):
                    self._last = qp.space.best.copy()
                    return self._last
        self.release()
        return self._brake(x, goal) if braking is None else braking

    def _brake(self, x: Array, goal: Array) -> Array | None:
        self._qp.brake(x, goal, stay=False)
        self._qp.free_limits()
        return self._qp.solve_unobstructed()


def worst_collision(
    problem: AvoidanceProblem, qp: Trajectories, x: Array, goal: Array
) -> Violation:
    """What stands in the direct path."""
    qp.aim(x, goal, [problem.steps])
    if (direct := qp.solve_unobstructed()) is None:
        return Violation("a limit on the way to the goal", problem.steps, math.inf)
    scene, shares = qp.space.scene, np.linspace(0, 1, POINTS)[:, None]
    points = np.einsum("kpiz,kz->kpi", qp.space.maps[..., :-1], direct[:-1])
    worst = Violation("the limit on time or iterations", 0, 0.0)
    for o in np.flatnonzero(scene.faces):
        faces = slice(scene.faces[o])
        start = scene.offsets[o, :-1, None, faces] + scene.radii[o, :-1, None, None]
        end = scene.ends[o, :-1, None, faces] + scene.radii[o, 1:, None, None]
        reach = points @ scene.normals[o, :-1, faces].swapaxes(1, 2)
        depths = (start + shares * (end - start) - reach).max(axis=1).min(axis=1)
        if depths.max() > worst.amount:
            worst = Violation(f"obstacles[{o}]", int(depths.argmax()), float(depths.max()))
    return worst
