"""What our nodes left in a bag: configurations, ticks and true states."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from std_msgs.msg import String

from symmpc_ros.bags.folder import printable
from symmpc_ros.bags.pairing import Pairing
from symmpc_ros.bags.reader import Bag
from symmpc_ros.control.job import Job
from symmpc_ros.control.registry import JOBS
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.msg import ControllerStatus, PlantState
from symmpc_ros.nodes.catalogue import spec_of
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.configuration import Configuration, configuration_id
from symmpc_ros.realtime.spec import ControllerSpec
from symmpc_ros.runs.spool import Spool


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
    return [tick for _, tick in _stream_ticks(bag, [node], spec)]


def _stream_ticks(
    bag: Bag, nodes: Sequence[RecordedNode], spec: ControllerSpec
) -> Iterator[tuple[RecordedNode, TickRecord]]:
    """In one pass over the bag. Each node's are in order."""
    pairings, readers = {}, defaultdict[str, list[RecordedNode]](list)
    types: dict[str, type] = {}
    for node in nodes:
        own = spec.bound(node.configuration.recorded(spec.settings)) if spec.bind else spec
        pairings[node.id] = Pairing(own.command)
        for name, kind in (
            ("~/status", ControllerStatus),
            (own.command.name, own.command.message_type),
        ):
            types[node.topic(name)] = kind
            readers[node.topic(name)].append(node)
    for topic, _, message in bag.messages(types):
        for node in readers[topic]:
            if types[topic] is not ControllerStatus:
                pairings[node.id].add_command(message)
            elif message.configuration_id == node.id:
                pairings[node.id].add_status(message)
            yield from ((node, tick) for tick in pairings[node.id].take())
    for node in nodes:
        yield from ((node, tick) for tick in pairings[node.id].take(to_the_end=True))


def read_log(bag: Bag) -> RunLog:
    """The run of the first of this package's controllers in the bag, or of its fleet."""
    nodes = recorded_nodes(bag)
    jobs = {job.controller_node: job for job in JOBS.values()}
    for node in nodes:
        job = jobs.get(node.configuration.node)
        if job and (ticks := _ticks_of_run(bag, job, node, nodes)):
            break
    else:
        refuse_unknown_controllers(bag, nodes)
        raise bag.lacks("configuration and status topics of a controller of this package")
    log = RunLog(job, node.configuration.recorded(job.controller_settings), None, ticks)
    for other in nodes:
        if other.configuration.node == job.simulator_node and not log.simulator_settings:
            log.simulator_settings = other.configuration.recorded(job.simulator_settings)
            states = bag.messages({other.topic("~/state"): PlantState})
            log.states = Spool.of(messages.from_plant_state(entry.message) for entry in states)
    return log


def _ticks_of_run(
    bag: Bag, job: Job, first: RecordedNode, nodes: Sequence[RecordedNode]
) -> Spool[TickRecord]:
    if not job.member_parameter:
        return Spool.of(tick for _, tick in _stream_ticks(bag, [first], spec_of(job)))
    fleet = [node for node in nodes if node.configuration.node == job.controller_node]
    members = {
        node.id: job.members(node.configuration.recorded(job.controller_settings))[0]
        for node in fleet
    }
    by_member = {member: Spool[TickRecord]() for member in members.values()}
    for node, tick in _stream_ticks(bag, fleet, spec_of(job)):
        tick.member = members[node.id]
        by_member[tick.member].append(tick)
    return Spool.of(heapq.merge(*by_member.values(), key=lambda tick: tick.stamp))
