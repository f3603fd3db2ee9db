"""What a controller would have done, given a bag of sensor topics and all the time it needs."""

from collections.abc import Iterable, Mapping
from functools import partial

from symmpc_ros.bags.reader import Bag
from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.tick import Receipt, TickRecord
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.inbox import Arrival
from symmpc_ros.realtime.messages import fingerprint, stamp_of
from symmpc_ros.realtime.spec import ControllerSpec

# After so many ticks with no message the rest of the gap is skipped: one wrong stamp can make a
# gap of years.
_LONGEST_SILENCE = 1000


def offline_loop(
    spec: ControllerSpec, settings: ControllerSettings, *, is_obeyed: bool = True
) -> ControlLoop:
    """A new controller's loop, to be stepped on the caller's thread."""
    controller = spec.make_controller(settings)
    controller.is_obeyed = is_obeyed
    loop = ControlLoop(controller, settings)
    loop.rehearsal.end_stall()
    return loop


def replay_sensors(
    bag: Bag, spec: ControllerSpec, settings: ControllerSettings, remappings: Mapping[str, str]
) -> list[TickRecord]:
    """Messages count by their stamps, or else by the bag's."""
    loop = offline_loop(spec, settings, is_obeyed=False)
    given = [
        name
        for name in loop.optional_inputs
        if name in remappings or bag.counts["/" + name.lstrip("/")]
    ]
    topics = {
        _find_topic(bag, name, remappings): spec.input(name) for name in (*loop.inputs, *given)
    }
    arrivals = (
        loop.read(
            Receipt(topics[name].name, stamp_of(message) or time, fingerprint(message)),
            partial(topics[name].to_value, message),
        )
        for name, time, message in bag.messages({n: t.message_type for n, t in topics.items()})
    )
    return tick_through(loop, settings, arrivals)


def tick_through(
    loop: ControlLoop, settings: ControllerSettings, arrivals: Iterable[Arrival]
) -> list[TickRecord]:
    """Tick once a period from the first message on."""
    ticks: list[TickRecord] = []
    due, latest, period = None, 0, settings.period_ns
    for arrival in arrivals:
        if arrival.receipt.input in loop.optional_inputs:
            # Its stamp may be old, and so says nothing of the time.
            loop.put(arrival)
            continue
        stamp = arrival.receipt.stamp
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
