"""What our nodes left in a bag, or on their topics: configurations, ticks and true states."""

import heapq
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from std_msgs.msg import String

from symmpc_ros.bags.folder import printable
from symmpc_ros.bags.reader import Bag
from symmpc_ros.control.registry import JOBS
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.core.errors import InputError
from symmpc_ros.msg import ControllerStatus, PlantState
from symmpc_ros.nodes.catalogue import spec_of
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.configuration import Configuration, configuration_id
from symmpc_ros.realtime.spec import ControllerSpec


@dataclass(frozen=True)
class RecordedNode:
    """One configuration of one node."""

    id: int
    configuration: Configuration

    def topic(self, name: str) -> str:
        return str(self.configuration.topics.get(name, ""))


def recorded_nodes(bag: Bag) -> list[RecordedNode]:
    topics = {t: String for t in bag.types if t.endswith("/configuration") and bag.holds(t, String)}
    texts = dict.fromkeys(entry.message.data for entry in bag.messages(topics))
    parsed = ((text, Configuration.from_text(text)) for text in texts)
    return [RecordedNode(configuration_id(text), found) for text, found in parsed if found]


def refuse_unknown_controllers(bag: Bag, nodes: Iterable[RecordedNode]) -> None:
    for node in nodes:
        if node.topic("~/status") and (name := node.configuration.node) not in JOBS.owners():
            JOBS.explain_failure(name)
            raise bag.lacks(
                f"controller of a known job (for '{printable(name)}', install its job or name it "
                "with --job FILE.py:CLASS)"
            )


def read_ticks(bag: Bag, node: RecordedNode, spec: ControllerSpec) -> list[TickRecord]:
    spec = spec.bound(node.configuration.recorded(spec.settings)) if spec.bind else spec
    status, command = node.topic("~/status"), node.topic(spec.command.name)
    entries = list(bag.messages({status: ControllerStatus, command: spec.command.message_type}))
    return pair_ticks(
        spec,
        [e.message for e in entries if e.topic == status and e.message.configuration_id == node.id],
        [e.message for e in entries if e.topic == command],
    )


def pair_ticks(
    spec: ControllerSpec, statuses: Iterable[Any], commands: Iterable[Any]
) -> list[TickRecord]:
    """Join each status to its command. A tick whose command is missing gets an empty one."""
    by_stamp: defaultdict[int, deque[Any]] = defaultdict(deque)
    stamped = hasattr(spec.command.message_type, "header")
    for command in commands:
        by_stamp[messages.stamp_of(command)].append(command)
    ticks = []
    for status in statuses:
        # Older bags have no copy of a command without a header, and are matched by their order.
        waiting = by_stamp[messages.stamp_of(status) if stamped else 0]
        try:
            ticks.append(tick := messages.from_status(status, np.zeros(0)))
            if messages.COMMAND_SIGNAL in tick.signals:
                tick.command = tick.signals[messages.COMMAND_SIGNAL]
            elif waiting:
                tick.command = np.array(spec.command.to_value(waiting.popleft()), float)
        except ValueError as error:
            raise InputError(f"a recorded status is damaged: {error}") from None
    return ticks


def merge_ticks(by_member: Mapping[str, list[TickRecord]]) -> list[TickRecord]:
    for member, ticks in by_member.items():
        for tick in ticks:
            tick.member = member
    return list(heapq.merge(*by_member.values(), key=lambda tick: tick.stamp))


def read_log(bag: Bag) -> RunLog:
    """The run of the first of this package's controllers in the bag, or of its fleet."""
    nodes = recorded_nodes(bag)
    jobs = {job.controller_node: job for job in JOBS.values()}
    for node in nodes:
        job = jobs.get(node.configuration.node)
        if job and (ticks := read_ticks(bag, node, spec_of(job))):
            break
    else:
        refuse_unknown_controllers(bag, nodes)
        raise bag.lacks("configuration and status topics of a controller of this package")
    if job.member_parameter:
        by_member: defaultdict[str, list[TickRecord]] = defaultdict(list)
        for other in nodes:
            if other.configuration.node == job.controller_node:
                member = job.members(other.configuration.recorded(job.controller_settings))[0]
                by_member[member] += read_ticks(bag, other, spec_of(job))
        ticks = merge_ticks(by_member)
    log = RunLog(job, node.configuration.recorded(job.controller_settings), None, ticks)
    for other in nodes:
        if other.configuration.node == job.simulator_node and not log.simulator_settings:
            log.simulator_settings = other.configuration.recorded(job.simulator_settings)
            states = bag.messages({other.topic("~/state"): PlantState})
            log.states = [messages.from_plant_state(entry.message) for entry in states]
    return log
