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

from symmpc_ros.bags.recording import pair_ticks
from symmpc_ros.bags.writer import BagWriter
from symmpc_ros.control.job import RunLog
from symmpc_ros.control.plant import PlantRecord
from symmpc_ros.msg import ControllerStatus, PlantState
from symmpc_ros.nodes.catalogue import CONTROLLERS
from symmpc_ros.realtime import messages
from symmpc_ros.runs.scenario import Scenario

READY_TOPIC = "/symmpc_recorder/ready"
_CHECKPOINT_INTERVAL = 0.2
_BACKLOG = 5000


class Recorder(Node):
    """Says `ready` once it has heard both nodes; a simulator that waits for that loses nothing."""

    def __init__(self, scenario: Scenario, bag: Path | None, **node_options: Any) -> None:
        super().__init__("symmpc_recorder", **node_options)
        self._scenario, self._spec = scenario, CONTROLLERS[scenario.job.controller_node]
        self._statuses: list[Any] = []
        self._commands: list[Any] = []
        self.states: list[PlantRecord] = []
        self._heard: set[str] = set()
        self._announced = False
        self._readers: dict[str, Any] = {}
        self.received = 0
        self.failure = ""
        """Why the bag ends early. A full disk must not end the control of a plant."""
        controller, simulator = f"/{self._spec.name}", f"/{scenario.job.simulator_node}"
        self._command_topic = f"/{self._spec.command.name}"
        self._sensor_topics = {f"/{topic.name}" for topic in self._spec.inputs}

        reliable, history = QoSProfile(depth=_BACKLOG), _deepened(messages.HISTORY_QOS)
        # A real sensor may be best-effort. Ours is not, and then nothing is dropped.
        sensor = reliable if scenario.simulator else _deepened(messages.SENSOR_QOS)
        topics: dict[str, tuple[type, QoSProfile]] = {
            self._command_topic: (self._spec.command.message_type, reliable),
            f"{controller}/status": (ControllerStatus, history),
            f"{controller}/configuration": (String, history),
            "/diagnostics": (DiagnosticArray, reliable),
        }
        if scenario.simulator:
            topics[f"{simulator}/state"] = (PlantState, history)
            topics[f"{simulator}/configuration"] = (String, history)
        if scenario.controller.use_sim_time:
            topics["/clock"] = (Clock, sensor)
        topics |= {f"/{topic.name}": (topic.message_type, sensor) for topic in self._spec.inputs}
        types = {name: kind for name, (kind, _) in topics.items()}
        self._bag = BagWriter(bag, types) if bag else None
        for name, (kind, qos) in topics.items():
            callback = partial(self._on_messages, name, kind)
            self._readers[name] = self.create_subscription(kind, name, callback, qos, raw=True)
        self._ready = self.create_publisher(Bool, READY_TOPIC, messages.LATCHED_QOS)
        # Made last: a publisher that has matched this one has matched all the others.
        self.create_subscription(Bool, f"{controller}/ready", self._on_ready, messages.LATCHED_QOS)
        if self._bag:
            self.create_timer(_CHECKPOINT_INTERVAL, self._save)

    @property
    def ticks(self) -> int:
        return len(self._statuses)

    @property
    def heard_sensor(self) -> bool:
        return "sensor" in self._heard

    @property
    def heard_stop(self) -> bool:
        """Whether the controller's last status, and its command, have come."""
        if not (self._statuses and self._statuses[-1].stopping and self._commands):
            return False
        return messages.stamp_of(self._commands[-1]) == messages.stamp_of(self._statuses[-1])

    def log(self) -> RunLog:
        scenario, ticks = self._scenario, pair_ticks(self._spec, self._statuses, self._commands)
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

    def _on_messages(self, topic: str, kind: type, first: bytes) -> None:
        """The executor gives each topic one message in turn, and a busy one would fall behind."""
        self._on_message(topic, kind, first)
        for _ in range(_BACKLOG):
            if not (taken := self._readers[topic].handle.take_message(kind, True)):
                return
            self._on_message(topic, kind, taken[0])

    def _on_message(self, topic: str, kind: type, data: bytes) -> None:
        self.received += 1
        if self._bag:
            self._bag.write(topic, time.time_ns(), data)
        if kind is ControllerStatus:
            self._statuses.append(deserialize_message(data, kind))
        elif kind is PlantState:
            self.states.append(messages.from_plant_state(deserialize_message(data, kind)))
        elif topic == self._command_topic:
            self._commands.append(deserialize_message(data, kind))
        elif topic in self._sensor_topics:
            self._hear("sensor")

    def _on_ready(self, ready: Bool) -> None:
        if ready.data:
            self._hear("controller")

    def _hear(self, who: str) -> None:
        self._heard.add(who)
        if len(self._heard) == 2 and not self._announced:
            self._announced = True
            self._ready.publish(Bool(data=True))


def _deepened(profile: QoSProfile) -> QoSProfile:
    return QoSProfile(
        depth=_BACKLOG, reliability=profile.reliability, durability=profile.durability
    )
