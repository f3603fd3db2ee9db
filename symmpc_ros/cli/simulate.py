"""`symmpc simulate`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from symmpc_ros.cli.output import note, progress_bar
from symmpc_ros.cli.scenario_steps import conclude, prepare
from symmpc_ros.control.pipeline import Pipeline
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate
from symmpc_ros.runs.tally import Tally


def simulate_scenario(
    source: str, changes: list[str], out: Path | None, *, deadlines: bool
) -> dict[str, Any]:
    scenario = load_scenario(source, changes)
    controller = prepare(scenario, out)
    if isinstance(controller, Pipeline):
        with suppress(ModuleNotFoundError):  # Without ROS there are no messages to check against.
            from symmpc_ros.nodes.catalogue import spec_of

            spec_of(scenario.job).check(controller, scenario.controller)
    steps = scenario.simulator.steps if scenario.simulator else None
    with progress_bar(scenario.job.name, steps) as bar:
        log = simulate(scenario, lambda _state: bar.update(), controller, deadlines=deadlines)
    limit = scenario.controller.deadline_in_force
    if not deadlines and (slow := sum(tick.solve_time > limit for tick in log.ticks)):
        note(
            f"notice: {slow} solves took longer than the deadline of {limit:g} s; a node would cut "
            "them short or fall back, and so does `simulate --deadlines`"
        )
    return conclude(log, Tally.of(log), 1, out, source)
