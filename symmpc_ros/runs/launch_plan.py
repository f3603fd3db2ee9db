"""What a launch file is to start. This runs in the nodes' Python, which has our dependencies."""

from pathlib import Path
from typing import Any

from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import declarations
from symmpc_ros.files.addressing import ROS_OWN, Section
from symmpc_ros.files.parameter_files import read_section_list
from symmpc_ros.runs.scenario import chosen_member, compose, locate
from symmpc_ros.runs.selection import Selection, jobs_named, load_named_jobs, only_job


def plan_launch(
    *,
    shipped: str,
    sim: bool,
    namespace: str,
    changes: list[str],
    params_file: str,
    file_is_inherited: bool,
    global_parameters: list[Any],
) -> dict[str, Any]:
    """The `nodes`, and `notes` for the log.

    Args:
        shipped: The launch file's scenario, which decides the job. If empty, `params_file` does.
        file_is_inherited: Whether `params_file` is the including launch file's own.
        global_parameters: What the including file gives to all nodes: paths and (name, value).
    """
    if not (shipped or params_file):
        raise InputError("params_file must name a scenario")
    load_named_jobs(example := read_section_list(locate(shipped or params_file)))
    job = only_job(example)
    selection = Selection(job, namespace, chosen_member(job, changes))
    given = [section for entry in global_parameters for section in _sections(entry)]
    common, own = selection.pick(given, movable=False), list[Section]()
    if params_file:
        own = _own_sections(params_file, selection, optional=sim, inherited=file_is_inherited)
    # The including file knows whether its robot has a simulated clock. A scenario does not.
    clocks = [s.values["use_sim_time"] for s in common if "use_sim_time" in s.values]
    changes = [*(f"use_sim_time={clock}" for clock in clocks[-1:] if not sim), *changes]
    required = {name for name, d in declarations(job.controller_settings).items() if d.required}
    missing = required.difference(*(section.values for section in common))
    sections = [*([] if own or not (sim or missing) else example), *common, *own]
    scenario = compose(job, sections, changes, sim=sim, shared=True)
    notes = [*selection.notes, *scenario.notes]
    if not sim and not own and missing:
        notes.append(f"no params_file, so these are the example's: {', '.join(sorted(missing))}")
    passed = {name: s.values[name] for s in sections for name in ROS_OWN if name in s.values}
    nodes = [node._replace(parameters=node.parameters | passed) for node in scenario.nodes()]
    return {"nodes": [node._asdict() | {"program": node.program} for node in nodes], "notes": notes}


def _sections(entry: Any) -> list[Section]:
    if isinstance(entry, str):
        return read_section_list(Path(entry))
    name, value = entry
    return [Section("/**", {name: value})]


def _own_sections(
    source: str, selection: Selection, *, optional: bool, inherited: bool
) -> list[Section]:
    """A simulation does without a file that is plainly someone else's. A real plant does not."""
    sections, job = read_section_list(path := locate(source)), selection.job
    try:
        load_named_jobs(sections)
        own = selection.pick(sections, movable=True)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if selection.describes(own):
        return own
    cause = f"params_file {path} has nothing for {job.controller_node} in {selection.namespace}"
    others = " and ".join(other.name for other in jobs_named(sections) if other is not job)
    if not optional or (others and not inherited):
        raise InputError(cause + (f"; it describes {others}, and not {job.name}" if others else ""))
    selection.notes.append(f"{cause}, so the example runs")
    return []
