"""`converge` beside IPOPT, both with their defaults, on problems from the literature."""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from benchmarks.cold_ipopt import ColdIpopt
from support.literature import NAMES, cold_starts, problem_named
from symmpc_ros.solvers import MultiLevelSolver, Status


def ours(solver, x0):
    solver.reset()
    solution = solver.converge(x0)
    return solution.cost if solution.status is Status.SOLVED else np.inf, solution.solve_time


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--starts", type=int, default=20)
    given, every = parser.parse_args(), []
    print("Each pair is ours, IPOPT's.\n")
    print("| Problem | Converged | Median cost | Starts with the lower cost | Median ms |")
    print("|---|---|---|---|---|")
    for name in NAMES:
        solver, peer = MultiLevelSolver(problem_named(name)), ColdIpopt(problem_named(name))
        starts = cold_starts(name, given.starts, given.seed)
        every.append(np.array([(ours(solver, x0), peer.solve(x0)) for x0 in starts]))
        print(row(name.replace("_", " "), every[-1]), flush=True)
    print(row("all", np.vstack(every)))


def row(name, results):
    costs, seconds = results[:, :, 0], results[:, :, 1]
    lower = costs + 1e-5 * np.abs(np.nan_to_num(costs, posinf=0)) < costs[:, ::-1]
    pairs = (
        np.isfinite(costs).sum(axis=0),
        np.median(costs, axis=0),
        lower.sum(axis=0),
        np.round(1e3 * np.median(seconds, axis=0)),
    )
    return f"| {name} | " + " | ".join(f"{a:.6g}, {b:.6g}" for a, b in pairs) + " |"


if __name__ == "__main__":
    main()
