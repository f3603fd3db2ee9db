"""Named, sized variables, and their places in one vector."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name


def vector(name: str, value: object, size: int, *, finite: bool = True) -> Array:
    """From so many numbers, or from one for all of them."""
    if checks.rank(name, value) == 0:
        return np.full(size, checks.number(name, np.asarray(value).item(), finite=finite))
    return checks.array(name, value, (size,), finite=finite)


class Layout(Mapping[str, slice]):
    """The variables of one kind, such as "state", in the order of their declaration."""

    def __init__(self, kind: str, sizes: Mapping[str, int]) -> None:
        self.kind, self.sizes, self.size = kind, dict(sizes), sum(sizes.values())
        ends = accumulate(sizes.values())
        self._places = {n: slice(end - sizes[n], end) for n, end in zip(sizes, ends, strict=True)}

    def __getitem__(self, name: str) -> slice:
        return self._places[name]

    def __iter__(self) -> Any:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def pack(self, what: str, values: Any, default: Array | None = None) -> Array:
        """From values by name, or from the whole vector. Without a default, all must be given."""
        if not isinstance(values, Mapping):
            return checks.array(what, values, (self.size,)).copy()
        for name in values.keys() - self._places.keys():
            raise unknown_name(f"{self.kind} in {what}:", str(name), self._places)
        if default is None and (missing := [name for name in self if name not in values]):
            raise InputError(f"{what} lacks {', '.join(missing)}")
        result = np.zeros(self.size) if default is None else np.array(default)
        for name, value in values.items():
            result[self._places[name]] = vector(f"{what}['{name}']", value, self.sizes[name])
        return result

    def unpack(self, values: Array) -> dict[str, Any]:
        """A variable of size 1 is a number."""
        return {
            name: float(values[at.start]) if self.sizes[name] == 1 else values[at].copy()
            for name, at in self._places.items()
        }
