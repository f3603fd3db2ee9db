"""Cold solves of the reference balancing problem, beside PIQP, OSQP and Clarabel.

Each peer gets, for each instance, the faster of two sparse forms and the loosest tolerance at which
its first input is within 1e-5 of a tight PIQP solve. Ours runs on its defaults. Set-up, which for
OSQP includes the factorisation, is not timed for anyone.
"""

import argparse
import math
import subprocess
import sys
import time
from functools import partial

import numpy as np

from benchmarks.battery_qp import FORMS, split_form
from benchmarks.machine import describe_machine
from benchmarks.peers import PEERS, set_up_piqp
from symmpc_ros.apps.battery import BalancingSolver

REFERENCE = {"gain": 1 / 60, "effort_weight": 1e-3, "horizon": 10, "soc_min": 0.05, "soc_max": 0.95}
ACCURACY = 1e-5
TOLERANCES = 10.0 ** -np.arange(2, 11)
GIVE_UP_FACTOR = 3
"""A peer that takes this many times as long as the fastest so far is stopped."""


def charges(cells, rng, *, limit_binds):
    if not limit_binds:
        return rng.uniform(0.4, 0.6, cells)
    # One cell is over the limit, while the cost would rather serve the low ones.
    return np.r_[0.955, 0.94 - 0.2 * rng.random(cells - 1) ** 2]


def timed(function):
    started = time.perf_counter()
    result = function()
    return time.perf_counter() - started, result


def best_setting(set_up, forms, truth, time_limit):
    """(seconds, solve) of a peer at its best; None if it is out of time in every form."""
    found = []
    for qp in forms:
        solve = set_up(qp, time_limit)
        for tolerance in TOLERANCES:
            seconds, (x, _) = timed(partial(solve, tolerance))
            if np.abs(qp.inputs(x)[0] - truth).max() <= ACCURACY:
                found.append((seconds, partial(solve, tolerance)))
                break
            if seconds > time_limit:
                break
    return min(found, key=lambda setting: setting[0], default=None)


def measure(x0, repeats):
    """Seconds by solver, our iterations and our error, for one instance."""
    forms = [form(x0, **REFERENCE) for form in FORMS.values()]
    tight = split_form(x0, **REFERENCE)
    truth = tight.inputs(set_up_piqp(tight)(1e-11)[0])[0]
    settings, fastest = {}, 600.0
    for name, set_up in PEERS.items():
        if setting := best_setting(set_up, forms, truth, max(GIVE_UP_FACTOR * fastest, 0.3)):
            settings[name], fastest = setting, min(fastest, setting[0])
    solver, seconds = BalancingSolver(len(x0), **REFERENCE), {name: [] for name in ["ours", *PEERS]}
    # In turns, so that a slow spell of the machine falls on all alike.
    for _ in range(repeats):
        for name, (_, solve) in settings.items():
            seconds[name].append(timed(solve)[0])
        for _ in range(5):
            solver.reset()
            elapsed, solution = timed(lambda: solver.solve(x0))
            seconds["ours"].append(elapsed)
    medians = {name: np.median(values) if values else math.inf for name, values in seconds.items()}
    return medians, solution.iterations, np.abs(solution.inputs[0] - truth).max()


def print_row(cells, rng, *, limit_binds):
    instances, repeats = (5, 5) if cells <= 1000 else (1, 3)
    results = [
        measure(charges(cells, rng, limit_binds=limit_binds), repeats) for _ in range(instances)
    ]
    seconds = {name: np.median([times[name] for times, _, _ in results]) for name in results[0][0]}
    shown = [
        f"{float(f'{1e3 * value:.3g}'):g}" if value < math.inf else "stopped"
        for value in seconds.values()
    ]
    speedup = np.median([min(t[name] for name in PEERS) / t["ours"] for t, _, _ in results])
    factor = f"{speedup:.0f}" if speedup >= 10 else f"{speedup:.1f}"
    iterations, error = np.median([r[1] for r in results]), max(r[2] for r in results)
    cells = f"{cells}, a charge limit binds" if limit_binds else cells
    print(
        f"| {cells} | {' | '.join(shown)} | {factor} | {iterations:.0f} | {error:.0e} |",
        flush=True,
    )


def print_largest():
    """In a process of its own, so that the peak memory is the solver's."""
    program = """
import re, numpy as np
from symmpc_ros.apps.battery import BalancingSolver
solution = BalancingSolver(100_000).solve(np.random.default_rng().uniform(0.4, 0.6, 100_000))
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
print(f"100 000 cells: {solution.status.value} in {solution.solve_time:.2f} s, peak {peak:.0f} MB")
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, nargs="+", default=[100, 1000, 10_000])
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    print(describe_machine("numba", "piqp", "osqp", "clarabel"), end="\n\n")
    peers = " | ".join(f"{name}, ms" for name in PEERS)
    print(f"| Cells | Ours, ms | {peers} | Times faster | Iterations | Our error |\n{'|---' * 8}|")
    for limit_binds in (False, True):
        for cells in arguments.cells:
            if cells <= 1000 or not limit_binds:
                print_row(cells, rng, limit_binds=limit_binds)
    print(flush=True)
    print_largest()


if __name__ == "__main__":
    main()
