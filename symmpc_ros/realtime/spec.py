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
    """One of a controller's topics, with the conversions between its messages and values.

    Args:
        name: The topic's name. Keep it relative, so that a namespace can move it. With `../` it
            lies beside the node's namespace, and a `*` stands for the names of several peers.
        message_type: The ROS message class.
        to_value: A function from a message to its value. It may raise `InputError` to refuse one.
        to_message: A function from a value and the node's settings to a message, needed if the
            topic is published. The node fills in `header.stamp` and `valid_until`.
        bulky: Whether an input's messages may exceed half a megabyte, so that it must be read
            reliably from the first message on.
        cumulative: Whether each message of an input adds to the earlier ones and replaces none, as
            on `/tf_static`.
    """

    name: str
    message_type: type
    to_value: Callable[[Any], Any]
    to_message: Callable[[Any, Any], Any] | None = None
    bulky: bool = False
    cumulative: bool = False

    def encode(self, value: Any, settings: Any) -> Any:
        """Internal. Calls `to_message`, and raises `TypeError` if there is none."""
        if self.to_message is None:
            raise TypeError(f"the topic {self.name} is published, so it needs a to_message")
        return self.to_message(value, settings)


@dataclass(frozen=True)
class Extra:
    """An additional topic for other programs, which is published only while it has a subscriber.

    Args:
        name: The topic's name.
        message_type: The ROS message class.
        to_message: A function from a value and the node's settings to a message, or to None to
            publish nothing. `ControllerSpec` says which value a mirror, stream or display gets.
    """

    name: str
    message_type: type
    to_message: Callable[[Any, Any], Any]


class Attendant(Protocol):
    """An object, such as an action server, that serves others while a node is configured."""

    def note(self, record: TickRecord) -> None:
        """Take note of a published command. This runs inside the tick, so it must be quick.

        Args:
            record: The command and its status.
        """

    def close(self) -> None:
        """Release the attendant's resources, as the node is being cleaned up."""
        ...


@dataclass(frozen=True, kw_only=True)
class ControllerSpec:
    """The description of a controller's node: its settings, topics and message conversions.

    `ControllerNode` runs a spec, and `replay` steps one from a bag.

    Args:
        name: The node's default name, by which a recording is matched to its spec.
        make_controller: A function from the node's settings to a new `Controller`.
        inputs: A topic for each input that the controller may name, required or optional.
        command: The topic on which commands are published. It needs a `to_message`.
        outputs: A topic for each name in `Plan.messages`.
        mirrors: Topics that repeat each command in other types, made from the command's message.
        streams: Topics in place of mirrors for a controller with `braking`, made from each
            command's course to rest.
        attendant: A function that makes an `Attendant` from the node, its controller, and a
            function that returns the node's time in nanoseconds.
        displays: Topics that are made from the last `Plan.view`, outside the ticks and about ten
            times a second at most.
        settings: The class that declares the node's parameters.
        stop_message: A function that makes the command message to publish when configuring fails.
            It gets a function that looks up a valid parameter's value by name.
        neighbours: The settings classes of the nodes that share its parameter files, by node name.
        revisions: A description of each deliberate change to the controller's commands, oldest
            first. Only append to it: a replay that differs names those made since the recording.
        bind: For topics that depend on the settings, a function from the settings to new values for
            this spec's fields, by name.
        check: A function of the controller and the settings that raises `InputError` if the topics
            do not suit them.
    """

    name: str
    make_controller: Callable[[Any], Controller]
    inputs: Collection[Topic]
    command: Topic
    outputs: Collection[Topic] = ()
    mirrors: Collection[Extra] = ()
    streams: Collection[Extra] = ()
    attendant: Callable[[Any, Controller, Callable[[], int]], "Attendant"] | None = None
    displays: Collection[Extra] = ()
    settings: type[ControllerSettings] = ControllerSettings
    stop_message: Callable[[Callable[[str], Any]], Any] | None = None
    neighbours: Mapping[str, type] | None = None
    revisions: Sequence[str] = ()
    bind: Callable[[Any], Mapping[str, Any]] | None = None
    check: Callable[[Any, Any], None] = lambda _controller, _settings: None

    @classmethod
    def of(cls, job: Job, **topics: Any) -> "ControllerSpec":
        """Return the spec of a job's controller.

        Args:
            job: The job, which gives `name`, `settings`, `make_controller` and `neighbours`.
            **topics: The spec's other fields, of which `inputs` and `command` are required.
        """
        return cls(**cls.fields_of(job), **topics)

    @staticmethod
    def fields_of(job: Job) -> dict[str, Any]:
        """Internal. The fields that a job determines."""
        return {
            "name": job.controller_node,
            "settings": job.controller_settings,
            "make_controller": job.make_controller,
            "neighbours": {job.simulator_node: job.simulator_settings},
        }

    def bound(self, settings: Any) -> "ControllerSpec":
        """Internal. The spec with the topics that it has under these settings."""
        return replace(self, bind=None, **self.bind(settings)) if self.bind else self

    def topic(self, member: str, name: str) -> str:
        """Internal. The full name of one of its topics, if nothing is remapped."""
        return topic_in(member, name.replace("~", self.name))

    @property
    def sensors(self) -> list[Topic]:
        """Internal. The inputs that do not come from peers."""
        return [topic for topic in self.inputs if "*" not in topic.name]

    def input(self, name: str) -> Topic:
        """Internal. The input topic that matches this name."""
        for topic in self.inputs:
            if fnmatchcase(name, topic.name):
                return replace(topic, name=name)
        raise unknown_name("input", name, [topic.name for topic in self.inputs])
