"""Time and cost of the first plan, against SCIP on the mixed-integer problem."""

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.avoidance_scenes import PAPERS_BOX, least_distance, point_mass, random_scene
from benchmarks.avoidance_scip import solve_with_scip
from benchmarks.machine import describe_machine
from symmpc_ros.solvers import HomotopySolver, Status

REPEATS = 7


def first_plan(problem, boxes, refine):
    """The plan, or None if it is blocked; and the median time of cold solves."""
    solver, times = HomotopySolver(problem, refine=refine), []
    seen = [box.prediction(0) for box in boxes]
    for _ in range(REPEATS):
        solver.reset()
        plan = solver.solve(problem.start, obstacles=seen)
        times.append(plan.solve_time)
    if plan.status is Status.INFEASIBLE:
        return None, np.median(times)
    assert least_distance(boxes, plan.states, plan.inputs) >= problem.safety_radius - 1e-6
    return plan, np.median(times)


def compare(name, problem, boxes, limit):
    """For each method: times faster to finish and to an equal cost, and the cost's excesses."""
    seen = [box.prediction(0) for box in boxes]
    plans = [first_plan(problem, boxes, refine) for refine in (False, True)]
    cold = solve_with_scip(problem, seen, limit)
    # Alone it often finds no plan in time, which would flatter ours.
    helped = cold if cold.finished else solve_with_scip(problem, seen, limit, start=plans[1][0])
    best, bound, rows = min(cold.cost, helped.cost), max(cold.bound, helped.bound), []
    for plan, seconds in plans:
        cost = plan.cost if plan else np.inf
        ratios = [cold.seconds / seconds, cold.time_to(cost) / seconds] if plan else [0, 0]
        rows.append([*ratios, cost / best - 1, cost / bound - 1, 1e3 * seconds])
    ours = " | ".join(f"{row[4]:.2f} | {row[2]:.1%}" for row in rows)
    print(
        f"| {name} | {len(boxes)} | {ours} | {'' if cold.finished else '> '}{cold.seconds:.1f} | "
        f"{cold.cost / best - 1:.1%} | {best / bound - 1:.1%} |",
        flush=True,
    )
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=30.0, help="seconds for each run of SCIP")
    options = parser.parse_args()
    threadpool_limits(1)
    print(describe_machine("numba", "pyscipopt"))
    print(
        "\n| Scene | Boxes | Algorithm 10, ms | Above best | Refined, ms | Above best | SCIP, s "
        "| Above best | Best above bound |\n" + "|---" * 9 + "|"
    )
    scenes = {"paper": (point_mass(), [PAPERS_BOX])}
    scenes |= {
        seed: random_scene(seed) for seed in range(options.seed, options.seed + options.scenes)
    }
    results = np.array([compare(name, *scene, options.limit) for name, scene in scenes.items()])
    for method, rows in zip(("Algorithm 10", "Refined"), results.swapaxes(0, 1), strict=True):
        found = rows[np.isfinite(rows[:, 2])]
        print(f"\n{method}: a plan in {len(found)} of {len(rows)} scenes.")
        labels = "times faster to finish", "to an equal cost", "above best", "above bound", "ms"
        for label, paper, every, some in zip(labels, rows[0], rows.T, found.T, strict=True):
            print(
                f"  {label}: paper {paper:.4g}, median {np.median(every):.4g}, "
                f"with a plan {some.min():.4g} to {some.max():.4g}"
            )


if __name__ == "__main__":
    main()
