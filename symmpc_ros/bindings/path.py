"""A way through a message's fields, as in `pose.position`, `data[0:3]` or `effort[name=elbow]`."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from symmpc_ros.bindings.message_types import FieldType, message_type
from symmpc_ros.core.errors import InputError, unknown_name

_STEP = re.compile(
    r"(?P<field>[a-z]\w*)"
    r"(\[\s*((?P<index>\d{1,4})|(?P<start>\d{0,4}):(?P<stop>\d{0,4})"
    r"|(?P<names>[a-z]\w*)\s*=\s*(?P<name>[^\]\s]+))\s*\])?(\.(?=.)|$)"
)
_NUMBER = re.compile(r"double|float|boolean|u?int\d+")
_VECTORS = {
    "geometry_msgs/Vector3": "xyz", "geometry_msgs/Point": "xyz", "geometry_msgs/Point32": "xyz",
    "geometry_msgs/Quaternion": "xyzw",
}  # fmt: skip


class AbsentError(InputError):
    """The message lists no entry of that name, as when a gripper shares an arm's topic."""


class _Step(NamedTuple):
    field: str
    kind: FieldType
    start: int = 0
    stop: int | None = None
    names: str = ""
    """The list of text in which `name` gives the index."""
    name: str = ""


class FieldPath:
    """`size` is how many numbers it leads to; None if the message decides."""

    def __init__(self, kind: Any, text: str) -> None:
        self._text, self._steps, rest = text, list[_Step](), text
        while rest or not self._steps:
            if not (found := _STEP.match(rest)) or kind is None:
                raise InputError(f"cannot read '{rest}' as a field in '{text}'")
            self._steps.append(step := _step(kind, found))
            self.base, rest = step.kind.base, rest[found.end() :]
            kind = message_type(self.base) if "/" in self.base else None
        self._axes = _VECTORS.get(self.base, "")
        if not self._axes and not _NUMBER.fullmatch(self.base):
            raise InputError(f"'{text}' must lead to numbers, and not to a {self.base}")
        counts = [s.stop and s.stop - s.start for s in self._steps if s.kind.is_list]
        if sum(count != 1 for count in counts) > 1:
            raise InputError(f"'{text}' may take several entries of one list only")
        self.size = (
            None if None in counts else math.prod(filter(None, counts)) * len(self._axes or "1")
        )

    def read(self, message: Any) -> list[float]:
        items = [message]
        for step in self._steps:
            items = [part for item in items for part in self._parts(item, step)]
        return [float(v) for v in ([getattr(i, a) for i in items for a in self._axes] or items)]

    def write(self, message: Any, values: list[float]) -> None:
        """Lists grow as far as is needed."""
        width, owners = len(self._axes or "1"), [message]
        for step in self._steps if self._axes else self._steps[:-1]:
            places = [p for owner in owners for p in _places(owner, step, len(values) // width)]
            owners = [
                getattr(o, step.field) if i is None else getattr(o, step.field)[i]
                for o, i in places
            ]
        if self._axes:
            for (owner, axis), value in zip(
                [(o, a) for o in owners for a in self._axes], values, strict=True
            ):
                setattr(owner, axis, value)
            return
        last = self._steps[-1]
        places = [p for owner in owners for p in _places(owner, last, len(values))]
        for (owner, index), value in zip(places, values, strict=True):
            if index is None:
                setattr(owner, last.field, self._stored(value))
            else:
                getattr(owner, last.field)[index] = self._stored(value)

    def _stored(self, value: float) -> Any:
        if self.base == "boolean":
            return value >= 0.5
        if "int" not in self.base:
            return value
        # rclpy would publish a number that does not fit, wrapped round, before it raised.
        held = np.iinfo(self.base)
        if not held.min - 0.5 < value < held.max + 0.5:
            raise InputError(f"'{self._text}' holds {held.min}..{held.max}, and not {value:g}")
        return round(value)

    def _parts(self, owner: Any, step: _Step) -> Any:
        value = getattr(owner, step.field)
        if not step.kind.is_list:
            return [value]
        if step.names and step.name not in getattr(owner, step.names):
            raise AbsentError(f"'{step.name}' is not in its {step.names}")
        shift = getattr(owner, step.names).index(step.name) if step.names else 0
        if len(value) < shift + (step.stop or 0):
            raise InputError(f"{step.field} has {len(value)} entries, too few for '{self._text}'")
        return value[shift + step.start : step.stop and shift + step.stop]


def _step(owner: Any, found: re.Match[str]) -> _Step:
    fields, field = owner.get_fields_and_field_types(), found["field"]
    if field not in fields:
        raise unknown_name(f"field of {owner.__name__}:", field, fields)
    kind = FieldType.of(fields[field])
    if found[2] and not kind.is_list:
        raise InputError(f"{field} of {owner.__name__} is no list")
    if names := found["names"]:
        if FieldType.of(fields.get(names, "none"))[:3] != ("string", True, 0):
            raise InputError(f"{owner.__name__} has no list of names called '{names}'")
        return _Step(field, kind, 0, 1, names, found["name"])
    start = int(found["index"] or found["start"] or 0)
    stop = (
        start + 1 if found["index"] else int(found["stop"]) if found["stop"] else kind.size or None
    )
    if stop is not None and not start < stop <= (kind.size or kind.bound or stop):
        raise InputError(f"{found[0].rstrip('.')} is empty, or beyond the end of the list")
    return _Step(field, kind, start, stop)


def _places(owner: Any, step: _Step, count: int) -> list[tuple[Any, int | None]]:
    """To write to. A list with no stated end takes `count` entries."""
    if not step.kind.is_list:
        return [(owner, None)]
    shift, entries = 0, getattr(owner, step.field)
    if step.names:
        names = getattr(owner, step.names)
        names += [step.name] * (step.name not in names)
        shift = names.index(step.name)
    indices = range(shift + step.start, shift + (step.stop or step.start + count))
    while len(entries) < indices.stop:
        entries.append(message_type(step.kind.base)() if "/" in step.kind.base else 0)
    return [(owner, index) for index in indices]
