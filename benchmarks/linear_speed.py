"""A symmetric problem in closed loop beside OSQP and PIQP, and the time to find symmetry."""

import argparse
import math
import time
from dataclasses import replace

import numpy as np

from benchmarks.closed_loop import compare
from benchmarks.machine import describe_machine
from symmpc_ros.apps.linear.formulation import Formulation
from symmpc_ros.apps.linear.model import load_model
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate
from symmpc_ros.solvers import AdmmSolver, LinearMpc
from symmpc_ros.solvers.linear.detection import search
from symmpc_ros.solvers.terminal_cost import riccati_cost

MIDDAY = slice(44, 50)
"""The steps of `zones` in which the chiller's limit and the rooms' soft limits both bind."""


def scenario_steps(name, units, window, seed):
    """The problem, and what the controller gave its solver in a simulated run."""
    changes = [f"units={units}", f"seed={seed}", f"steps={window.stop}"]
    scenario, steps, pending = load_scenario(name, changes), [], {}
    controller = scenario.job.make_controller(scenario.controller)
    update, solve = controller.solver.update, controller.solver.solve

    def noting_update(**vectors):
        pending.update(vectors)
        update(**vectors)

    def noting_solve(x0, *_limits):
        steps.append((x0, dict(pending)))
        return solve(x0)

    controller.solver.update, controller.solver.solve = noting_update, noting_solve
    simulate(scenario, controller=controller)
    return controller.solver.problem, steps[window]


def dense_plant(states, rng):
    """Random, and slightly unstable."""
    A = rng.normal(size=(states, states))
    return 1.02 * A / np.abs(np.linalg.eigvals(A)).max(), rng.normal(size=(states, states // 3)) / 2


def print_row(title, problem, steps, **options):
    seconds, iterations, error, winners = compare(problem, steps, **options)
    shown = [
        f"{float(f'{1e3 * s:.3g}'):g}" if s < math.inf else "stopped" for s in seconds.values()
    ]
    factor = min(seconds["PIQP"], seconds["OSQP"]) / seconds["ours"]
    factor = f"{factor:.0f}" if factor >= 10 else f"{factor:.1f}"
    print(
        f"| {title} | {' | '.join(shown)} | {factor} | {iterations:.0f} | {error:.0e} |", flush=True
    )
    return winners


def print_header():
    names = "Problem | Ours, ms | Ours cold, ms | PIQP, ms | OSQP, ms"
    print(f"\n| {names} | Times faster | Iterations | Our error |\n{'|---' * 8}|")


def print_detection(rng):
    """The whole set-up of the solver, on matrices in a random order."""
    print(f"\n| 1000 states | Found | Set-up, s | Of that, detection, s |\n{'|---' * 4}|")
    spent, find = [], search.find_symmetry

    def timed_find(*arguments):
        started = time.perf_counter()
        finding = find(*arguments)
        spent.append(time.perf_counter() - started)
        return finding

    search.find_symmetry = timed_find
    for title, problem in _large_problems(rng):
        started = time.perf_counter()
        symmetry = AdmmSolver(problem).symmetry
        elapsed = time.perf_counter() - started
        print(f"| {title} | {symmetry.group}, {symmetry.units} | {elapsed:.2f} | {spent[-1]:.2f} |")
    search.find_symmetry = find


def _large_problems(rng):
    for name in ("zones", "ring"):
        settings = load_scenario(name, ["units=500"]).controller
        whole = Formulation(load_model(settings), settings.period, 10).problem.to_linear_mpc()
        whole = replace(whole, P=riccati_cost(*(getattr(whole, n)[None] for n in "ABQSR"))[0])
        yield f"`{name}`", _shuffled(whole, rng, [1])
        yield f"`{name}`, with random signs", _shuffled(whole, rng, [-1, 1])
    yield "Dense and random", replace(whole, A=dense_plant(1000, rng)[0], horizon=2)


def _shuffled(p, rng, signs):
    x, u, y = (np.eye(n)[rng.permutation(n)] * rng.choice(signs, n) for n in (p.nx, p.nu, p.ny))
    return LinearMpc(
        A=x @ p.A @ x.T, B=x @ p.B @ u.T, C=y @ p.C @ x.T, D=y @ p.D @ u.T, Q=x @ p.Q @ x.T,
        R=u @ p.R @ u.T, P=x @ p.P @ x.T, y_min=-1, y_max=1, horizon=p.horizon,
    )  # fmt: skip


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rooms", type=int, nargs="*", default=[200, 2000])
    parser.add_argument("--parts", nargs="+", default=["symmetric", "detection"])
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, seed = np.random.default_rng(arguments.seed), arguments.seed
    print(describe_machine("numba", "piqp", "osqp"))
    if "symmetric" in arguments.parts:
        print_header()
        # Trying every setting on a large building takes too long, so the small one's best carry on.
        options = {"give_up": 2.0}
        for rooms in arguments.rooms:
            steps = scenario_steps("zones", rooms, MIDDAY, seed)
            winners = print_row(f"`zones`, {rooms} rooms", *steps, **options)
            options |= {"settings": winners, "repeats": 2}
    if "detection" in arguments.parts:
        print_detection(rng)


if __name__ == "__main__":
    main()
