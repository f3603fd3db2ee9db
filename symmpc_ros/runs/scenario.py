"""A scenario: an ordinary ROS parameter file that describes a whole run."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import symmpc_ros
from symmpc_ros.control.job import Job
from symmpc_ros.control.registry import JOBS
from symmpc_ros.control.settings import ControllerSettings, SimulatorSettings
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.core.parameters import declarations, flattened, make_settings
from symmpc_ros.files.addressing import FILE_KEYS, ROS_OWN, Section, misspelt_parameter
from symmpc_ros.files.parameter_files import (
    Sections,
    parameter_value,
    parse_yaml,
    read_section_list,
)
from symmpc_ros.runs.selection import (
    Selection,
    load_named_jobs,
    node_settings,
    only_job,
    parameter_names,
)

# Discovery on loopback finds 32 processes, of which the simulator, recorder and tools need some.
_MOST_PROCESSES = 24


class NodeDescription(NamedTuple):
    name: str
    """Of the node."""
    parameters: dict[str, Any]
    members: tuple[str, ...] = ()
    """In a fleet, the program's arguments: it runs a node in each of these namespaces."""
    job: str = ""
    """The source of a job that is not the package's own, and so has no programs."""

    @property
    def program(self) -> list[str]:
        """Its name, and the arguments that come before the members."""
        return ["job_node", self.job, self.name] if self.job else [self.name]

    @property
    def label(self) -> str:
        return "+".join(self.members) or self.name


@dataclass(frozen=True)
class Scenario:
    job: Job
    controller: ControllerSettings
    simulator: SimulatorSettings | None
    """None on a real plant."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What of its file was left out, or taken otherwise than ROS would."""

    def nodes(self) -> list[NodeDescription]:
        """What to start. A launch file and `symmpc run` both begin here."""
        members, job = tuple(filter(None, self.members)), self.job
        each = max(math.ceil(len(members) / _MOST_PROCESSES), 1)
        groups = [members[i : i + each] for i in range(0, len(members), each)] or [()]
        parts: list[tuple[str, Any, tuple[str, ...]]]
        parts = [(job.controller_node, self.controller, group) for group in groups]
        parts += [(job.simulator_node, self.simulator, ())] if self.simulator else []
        return [
            NodeDescription(
                name,
                {k: v for k, v in flattened(s).items() if v not in ((), "")},
                group,
                job.source,
            )
            for name, s, group in parts
        ]

    @property
    def members(self) -> dict[str, ControllerSettings]:
        """Each controller's settings, by its namespace."""
        names = self.job.members(self.controller)
        return {name: self.job.member_settings(self.controller, name) for name in names}


def shipped_scenarios() -> dict[str, Path]:
    """From the checkout that this runs from, or else from the installed package's share folder."""
    package = Path(symmpc_ros.__file__).parent
    folders = [parent / "share/symmpc_ros/config" for parent in package.parents]
    if (package.parent / "package.xml").exists():
        folders.insert(0, package.parent / "config")
    folder = next((folder for folder in folders if folder.is_dir()), package)
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_scenario(source: str | Path, changes: Iterable[str] = (), *, sim: bool = True) -> Scenario:
    """Read a shipped scenario or a file, and apply `name=value` or `node.name=value` changes."""
    sections, changes = read_section_list(path := locate(source)), list(changes)
    chosen = [change for change in changes if _split_change(change)[:2] == ("", "job")]
    changes = [change for change in changes if change not in chosen]
    try:
        load_named_jobs(sections)
        job = JOBS.find(_split_change(chosen[-1])[2]) if chosen else only_job(sections)
    except InputError as error:
        problems = (section.problem for section in sections if section.problem)
        raise InputError(next(problems, f"{path}: {error}")) from None
    selection = Selection(job, member=chosen_member(job, changes))
    try:
        own = selection.pick(sections, movable=True)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    scenario = compose(job, own, changes, sim=sim, shared=len(own) < len(sections))
    return replace(scenario, notes=(*selection.notes, *scenario.notes))


