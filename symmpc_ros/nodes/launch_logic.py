"""What a launch file decides, apart from `launch`'s own classes.

`ros2 launch` runs in the system's Python, so this imports the standard library alone. The scenario
is read by the `symmpc` program, in the Python that will run the nodes.
"""

import json
import os
import posixpath
import subprocess
from collections.abc import Hashable, Iterable, Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from symmpc_ros.core.errors import InputError, SetupError
from symmpc_ros.runs.isolation import PrivateDomain

_BOOLEANS = ("true", "false", "True", "False")


class Argument(NamedTuple):
    default: str
    meaning: str
    choices: tuple[str, ...] = ()


ARGUMENTS = {
    "sim": Argument(
        "true", "Start the simulator too, on loopback and in a domain of its own.", _BOOLEANS
    ),
    "namespace": Argument("", "For all nodes, inside any that has been pushed."),
    "params_file": Argument("", "A scenario in place of the shipped one."),
    "use_sim_time": Argument(
        "auto", "auto: as in the scenario with sim:=true, and false without.", ("auto", *_BOOLEANS)
    ),
}


class Process(NamedTuple):
    program: str
    members: list[str]
    """The full namespaces of a fleet's nodes in it."""
    parameters: dict[str, Any]
    is_vital: bool
    """Whether the run ends with it. A real fleet goes on without a member."""
    arguments: tuple[str, ...] = ()
    """Those before the members."""


@dataclass
class Run:
    """What one launch file starts."""

    namespace: str
    processes: list[Process]
    notes: list[str]
    domain: PrivateDomain | None
    """That of a simulation. It is reserved for as long as this object lives."""


def take_arguments(
    configurations: MutableMapping[str, Any], names: Iterable[str], outer: Mapping[str, Any]
) -> dict[str, str]:
    """These arguments' values. The configurations go back to what the including file had.

    `launch` keeps one set for all files, so the next one would otherwise get this one's arguments.
    """
    arguments = {name: configurations.pop(name) for name in names}
    configurations.update({name: outer[name] for name in arguments if name in outer})
    return arguments


def plan_run(
    program: str, shipped: str, arguments: Mapping[str, str], configurations: Mapping[str, Any]
) -> Run:
    """`program` is the installed `symmpc`, and `configurations` are the including file's."""
    sim, sim_time = arguments["sim"].lower() == "true", arguments["use_sim_time"].lower()
    pushed = configurations.get("ros_namespace") or "/"
    own = arguments["namespace"]
    # A bring-up often pushes an argument of its own that has this very name.
    if own == configurations.get("namespace") and pushed.endswith(f"/{own.strip('/')}"):
        own = ""
    namespace = "/" + posixpath.join(pushed, own).strip("/")
    changes = [] if sim_time == "auto" else [f"use_sim_time={sim_time}"]
    changes += [
        f"{name}={text}" for name, text in arguments.items() if text and name not in ARGUMENTS
    ]
    domain = PrivateDomain() if sim else None
    request = {
        "shipped": shipped,
        "sim": sim,
        "namespace": namespace,
        "changes": changes,
        "params_file": arguments["params_file"],
        "file_is_inherited": arguments["params_file"] == configurations.get("params_file"),
        "global_parameters": configurations.get("global_params") or [],
    }
    try:
        plan = _ask(program, request, domain.variables if domain else {})
    except BaseException:
        if domain:
            domain.release()
        raise
    notes = [f"WARNING: {note}" for note in plan["notes"]]
    if domain:
        notes.append(f"The simulation in {namespace} is kept apart; to watch it, set {domain.hint}")
    processes = [
        Process(
            node["program"][0],
            [posixpath.join(namespace, member) for member in node["members"]],
            node["parameters"],
            is_vital=sim or not node["members"],
            arguments=tuple(node["program"][1:]),
        )
        for node in plan["nodes"]
    ]
    return Run(namespace, processes, notes, domain)


@dataclass
class Runs:
    """Those of one launch. It ends with the last of them, or with a real plant's controller."""

    started: dict[Hashable, Run] = field(default_factory=dict)
    _ended: set[Hashable] = field(default_factory=set)

    def ends_the_launch(self, key: Hashable) -> bool:
        """Note that a vital process of this run has exited."""
        self._ended.add(key)
        return self.started[key].domain is None or self._ended == self.started.keys()


def _ask(program: str, request: Mapping[str, Any], variables: Mapping[str, str]) -> Any:
    done = subprocess.run(
        [program, "launch-plan", "--json"],
        input=json.dumps(request, default=str),
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    try:
        answer = json.loads(done.stdout.splitlines()[-1])
    except (IndexError, ValueError):
        cause = done.stderr.strip().rpartition("\n")[2]
        if cause.startswith(("ModuleNotFoundError", "ImportError")):
            cause += "; activate the virtual environment that has the package's dependencies"
        raise SetupError(f"{program} cannot run: {cause}") from None
    if not answer["ok"]:
        raise (SetupError if done.returncode == 1 else InputError)(answer["error"])
    return answer
