"""Instances for the three searches, at sizes that the peers' free editions take."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.avoidance_scenes import MovingBox, point_mass
from benchmarks.platoon_runs import random_run
from benchmarks.speed import mip_forms
from benchmarks.switched_systems import random_system
from symmpc_ros.solvers import (
    BranchAndBoundSolver,
    HomotopySolver,
    Mode,
    PwaMpc,
    Status,
    TreeSearchSolver,
)
from symmpc_ros.solvers.integer.hybrid.evaluation import worst_violation

WITHIN = 1.01


@dataclass
class Instance:
    make_solver: Callable[..., Any]
    given: dict[str, Any]
    """The arguments of `solve`."""
    program: Callable[[str], Any]
    forms: tuple[str, ...] = mip_forms.FORMS

    def solve(self, solver, **limits):
        solver.reset()
        return solver.solve(**self.given, **limits)


def platoons(count, seed):
    """One local problem from each run: three free vehicles, whose modes must change to gain 1 %."""
    instances, seed = [], 1000 * seed
    while len(instances) < count:
        run, found, seed = random_run(seed), None, seed + 1
        while not (found or run.log.states[-1].finished):
            run.run(until=run.tick + 10)
            posed = (_pose(c.agent, run.tick // 10) for c in run.controllers.values())
            found = next(filter(None, posed), None)
        instances += filter(None, [found])
    return instances


def _pose(agent, step):
    plans, local = agent.ledger.intents(step), agent.planner.event
    if len(local.free) < 3 or len(plans) <= len(agent.ledger.views) or not agent.planning:
        return None
    if np.ptp([plan.plan.rest[0] for plan in plans.values()]) > 1e-3:
        return None
    states, inputs, modes = local.pose(agent.planner.event_request(plans, step, step + 1))
    solver, vectors = local.solver, local.solver.vectors
    if worst_violation(solver.problem, vectors, states, inputs):
        return None
    problem = replace(solver.problem, x_ref=vectors.x_ref)
    instance = _piecewise_affine(problem, states[0], vectors.state_limits, modes)
    kept = instance.solve(solver, iteration_limit=1)
    gains = WITHIN * instance.solve(solver).cost < kept.cost and kept.violation is None
    return instance if gains else None


def _piecewise_affine(problem, x0, state_limits, modes=None):
    def make_solver(**options):
        solver = BranchAndBoundSolver(problem, **options)
        solver.update(state_limits=state_limits)
        return solver

    program = partial(mip_forms.piecewise_affine, problem, x0, state_limits, modes)
    return Instance(make_solver, {"x0": x0, "modes": modes}, program)


def quadrants(count, seed):
    """A plane that turns and shrinks at other rates in each quadrant, from no first plan."""
    rng, instances = np.random.default_rng(seed), []
    while len(instances) < count:
        modes = []
        for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            turn = Rotation.from_euler("z", rng.uniform(-1.2, 1.2)).as_matrix()[:2, :2]
            A, B = rng.uniform(0.9, 1.1) * turn, rng.normal(size=(2, 1))
            modes.append(Mode(A, B, H=-np.diag(signs), h=np.zeros(2)))
        problem = PwaMpc(modes, np.eye(2), [[1]], 5 * np.eye(2), 10, -1, 1, -10, 10)
        instance = _piecewise_affine(problem, rng.uniform(-8, 8, 2), np.zeros((10, 0)))
        if instance.solve(instance.make_solver(names_conflicts=False)).status is Status.SOLVED:
            instances.append(instance)
    return instances


def switched_systems(count, seed, *, tight=False):
    """`tight` ones are in a box for each state, just round a motion that is known to exist."""
    for n in range(count):
        problem, x0 = random_system(np.random.default_rng([seed, n]), tight=tight)
        problem = replace(problem, state_set=None) if n % 2 else problem
        program = partial(mip_forms.switched, problem, x0)
        yield Instance(partial(TreeSearchSolver, problem), {"x0": x0}, program)


def scenes(count, seed, boxes):
    """Twenty steps, with moving boxes that the best path without them would hit."""
    rng, instances = np.random.default_rng([seed, boxes]), []
    while len(instances) < count:
        goal = Rotation.random(random_state=rng).apply([rng.uniform(4, 7), 0, 0])
        problem = point_mass(goal, 100.0, steps=20, safety_radius=0.1)
        free = (solver := HomotopySolver(problem)).solve(problem.start)
        seen = [
            _crossing(free.states[:, problem.position], rng).prediction(0) for _ in range(boxes)
        ]
        program, given = partial(mip_forms.avoidance, problem, seen), {"obstacles": seen}
        make_solver = partial(HomotopySolver, problem)
        instance = Instance(make_solver, given | {"x": problem.start}, program, _PATH_FORMS)
        plan = instance.solve(solver)
        if plan.status is not Status.INFEASIBLE and WITHIN * free.cost < plan.cost < math.inf:
            instances.append(instance)
    return instances


_PATH_FORMS = ("sparse", "condensed")


def _crossing(path, rng):
    step, rotation = rng.integers(3, 10), Rotation.random(random_state=rng)
    velocity = Rotation.random(random_state=rng).apply([rng.choice([0.02, 0.1, 0.3]), 0, 0])
    centre = path[step] + rng.normal(0, 0.2, 3) - step * velocity
    return MovingBox(centre, rng.uniform(0.5, 2, 3), velocity, 20, rotation.as_matrix())
