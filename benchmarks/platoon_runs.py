"""Runs of the platoon, and its central solution. Tests use it too."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.fleet_runs import Faults, FleetRun
from symmpc_ros.apps.platoon.formulation import platoon_of
from symmpc_ros.apps.platoon.plant import starting_states
from symmpc_ros.solvers import BranchAndBoundSolver, Terminal

PlatoonRun = partial(FleetRun, "platoon")


def random_run(seed):
    """Vehicles that differ, a goal that changes, a lossy network, and a vehicle that falls silent.

    Gusts and gain errors come close to the stated disturbance. Some nodes also restart or are late.
    """
    rng = np.random.default_rng(seed)
    count, ticks = int(rng.integers(3, 8)), 300

    def listed(low, high):
        return rng.uniform(low, high, count).round(3).tolist()

    def spell(longest):
        start = int(rng.integers(20, 180))
        return range(start, start + int(rng.integers(3, longest)))

    values = {
        "vehicles": count, "seed": seed, "steps": ticks, "stop_at_goal": False, "gusts": 0.025,
        "strengths": listed(0.8, 1.15), "drag_factors": listed(0.8, 1.2),
        "initial_gaps": listed(1.5, 12), "distance": rng.uniform(-40, 250),
        "new_goal": rng.uniform(-20, 150), "new_goal_time": rng.uniform(4, 16),
    }  # fmt: skip
    faults = Faults(
        loss=rng.choice([0.3, rng.uniform(0, 0.3)]),
        delay=int(rng.choice([0, 1, 3, 15])),
        repeats=0.1,
        silent={int(rng.integers(count)): spell(rng.choice([30, 300]))},
        down={int(i): spell(40) for i in rng.integers(count, size=rng.integers(3))},
        late=rng.choice([0, 0.02]),
        seed=seed,
    )
    return PlatoonRun([f"{name}={value}" for name, value in values.items()], faults)


def central_solution(scenario, *, node_limit, **changes):
    """One plan for all vehicles, from their true start, with no disturbance."""
    settings = replace(scenario.controller, **changes)
    platoon, (positions, speeds) = platoon_of(settings), starting_states(scenario.simulator)
    problem = Terminal.design(platoon.problem).apply(platoon.problem)
    start = np.c_[positions + platoon.offsets - settings.distance, speeds].ravel()
    return BranchAndBoundSolver(problem, node_limit=node_limit).solve(start)
