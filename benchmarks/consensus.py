"""Distributed optimisation: the rounds that each method needs, and the work in a round."""

import argparse
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.machine import describe_machine
from symmpc_ros.apps.agents.loading import load_task
from symmpc_ros.apps.agents.power.plot import applied_cost
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.solvers import ConsensusSolver, violation_bound
from symmpc_ros.solvers.consensus.central import solve_centrally
from symmpc_ros.solvers.consensus.solver import assess

ROUGH, ACCURACY = 1e-2, 1e-3
HALF_HOURS = ["horizon=48", "slot_time=1800"]
# The paper's methods each get the best of these steps, and of both decays.
COOLING = {"proximal": (100, 300, 1e3, 3e3)}
POWER = dict.fromkeys(("proximal", "subgradient"), (1, 4, 16, 64))
# The residual counts as a share of the third: the grid's limit, the most exchange, the most power.
CASES = {
    "charging": ("ev_charging", [], 200.0, {"dual": (3e-4, 1e-3, 3e-3, 1e-2)}),
    "cooling": ("district_cooling", HALF_HOURS, 11.0, COOLING),
    "cooling, changing": ("district_cooling", [*HALF_HOURS, "changing_graph=true"], 11.0, COOLING),
    "power, 16 users": ("power_control", [], 7.0, POWER),
    "power, 20 users": ("power_control", ["users=20"], 7.0, POWER),
}
# The restart of `dual` comes only after a few hundred rounds.
TRIAL_ROUNDS = {"dual": 500, "proximal": 150, "subgradient": 500}
DECAYS = (0.7, 1.0)
HISTOGRAM_ROUNDS = (10, 50, 100, 200)


class Case:
    def __init__(self, name, changes):
        self.settings = load_scenario(name, changes).controller
        self.task = load_task(self.settings)
        self.problems = self.task.first_problems()

    def optimum(self):
        return assess(self.problems, solve_centrally(self.problems)[0])[0]

    def solver(self, **options):
        options = self.settings.options | {"tolerance": 0.0} | options
        return ConsensusSolver(self.problems, self.task.graph, **options)


def errors(solver, optimum, scale, rounds):
    """After each round: the larger of the cost's gap and the residual's share."""
    for _ in range(rounds):
        solution = solver.solve(iteration_limit=1)
        yield max(abs(solution.cost / optimum - 1), solution.residual / scale)


def rounds_until(curve, accuracy):
    """From which on it stays there."""
    above = np.flatnonzero(np.array(curve) > accuracy)
    return int(above[-1]) + 2 if len(above) else 1


def default_curve(case, optimum, scale):
    """Until it has been well within the accuracy for 20 rounds."""
    curve = []
    for error in errors(case.solver(), optimum, scale, 5000):
        curve.append(error)
        if len(curve) > 20 and max(curve[-20:]) < ACCURACY / 3:
            break
    return curve


def best_curve(case, method, steps, optimum, scale, rounds):
    """All settings get a trial, and the best goes on."""
    runs = {
        (step, decay): errors(
            case.solver(method=method, step=step, decay=decay), optimum, scale, rounds
        )
        for step in steps
        for decay in DECAYS
    }
    trials = {key: list(islice(run, TRIAL_ROUNDS[method])) for key, run in runs.items()}
    best = min(trials, key=lambda key: max(trials[key][-10:]))
    return [*trials[best], *runs[best]], *best


def print_rounds(label, method, curve):
    counts = [rounds_until(curve, accuracy) for accuracy in (ROUGH, ACCURACY)]
    cells = [count if count <= len(curve) else f"over {len(curve)}" for count in counts]
    print("", label, method, *cells, f"{100 * max(curve[-20:]):.2g} %", "", sep=" | ", flush=True)


