"""The tree search's time and gap against the horizon."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.machine import describe_machine
from benchmarks.switched_systems import random_system
from symmpc_ros.solvers import Status, TreeSearchSolver

SEARCHES = {
    "Algorithm 9 alone": {"node_limit": 0, "local_moves": False},
    "fast (the default)": {},
    "exact": {"exact": True},
}
HORIZONS = (2, 4, 6, 8, 10, 12, 16)
LONGEST_SOLVE = 2.0


def systems(count, seed, horizon=8):
    """Every other one has no faces, so that only the box on its states and inputs binds."""
    made = [random_system(np.random.default_rng([seed, n]), horizon=horizon) for n in range(count)]
    return [(replace(p, state_set=None) if n % 2 else p, x0) for n, (p, x0) in enumerate(made)]


def solve_cold(problem, x0, repeats, **options):
    solver, solutions = TreeSearchSolver(problem, **options), []
    for _ in range(repeats):
        solver.reset()
        solutions.append(solver.solve(x0, time_limit=LONGEST_SOLVE))
    return sorted(solutions, key=lambda solution: solution.solve_time)[repeats // 2]


def measure(cases, repeats):
    """For each search: the costs, the seconds, and the gaps to the best cost found."""
    found = {
        name: [solve_cold(*case, repeats, **options) for case in cases]
        for name, options in SEARCHES.items()
    }
    proven = sum(solution.status is Status.SOLVED for solution in found["exact"])
    print(f"H = {cases[0][0].horizon}: {proven} of {len(cases)} optima are proven", flush=True)
    best = np.min([[solution.cost for solution in each] for each in found.values()], axis=0)
    series = {
        name: np.array([(s.cost, s.solve_time) for s in all]).T for name, all in found.items()
    }
    return {name: (costs, times, costs / best - 1) for name, (costs, times) in series.items()}


def print_errors(count, seed):
    """Of the default search, beside the proven optimum."""
    kinds = {
        "Plain": {},
        "Tight box": {"tight": True},
        "Tube of 2": {"tube": 2.0},
        "Tube of 1": {"tube": 1.0},
    }
    for name, limits in kinds.items():
        errors = []
        for n in range(count):
            problem, x0 = random_system(np.random.default_rng([seed, n]), **limits)
            fast, exact = (TreeSearchSolver(problem, exact).solve(x0) for exact in (False, True))
            assert exact.status is Status.SOLVED
            errors.append(max(fast.cost / exact.cost - 1, 0.0))
        print(f"| {name} | {np.mean(errors):.2%} | {max(errors):.2%} |", flush=True)


def plot_horizons(count, seed, path):
    figures = [measure(systems(count, seed, horizon), repeats=1) for horizon in HORIZONS]
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    times, gaps = figure.subplots(1, 2)
    for name in SEARCHES:
        times.semilogy(HORIZONS, [1e3 * f[name][1].mean() for f in figures], "o-", label=name)
        gaps.plot(HORIZONS, [100 * f[name][2].mean() for f in figures], "o-")
    times.set(title="Mean time of a cold solve", xlabel="horizon H", ylabel="ms", xticks=HORIZONS)
    gaps.set(
        title="Mean cost above the best found", xlabel="horizon H", ylabel="%", xticks=HORIZONS
    )
    times.legend()
    figure.savefig(path, dpi=110, metadata={"Software": None})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", type=Path, default=Path("docs/switched-horizons.png"))
    options = parser.parse_args()
    print(describe_machine("numba"))
    print_errors(100, options.seed)
    plot_horizons(options.systems, options.seed, options.plot)


if __name__ == "__main__":
    main()
