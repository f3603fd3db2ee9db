"""Whom a section of a parameter file is for, and what to make of names that nobody here knows.

A bring-up passes one file to all its nodes, so a strange name is usually someone else's. It is an
error only if it looks like a slip of the pen.
"""

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import Declaration

FILE_KEYS = ("job", "format_version")
"""Keys that describe the file, and that every node lets pass."""
ROS_OWN = ("start_type_description_service",)
"""Parameters that rclpy gives to every node, and so are in its dump."""
_LABEL = re.compile(r"\d+|_[a-zA-Z]$")


@dataclass
class Section:
    key: str
    """A node's name or a pattern, with nested keys joined by slashes."""
    values: dict[str, Any] = field(default_factory=dict)
    file: Path | None = None
    problem: str = ""
    """Why it cannot be used. That matters only to the nodes that it is for."""

    @property
    def node(self) -> str:
        """Empty if it is for any node."""
        return self.key.rpartition("/")[2].strip("*")

    @property
    def namespace(self) -> str:
        """Empty if it names none."""
        parts = [part for part in self.key.split("/")[:-1] if part]
        return "/" + "/".join(parts) if any(part.strip("*") for part in parts) else ""

    @property
    def names(self) -> set[str]:
        """Its parameters and groups, without those that any node has."""
        return {name.partition(".")[0] for name in self.values} - {
            *FILE_KEYS,
            *ROS_OWN,
            "use_sim_time",
        }

    def reaches(self, node: str) -> bool:
        """By ROS's rule, given a full name: `*` is one part of it, and `**` any number."""
        wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
        parts = [wildcards.get(part, "/" + re.escape(part)) for part in self.key.split("/") if part]
        return re.fullmatch("".join(parts), node) is not None

    def is_of_job(self, jobs: Collection[str]) -> bool:
        return isinstance(job := self.values.get("job"), str) and job in jobs

    def would_suit(self, known: Collection[str]) -> bool:
        """Whether these are at least half of its parameters."""
        return bool(self.names) and 2 * len(self.names.intersection(known)) >= len(self.names)

    def misspells(self, node: str, known: Collection[str]) -> bool:
        """Whether its node's name seems meant to be `node`, which has these parameters."""
        if not self.node or self.node == node:
            return False
        words = set(self.node.split("_")) - {"node"}
        is_shortened = bool(words) and words <= set(node.split("_")) and bool(self.names)
        is_shortened &= self.names <= set(known)
        return is_shortened or (
            is_slip(self.node, node) and not self.values.keys().isdisjoint(known)
        )


def is_slip(written: str, meant: str) -> bool:
    """Whether they differ by a letter or two, by case, or by the order of their words.

    Names that differ by a number or a lone letter, as `arm_2` and `arm_l` do from `arm`, are of
    different things.
    """
    if _LABEL.findall(written) != _LABEL.findall(meant):
        return False
    first, second = (re.split(r"[_\- ]", name.lower()) for name in (written, meant))
    allowed = 1 if len(meant) < 8 else 2
    return sorted(first) == sorted(second) or _edits("".join(first), "".join(second)) <= allowed


def misspelt_parameter(name: str, value: Any, known: Mapping[str, Declaration]) -> str | None:
    """The parameter that `name` seems meant to be: one spelt alike that takes such a value."""
    for meant, declared in known.items():
        with suppress(InputError):
            if is_slip(name, meant):
                replace(declared, low=-math.inf, high=math.inf).convert(value)
                return meant
    return None


def _edits(first: str, second: str) -> int:
    """Letters added, dropped, changed, or swapped with the next."""
    if abs(len(first) - len(second)) > 2:
        return abs(len(first) - len(second))
    rows = [list(range(len(second) + 1))]
    for i, a in enumerate(first):
        row = [i + 1]
        for j, b in enumerate(second):
            row.append(min(row[j] + 1, rows[i][j + 1] + 1, rows[i][j] + (a != b)))
            if i and j and a == second[j - 1] and b == first[i - 1]:
                row[-1] = min(row[-1], rows[i - 1][j - 1] + 1)
        rows.append(row)
    return rows[-1][-1]
