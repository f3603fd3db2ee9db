"""The node that watches a run: it keeps the running totals, and writes the bag."""

import time
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, String

from symmpc_ros.bags.background_writer import BackgroundWriter
from symmpc_ros.bags.writer import SPLIT_BYTES, BagWriter
from symmpc_ros.msg import ControllerStatus, PlantState
from symmpc_ros.nodes.catalogue import spec_of
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.spec import ControllerSpec, Topic, topic_in
from symmpc_ros.realtime.subscriber import LOOK_PERIOD, Subscriber, Taken
from symmpc_ros.runs.scenario import Scenario
from symmpc_ros.runs.tally import Tally

READY_TOPIC = "/symmpc_recorder/ready"
_BACKLOG = 5000
_SENSOR = "a sensor"


class Recorder(Node):
    """Says `ready` once it has heard every node; a simulator that waits for that loses nothing.

    It is polled, as an executor would spend ten times as long on each message.
    """

    def __init__(
        self, scenario: Scenario, bag: Path | None, split: int = SPLIT_BYTES, **node_options: Any
    ) -> None:
        super().__init__("symmpc_recorder", **node_options)
        self._spec = spec = spec_of(scenario.job).bound(scenario.controller)
        members = list(scenario.members)
        self.tally = Tally(simulated=scenario.simulator is not None)
        self._unheard = {_SENSOR, *members}
        self._statuses = {spec.topic(member, "~/status"): member for member in members}
        self._commands = {member: topic_in(member, spec.command.name) for member in members}
        self._last_status: dict[str, Any] = {}
        self._last_message: dict[str, bytes] = {}
        self._sensors = {spec.topic(m, t.name): t for m in members for t in spec.sensors}
        topics = _topics(scenario, spec, self._sensors)
        self._types = {name: kind for name, (kind, _) in topics.items()}
        latched = [n for n, (_, qos) in topics.items() if qos.durability == _HISTORY.durability]
        self.bag = BackgroundWriter(BagWriter(bag, self._types, latched, split)) if bag else None
        self._subscribers = {}
        for name, (kind, qos) in topics.items():
            # A controller hears those that were latched before the run, so its replay needs them.
            sensor = self._sensors.get(name)
            self._subscribers[name] = Subscriber(
                self, name, kind, qos,
                latched=sensor is not None, expects_reliable=bool(sensor and sensor.bulky),
                cumulative=bool(sensor and sensor.cumulative),
            )  # fmt: skip
        self._ready = self.create_publisher(Bool, READY_TOPIC, messages.LATCHED_QOS)
        # Made last: a publisher that has matched this one has matched all the others.
        self._readiness = {
            member: Subscriber(self, spec.topic(member, "~/ready"), Bool, messages.LATCHED_QOS)
            for member in members
        }
        self._look_at = 0.0

    @property
    def heard_sensor(self) -> bool:
        return _SENSOR not in self._unheard

    @property
    def heard_controller(self) -> bool:
        return bool(self._last_status)

    @property
    def heard_stop(self) -> bool:
        """Whether each controller's last status, and its command, have come."""
        return all(map(self._has_stopped, self._commands))

    def lost(self) -> dict[str, int]:
        """At the end: how many messages never came, by topic. Nobody needs each of /clock."""
        gaps = {name: one.gaps for name, one in self._subscribers.items() if name != "/clock"}
        for one in gaps.values():
            one.close()
        return {name: one.lost for name, one in gaps.items() if one.lost}

    def poll(self) -> int:
        """Take what has come. Returns how many messages that was."""
        if time.monotonic() >= self._look_at:
            for name in self._subscribers:
                self._subscribers[name].look()
            self._look_at = time.monotonic() + LOOK_PERIOD
        batch: list[tuple[str, Taken]] = []
        for name, subscriber in self._subscribers.items():
            latest = 0
            for taken in islice(iter(subscriber.take, None), _BACKLOG):
                # A message that was sent again arrives after its successors, and must stay first.
                latest = max(latest, taken.received)
                batch.append((name, taken._replace(received=latest)))
        for name, taken in sorted(batch, key=lambda entry: entry[1].received):
            self._on_message(name, taken)
        for member in self._unheard - {_SENSOR}:
            taken_ready = self._readiness[member].take()
            if taken_ready and deserialize_message(taken_ready.data, Bool).data:
                self._hear(member)
        return len(batch)

    def destroy_node(self) -> None:
        if self.bag:
            self.bag.close()
        self.tally.finish()
        super().destroy_node()

    def _has_stopped(self, member: str) -> bool:
        status, data = self._last_status.get(member), self._last_message.get(self._commands[member])
        if not (status and status.stopping and data):
            return False
        command = deserialize_message(data, self._spec.command.message_type)
        return not 0 < messages.stamp_of(command) < messages.stamp_of(status)

    def _on_message(self, topic: str, taken: Taken) -> None:
        self._last_message[topic] = taken.data
        if self.bag:
            self.bag.write(topic, taken.received or time.time_ns(), taken.data)
        if (member := self._statuses.get(topic)) is not None:
            status = self._last_status[member] = deserialize_message(taken.data, ControllerStatus)
            status.signals, status.received = [], []
            tick = messages.from_status(status, np.zeros(0))
            tick.member = member
            self.tally.add_tick(tick)
        elif self._types[topic] is PlantState:
            state = deserialize_message(taken.data, PlantState)
            self.tally.add_state(messages.from_plant_state(state))
        elif topic in self._sensors:
            self._hear(_SENSOR)

    def _hear(self, who: str) -> None:
        if self._unheard == {who}:
            self._ready.publish(Bool(data=True))
        self._unheard.discard(who)


