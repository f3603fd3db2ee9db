"""Step a controller from a bag: nothing is published, and nothing depends on timing."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from symmpc_ros.apps.battery.can.logs import is_can_log
from symmpc_ros.bags.can_replay import replay_can_log
from symmpc_ros.bags.folder import printable
from symmpc_ros.bags.reader import Bag
from symmpc_ros.bags.recording import read_ticks, recorded_nodes, refuse_unknown_controllers
from symmpc_ros.bags.repetition import TOLERANCE, Repetition, ReplayResult
from symmpc_ros.bags.sensor_replay import replay_sensors
from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.registry import JOBS
from symmpc_ros.control.tick import Source
from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.core.parameters import declarations, flattened, make_settings
from symmpc_ros.nodes.catalogue import spec_of
from symmpc_ros.realtime.overtaken import restore_overtaken
from symmpc_ros.realtime.spec import ControllerSpec
from symmpc_ros.runs.scenario import load_scenario, parse_changes


def replay(
    path: str | Path,
    *,
    scenario: str | Path | None = None,
    parameters: Iterable[str] = (),
    remappings: Mapping[str, str] | None = None,
    spec: ControllerSpec | None = None,
    tolerance: float = TOLERANCE,
    job: str | None = None,
) -> ReplayResult:
    """Run the recorded controllers again on a bag's inputs, and compare their commands.

    Nothing is published, and the result does not depend on timing.

    Args:
        path: The path of a bag, or of a CAN log for the battery balancer, which needs a `scenario`.
        scenario: A scenario whose parameters replace the recorded ones. A bag with sensor topics
            alone needs this or a `spec`; the result then tells what the controller would have done.
        parameters: Changes to the parameters, each as the text `name=value`.
        remappings: The bag's topic for an input, by the input's name.
        spec: The spec of your own controller. Code that a bag names is never imported.
        tolerance: The largest acceptable difference in any entry of a command, in its own unit.
        job: A job that is not installed, as `file.py:Class` or `module:Class`.

    Returns:
        The comparison, with a record of each replayed tick.
    """
    if is_can_log(path):
        return _judged(replay_can_log(path, scenario, parameters))
    bag, changes, remappings = Bag(path), list(parameters), remappings or {}
    result = ReplayResult(bag.counts.total(), checks.number("tolerance", tolerance, 0))
    result.notes += bag.damage.values()
    given, loaded = None, None
    if job is not None:
        JOBS.find(job)
    if scenario is not None:
        loaded = load_scenario(scenario, changes, sim=False)
        spec, given = spec_of(loaded.job), loaded.controller
    nodes, jobs = recorded_nodes(bag), {one.controller_node: one for one in JOBS.values()}
    controllers = {node.configuration.node for node in nodes} & {*jobs, spec and spec.name}
    specs = {spec.name: spec} if spec else {name: spec_of(jobs[name]) for name in controllers}
    if loaded and controllers and controllers.isdisjoint(specs):
        raise InputError(
            f"the bag is of {', '.join(sorted(controllers))}, and the scenario is for {min(specs)}"
        )
    for node in nodes:
        known = specs.get(node.configuration.node)
        if known and (ticks := read_ticks(bag, node, known)):
            restore_overtaken(ticks)
            changed = {} if given else _changed(known, changes)
            with node.configuration.settings(known.settings, changed) as recorded:
                heard = {receipt.input for tick in ticks for receipt in tick.received}
                settings = recorded
                if loaded:
                    member = loaded.job.members(recorded)[0]
                    settings = loaded.job.member_settings(loaded.controller, member)
                    settings = replace(settings, use_sim_time=recorded.use_sim_time)
                else:
                    _refuse_foreign_code(recorded, changed)
                known = _with_known_inputs(known.bound(settings), remappings)
                Repetition(bag, node, known, settings, remappings, heard, result).run(ticks)
                if loaded and not result.ok and (names := _differing(settings, recorded)):
                    result.notes.append(f"the scenario differs from the bag in {', '.join(names)}")
    if result.commands:
        return result
    if spec is None or result.ticks:
        refuse_unknown_controllers(bag, [] if spec else nodes)
        hint = "(for a bag of sensor topics alone, give a scenario)"
        raise bag.lacks(f"recorded ticks with their inputs and commands {hint}")
    settings = given or make_settings(spec.settings, _changed(spec, changes))
    spec = _with_known_inputs(spec.bound(settings), remappings)
    result.ticks = replay_sensors(bag, spec, settings, remappings)
    result.commands = len(result.ticks)
    return _judged(result)


def _judged(result: ReplayResult) -> ReplayResult:
    """Of a replay that has no commands to compare with."""
    if all(tick.source is Source.SAFE for tick in result.ticks):
        result.complete = False
        result.notes.append("the controller could not act on any tick")
    return result


def _differing(given: ControllerSettings, recorded: ControllerSettings) -> list[str]:
    """Paths say nothing, and `run` sets the recorder's timeout itself."""
    known, ours, theirs = declarations(type(given)), flattened(given), flattened(recorded)
    plain = (n for n in ours | theirs if not known[n].is_file and known[n].trusted is None)
    return [printable(n) for n in plain if ours.get(n) != theirs.get(n) and n != "recorder_timeout"]


def _with_known_inputs(spec: ControllerSpec, remappings: Mapping[str, str]) -> ControllerSpec:
    inputs = {topic.name for topic in spec.inputs}
    for name in remappings.keys() - inputs:
        raise unknown_name("input", name, inputs)
    return spec


def _refuse_foreign_code(settings: ControllerSettings, changed: Mapping[str, Any]) -> None:
    for name, declared in declarations(type(settings)).items():
        value = getattr(settings, name)
        if declared.trusted is not None and value not in declared.trusted and name not in changed:
            raise InputError(
                f"the bag's {name} is '{printable(value)}', and a bag may not choose code to run; "
                f"if you trust that, name it with -p {name}=..."
            )


def _changed(spec: ControllerSpec, changes: list[str]) -> dict[str, Any]:
    return parse_changes({spec.name: spec.settings}, changes)[spec.name]