def compose(
    job: Job, sections: Sequence[Section], changes: Iterable[str], *, sim: bool, shared: bool
) -> Scenario:
    """A later section wins, and the changes win over all.

    In `shared` sections, what is given to all nodes may be meant for some other program's.
    """
    nodes, ignored = node_settings(job), list[str]()
    values: Sections = {node: {} for node in nodes}
    for section in sections:
        if section.problem:
            raise InputError(section.problem)
        folder = section.file.parent if section.file else Path.cwd()
        try:
            for name, value in section.values.items():
                if name in (*FILE_KEYS, *ROS_OWN):
                    continue
                if shared and not section.node and _is_foreign(job, name, value):
                    ignored.append(name)
                else:
                    _assign(values, nodes, section.node, name, value, folder)
        except InputError as error:
            raise InputError(f"{section.file or 'a global parameter'}: {error}") from None
    if not sim:
        values[job.controller_node]["use_sim_time"] = False
    for node, changed in parse_changes(nodes, changes).items():
        _update(values[node], changed)
    notes = (
        (f"left to other nodes, as unknown here: {', '.join(dict.fromkeys(ignored))}",)
        if ignored
        else ()
    )
    controller = make_settings(job.controller_settings, values[job.controller_node])
    if not sim:
        return Scenario(job, controller, None, notes)
    simulator = make_settings(job.simulator_settings, values[job.simulator_node])
    job.check(controller, simulator)
    return Scenario(job, controller, simulator, notes)


def chosen_member(job: Job, changes: Iterable[str]) -> int:
    """The one of a fleet that the changes pick; 0 if they pick none."""
    changed = parse_changes(node_settings(job), changes)[job.controller_node]
    return int(changed.get(job.member_parameter, 0))


def parse_changes(nodes: Mapping[str, type], changes: Iterable[str]) -> Sections:
    """The values that command-line changes give to each node."""
    values: Sections = {node: {} for node in nodes}
    for change in changes:
        node, name, text = _split_change(change)
        if node not in nodes and any(f"{node}.{name}" in declarations(k) for k in nodes.values()):
            node, name = "", f"{node}.{name}"
        _assign(values, nodes, node, name, parse_yaml(text, name) if text else "", Path.cwd())
    return values


def locate(source: str | Path) -> Path:
    shipped, path = shipped_scenarios(), Path(source).expanduser()
    if str(source) in shipped and not path.is_file():
        return shipped[str(source)]
    if not path.is_file() and not path.suffix and path.name == str(source):
        plugged_in = {name: Path(job.scenario) for name, job in JOBS.items() if job.scenario}
        if str(source) in plugged_in:
            return plugged_in[str(source)]
        JOBS.explain_failure(str(source))
        if not path.exists():
            raise unknown_name("scenario", str(source), shipped | plugged_in)
    return path


def _split_change(change: str) -> tuple[str, str, str]:
    """The node, if it names one, the parameter and the value's text."""
    name, equals, text = change.partition("=")
    if not equals:
        raise InputError(f"a parameter is given as name=value, got '{change}'")
    head, dot, rest = name.rstrip(": ").partition(".")
    return (head, rest, text) if dot else ("", head, text)


def _update(values: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """A group that is given as {} loses all that it had."""
    emptied = tuple(f"{name}." for name, value in changes.items() if value == {})
    for name in [name for name in values if name.startswith(emptied)]:
        del values[name]
    values.update(changes)


def _is_foreign(job: Job, name: str, value: Any) -> bool:
    if any(name in declarations(kind) for kind in node_settings(job).values()):
        return False
    kinds = node_settings(job).values()
    is_misspelt = any(misspelt_parameter(name, value, declarations(kind)) for kind in kinds)
    return not is_misspelt or any(name in parameter_names(other) for other in JOBS.values())


def _assign(
    values: Sections, nodes: Mapping[str, type], node: str, name: str, value: Any, folder: Path
) -> None:
    """Give a value to one node, or to each that has the parameter. Paths start at `folder`."""
    if node and node not in nodes:
        raise unknown_name("node", node, nodes)
    known = {target: declarations(nodes[target]) for target in ([node] if node else nodes)}
    takers = {target: found[name] for target, found in known.items() if name in found}
    if not takers:
        kind = f"parameter of {node}" if node else "parameter"
        raise unknown_name(kind, name, {other for found in known.values() for other in found})
    for target, declared in takers.items():
        converted = parameter_value(declared, value)
        if isinstance(converted, dict):
            leaves = {f"{name}.{key}": leaf for key, leaf in converted.items()}
            _update(values[target], leaves or {name: {}})
            continue
        names_a_file = declared.is_file or (declared.trusted is not None and ".py:" in converted)
        if names_a_file and converted:
            converted = str((folder / Path(converted).expanduser()).resolve())
        values[target][name] = converted
