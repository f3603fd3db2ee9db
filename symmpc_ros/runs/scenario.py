"""A scenario: an ordinary ROS parameter file that describes a whole run."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import symmpc_ros
from symmpc_ros.apps.catalogue import JOBS, find_job
from symmpc_ros.control.job import Job
from symmpc_ros.control.settings import ControllerSettings, SimulatorSettings
from symmpc_ros.errors import InputError, unknown_name
from symmpc_ros.parameter_files import FILE_KEYS, Sections, parse_yaml, read_sections
from symmpc_ros.parameters import declarations, make_settings

# Discovery on loopback finds 32 processes, of which the simulator, recorder and tools need some.
_MOST_PROCESSES = 24


class NodeDescription(NamedTuple):
    name: str
    """Of the node, and of its program."""
    parameters: dict[str, Any]
    members: tuple[str, ...] = ()
    """In a fleet, the program's arguments: it runs a node in each of these namespaces."""

    @property
    def label(self) -> str:
        return "+".join(self.members) or self.name


@dataclass(frozen=True)
class Scenario:
    job: Job
    controller: ControllerSettings
    simulator: SimulatorSettings | None
    """None on a real plant."""

    def nodes(self) -> list[NodeDescription]:
        """What to start. A launch file and `symmpc run` both begin here."""
        members, job = tuple(filter(None, self.members)), self.job
        each = max(math.ceil(len(members) / _MOST_PROCESSES), 1)
        groups = [members[i : i + each] for i in range(0, len(members), each)] or [()]
        parts: list[tuple[str, Any, tuple[str, ...]]]
        parts = [(job.controller_node, self.controller, group) for group in groups]
        parts += [(job.simulator_node, self.simulator, ())] if self.simulator else []
        return [
            NodeDescription(name, {k: v for k, v in asdict(s).items() if v not in ((), "")}, group)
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
    path = _locate(source)
    sections = read_sections(path)
    try:
        job = _find_job(sections)
        values = _distribute(job, sections, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not sim:
        values[job.controller_node]["use_sim_time"] = False
    for node, changed in parse_changes(_nodes(job), changes).items():
        values[node].update(changed)
    controller = make_settings(job.controller_settings, values[job.controller_node])
    if not sim:
        return Scenario(job, controller, None)
    simulator = make_settings(job.simulator_settings, values[job.simulator_node])
    job.check(controller, simulator)
    return Scenario(job, controller, simulator)


def parse_changes(nodes: Mapping[str, type], changes: Iterable[str]) -> Sections:
    """The values that command-line changes give to each node."""
    values: Sections = {node: {} for node in nodes}
    for change in changes:
        name, equals, text = change.partition("=")
        if not equals:
            raise InputError(f"a parameter is given as name=value, got '{change}'")
        node, _, name = name.rstrip(": ").rpartition(".")
        _assign(values, nodes, node, name, parse_yaml(text, name) if text else "", Path.cwd())
    return values


def _locate(source: str | Path) -> Path:
    shipped, path = shipped_scenarios(), Path(source).expanduser()
    if str(source) in shipped and not path.is_file():
        return shipped[str(source)]
    if not path.exists() and not path.suffix and path.name == str(source):
        raise unknown_name("scenario", str(source), shipped)
    return path


def _nodes(job: Job) -> dict[str, type]:
    return {
        job.controller_node: job.controller_settings,
        job.simulator_node: job.simulator_settings,
    }


def _node_of(key: str) -> str:
    """The node that a section is for; empty if it is for all."""
    return key.rpartition("/")[2].strip("*")


def _find_job(sections: Sections) -> Job:
    for section in sections.values():
        if "job" in section:
            return find_job(section["job"])
    owners = {node: job for job in JOBS.values() for node in _nodes(job)}
    for node in filter(None, map(_node_of, sections)):
        if node not in owners:
            raise unknown_name("node", node, owners)
        return owners[node]
    raise InputError(f"no section names a node, and no 'job' is given ({', '.join(JOBS)})")


def _distribute(job: Job, sections: Sections, folder: Path) -> Sections:
    """Each node's values. As in ROS, a later section wins."""
    nodes = _nodes(job)
    values: Sections = {node: {} for node in nodes}
    named = [node for node in map(_node_of, sections) if node]
    for key, section in sections.items():
        node = _node_of(key)
        if node and node not in nodes:
            raise unknown_name("node", node, nodes)
        if named.count(node) > 1:
            raise InputError(f"{node} has more than one section")
        for name, value in section.items():
            if name not in FILE_KEYS:
                _assign(values, nodes, node, name, value, folder)
    return values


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
        converted = declared.convert(value)
        names_a_file = declared.is_file or (declared.trusted is not None and ".py:" in converted)
        if names_a_file and converted:
            converted = str((folder / Path(converted).expanduser()).resolve())
        values[target][name] = converted
