"""The node that watches a run: it keeps the log, and writes the bag."""

import time
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, String

from symmpc_ros.bags.recording import merge_ticks, pair_ticks
from symmpc_ros.bags.writer import BagWriter
from symmpc_ros.control.plant import PlantRecord
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.msg import ControllerStatus, PlantState
from symmpc_ros.nodes.catalogue import spec_of
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.latches import LOOK_PERIOD, Latches
from symmpc_ros.realtime.spec import ControllerSpec, Topic, topic_in
from symmpc_ros.runs.scenario import Scenario

READY_TOPIC = "/symmpc_recorder/ready"
_CHECKPOINT_INTERVAL = 0.2
_BACKLOG = 5000
_SENSOR = "a sensor"


class Recorder(Node):
    """Says `ready` once it has heard every node; a simulator that waits for that loses nothing."""

    def __init__(self, scenario: Scenario, bag: Path | None, **node_options: Any) -> None:
        super().__init__("symmpc_recorder", **node_options)
        self._scenario, self._spec = scenario, spec_of(scenario.job).bound(scenario.controller)
        members, spec = list(scenario.members), self._spec
        self._statuses: dict[str, list[Any]] = {member: [] for member in members}
        self._commands: dict[str, list[Any]] = {member: [] for member in members}
        self.states: list[PlantRecord] = []
        self._unheard = {_SENSOR, *members}
        self._readers: dict[str, Any] = {}
        self.received = 0
        self.failure = ""
        """Why the bag ends early. A full disk must not end the control of a plant."""
        simulator = f"/{scenario.job.simulator_node}"
        sensors = {spec.topic(m, t.name): t.message_type for m in members for t in spec.sensors}
        self._sensor_topics = set(sensors)

        reliable, history = QoSProfile(depth=_BACKLOG), _deepened(messages.HISTORY_QOS)
        # A real sensor may be best-effort. Ours is not, and then nothing is dropped.
        sensor = reliable if scenario.simulator else _deepened(messages.SENSOR_QOS)
        topics: dict[str, tuple[type, QoSProfile]] = {}
        self._kept: dict[str, list[Any]] = {}
        for member in members:
            node, command = topic_in(member, spec.name), topic_in(member, spec.command.name)
            for own in (spec.command, *spec.outputs):
                topics[topic_in(member, own.name)] = (own.message_type, reliable)
            for display in spec.displays:
                topics[spec.topic(member, display.name)] = (display.message_type, reliable)
            topics[f"{node}/status"] = (ControllerStatus, history)
            topics[f"{node}/configuration"] = (String, history)
            self._kept |= {
                command: self._commands[member],
                f"{node}/status": self._statuses[member],
            }
        topics["/diagnostics"] = (DiagnosticArray, reliable)
        if scenario.simulator:
            topics[f"{simulator}/state"] = (PlantState, history)
            topics[f"{simulator}/configuration"] = (String, history)
        if scenario.controller.use_sim_time:
            topics["/clock"] = (Clock, sensor)
        topics |= {name: (kind, sensor) for name, kind in sensors.items()}
        for name, topic in _outside_peers(scenario, spec).items():
            topics.setdefault(name, (topic.message_type, sensor))
        types = {name: kind for name, (kind, _) in topics.items()}
        latched = [name for name, (_, qos) in topics.items() if qos is history]
        self._bag = BagWriter(bag, types, latched) if bag else None
        for name, (kind, qos) in topics.items():
            callback = partial(self._on_messages, name, kind)
            self._readers[name] = self.create_subscription(kind, name, callback, qos, raw=True)
        self._latches = Latches(self, sensors)
        self.create_timer(LOOK_PERIOD / 4, self._take_latched)
        self._ready = self.create_publisher(Bool, READY_TOPIC, messages.LATCHED_QOS)
        # Made last: a publisher that has matched this one has matched all the others.
        for member in members:
            name, callback = topic_in(member, f"{spec.name}/ready"), partial(self._on_ready, member)
            self.create_subscription(Bool, name, callback, messages.LATCHED_QOS)
        if self._bag:
            self.create_timer(_CHECKPOINT_INTERVAL, self._save)

    @property
    def ticks(self) -> int:
        return max(map(len, self._statuses.values()))

    @property
    def heard_sensor(self) -> bool:
        return _SENSOR not in self._unheard

    @property
    def heard_stop(self) -> bool:
        """Whether each controller's last status, and its command, have come."""
        return all(
            statuses
            and commands
            and statuses[-1].stopping
            and messages.stamp_of(commands[-1]) in (0, messages.stamp_of(statuses[-1]))
            for statuses, commands in zip(
                self._statuses.values(), self._commands.values(), strict=True
            )
        )

    def log(self) -> RunLog:
        scenario = self._scenario
        ticks = merge_ticks(
            {
                m: pair_ticks(self._spec, self._statuses[m], self._commands[m])
                for m in self._statuses
            }
        )
        return RunLog(scenario.job, scenario.controller, scenario.simulator, ticks, self.states)

    def destroy_node(self) -> None:
        self._save()
        if self._bag:
            self._bag.close()
        super().destroy_node()

    def _save(self) -> None:
        if self._bag is None:
            return
        try:
            self._bag.checkpoint()
        except OSError as error:
            self.failure = f"recording has stopped: {error.strerror}"
            self.get_logger().error(self.failure)
            self._bag.close()
            self._bag = None

    def _on_messages(self, topic: str, kind: type, first: bytes, info: Any) -> None:
        """The executor gives each topic one message in turn, and a busy one would fall behind."""
        self._on_message(topic, kind, first, info)
        for _ in range(_BACKLOG):
            if not (taken := self._readers[topic].handle.take_message(kind, True)):
                return
            self._on_message(topic, kind, *taken)

    def _take_latched(self) -> None:
        """A controller hears those that were published before the run, so its replay needs them."""
        self._latches.look()
        for topic, data in self._latches.take(raw=True):
            if self._bag:
                self._bag.write(topic, time.time_ns(), data)

    def _on_message(self, topic: str, kind: type, data: bytes, info: Any) -> None:
        if not self._latches.is_new(topic, info):
            return
        self.received += 1
        if self._bag:
            self._bag.write(topic, time.time_ns(), data)
        if topic in self._kept:
            self._kept[topic].append(deserialize_message(data, kind))
        elif kind is PlantState:
            self.states.append(messages.from_plant_state(deserialize_message(data, kind)))
        elif topic in self._sensor_topics:
            self._hear(_SENSOR)

    def _on_ready(self, member: str, ready: Bool) -> None:
        if ready.data:
            self._hear(member)

    def _hear(self, who: str) -> None:
        if self._unheard == {who}:
            self._ready.publish(Bool(data=True))
        self._unheard.discard(who)


def _outside_peers(scenario: Scenario, spec: ControllerSpec) -> dict[str, Topic]:
    """One member of a fleet may run here, and hear peers that run elsewhere."""
    (member, settings), *others = scenario.members.items()
    heard = spec.make_controller(settings).message_inputs if member and not others else ()
    return {topic_in(member, name): spec.input(name) for name in heard}


def _deepened(profile: QoSProfile) -> QoSProfile:
    return QoSProfile(
        depth=_BACKLOG, reliability=profile.reliability, durability=profile.durability
    )
