"""A message class's name and definition, in the form that rosbag2 stores."""

from importlib import import_module
from typing import Any

from symmpc_ros.bindings.message_types import FieldType

_PRIMITIVES = {"double": "float64", "float": "float32", "boolean": "bool", "octet": "byte"}


def type_name(message_type: type) -> str:
    """Such as `sensor_msgs/msg/BatteryState`."""
    return f"{message_type.__module__.partition('.')[0]}/msg/{message_type.__name__}"


def definition(message_type: type) -> str:
    """Its fields in .msg syntax, followed by those of each type that it uses."""
    sections: dict[str, str] = {}
    _collect(message_type, "", sections)
    rule = "\n" + "=" * 80 + "\n"
    return rule.join(f"MSG: {name}\n{text}" if name else text for name, text in sections.items())


def _collect(message_type: Any, heading: str, sections: dict[str, str]) -> None:
    lines, used = [], []
    for name, declared in message_type.get_fields_and_field_types().items():
        base, is_list, size, bound = FieldType.of(declared)
        suffix = f"[{size or (f'<={bound}' if bound else '')}]" * is_list
        lines.append(f"{_PRIMITIVES.get(base, base)}{suffix} {name}")
        used += [base] if "/" in base else []
    sections[heading] = "\n".join(lines) + "\n"
    for name in used:
        if name not in sections:
            package, _, kind = name.partition("/")
            _collect(getattr(import_module(f"{package}.msg"), kind), name, sections)
