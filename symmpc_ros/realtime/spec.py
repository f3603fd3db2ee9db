"""All that makes a controller a node: its settings, and how its messages become arrays and back."""

import posixpath
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, Protocol

from symmpc_ros.control import Controller, ControllerSettings
from symmpc_ros.control.job import Job
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.core.errors import unknown_name


def topic_in(namespace: str, name: str) -> str:
    """The full name of a relative topic."""
    return posixpath.normpath(posixpath.join("/", namespace, name))


@dataclass(frozen=True)
class Topic:
    name: str
    """Relative, so that a namespace or a remapping can move it.

    With `../` it is beside the node's namespace. A `*` stands for the names of several peers.
    """
    message_type: type
    to_value: Callable[[Any], Any]
    """From a message. May raise `InputError`."""
    to_message: Callable[[Any, Any], Any] | None = None
    """From a value and the node's settings. `header.stamp` and `valid_until` are then filled in."""
    bulky: bool = False
    """Whether an input's messages may exceed half a megabyte, so that even its first is resent."""
    cumulative: bool = False
    """Whether each message of an input adds to the others, so that a newer one replaces none."""

    def encode(self, value: Any, settings: Any) -> Any:
        if self.to_message is None:
            raise TypeError(f"the topic {self.name} is published, so it needs a to_message")
        return self.to_message(value, settings)


@dataclass(frozen=True)
class Extra:
    """A topic for other programs. It is published only if it has a subscriber."""

    name: str
    message_type: type
    to_message: Callable[[Any, Any], Any]
    """From a value and the node's settings. None if there is nothing to say."""


class Attendant(Protocol):
    """Serves other programs while a node is configured, as an action server does."""

    def note(self, record: TickRecord) -> None:
        """A command has gone out. This runs in the tick, so it must be quick."""

    def close(self) -> None: ...


@dataclass(frozen=True, kw_only=True)
class ControllerSpec:
    """`ControllerNode` runs one, and a replay steps one from a bag."""

    name: str
    """The node's default name. A recording is matched to its spec by this."""
    make_controller: Callable[[Any], Controller]
    inputs: Collection[Topic]
    """One for each name that the controller's three lists of inputs may hold."""
    command: Topic
    outputs: Collection[Topic] = ()
    """One for each name in `Plan.messages`."""
    mirrors: Collection[Extra] = ()
    """Each command again, in standard types. They are made from its message."""
    streams: Collection[Extra] = ()
    """In place of mirrors, if the controller has a `braking`. They are made from the course."""
    attendant: Callable[[Any, Controller, Callable[[], int]], "Attendant"] | None = None
    """From the node, its controller and its clock."""
    displays: Collection[Extra] = ()
    """Made from the last `Plan.view`, a few times a second and outside the ticks."""
    settings: type[ControllerSettings] = ControllerSettings
    stop_message: Callable[[Callable[[str], Any]], Any] | None = None
    """The command to publish when configuring fails. It gets a look-up of the valid parameters."""
    neighbours: Mapping[str, type] | None = None
    """The settings classes of nodes that share its parameter files, by node name."""
    revisions: Sequence[str] = ()
    """Each change to its commands that was made on purpose, oldest first. Only add to these.

    A bag notes how many there were, and a replay that differs from it gives the later ones.
    """
    bind: Callable[[Any], Mapping[str, Any]] | None = None
    """If its topics depend on its settings: from those, new values for the fields above."""
    check: Callable[[Any, Any], None] = lambda _controller, _settings: None
    """Raises `InputError` if the topics do not suit this controller, under these settings."""

    @classmethod
    def of(cls, job: Job, **topics: Any) -> "ControllerSpec":
        """Of a job's controller."""
        return cls(**cls.fields_of(job), **topics)

    @staticmethod
    def fields_of(job: Job) -> dict[str, Any]:
        return {
            "name": job.controller_node,
            "settings": job.controller_settings,
            "make_controller": job.make_controller,
            "neighbours": {job.simulator_node: job.simulator_settings},
        }

    def bound(self, settings: Any) -> "ControllerSpec":
        """With the topics that it has under these settings."""
        return replace(self, bind=None, **self.bind(settings)) if self.bind else self

    def topic(self, member: str, name: str) -> str:
        """The full name of one of its topics, if nothing is remapped."""
        return topic_in(member, name.replace("~", self.name))

    @property
    def sensors(self) -> list[Topic]:
        """The inputs that do not come from peers."""
        return [topic for topic in self.inputs if "*" not in topic.name]

    def input(self, name: str) -> Topic:
        for topic in self.inputs:
            if fnmatchcase(name, topic.name):
                return replace(topic, name=name)
        raise unknown_name("input", name, [topic.name for topic in self.inputs])
