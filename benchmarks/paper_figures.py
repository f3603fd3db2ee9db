"""Figures 1 and 2 of the symmetric ADMM paper, on its own statement of the battery problem.

That is 2m inputs u⁺ and u⁻, all the limits as outputs, and a tolerance of 1e-8. The solver gets the
whole matrices and finds the symmetry.
"""

import argparse
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure

from benchmarks.machine import describe_machine
from symmpc_ros.solvers import AdmmSolver, LinearMpc, Status
from symmpc_ros.solvers._jit.compiled import entry
from symmpc_ros.solvers.linear import basis, decomposition
from symmpc_ros.solvers.linear.iteration import update
from symmpc_ros.solvers.linear.part import step_backward, step_forward
from symmpc_ros.solvers.linear.projection import reflect
from symmpc_ros.solvers.linear.sweep import sweep_back, sweep_on

ALGORITHMS = {
    "Algorithm 1, baseline": ("none", basis.CENTRED),
    "Algorithm 2, with Algorithm 3": ("auto", basis.RUNNING_SUM),
    "Algorithm 2, with a mean": ("auto", basis.CENTRED),
}
PARALLEL = "Algorithm 2, if each block had a processor"
FIXED_BLOCK, BLOCKS, SWEEPS, PROJECTION, UPDATE = range(5)


def battery(m):
    spread, eye = np.eye(m) - 1 / m, np.eye(2 * m)
    return LinearMpc(
        A=np.eye(m), B=np.hstack([spread, -spread]) / 60, Q=spread, R=1e-3 * eye, P=spread,
        C=np.eye(3 * m + 1, m), D=np.vstack([np.zeros((m, 2 * m)), eye, np.ones(2 * m)]),
        y_min=np.r_[np.full(m, 0.05), np.zeros(2 * m), -np.inf],
        y_max=np.r_[np.full(m, 0.95), np.full(2 * m, np.inf), 1.0], horizon=10,
    )  # fmt: skip


@entry
def repeat(work, piece, count):
    """One piece of an iteration, for all steps."""
    for _ in range(count):
        for k in range(len(work.z)):
            outputs = work.steps[k].outputs
            if piece == PROJECTION:
                reflect(work, k)
            elif piece == UPDATE:
                update(work, k, outputs, False)
            elif piece == SWEEPS:
                sweep_back(work, k, False)
                sweep_on(work, k, work.scratch[0], outputs, False)
            else:
                step_backward(work.fixed, k, outputs, False)
                step_forward(work.fixed, k, outputs, False)
                if piece == BLOCKS and work.lanes.width:
                    step_backward(work.lanes, k, min(outputs, work.lanes.ny), False)
                    step_forward(work.lanes, k, min(outputs, work.lanes.ny), False)


def seconds_of(work, piece):
    times = []
    for _ in range(15):
        for part in (work.lanes, work.fixed):
            part.buffers[:] = 0.5
        started = time.perf_counter()
        repeat(work, piece, 20)
        times.append((time.perf_counter() - started) / 20)
    return min(times)


def measure(m, symmetry, kind, starts):
    with patch.dict(decomposition.BASES, symmetric=kind):
        solver = AdmmSolver(battery(m), symmetry, tolerance=1e-8)
    solutions = []
    for x0 in starts:
        tries = [(solver.reset(), solver.solve(x0))[1] for _ in range(3)]
        solutions.append(min(tries, key=lambda solution: solution.solve_time))
    assert all(solution.status is Status.SOLVED for solution in solutions)
    iterations = np.mean([solution.iterations for solution in solutions])
    fixed, blocks, sweeps, projection, dual = (
        1e3 * iterations * seconds_of(solver._admm.machine.work, piece) for piece in range(5)
    )
    return {
        "iterations": iterations,
        "time": 1e3 * np.mean([solution.solve_time for solution in solutions]),
        "memory": solver._admm.problem_bytes / 1e3,
        "SP1": blocks,
        "SP2": projection + (sweeps - blocks if symmetry == "auto" else 0.0),
        "SP3": dual,
        "one block": fixed,
    }


def draw(cells, results, path):
    figure = Figure(figsize=(11, 6.4), layout="constrained")
    panels = {
        "iterations": "Figure 1a: iterations",
        "time": "Figure 1b: solve time, ms",
        "memory": "Figure 1c: problem data, kB",
        "SP1": "Figure 2a: optimal control (SP1), ms",
        "SP2": "Figure 2b: projection and transforms (SP2), ms",
        "SP3": "Figure 2c: dual update (SP3), ms",
    }
    for axes, (key, title) in zip(figure.subplots(2, 3).flat, panels.items(), strict=True):
        for (name, rows), marker, size in zip(results.items(), "osx", (11, 6, 5), strict=True):
            values = [row[key] for row in rows]
            axes.plot(cells, values, marker=marker, markersize=size, fillstyle="none", label=name)
        if key == "SP1":
            axes.plot(cells, [row["one block"] for row in rows], "k:", label=PARALLEL)
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
        axes.set(xlabel="cells", yscale="linear" if key == "iterations" else "log")
        axes.set_title(title, fontsize=10)
        if key == "iterations":
            axes.set_ylim(0, 1.3 * max(values))
    figure.savefig(path, dpi=100, metadata={"Software": None})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("docs/paper-figures.png"))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, cells = np.random.default_rng(arguments.seed), range(10, 101, 10)
    results = {name: [] for name in ALGORITHMS}
    for m in cells:
        starts = rng.uniform(0.4, 0.6, (10, m))
        for name, setting in ALGORITHMS.items():
            results[name].append(measure(m, *setting, starts))
    draw(cells, results, arguments.out)
    print(describe_machine("numba"), end="\n\n")
    print(f"| 100 cells | Iterations | Solve, ms | Problem data, kB |\n{'|---' * 4}|")
    for name, rows in results.items():
        print("| {} | {iterations:g} | {time:.3g} | {memory:.0f} |".format(name, **rows[-1]))
    print(f"\nThe figures are in {arguments.out}")


if __name__ == "__main__":
    main()
