"""The numbers of a problem that can change between solves, by keys such as `goal.weight.x`."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.solvers.weights import check_weight

Values = Mapping[str, Array]
"""Neither the mapping nor its arrays ever change, so a plan can keep those that made it."""
LARGEST = 1e15


@dataclass(frozen=True)
class Setting:
    size: int
    low: float = -LARGEST
    high: float = LARGEST
    steps: tuple[int, ...] = ()
    """The numbers of rows that it takes, beside one for all steps. Its value then has rows."""
    is_matrix: bool = False
    shape: str = ""
    """Such as "quaternion"; or "switch", for 0 or 1."""

    def convert(self, key: str, value: Any) -> Array:
        """A flat list may stand for rows or for a matrix, as in a ROS parameter."""
        size, given = self.size, np.asarray(value) if type(value) in (float, int) else None
        if given is None or not self.low <= value <= self.high:
            given = checks.array(key, value, (-1,) * checks.rank(key, value), finite=False)
            checks.within(key, given.ravel(), self.low, self.high)
        if self.is_matrix:
            return self._matrix(key, given)
        rows = 1 if np.ndim(value) == 0 else given.size / size
        if rows not in (1, *self.steps) or given.shape[1:] not in ((), (size,)):
            each = f", or {' or '.join(map(str, self.steps))} rows of those" * bool(self.steps)
            raise InputError(
                f"{key} takes {size} number{'s' * (size > 1)}{each}; got shape {given.shape}"
            )
        result = np.empty((self.steps[0] if rows > 1 else 1, size))
        result[: int(rows)] = given.reshape(int(rows), -1)
        if rows < len(result):
            result[-1] = result[-2]
        if self.shape == "switch" and result[0, 0] not in (0, 1):
            raise InputError(f"{key} must be true or false, got {result[0, 0]:g}")
        if self.shape == "quaternion":
            result = unit_rows(key, result)
        return result if self.steps else result[0]

    def _matrix(self, key: str, given: Array) -> Array:
        size = self.size
        if given.size in (1, size) and given.ndim < 2:
            given = np.eye(size) * given
        if given.shape not in ((size, size), (size**2,)):
            raise InputError(
                f"{key} takes a {size} by {size} matrix, or its diagonal; got {given.shape}"
            )
        check_weight(key, given.reshape(1, size, size))
        return np.array(given.reshape(size, size), float)


def unit_rows(what: str, rows: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    if not (np.abs(lengths - 1) < 0.1).all():
        raise InputError(f"{what} must be a quaternion of unit length")
    return np.asarray(rows / lengths)


class Settings:
    """All that one problem has."""

    def __init__(self) -> None:
        self.known: dict[str, Setting] = {}
        self.first: dict[str, Array] = {}
        self.rules: list[Callable[[Values], None]] = []
        """Each raises `InputError` for values that do not go together."""
        self._groups: dict[str, list[str]] = {}
        self._pairs: dict[str, tuple[str, str]] = {}
        self._other_side: dict[str, tuple[str, str]] = {}

    def add(self, key: str, setting: Setting, value: Any) -> str:
        self.known[key], self.first[key] = setting, setting.convert(key, value)
        self._groups.setdefault(key.rpartition(".")[0], []).append(key)
        return key

    def add_pair(self, key: str, sides: tuple[str, str], setting: Setting, value: Any) -> None:
        """A lower and an upper bound. `key` sets both: as "bounds" a pair, as "rate" a size too."""
        self._pairs[key] = sides
        self._other_side |= dict.fromkeys(sides, sides)
        for side, given in self._leaves(key, value, sides):
            self.add(side, setting, given)
        self._check_order(sides, self.first)

    def converted(self, changes: Mapping[str, Any]) -> dict[str, Array]:
        """By the keys of single settings. This is all that can be checked without the others."""
        found: dict[str, Array] = {}
        # A single setting's own key wins over that of a group or a pair that covers it too.
        for key, value in sorted(changes.items(), key=lambda change: change[0] in self.known):
            for leaf, given in self._expand(key, value):
                found[leaf] = self.known[leaf].convert(leaf, given)
        for key, sides in self._other_side.items():
            if key in found and all(side in found for side in sides):
                self._check_order(sides, found)
        return found

    def changed(self, values: Values, changes: Values) -> Values:
        """From converted changes."""
        result = {**values, **changes}
        for key in changes.keys() & self._other_side.keys():
            self._check_order(self._other_side[key], result)
        for rule in self.rules:
            rule(result)
        return result

    def require(self, key: str) -> None:
        """Raise `InputError` unless a value can be given under this key."""
        groups = [group for group in self._groups if "." in group or group == "parameters"]
        if key not in self.known and key not in self._pairs and key not in groups:
            raise unknown_name("setting", str(key), [*self.known, *self._pairs, *groups])

    def _expand(self, key: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, Mapping):
            for name, part in value.items():
                yield from self._expand(f"{key}.{name}", part)
        elif key in self.known:
            yield key, value
        elif key in self._pairs:
            yield from self._leaves(key, value, self._pairs[key])
        else:
            self.require(key)
            yield from self._split(key, value)

    def _split(self, key: str, value: Any) -> Iterator[tuple[str, Any]]:
        """The entries of all of a group's variables, one after another."""
        members, given = (
            self._groups[key],
            checks.array(key, value, (-1,) * checks.rank(key, value), finite=False),
        )
        ends = np.cumsum([self.known[member].size for member in members])
        if len(members) == 1 or checks.rank(key, value) == 0:
            return ((member, value) for member in members)
        if given.shape[-1] != ends[-1] and (given.ndim > 1 or given.size % ends[-1]):
            raise InputError(f"{key} takes rows of {ends[-1]} numbers, got shape {given.shape}")
        return zip(members, np.split(given.reshape(-1, ends[-1]), ends[:-1], axis=1), strict=True)

    @staticmethod
    def _leaves(key: str, value: Any, sides: tuple[str, str]) -> Iterator[tuple[str, Any]]:
        if key.split(".")[1] == "rate" and not isinstance(value, tuple):
            most = checks.array(key, value, (-1,) * checks.rank(key, value), finite=False)
            checks.within(key, most.ravel(), 0, math.inf)
            value = (-most, most) if np.ndim(value) else (-most[0], most[0])
        if not isinstance(value, tuple | list | np.ndarray) or len(value) != 2:
            raise InputError(f"{key} must be a pair (lower, upper), got {value!r:.60}")
        for side, given, none in zip(sides, value, (-math.inf, math.inf), strict=True):
            yield side, none if given is None else given

    @staticmethod
    def _check_order(sides: tuple[str, str], values: Values) -> None:
        lower, upper = np.broadcast_arrays(*(values[side] for side in sides))
        if (crossed := (lower > upper) | (lower >= LARGEST) | (upper <= -LARGEST)).any():
            low, high = lower[crossed][0], upper[crossed][0]
            raise InputError(
                f"no value lies between {sides[0]} ({low:g}) and {sides[1]} ({high:g})"
            )
