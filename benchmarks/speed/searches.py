"""The piecewise-affine, switched and homotopy searches beside CPLEX and Gurobi.

Each is timed until its plan is within 1 % of the best that any has found. A solver that does not
get there counts with the time limit.
"""

import bisect
import math
from functools import cache
from time import perf_counter

import numpy as np

from benchmarks.speed import search_problems
from benchmarks.speed.mip import PEERS, SETTINGS, TooLarge
from benchmarks.speed.race import OURS, Race
from benchmarks.speed.search_problems import WITHIN
from symmpc_ros.solvers import Status

COUNT, LIMIT = 12, 4.0
_TRIALS = 2
_PROVEN = 1e-4


def _timed(instance, solver, repeats=7, **limits):
    least = math.inf
    for _ in range(repeats):
        solver.reset()
        began = perf_counter()
        solver.solve(**instance.given, **limits)
        least = min(least, perf_counter() - began)
    return least


def _ours_to(instance, solver, whole, wanted):
    """With just the QPs that it needs."""
    if not whole.cost <= wanted:
        return LIMIT

    def is_there(qps):
        plan = instance.solve(solver, iteration_limit=qps)
        return plan.status in (Status.SOLVED, Status.FEASIBLE) and plan.cost <= wanted

    enough = next(2**n for n in range(40) if is_there(2**n))
    qps = bisect.bisect(range(enough), False, enough // 2, key=is_there)
    return _timed(instance, solver, iteration_limit=qps)


def _peer_to(solve, instances, wanted):
    """Seconds and costs, by the form and setting that are quickest on the first few; and those."""
    programs, best, least = [cache(instance.program) for instance in instances], None, math.inf

    def run(n, form, setting, limit=LIMIT):
        spent, cost = solve(programs[n](form), setting, wanted[n], limit)
        if spent < 0.05:
            spent = min(spent, solve(programs[n](form), setting, wanted[n], limit)[0])
        return min(spent, limit) if wanted[n] is None or cost <= wanted[n] else limit, cost

    for variant in ((form, setting) for form in instances[0].forms for setting in SETTINGS):
        try:
            total = 0.0
            for n in range(_TRIALS):
                total += run(n, *variant, min(LIMIT, least - total))[0] if total < least else 0.0
            best, least = (variant, total) if total < least - 1e-9 else (best, least)
        except TooLarge:
            continue
    return best and (*zip(*(run(n, *best) for n in range(len(instances))), strict=True), best)


def _with_peers(instances, wanted):
    found = {name: _peer_to(solve, instances, wanted) for name, solve in PEERS.items()}
    found = {name: result for name, result in found.items() if result}
    chosen = "; ".join(f"{name}: {', '.join(result[2])}" for name, result in found.items())
    return {name: list(r[0]) for name, r in found.items()}, [r[1] for r in found.values()], chosen


def _counts(seconds):
    return "; ".join(f"{name} {sum(t < LIMIT for t in times)}" for name, times in seconds.items())


def race(family, title, instances, *, exact=None):
    """`exact` has the options with which our solver proves its plan. Yields a race for that too."""
    solvers = [instance.make_solver() for instance in instances]
    plans = [i.solve(solver, time_limit=1.0) for i, solver in zip(instances, solvers, strict=True)]
    seconds, costs, chosen = _with_peers(instances, [None] * len(instances))
    best = np.min([[plan.cost for plan in plans], *costs], axis=0)
    if exact is not None:
        proofs = [i.solve(i.make_solver(**exact), time_limit=LIMIT) for i in instances]
        assert all(p.lower_bound <= 1.001 * cost for p, cost in zip(proofs, best, strict=True))
        best = np.minimum(best, [proof.cost for proof in proofs])
        mine = [p.solve_time if p.status is Status.SOLVED else LIMIT for p in proofs]
        sooner = (np.array(mine) < np.min([*seconds.values()], axis=0)).sum()
        notes = {"Their settings": chosen, f"Done, of {len(best)}": _counts({OURS: mine} | seconds)}
        yield Race(
            f"{family}, to the proof",
            title,
            {OURS: mine} | seconds,
            notes | {"Ours sooner": str(sooner)},
        )
    seconds, _, chosen = _with_peers(instances, WITHIN * best)
    given = zip(instances, solvers, plans, WITHIN * best, strict=True)
    seconds = {OURS: [_ours_to(*arguments) for arguments in given]} | seconds
    errors = np.array([plan.cost for plan in plans]) / best - 1
    notes = {"Their settings": chosen, f"Done, of {len(best)}": _counts(seconds)}
    notes["Our last error: mean, worst"] = f"{errors.mean():.2%}, {errors.max():.2%}"
    yield Race(f"{family}, to 1 %", title, seconds, notes)


def piecewise_affine(seed):
    proof = {"tolerance": _PROVEN, "node_limit": 10**6}
    for title, make in (("Three vehicles, N = 30", "platoons"), ("Quadrants, N = 10", "quadrants")):
        instances = getattr(search_problems, make)(COUNT, seed)
        yield from race("Piecewise-affine", title, instances, exact=proof)


def switched(seed):
    for title, tight in (("10 states, 4 modes, H = 8", False), ("With tight limits", True)):
        instances = list(search_problems.switched_systems(COUNT, seed, tight=tight))
        yield from race("Switched", title, instances, exact={"exact": True, "tolerance": _PROVEN})


def homotopy(seed):
    for boxes, title in ((1, "One box, 20 steps"), (2, "Two boxes, 20 steps")):
        yield from race("Homotopy", title, search_problems.scenes(COUNT, seed, boxes))
