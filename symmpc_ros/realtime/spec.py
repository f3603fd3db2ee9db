"""All that makes a controller a node: its settings, and how its messages become arrays and back."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from symmpc_ros.control import Controller, ControllerSettings
from symmpc_ros.errors import unknown_name


@dataclass(frozen=True)
class Topic:
    name: str
    """Relative, so that a namespace or a remapping can move it."""
    message_type: type
    to_value: Callable[[Any], Any]
    """From a message. May raise `InputError`."""
    to_message: Callable[[Any, Any], Any] | None = None
    """From a value and the node's settings. `header.stamp` and `valid_until` are then filled in."""

    def encode(self, value: Any, settings: Any) -> Any:
        if self.to_message is None:
            raise TypeError(f"the topic {self.name} is published, so it needs a to_message")
        return self.to_message(value, settings)


@dataclass(frozen=True, kw_only=True)
class ControllerSpec:
    """`ControllerNode` runs one, and a replay steps one from a bag."""

    name: str
    """The node's default name. A recording is matched to its spec by this."""
    make_controller: Callable[[Any], Controller]
    inputs: Collection[Topic]
    """One for each name that `Controller.inputs` and `optional_inputs` may hold."""
    command: Topic
    settings: type[ControllerSettings] = ControllerSettings
    stop_message: Callable[[Callable[[str], Any]], Any] | None = None
    """The command to publish when configuring fails. It gets a look-up of the valid parameters."""
    neighbours: Mapping[str, type] | None = None
    """The settings classes of nodes that share its parameter files, by node name."""

    def input(self, name: str) -> Topic:
        for topic in self.inputs:
            if topic.name == name:
                return topic
        raise unknown_name("input", name, [topic.name for topic in self.inputs])
