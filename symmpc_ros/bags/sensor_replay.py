"""What a controller would have done, given a bag of sensor topics and all the time it needs."""

from collections.abc import Mapping
from functools import partial

from symmpc_ros.bags.reader import Bag
from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.tick import Receipt, TickRecord
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.messages import fingerprint, stamp_of
from symmpc_ros.realtime.spec import ControllerSpec

# After so many ticks with no message the rest of the gap is skipped: one wrong stamp can make a
# gap of years.
_LONGEST_SILENCE = 1000


def offline_loop(spec: ControllerSpec, settings: ControllerSettings) -> ControlLoop:
    """A new controller's loop, to be stepped on the caller's thread."""
    loop = ControlLoop(spec.make_controller(settings), settings)
    loop.rehearsal.end_stall()
    return loop


def replay_sensors(
    bag: Bag, spec: ControllerSpec, settings: ControllerSettings, remappings: Mapping[str, str]
) -> list[TickRecord]:
    """Tick once a period from the first message on, by the messages' stamps or else the bag's."""
    loop, period = offline_loop(spec, settings), settings.period_ns
    given = [name for name in loop.optional_inputs if name in remappings or bag.counts[f"/{name}"]]
    topics = {
        _find_topic(bag, name, remappings): spec.input(name) for name in (*loop.inputs, *given)
    }
    ticks: list[TickRecord] = []
    due, latest = None, 0
    for name, time, message in bag.messages({n: topic.message_type for n, topic in topics.items()}):
        stamp = stamp_of(message) or time
        receipt = Receipt(topics[name].name, stamp, fingerprint(message))
        arrival = loop.read(receipt, partial(topics[name].to_value, message))
        if receipt.input in given:
            # Its stamp may be old, and so says nothing of the time.
            loop.put(arrival)
            continue
        if due is None or stamp < latest - settings.input_timeout_ns:
            due = latest = stamp  # The start, or a bag that loops.
        latest = max(latest, stamp)
        missed = range(due, stamp, period)
        ticks += [_tick(loop, moment) for moment in missed[:_LONGEST_SILENCE]]
        due += len(missed) * period
        loop.put(arrival)
    return ticks if due is None else [*ticks, _tick(loop, due)]


def _find_topic(bag: Bag, name: str, remappings: Mapping[str, str]) -> str:
    topic = "/" + remappings.get(name, name).lstrip("/")
    if not bag.counts[topic]:
        raise bag.lacks(f"messages on {topic} (to read another topic, remap {name}:=TOPIC)")
    return topic


def _tick(loop: ControlLoop, stamp: int) -> TickRecord:
    tick = loop.open(stamp)
    if tick.objection:
        return loop.close(tick, None)
    loop.start(tick)
    return loop.close(tick, loop.solve(tick, None))