def compare(seed, rounds, axes):
    print("\n| Task | Method (step, decay) | Rounds to 1 % | To 0.1 % | Error at the end |")
    print("|---" * 5 + "|")
    for (label, (name, changes, scale, rivals)), plot in zip(CASES.items(), axes, strict=True):
        case = Case(name, [*changes, f"data_seed={seed}"])
        optimum = case.optimum()
        ours = default_curve(case, optimum, scale)
        print_rounds(label, "`admm`", ours)
        plot.loglog(range(1, len(ours) + 1), ours, label="admm")
        for method, steps in rivals.items():
            curve, step, decay = best_curve(case, method, steps, optimum, scale, rounds)
            print_rounds("", f"`{method}` ({step:g}, {decay:g})", curve)
            plot.loglog(range(1, len(curve) + 1), curve, label=method, linewidth=0.8)
        plot.set(title=label, xlabel="rounds", ylim=(1e-4, 3))
        plot.legend(fontsize="small")


def scaling(seed):
    print("\n| Vehicles | µs for each agent and round | Rounds to 0.1 % |\n|---|---|---|")
    for count in (100, 300, 1000):
        case = Case("ev_charging", [f"agents={count}", f"data_seed={seed}"])
        each = case.solver().solve(iteration_limit=50).solve_time / 50 / count
        rounds = rounds_until(default_curve(case, case.optimum(), 2.0 * count), ACCURACY)
        print(f"| {count} | {1e6 * each:.0f} | {rounds} |", flush=True)


def histograms(runs, seed, rows):
    """The paper's Figures 2 and 4."""
    for users, row in zip((16, 20), rows, strict=True):
        gaps = {"proximal": [], "subgradient": [], "admm": []}
        for run in range(runs):
            case = Case("power_control", [f"users={users}", f"data_seed={1000 * seed + run}"])
            optimum = case.optimum()
            for method, found in gaps.items():
                solver = case.solver(method=method)
                plans = [
                    solver.solve(iteration_limit=n) for n in np.diff(HISTOGRAM_ROUNDS, prepend=0)
                ]
                costs = [applied_cost(case.task, case.problems, plan.estimates) for plan in plans]
                found.append(np.clip((np.array(costs) - optimum) / abs(optimum), 1e-7, 1))
        for column, (axes, rounds) in enumerate(zip(row, HISTOGRAM_ROUNDS, strict=False)):
            values = [np.array(found)[:, column] for found in gaps.values()]
            axes.hist(values, np.geomspace(1e-7, 1, 15), label=list(gaps), color=["C1", "C2", "C0"])
            axes.set(title=f"{users} users, {rounds} rounds", xscale="log", xlabel="gap")
    rows[0][0].legend(fontsize="small")


def bounds(axes):
    """The paper's Figure 20."""
    counts = range(1, 51)
    axes.axhline(violation_bound(4500, 50, 1e-6), color="C2", linestyle="--", label="common, (43)")
    for form in ("union", "joint"):
        axes.plot(
            counts, [violation_bound([4500] * m, 50, 1e-6, form=form) for m in counts], label=form
        )
    axes.set(title="Violation bounds", xlabel="agents", ylim=(0, 1))
    axes.legend(fontsize="small")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=2000, help="For the paper's methods.")
    parser.add_argument("--runs", type=int, default=10, help="In each histogram.")
    parser.add_argument("--plot", type=Path, default=Path("docs/consensus-rounds.png"))
    options = parser.parse_args()
    print(describe_machine("numba", "casadi", "scipy"))
    figure = Figure(figsize=(13, 8), layout="constrained")
    axes = figure.subplots(3, 5)
    scaling(options.seed)
    compare(options.seed, options.rounds, axes[0])
    axes[0, 0].set_ylabel("error")
    histograms(options.runs, options.seed, axes[1:])
    bounds(axes[1, 4])
    axes[2, 4].set_axis_off()
    figure.savefig(options.plot, dpi=90, metadata={"Software": None})


if __name__ == "__main__":
    main()
