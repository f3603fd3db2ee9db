"""Which topics a pipeline has, and which variables each carries. The fields are still text here."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError

_OWN_KEYS = {
    "measurements": ("topic", "type", "frame_id", "timeout", "optional"),
    "references": ("topic", "type", "frame_id"),
    "command": ("topic", "type", "frame_id"),
}
_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*")


@dataclass(frozen=True)
class Channel:
    parameter: str
    """The one that declares it, such as `measurements.odom`."""
    topic: str
    type: str
    fields: Mapping[str, Any]
    """By variable, in the order of their names, as ROS keeps no other."""
    frame_id: str
    timeout: float
    optional: bool

    @classmethod
    def of(cls, parameter: str, given: Mapping[str, Any]) -> "Channel":
        keys = _OWN_KEYS[parameter.partition(".")[0]]
        own = {key: given[key] for key in keys if key in given}
        fields = {name: given[name] for name in sorted(given.keys() - own.keys())}
        topic, kind = own.get("topic", parameter.rpartition(".")[2]), own.get("type")
        if not isinstance(topic, str) or not _TOPIC.fullmatch(topic):
            raise InputError(f"{parameter}.topic must be the name of a topic, got {topic!r}")
        if not isinstance(kind, str) or not fields:
            raise InputError(
                f"{parameter} needs a `type`, such as nav_msgs/msg/Odometry, and a field for "
                "each of its variables"
            )
        if not isinstance(optional := own.get("optional", False), bool):
            raise InputError(f"{parameter}.optional must be true or false, got {optional!r}")
        timeout = checks.number(f"{parameter}.timeout", own.get("timeout", 0), 0, 1e6)
        return cls(parameter, topic, kind, fields, str(own.get("frame_id", "")), timeout, optional)


class Wiring:
    """From the groups of parameters of these names."""

    def __init__(
        self,
        measurements: Mapping[str, Any],
        references: Mapping[str, Any],
        command: Mapping[str, Any],
    ) -> None:
        self.measurements = _channels("measurements", measurements)
        self.references = _channels("references", references)
        self.command = Channel.of("command", command)
        if all(channel.optional for channel in self.measurements):
            raise InputError("measurements must have a topic that is not optional")
        seen: dict[str, Channel] = {}
        for channel in (*self.measurements, *self.references, self.command):
            if (other := seen.setdefault(channel.topic.lstrip("/"), channel)) is not channel:
                raise InputError(f"{other.parameter} and {channel.parameter} have the same topic")


def _channels(group: str, values: Mapping[str, Any]) -> list[Channel]:
    tables: dict[str, dict[str, Any]] = {}
    for key in sorted(values):
        name, _, rest = key.partition(".")
        if not rest:
            raise InputError(f"{group}.{name} must hold a `type` and fields, under a topic's name")
        tables.setdefault(name, {})[rest] = values[key]
    return [Channel.of(f"{group}.{name}", table) for name, table in tables.items()]
