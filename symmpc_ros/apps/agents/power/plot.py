"""The paper's Figures 1, 3 and 5: the cells, and the cost under each method."""

from typing import Any

import numpy as np

from symmpc_ros.apps.agents.power.task import PowerTask
from symmpc_ros.apps.agents.progress import Progress
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.consensus.solver import ConsensusSolver, assess

PAPERS_OPTIONS: dict[str, Any] = {"step": 16.0, "decay": 0.7, "tolerance": 0.0}
_ROUNDS = np.unique(np.geomspace(2, 200, 40).astype(int))


def applied_cost(task: PowerTask, problems: list[Any], estimates: Array) -> float:
    """If each station sets its own users' powers from its own estimate."""
    users = np.arange(task.users)
    return assess(problems, [estimates[users % len(problems), users]] * len(problems))[0]


def draw_power(log: RunLog, progress: Progress, figure: Any) -> None:
    task, optimum = PowerTask(log.controller_settings), log.states[-1].signals["score"][1]
    problems, axes = task.first_problems(), figure.subplot_mosaic("AB;CC")
    cells, gaps, costs = axes.values()
    cells.plot(*task.stations[task.edges].T, color="0.85")
    cells.plot(*task.stations.T, "k^")
    users = cells.scatter(*task.places.T, c=progress.estimates[-1].mean(axis=0), zorder=3)
    figure.colorbar(users, label="agreed log-power", ax=cells)
    cells.set(title="Stations, their links, and the users", aspect="equal")
    curves = {f"this run: {log.controller_settings.method}": (progress.ticks, progress.estimates)}
    for method, name in (("proximal", "Algorithm 3"), ("subgradient", "Algorithm 4")):
        solver = ConsensusSolver(problems, task.graph, method=method, **PAPERS_OPTIONS)
        found = [solver.solve(iteration_limit=n).estimates for n in np.diff(_ROUNDS, prepend=0)]
        curves[name] = _ROUNDS, np.array(found)
    for (name, (rounds, estimates)), colour in zip(curves.items(), ("C2", "C0", "C3"), strict=True):
        values = np.array([applied_cost(task, problems, each) for each in estimates])
        costs.semilogx(rounds, values, colour, label=name)
        gaps.loglog(rounds, np.maximum((values - optimum) / abs(optimum), 1e-9), colour)
    costs.axhline(optimum, color="black", linestyle=":")
    costs.set(title="Cost of the powers that would be set (dotted: central)", xlabel="exchanges")
    costs.legend()
    gaps.set(title="Share of the cost above the central one", xlabel="exchanges")
