"""The parameter files and rules on a node's command line."""

import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from symmpc_ros.core.errors import InputError
from symmpc_ros.files.addressing import Section
from symmpc_ros.files.parameter_files import merged, read_section_list, write_sections

_FILE = ("--params-file",)


def with_clean_files(
    arguments: Sequence[str], folder: Path, other_jobs: Collection[str] = ()
) -> list[str]:
    """The arguments, with each file replaced by a copy that ROS reads, `[1, 0.5]` and all.

    The `/**` of another job's scenario is left out: its `period` is not meant for this node.
    """
    result = list(arguments)
    for index in _positions(arguments, _FILE):
        sections = read_section_list(arguments[index])
        copy = folder / f"{index}.yaml"
        write_sections(copy, merged(s for s in sections if s.node or not s.is_of_job(other_jobs)))
        result[index] = str(copy)
    return result


def remapped_namespace(arguments: Sequence[str]) -> str:
    """That of `-r __ns:=...`. As in ROS, the first counts."""
    rules = (arguments[index] for index in _positions(arguments, ("-r", "--remap")))
    return next((rule.removeprefix("__ns:=") for rule in rules if rule.startswith("__ns:=")), "/")


class GivenFiles:
    """This process's command line, as it concerns the node of this full name."""

    def __init__(self, node: str, known: Collection[str], neighbours: Collection[str]) -> None:
        self._node, self._known = node, known
        self._name = node.rpartition("/")[2]
        sections = list(_sections(sys.argv))
        self._heard = [section for section in sections if section.reaches(node)]
        self._unheard = [s for s in sections if not s.reaches(node) and s.node not in neighbours]
        self._is_named = any(section.node for section in self._heard)

    def is_for_all(self, name: str) -> bool:
        """Whether a parameter was given to any node that may have it, and not to this by name."""
        givers = [section for section in self._heard if name in section.values]
        return bool(givers) and not any(section.node for section in givers)

    def errors(self) -> list[str]:
        """Of its own sections, and of those that seem meant for it but that ROS would ignore."""
        return [section.problem for section in self._heard if section.problem] + [
            self._misaddressed(section) for section in self._unheard if self._seems_meant(section)
        ]

    def warnings(self) -> list[str]:
        """Of sections that would suit it, if none is keyed to it."""
        return [
            self._misaddressed(section)
            for section in self._unheard
            if not self._is_named
            and (section.node == self._name or section.would_suit(self._known))
            and not self._seems_meant(section)
        ]

    def _seems_meant(self, section: Section) -> bool:
        if any(heard.node and heard.file == section.file for heard in self._heard):
            return False
        if section.node != self._name:
            return section.misspells(self._name, self._known)
        return not (section.namespace or self._is_named)

    def _misaddressed(self, section: Section) -> str:
        return (
            f"{section.file} is keyed to '{section.key}', but this node is '{self._node}'; "
            f"did you mean '/**/{self._name}'?"
        )


def _sections(arguments: Sequence[str]) -> Iterator[Section]:
    for index in _positions(arguments, _FILE):
        with suppress(InputError):
            yield from read_section_list(arguments[index])
    # launch_ros passes each SetParameter to every node in this form.
    for index in _positions(arguments, ("-p", "--param")):
        if ":" not in (name := arguments[index].partition(":=")[0]):
            yield Section("/**", {name: None})


def _positions(arguments: Sequence[str], flags: Collection[str]) -> list[int]:
    return [index + 1 for index, argument in enumerate(arguments[:-1]) if argument in flags]
