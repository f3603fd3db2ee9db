"""Message types by name, and what their fields hold."""

import re
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from symmpc_ros.core.errors import InputError, unknown_name

_TYPE = re.compile(r"([a-z]\w*)/(?:msg/)?([A-Z]\w*)")
_FIELD = re.compile(
    r"sequence<(?P<element>.+?)(, (?P<bound>\d+))?>$|(?P<item>.+?)(\[(?P<size>\d+)\])?$"
)


class FieldType(NamedTuple):
    base: str
    """Such as `double` or `geometry_msgs/Point`."""
    is_list: bool
    size: int
    """Of a list of fixed length; else 0."""
    bound: int
    """The most that a list of any length may hold; 0 if it has no limit."""

    @classmethod
    def of(cls, declared: str) -> "FieldType":
        """From what `get_fields_and_field_types` gives."""
        field = _FIELD.match(declared)
        assert field is not None
        size, bound = (int(field[name] or 0) for name in ("size", "bound"))
        return cls(field["element"] or field["item"], bool(field["element"] or size), size, bound)


def message_type(name: str) -> Any:
    """From `nav_msgs/msg/Odometry`. A bag may name it, so only packages of messages are read."""
    if not (parts := _TYPE.fullmatch(name)):
        raise InputError(f"a type is given as PACKAGE/msg/NAME, got '{name}'")
    spec = find_spec(parts[1])
    folders = (spec and spec.submodule_search_locations) or []
    if not any(any(Path(folder).glob("*rosidl_typesupport_c*")) for folder in folders):
        raise InputError(f"no package of messages named '{parts[1]}' is installed or sourced")
    module = import_module(f"{parts[1]}.msg")
    known = [n for n, kind in vars(module).items() if hasattr(kind, "get_fields_and_field_types")]
    if parts[2] not in known:
        raise unknown_name(f"message of {parts[1]}:", parts[2], known)
    return getattr(module, parts[2])
