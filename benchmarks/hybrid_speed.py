"""The search against SCIP, and its QPs against DAQP, on the local problems of a platoon."""

import argparse
import time
from dataclasses import dataclass, replace

import daqp
import numpy as np

from benchmarks.machine import describe_machine
from benchmarks.platoon_runs import random_run
from benchmarks.pwa_qp import condense
from benchmarks.pwa_scip import VARIANTS, ScipProblem
from symmpc_ros.solvers import BranchAndBoundSolver
from symmpc_ros.solvers.integer.hybrid.evaluation import worst_violation

WITHIN = 1.01
TRIAL_PROBLEMS = 3


@dataclass
class Case:
    problem: object
    limits: np.ndarray
    start: tuple
    """The states, inputs and modes of the plans in force."""
    best: float = np.inf

    def solver(self, **options):
        solver = BranchAndBoundSolver(self.problem, **options)
        solver.update(state_limits=self.limits)
        return solver

    def solve(self, solver, **limits):
        solver.reset()
        return solver.solve(self.start[0][0], modes=self.start[2], **limits)


def local_problems(count, seed):
    """One from each run: three free vehicles, whose present modes cannot come within 1 %."""
    cases = []
    while len(cases) < count:
        run, found, seed = random_run(seed), None, seed + 1
        while not (found or run.log.states[-1].finished):
            run.run(until=run.tick + 10)
            found = next(
                filter(None, (_pose(c.agent, run.tick // 10) for c in run.controllers.values())),
                None,
            )
        cases += filter(None, [found])
    return cases


def _pose(agent, step):
    plans, local = agent.ledger.intents(step), agent.planner.event
    if len(local.free) < 3 or len(plans) <= len(agent.ledger.views) or not agent.planning:
        return None
    if np.ptp([plan.plan.rest[0] for plan in plans.values()]) > 1e-3:
        return None
    start, solver = local.pose(agent.planner.event_request(plans, step, step + 1)), local.solver
    if worst_violation(solver.problem, solver.vectors, *start[:2]):
        return None
    case = Case(
        replace(solver.problem, x_ref=solver.vectors.x_ref), solver.vectors.state_limits, start
    )
    same_modes = case.solve(solver, iteration_limit=1)
    return (
        case
        if WITHIN * case.solve(solver).cost < same_modes.cost and same_modes.violation is None
        else None
    )


def time_search(case, repeats=9):
    """From no warm start but the modes, with just the QPs that it needs."""
    solver = case.solver()
    qps = next(
        n
        for n in range(1, 10**5)
        if case.solve(solver, iteration_limit=n).cost <= WITHIN * case.best
    )
    return np.median(
        [case.solve(solver, iteration_limit=qps).solve_time for _ in range(repeats)]
    ), qps


def time_scip(case, variant, limit):
    form, emphasis = variant
    return ScipProblem(case.problem, case.limits, case.start, form).solve(
        emphasis, WITHIN * case.best, limit
    )


def time_qps(case, repeats=9):
    """Microseconds for a QP of the search, for ours cold, and for DAQP cold and hot.

    DAQP is given the condensed matrices, and in its hot start the optimal active set.
    """
    solver = case.solver(node_limit=0)
    searched = min((case.solve(solver) for _ in range(repeats)), key=lambda s: s.solve_time)
    cold = min(
        (case.solve(solver, iteration_limit=1) for _ in range(repeats)), key=lambda s: s.solve_time
    )
    H, g, constant, G, h = condense(case.problem, case.start[0][0], case.start[2], (), case.limits)
    # Limits on single inputs are cheaper as bounds.
    general, steps = np.count_nonzero(G, axis=1) > 1, case.problem.horizon
    single = ~general & G.any(axis=1)
    upper, lower = np.tile(case.problem.u_max, steps), np.tile(case.problem.u_min, steps)
    for row, bound in zip(G[single], h[single], strict=True):
        j = np.flatnonzero(row)[0]
        side, tighter = (upper, min) if row[j] > 0 else (lower, max)
        side[j] = tighter(side[j], bound / row[j])
    bounds = np.r_[upper, h[general]], np.r_[lower, np.full(general.sum(), -1e30)]
    data, sense, times = (
        (*map(np.ascontiguousarray, (H, g, G[general])), *bounds),
        np.zeros(len(bounds[0]), np.intc),
        [],
    )
    for _ in ("cold", "hot"):
        seconds = []
        for _ in range(repeats):
            began = time.perf_counter()
            _, value, flag, info = daqp.solve(*data, sense.copy())
            seconds.append(time.perf_counter() - began)
        assert flag == 1
        assert np.isclose(2 * value + constant, cold.cost, rtol=1e-5)
        sense = (np.sign(info["lam"]) % 4).astype(np.intc)
        times.append(min(seconds))
    return 1e6 * np.array([searched.solve_time / searched.iterations, cold.solve_time, *times])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=10.0, help="Seconds for SCIP on a problem.")
    options = parser.parse_args()
    print(describe_machine("numba", "pyscipopt", "daqp"))
    cases = local_problems(options.problems, options.seed)
    proofs = [case.solve(case.solver(), time_limit=2.0) for case in cases]
    for case, proof in zip(cases, proofs, strict=True):
        case.best = proof.cost
    trials = {
        v: sum(time_scip(c, v, options.limit)[0] for c in cases[:TRIAL_PROBLEMS]) for v in VARIANTS
    }
    variant = min(trials, key=trials.get)
    print("SCIP's trials, s:", {" ".join(v): round(seconds, 1) for v, seconds in trials.items()})
    print(
        "\n| Problem | QPs | Ours, ms | SCIP, s | Ratio | Our gap after 2 s |\n" + "|---" * 6 + "|"
    )
    rows = []
    for number, (case, proof) in enumerate(zip(cases, proofs, strict=True), 1):
        theirs, cost = time_scip(case, variant, options.limit)
        reached, case.best = cost <= WITHIN * case.best * (1 + 1e-9), min(case.best, cost)
        ours, qps = time_search(case)
        rows.append((ours, theirs, reached, proof.gap))
        shown = f"{'' if reached else '> '}{theirs:.2f}"
        cells = (
            number,
            qps,
            f"{1e3 * ours:.2f}",
            shown,
            f"{theirs / ours:.0f}",
            f"{proof.gap:.1%}",
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    ours, theirs, reached, gaps = np.array(rows).T
    print(
        f"\nMedian {1e3 * np.median(ours):.2f} ms against {np.median(theirs):.2f} s. "
        f"Ratio of the sums {theirs.sum() / ours.sum():.0f}, "
        f"median {np.median(theirs / ours):.0f}, least {(theirs / ours).min():.0f}. "
        f"SCIP got there on {reached.sum():.0f}. Median gap {np.median(gaps):.1%}."
    )
    figures = np.median([time_qps(case) for case in cases], axis=0)
    print(
        "One QP, µs: {:.0f} in the search, {:.0f} cold; DAQP {:.0f} cold, {:.0f} hot.".format(
            *figures
        )
    )


if __name__ == "__main__":
    main()
