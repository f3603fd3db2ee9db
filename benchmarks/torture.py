"""A solver on the torture catalogue, against two independent solvers that agree."""

import argparse
import json
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from support.torture.catalogue import draw
from support.torture.contenders import CONTENDERS
from support.torture.judge import DISPUTED, RIGHT, UNSETTLED, judge
from support.torture.references import INFEASIBLE, agreed_cost


def run(solver, seed, best):
    """`best` is False unless the references' answer is known. None if the solver does not apply."""
    case, started = draw(seed), time.perf_counter()
    if (solution := CONTENDERS[solver](case)) is None:
        return None
    seconds = time.perf_counter() - started
    best = agreed_cost(case.plain, case.start) if best is False else best
    verdict = judge(case, solution, best)
    if verdict != RIGHT:
        print(f"seed {seed}, {case.kinds}: {verdict}, {solution.status.name}", file=sys.stderr)
    return seed, best, verdict, solution.method, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=CONTENDERS, default="auto")
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    parser.add_argument("--count", type=int, default=20_000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--references", type=Path, help="a file that keeps them between runs")
    given = parser.parse_args()
    kept = given.references and given.references.exists()
    known = json.loads(given.references.read_text()) if kept else {}
    seeds = range(given.seed, given.seed + given.count)
    with ProcessPoolExecutor(given.jobs) as pool:
        bests = [known.get(str(seed), False) for seed in seeds]
        results = list(
            filter(None, pool.map(partial(run, given.solver), seeds, bests, chunksize=20))
        )
    if given.references:
        given.references.write_text(
            json.dumps(known | {str(seed): best for seed, best, *_ in results})
        )
    groups = {"feasible": Counter(), "infeasible": Counter(), "no agreement": Counter()}
    for _, best, verdict, _, _ in results:
        groups[{None: "no agreement", INFEASIBLE: "infeasible"}.get(best, "feasible")][verdict] += 1
    seconds = sorted(result[-1] for result in results)
    figures = {"cases": len(results), **groups, "methods": Counter(result[3] for result in results)}
    print(
        json.dumps(figures | {"median ms, with set-up": round(1e3 * seconds[len(seconds) // 2], 1)})
    )
    sys.exit(any(result[2] not in (RIGHT, UNSETTLED, DISPUTED) for result in results))


if __name__ == "__main__":
    main()
