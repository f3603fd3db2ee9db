"""The paper's Figures 17 to 19, and what the vehicles drew."""

from typing import Any

import numpy as np

from symmpc_ros.apps.agents.charging.task import ChargingTask
from symmpc_ros.apps.agents.progress import Progress
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.solvers.consensus.solver import ConsensusSolver, assess

PAPERS_OPTIONS: dict[str, Any] = {"method": "dual", "step": 1e-3, "decay": 1.0, "tolerance": 0.0}
_ROUNDS = np.unique(np.geomspace(2, 1000, 40).astype(int))


def draw_charging(log: RunLog, progress: Progress, figure: Any) -> None:
    task, ending = ChargingTask(log.controller_settings), log.states[-1].signals
    (graph, prices), (costs, excess), (draws, charges) = figure.subplots(3, 2)
    _draw_graph(task, graph)
    for row, optimum in enumerate(ending["multipliers"]):
        prices.semilogx(
            progress.ticks, progress.estimates[:, :, row], f"C{row % 10}", linewidth=0.3
        )
        prices.plot(progress.ticks[-1], optimum, "<", color="red", clip_on=False)
    prices.set(title="Each vehicle's multipliers (triangles: optimal)", xlabel="exchanges")
    _draw_dual_decomposition(task, costs, excess)
    for axes, values in ((costs, progress.costs), (excess, progress.residuals)):
        axes.plot(progress.ticks, values, "C3", label=f"this run: {log.controller_settings.method}")
        axes.set(xscale="log", xlabel="exchanges")
    costs.axhline(ending["score"][1], color="black", linestyle=":")
    costs.set(title="Cost (dotted: central)", ylabel="EUR")
    excess.set(title="Excess over the grid's limit", ylabel="kW")
    excess.set_yscale("symlog", linthresh=0.01)
    excess.set_ylim(bottom=0)
    excess.legend()
    times, draw = log.truth("draw")
    begun = slice(max(int(np.argmax(log.truth("slot")[1] > 0)) - task.settings.slot_ticks, 0), None)
    hours = (times[begun] - times[begun][0]) / 3600
    draws.step(hours, draw[begun])
    draws.axhline(task.limit, color="black", linestyle="--")
    draws.set(title="Power drawn (dashed: the limit)", xlabel="hours", ylabel="kW")
    charges.plot(hours, log.truth("charges")[1][begun] - task.targets, linewidth=0.5)
    charges.set(title="Charge less the target", xlabel="hours")


def _draw_graph(task: ChargingTask, axes: Any) -> None:
    angles = np.linspace(0, 2 * np.pi, task.graph.agents, endpoint=False)
    x, y = np.cos(angles), np.sin(angles)
    for edges, colour in zip(task.edge_sets, ("C0", "C3"), strict=False):
        axes.plot(x[edges.T], y[edges.T], colour, linewidth=0.6)
    axes.plot(x, y, "k.", markersize=4)
    axes.set(title="Links, by edge set", aspect="equal")
    axes.set_axis_off()


def _draw_dual_decomposition(task: ChargingTask, costs: Any, excess: Any) -> None:
    problems = task.first_problems()
    solver, rows = ConsensusSolver(problems, task.graph, **PAPERS_OPTIONS), []
    for rounds in np.diff(_ROUNDS, prepend=0):
        solution = solver.solve(iteration_limit=rounds)
        plain = [agent.method.plain_average for agent in solver.agents]  # type: ignore[attr-defined]
        rows.append([*assess(problems, plain), solution.cost, solution.residual])
    for axes, plain_values, values in zip(
        (costs, excess), *np.array(rows).T.reshape(2, 2, -1), strict=True
    ):
        axes.plot(_ROUNDS, plain_values, "C0--", label="Algorithm 2")
        axes.plot(_ROUNDS, values, "C0", label="with the restart (39)")
