"""The one reader for ROS parameter files. It takes more than ROS's own, and means the same."""

import json
import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from symmpc_ros import checks
from symmpc_ros.errors import InputError
from symmpc_ros.tables import read_text

FORMAT_VERSION = 1
FILE_KEYS = ("job", "format_version")
"""Keys that describe the file, and that every node lets pass."""

Sections = dict[str, dict[str, Any]]
"""Parameters by the node name or pattern that they are keyed to."""

_DEEPEST = 8
_MOST_KEYS = 100_000
_MOST_VALUES = 10**7


class _Loader(yaml.SafeLoader):
    def construct_document(self, node: yaml.Node) -> Any:
        if _expanded_size(node, {}) > _MOST_VALUES:
            raise yaml.MarkedYAMLError(problem=f"its aliases expand to over {_MOST_VALUES} values")
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"'{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 reads 1e-3 as text. ROS, and everyone who types it, means a number.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"),
    list("-+.0123456789"),
)
# launch_ros writes lists with this tag, which ROS's own parser ignores.
_Loader.add_constructor(
    "tag:yaml.org,2002:python/tuple", _Loader.yaml_constructors["tag:yaml.org,2002:seq"]
)


def parse_yaml(text: str, origin: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{origin}{line}: {error.problem}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{origin} is not valid YAML: {error}") from None


def read_sections(path: str | Path) -> Sections:
    """A file's sections. Nested names are joined by slashes, nested parameters by dots."""
    sections: Sections = {}
    try:
        document = parse_yaml(read_text(path), str(path))
        if not isinstance(document, dict) or not document:
            raise InputError(f"{path} must hold node names, each with 'ros__parameters' under it")
        for keys, value in _leaves(document):
            if "ros__parameters" not in keys[1:]:
                raise InputError(
                    f"{path}: '{'/'.join(keys)}' is not under 'NODE: ros__parameters:'"
                )
            split = keys.index("ros__parameters", 1)
            section = sections.setdefault("/".join(keys[:split]), {})
            if keys[split + 1 :]:
                section[".".join(keys[split + 1 :])] = value
    except OverflowError:
        raise InputError(f"{path} is nested too deeply, or has too many keys") from None
    for section in sections.values():
        check_version(section.get("format_version", FORMAT_VERSION), str(path))
    return sections


def check_version(version: object, origin: str) -> None:
    if checks.integer(f"{origin}: format_version", version, 1) > FORMAT_VERSION:
        raise InputError(
            f"{origin} has format_version {version}; this release reads up to {FORMAT_VERSION}"
        )


def write_sections(path: Path, sections: Mapping[str, Mapping[str, Any]]) -> None:
    """Write a file that ROS's own parser reads as `read_sections` would."""
    lines = []
    for node, section in sections.items():
        # ROS has no way to write an empty list; it is the default of every list here.
        values = {name: value for name, value in section.items() if value not in ([], ())}
        if values:
            lines += [f"{json.dumps(node)}:", "  ros__parameters:"]
            lines += [f"    {json.dumps(name)}: {_scalar(value)}" for name, value in values.items()]
    path.write_text("\n".join(lines or ["{}"]) + "\n", encoding="utf-8")


def _expanded_size(node: yaml.Node, known: dict[yaml.Node, int]) -> int:
    if isinstance(node, yaml.ScalarNode):
        return 1
    if node not in known:
        parts = chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
        known[node] = 1 + sum(_expanded_size(part, known) for part in parts)
    return known[node]


def _scalar(value: Any) -> str:
    if isinstance(value, list | tuple):
        if any(isinstance(item, float) for item in value):
            value = [float(item) if type(item) is int else item for item in value]
        if any(isinstance(item, list | dict) for item in value):
            value = "a nested list"
    return json.dumps("" if value is None else value, ensure_ascii=False, default=str)


def _leaves(document: dict[Any, Any]) -> list[tuple[list[str], Any]]:
    leaves: list[tuple[list[str], Any]] = []

    def visit(keys: list[str], value: Any) -> None:
        if len(keys) > _DEEPEST or len(leaves) > _MOST_KEYS:
            raise OverflowError
        if isinstance(value, dict) and value:
            for key, child in value.items():
                visit([*keys, str(key)], child)
        else:
            leaves.append((keys, value))

    visit([], document)
    return leaves
