"""A real-time iteration of `MultiLevelSolver` on its defaults, through Python, beside acados."""

from time import monotonic, perf_counter

import numpy as np

from benchmarks.speed import acados
from benchmarks.speed.nonlinear_problems import loops
from benchmarks.speed.race import OURS, Race
from symmpc_ros.solvers import MultiLevelSolver, Status

_SAME_COST = 1.01
_SECONDS = 3.0


def ours(loop, **options):
    solver = MultiLevelSolver(loop.problem, **options)

    def start(plan):
        solver.start_from(plan.states, plan.inputs)
        assert solver.converge(loop.x0).status is Status.SOLVED
        return step

    def step(x):
        began = perf_counter()
        solver.prepare()
        prepared = perf_counter()
        inputs = solver.feedback(x).inputs
        return inputs[0], (prepared - began, perf_counter() - prepared)

    return start


def closed_loop(loop, step):
    """The states, their cost, and each step's times."""
    p, states, cost, times = loop.problem, [loop.x0], 0.0, []
    for _ in range(loop.steps):
        (u, spent), error = step(x := states[-1]), states[-1] - p.x_ref[0]
        excess = np.maximum(p.x_min - x, 0)
        cost += (
            error @ p.Q @ error + u @ p.R @ u + (excess.any() and p.soft_weight * excess @ excess)
        )
        states.append(loop.plant(x, u).full().ravel())
        times.append(spent)
    return states[:-1], cost, np.array(times)


def _worst_excess(loop, step, states):
    """Of the nonlinear limits, in the closed loop."""
    excess = [0.0]
    for x in states:
        u = step(x)[0]
        for limit in loop.problem.constraints:
            value = limit.function(x, u).full().ravel()
            excess += [*(limit.lower - value), *(value - limit.upper)]
    return max(excess)


def race(loop):
    """Of the whole step, and of the feedback alone. Each solver starts from the converged plan."""
    plan, runs = MultiLevelSolver(loop.problem).converge(loop.x0), {}
    for name, start in [(OURS, ours(loop)), *acados.settings(loop)]:
        states, cost, times = closed_loop(loop, start(plan))
        if name == OURS or cost <= _SAME_COST * runs[OURS][2]:
            runs[name] = start, states, cost, times
    excess = {name: _worst_excess(loop, run[0](plan), run[1]) for name, run in runs.items()}
    peers = [name for name in runs if name != OURS]
    end, rounds = monotonic() + _SECONDS, 0
    while (rounds := rounds + 1) <= 2 or monotonic() < end:
        for start, states, _, least in runs.values():
            step = start(plan)  # Without the plant, whose work would cool the caches.
            np.minimum(least, [step(x)[1] for x in states], out=least)
    for family, part in (("Nonlinear", slice(2)), ("Nonlinear, the feedback alone", slice(1, 2))):
        times = {name: run[3][:, part].sum(axis=1) for name, run in runs.items()}
        best = min(peers, key=lambda name: np.median(times[name]))
        seconds = {OURS: times[OURS], "acados": np.min([times[name] for name in peers], axis=0)}
        notes = {"Its best setting": best, "Our cost": f"{runs[OURS][2] / runs[best][2]:.2%}"}
        notes["Hard limits broken by: ours, theirs"] = f"{excess[OURS]:.0e}, {excess[best]:.0e}"
        yield Race(family, loop.title, {name: t.tolist() for name, t in seconds.items()}, notes)


def races(seed):
    for loop in loops(np.random.default_rng(seed)) if acados.is_built() else ():
        yield from race(loop)
