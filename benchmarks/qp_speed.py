"""Hot starts on sequences of dense QPs from robots, against DAQP and qpOASES."""

import argparse
from pathlib import Path
from time import perf_counter

import casadi as ca
import daqp
import numpy as np
from qpsolvers import Problem
from threadpoolctl import threadpool_limits

from benchmarks.machine import describe_machine
from symmpc_ros.solvers import ActiveSetSolver


def read_sequence(folder, name):
    problems = []
    for number in range(15):
        with np.load(folder / f"{name}{number}.npz", allow_pickle=False) as file:
            problems.append(Problem(*(np.ascontiguousarray(file[key]) for key in "PqGh")))
    return problems


def ours():
    solver = ActiveSetSolver()
    return lambda problem: solver.solve(problem).x


def by_daqp(first, told=False):
    """It may be told that only the vectors change, which ours finds out for itself."""
    model, lower = daqp.Model(), np.full(len(first.h), -1e30)
    model.setup(first.P, first.q, first.G, first.h, lower)

    def solve(problem):
        if told:
            model.update(f=problem.q, bupper=problem.h)
        else:
            model.update(H=problem.P, f=problem.q, A=problem.G, bupper=problem.h)
        return model.solve()[0]

    return solve


def by_qpoases(first):
    """Through CasADi's buffers, which convert nothing."""
    shapes = {"h": ca.Sparsity.dense(*first.P.shape), "a": ca.Sparsity.dense(*first.G.shape)}
    solver = ca.conic("qp", "qpoases", shapes, {"printLevel": "none"})
    (buffer, run), (m, n) = solver.buffer(), first.G.shape
    given = {"h": first.P.ravel("F"), "a": first.G.ravel("F"), "g": np.zeros(n), "uba": np.zeros(m)}
    given |= {"lba": np.full(m, -np.inf), "lbx": np.full(n, -np.inf), "ubx": np.full(n, np.inf)}
    for name, values in given.items():
        buffer.set_arg(solver.index_in(name), memoryview(values))
    buffer.set_res(0, memoryview(x := np.zeros(n)))

    def solve(problem, _alive=(solver, buffer)):
        given["g"][:], given["uba"][:] = problem.q, problem.h
        run()
        return x

    return solve


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", type=Path, default=Path(__file__).parents[2] / "shared/data/mpc_qp"
    )
    folder = parser.parse_args().data
    if not folder.is_dir():
        print(f"Skipped: the QPs of qpsolvers/mpc_qpbenchmark are not in {folder}.")
        return
    threadpool_limits(1)
    rows = []
    for name in ("LIPMWALK", "WHLIPBAL"):
        problems = first, *_ = read_sequence(folder, name)
        assert all((p.P == first.P).all() and (p.G == first.G).all() for p in problems)
        solvers = [ours(), by_daqp(first, told=True), by_daqp(first), by_qpoases(first)]
        times, answers = np.zeros((200, len(solvers), len(problems))), {}
        for repeat, place, step in np.ndindex(times.shape):
            began = perf_counter()
            x = solvers[place](problems[step])
            times[repeat, place, step] = perf_counter() - began
            assert np.abs(answers.setdefault(step, x.copy()) - x).max() < 1e-4
        means = 1e6 * times.min(axis=0)[:, 1:].mean(axis=1)
        rows.append(f"| {name} | {first.G.shape[::-1]} | {' | '.join(f'{t:.1f}' for t in means)} |")
    print(describe_machine("numba", "daqp", "casadi"))
    print(
        "\n| Sequence | Variables, rows | Ours, µs | DAQP, told | DAQP | qpOASES |\n"
        + "|---" * 6
        + "|",
        *rows,
        sep="\n",
    )


if __name__ == "__main__":
    main()
