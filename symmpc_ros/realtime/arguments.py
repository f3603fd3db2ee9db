"""The parameter files on a node's command line."""

import re
import sys
from collections.abc import Collection, Sequence
from difflib import SequenceMatcher
from pathlib import Path

from symmpc_ros.errors import InputError
from symmpc_ros.parameter_files import read_sections, write_sections

_FLAG = "--params-file"


def with_clean_files(arguments: Sequence[str], folder: Path) -> list[str]:
    """The arguments, with each file replaced by a copy that ROS reads, `[1, 0.5]` and all."""
    result = list(arguments)
    for index in _file_positions(arguments):
        copy = folder / f"{index}.yaml"
        write_sections(copy, read_sections(arguments[index]))
        result[index] = str(copy)
    return result


def misaddressed_section(node: str, neighbours: Collection[str]) -> str:
    """An error if a file has a section that seems meant for this node but that ROS would ignore."""
    name = node.rpartition("/")[2]
    for index in _file_positions(sys.argv):
        try:
            keys = list(read_sections(sys.argv[index]))
        except InputError:
            continue
        if any(_matches(key, node) and not key.endswith("*") for key in keys):
            continue
        unheard = not any(_matches(key, node) for key in keys)
        for key in keys:
            last = key.rpartition("/")[2]
            alike = SequenceMatcher(None, last, name).ratio() > 0.8
            if last not in neighbours and (alike or unheard):
                return (
                    f"{sys.argv[index]} is keyed to '{key}', but this node is '{node}'; "
                    f"did you mean '/**/{name}'?"
                )
    return ""


def _file_positions(arguments: Sequence[str]) -> list[int]:
    return [index + 1 for index, argument in enumerate(arguments[:-1]) if argument == _FLAG]


def _matches(key: str, node: str) -> bool:
    """ROS's rule: `*` is one part of a name, and `**` any number."""
    wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
    parts = [wildcards.get(part, "/" + re.escape(part)) for part in key.split("/") if part]
    return re.fullmatch("".join(parts), node) is not None