def _topics(
    scenario: Scenario, spec: ControllerSpec, sensors: dict[str, Topic]
) -> dict[str, tuple[type, QoSProfile]]:
    reliable = QoSProfile(depth=_BACKLOG)
    # A real sensor may be best-effort. Ours is not, and then nothing is dropped.
    sensor = reliable if scenario.simulator else _deepened(messages.SENSOR_QOS)
    topics: dict[str, tuple[type, QoSProfile]] = {}
    for member in scenario.members:
        for own in (spec.command, *spec.outputs):
            topics[topic_in(member, own.name)] = (own.message_type, reliable)
        for display in spec.displays:
            topics[spec.topic(member, display.name)] = (display.message_type, reliable)
        topics[spec.topic(member, "~/status")] = (ControllerStatus, _HISTORY)
        topics[spec.topic(member, "~/configuration")] = (String, _HISTORY)
    topics["/diagnostics"] = (DiagnosticArray, reliable)
    if scenario.simulator:
        topics[f"/{scenario.job.simulator_node}/state"] = (PlantState, _HISTORY)
        topics[f"/{scenario.job.simulator_node}/configuration"] = (String, _HISTORY)
    if scenario.controller.use_sim_time:
        topics["/clock"] = (Clock, sensor)
    topics |= {name: (topic.message_type, sensor) for name, topic in sensors.items()}
    for name, topic in _outside_peers(scenario, spec).items():
        topics.setdefault(name, (topic.message_type, sensor))
    return topics


def _outside_peers(scenario: Scenario, spec: ControllerSpec) -> dict[str, Topic]:
    """One member of a fleet may run here, and hear peers that run elsewhere."""
    (member, settings), *others = scenario.members.items()
    heard = spec.make_controller(settings).message_inputs if member and not others else ()
    return {topic_in(member, name): spec.input(name) for name in heard}


def _deepened(profile: QoSProfile) -> QoSProfile:
    return QoSProfile(
        depth=_BACKLOG, reliability=profile.reliability, durability=profile.durability
    )


_HISTORY = _deepened(messages.HISTORY_QOS)
