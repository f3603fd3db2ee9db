"""`BalancingSolver` on its defaults in closed loop, beside PIQP, OSQP and Clarabel."""

from functools import partial
from time import perf_counter

import numpy as np

from benchmarks.battery_qp import FORMS, split_form
from benchmarks.peers import set_up_clarabel, set_up_osqp, set_up_piqp
from benchmarks.speed.race import OURS, Race, Setting, closed_loops
from symmpc_ros.apps.battery import BalancingSolver

REFERENCE = {"gain": 1 / 60, "effort_weight": 1e-3, "horizon": 10, "soc_min": 0.05, "soc_max": 0.95}
_CASES = ((100, False, 10), (1000, False, 6), (10_000, False, 2), (100, True, 10), (1000, True, 6))
_TOLERANCES = tuple(10.0 ** -np.arange(4, 11))


def charges(cells, binds, steps, rng):
    """A limit binds where a weak cell keeps rising above it, and the cost would serve low ones."""
    x = 0.94 - 0.2 * rng.random(cells) ** 2 if binds else rng.uniform(0.4, 0.6, cells)
    solver = BalancingSolver(cells, **REFERENCE)
    for _ in range(steps):
        x[0] = rng.uniform(0.951, 0.955) if binds else x[0]
        yield x
        x = solver.solve(x).states[1] + 1e-4 * rng.normal(size=cells)


def _ours(states):
    solver = BalancingSolver(len(states[0]), **REFERENCE)

    def step(k):
        began = perf_counter()
        inputs = solver.solve(states[k]).inputs
        return perf_counter() - began, inputs[0]

    return Setting(OURS, lambda _tolerance: solver.reset() or step)


def _peer(set_up, programs, time_limit, tolerance):
    """Its set-up for each step is not timed. OSQP starts from the last step's solution."""
    last = []

    def step(k):
        solve = set_up(programs[k], time_limit, *last)
        began = perf_counter()
        x, warm_start = solve(tolerance)
        spent = perf_counter() - began
        last[:] = [warm_start] if set_up is set_up_osqp else []
        return spent, programs[k].inputs(x)[0]

    return step


def race(cells, binds, steps, rng):
    states, truth, began = list(charges(cells, binds, steps, rng)), [], perf_counter()
    for tight in (split_form(x, **REFERENCE) for x in states):
        truth.append(tight.inputs(set_up_piqp(tight)(1e-11)[0])[0])
    time_limit = max(1.5 * (perf_counter() - began) / steps, 0.2)
    forms = [[form(x, **REFERENCE) for x in states] for form in FORMS.values()]
    settings = (
        Setting(name, partial(_peer, set_up, programs, time_limit), _TOLERANCES, time_limit)
        for name, set_up in (
            ("PIQP", set_up_piqp),
            ("OSQP", set_up_osqp),
            ("Clarabel", set_up_clarabel),
        )
        for programs in forms
    )
    title = f"{cells} cells" + ", a limit on charge binds" * binds
    return Race("Battery", title, closed_loops(_ours(states), settings, truth, 1.0))


def races(seed):
    rng = np.random.default_rng(seed)
    return (race(*case, rng) for case in _CASES)
