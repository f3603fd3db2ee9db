"""With no free path to the goal: brake, hold, and say what is in the way."""

import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.homotopy import refinement
from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem
from symmpc_ros.solvers.homotopy.scene import POINTS, Scene
from symmpc_ros.solvers.homotopy.trajectories import Trajectories
from symmpc_ros.solvers.solution import Violation

# The search for a path may have used up all the time.
_OWED_QPS = 24
_MOST_QPS = 150
_LEAST_SHARE = 0.1


class Stopping:
    """It has a QP of its own, so that it and the search for a path both start hot."""

    def __init__(self, problem: AvoidanceProblem, scene: Scene) -> None:
        self._problem, self._qp = problem, Trajectories(problem, scene)
        self.release()

    def release(self) -> None:
        self._place: Array | None = None
        self._last: Array | None = None
        self._qp.space.solver.working.size[0] = 0

    def plan(self, x: Array, goal: Array, qps: float, deadline: float) -> tuple[Array | None, int]:
        """The trajectory, which is None on overflow, and how many of `qps` it took."""
        space, most = self._qp.space, min(_OWED_QPS + qps, _MOST_QPS)
        space.qps, space.owed, space.qp_limit, space.deadline = 0, _OWED_QPS, most, deadline
        return self._stand(x, goal), max(int(space.qps) - _OWED_QPS, 0)

    def _stand(self, x: Array, goal: Array) -> Array | None:
        """Where it first can, and aside if an obstacle comes there."""
        qp, nx = self._qp, self._problem.nx
        braking = self._brake(x, goal) if self._place is None else None
        if braking is not None:
            self._place = np.r_[braking[-1, :nx], braking[-2, nx:]]
        if self._place is not None:
            qp.brake(x, self._place, stay=True)
            self._last = self._stand_clear()
            if self._last is not None:
                return self._last
        self.release()
        return self._brake(x, goal) if braking is None else braking

    def _stand_clear(self) -> Array | None:
        """If the whole distance cannot be kept, less is better than being hit."""
        radii, drift = self._qp.space.scene.radii, self._problem.drift
        whole, guide = radii.copy(), self._last
        guide = None if guide is None else np.vstack([guide[1:], guide[-1:]])
        found = self._qp.refine(guide, refinement.DIVE)
        if found is not None:
            return found
        plain = np.minimum(whole, np.maximum(whole[:, -1:] - drift, 0.0))
        for lesser in (plain, _LEAST_SHARE * plain)[not drift :]:
            radii[:] = lesser
            if (found := self._qp.refine(guide, refinement.DIVE)) is not None:
                break
        radii[:] = whole
        searched = self._qp.refine(None, refinement.SEARCH)
        return found if searched is None else searched

    def _brake(self, x: Array, goal: Array) -> Array | None:
        self._qp.brake(x, goal, stay=False)
        self._qp.free_limits()
        return self._qp.solve_unobstructed()


def worst_collision(
    problem: AvoidanceProblem, qp: Trajectories, x: Array, goal: Array
) -> Violation:
    """What stands in the direct path."""
    worst, direct = Violation("the limit on time or iterations", 0, 0.0), None
    for arrivals in ([problem.steps], []):
        qp.aim(x, goal, arrivals)
        if (direct := qp.solve_unobstructed()) is not None:
            break
        worst = Violation("the horizon, which is too short for the way", problem.steps, 0.0)
    if direct is None:
        return Violation("a limit on the state", 1, math.inf)
    scene, shares = qp.space.scene, np.linspace(0, 1, POINTS)[:, None]
    points = np.einsum("kpiz,kz->kpi", qp.space.maps[..., :-1], direct[:-1])
    for o in np.flatnonzero(scene.faces):
        faces = slice(scene.faces[o])
        start = scene.offsets[o, :-1, None, faces] + scene.radii[o, :-1, None, None]
        end = scene.ends[o, :-1, None, faces] + scene.radii[o, 1:, None, None]
        reach = points @ scene.normals[o, :-1, faces].swapaxes(1, 2)
        depths = (start + shares * (end - start) - reach).max(axis=1).min(axis=1)
        if depths.max() > worst.amount:
            worst = Violation.of("obstacles", (int(o),), int(depths.argmax()), float(depths.max()))
    return worst
