"""The one reader for ROS parameter files. It takes more than ROS's own, and means the same."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import Declaration
from symmpc_ros.files.addressing import Section
from symmpc_ros.files.tables import read_text

FORMAT_VERSION = 1

Sections = dict[str, dict[str, Any]]
"""Parameters by the node name or pattern that they are keyed to."""

_DEEPEST = 8
_MOST_KEYS = 100_000
_MOST_VALUES = 10**7


class _Loader(yaml.SafeLoader):
    def get_single_node(self) -> yaml.Node | None:
        node = super().get_single_node()
        if node and _expanded_size(node, {}) > _MOST_VALUES:
            raise yaml.MarkedYAMLError(problem=f"its aliases expand to over {_MOST_VALUES} values")
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        if isinstance(node, yaml.MappingNode):
            _refuse_repeated_keys(node)
        return super().construct_mapping(node, deep)

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        """PyYAML leaves both a merged key and the one that overrides it, which look repeated."""
        if any(key.value == "<<" for key, _ in node.value):
            _refuse_repeated_keys(node)
            super().flatten_mapping(node)
            node.value = list({str(key.value): (key, value) for key, value in node.value}.values())


def _refuse_repeated_keys(node: yaml.MappingNode) -> None:
    seen = set()
    for key, _ in node.value:
        if isinstance(key, yaml.ScalarNode) and key.value != "<<":
            if key.value in seen:
                problem = f"'{key.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)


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


@contextmanager
def _errors_named(origin: object) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{origin}{line}: {error.problem}") from None
    except (yaml.YAMLError, KeyError, RecursionError, ValueError) as error:
        raise InputError(f"{origin} is not valid YAML: {error}") from None


def parse_yaml(text: str, origin: str) -> Any:
    with _errors_named(origin):
        return yaml.load(text, _Loader)


def read_section_list(path: str | Path) -> list[Section]:
    """A file's sections in order. Nested names are joined by slashes, nested parameters by dots.

    As in ROS a key may come again, so two files can be joined end to end.
    """
    sections = []
    with _errors_named(path):
        root = _Loader(read_text(path)).get_single_node()
        if not isinstance(root, yaml.MappingNode) or not root.value:
            raise InputError(f"{path} must hold node names, each with 'ros__parameters' under it")
        for keys, node in _parameter_nodes(path, [], root):
            sections.append(section := Section("/".join(keys), file=Path(path)))
            try:
                with _errors_named(path):
                    values = _Loader("").construct_document(node)
                if values and not isinstance(values, dict):
                    raise InputError(f"{path}: '{section.key}' must hold lines of 'name: value'")
                section.values = _flattened(path, values or {})
                check_version(section.values.get("format_version", FORMAT_VERSION), str(path))
            except InputError as error:
                section.problem = str(error)
    return sections


def read_sections(path: str | Path) -> Sections:
    """A file of which every section must be sound."""
    sections = read_section_list(path)
    for section in sections:
        if section.problem:
            raise InputError(section.problem)
    return merged(sections)


def merged(sections: Iterable[Section]) -> Sections:
    """Each key once. A later `/**` wins, though it goes to the place of the first."""
    result: Sections = {}
    for section in sections:
        if section.key == "/**":
            for key, values in result.items():
                result[key] = {n: v for n, v in values.items() if n not in section.values}
        result.setdefault(section.key, {}).update(section.values)
    return result


def parameter_value(declared: Declaration, value: Any) -> Any:
    """A value from a file or from ROS's tools, in the declared type.

    `ros2 param dump` writes an empty list as null, and `ros2 param load` sends that, or 1e-09, as
    text.
    """
    if isinstance(value, str) and declared.is_list:
        with suppress(InputError):
            value = None if value == "None" else parse_yaml(value, declared.name)
    elif isinstance(value, str) and declared.kind in (float, object):
        with suppress(ValueError):
            value = float(value)
    return () if value is None and declared.is_list else declared.convert(value)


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
    if isinstance(value, float) and not math.isfinite(value):
        return str(value).replace("inf", ".inf").replace("nan", ".nan")
    if isinstance(value, list | tuple):
        if any(isinstance(item, float) for item in value):
            value = [float(item) if type(item) is int else item for item in value]
        if any(isinstance(item, list | dict) for item in value):
            return '"a nested list"'
        return f"[{', '.join('null' if item is None else _scalar(item) for item in value)}]"
    return json.dumps("" if value is None else value, ensure_ascii=False, default=str)


def _parameter_nodes(
    path: object, keys: list[str], node: yaml.Node
) -> Iterator[tuple[list[str], yaml.Node]]:
    if len(keys) > _DEEPEST:
        raise InputError(f"{path} is nested too deeply")
    if not isinstance(node, yaml.MappingNode) or not node.value:
        raise InputError(f"{path}: '{'/'.join(keys)}' is not under 'NODE: ros__parameters:'")
    for key, child in node.value:
        if key.value == "<<":
            for part in child.value if isinstance(child, yaml.SequenceNode) else [child]:
                yield from _parameter_nodes(path, keys, part)
        elif key.value == "ros__parameters" and keys:
            yield keys, child
        else:
            yield from _parameter_nodes(path, [*keys, str(key.value)], child)


def _flattened(path: object, values: dict[Any, Any]) -> dict[str, Any]:
    leaves: dict[str, Any] = {}

    def visit(keys: list[str], value: Any) -> None:
        if len(keys) > _DEEPEST or len(leaves) > _MOST_KEYS:
            raise InputError(f"{path} is nested too deeply, or has too many keys")
        if isinstance(value, dict) and value:
            for key, child in value.items():
                visit([*keys, str(key)], child)
        elif keys:
            leaves[".".join(keys)] = value

    visit([], values)
    return leaves
