"""Each node's own messages, spoilt at random, through its decoder, checks and control loop."""

import array
import copy
import itertools
import math
import random
from dataclasses import asdict
from functools import partial

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from benchmarks.fleet_runs import FleetRun
from support import ROOT
from support.command import wait_until
from support.lockstep import Lockstep
from symmpc_ros.control.preview import Preview
from symmpc_ros.control.tick import Receipt, Source
from symmpc_ros.msg import ControllerStatus
from symmpc_ros.nodes.catalogue import spec_of
from symmpc_ros.realtime.messages import fingerprint, stamped
from symmpc_ros.realtime.spec import topic_in

SCENARIOS = {
    "battery": ["cells=6"],
    "battery bms": ["cells=6", "charge_source=bms"],
    "ring": [],
    "pendulum": [],
    "platoon": ["vehicles=3"],
    "platoon_gears": ["vehicles=2"],
    "highway": ["orders=['1 1 goal 900', '2 1 speed 20', '3 1 join']", "person=true"],
    "highway_stop": ["vehicles=2", "sensor=range"],
    "manipulator": [],
    "manipulator_arm": [
        "commands_per_period=1",
        "tracker_period=0",
        "obstacle_timeout=0.011",
        "input_timeout=0.011",
    ],
    "manipulator_tool": [],
    "ev_charging": ["agents=6", "hosts=2", "period=200", "lead_time=0"],
    "path_follower": ["sources=[scan, grid, obstacles]", "laser_beams=90"],
    "district_cooling": ["horizon=6", "period=150", "lead_time=0"],
    "district_solar": ["agents=2", "horizon=4", "period=900", "lead_time=0", "risk=0.5"],
    "power_control": ["agents=4", "users=5", "hosts=2", "period=1", "lead_time=0"],
}
FLOATS = (math.nan, math.inf, -math.inf, 0.0, -1.0, 1e-300, 65.535, 1e5, -1e9, 1e30, 1e300)
WHOLE = (0, 1, 2, 7, 127, 255, 65535, -1, 2**31 - 1, 2**32 - 1, 2**63 - 1)
TICKS = 300


def spoil(value, rng):
    """One field, at any depth, gets a value that its type allows."""
    if hasattr(value, "get_fields_and_field_types"):
        name = rng.choice(list(value.get_fields_and_field_types()))
        setattr(value, name, spoil(getattr(value, name), rng))
        return value
    if isinstance(value, bool | str):
        return not value if isinstance(value, bool) else rng.choice(["", "other", "ü" * 300])
    if isinstance(value, int):
        return rng.choice([*WHOLE, value + 1])
    if isinstance(value, float):
        return rng.choice([*FLOATS, -value, 3 * value])
    if len(value) and (isinstance(value, np.ndarray) or rng.random() < 0.7):
        place = rng.randrange(len(value))
        value[place] = spoil(value[place], rng)
        return value
    if isinstance(value, array.array) and not value:
        return array.array(value.typecode, [1])
    return rng.choice([value[:0], value[:-1], value + value[:1], value * 30])


def spoilt_copy(message, rng):
    while True:
        try:
            changed = spoil(copy.deepcopy(message), rng)
            return deserialize_message(serialize_message(changed), type(message))
        except (AssertionError, OverflowError, SystemError):
            continue  # It does not fit the field.


class SpoiltRun(FleetRun):
    def __init__(self, name, changes, seed):
        common = ["failure_limit=1000000", "stop_at_goal=false"]
        super().__init__(name, [*changes, *common])
        self.offered = []
        """To the first member: (input, message)."""
        self.spec = spec_of(self.scenario.job).bound(self.scenario.controller)
        self._rng = random.Random(seed)

    def put(self, index, receipt, value):
        settings, loop = self._members[index][1], self._loops[index]
        topics = {topic.name: topic for topic in (*self.spec.inputs, *self.spec.outputs)}
        topic = topics.get(receipt.input) or topics[receipt.input.rpartition("/")[2]]
        self._offer(loop, receipt, topic.encode(value, settings))
        # Inputs that no simulator sends, such as a reference.
        for name in loop.optional_inputs:
            topic = self.spec.input(name)
            if name.startswith("..") or self._rng.random() > 0.02:
                continue
            message = topic.message_type()
            if hasattr(message, "step"):
                message = topic.encode(
                    Preview(np.zeros(self._rng.choice([1, 4, 24])), 0.0), settings
                )
            self._offer(loop, receipt._replace(input=name), spoilt_copy(message, self._rng))

    def _offer(self, loop, receipt, message):
        if self._rng.random() < 0.15:
            message = spoilt_copy(message, self._rng)
        receipt, topic = (
            receipt._replace(fingerprint=fingerprint(message)),
            self.spec.input(receipt.input),
        )
        if loop is self._loops[0]:
            self.offered.append((receipt.input, message))
        loop.put(loop.read(receipt, lambda: topic.to_value(message)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", SCENARIOS)
def test_no_message_kills_a_controller_or_gets_a_bad_command_out(name, seed):
    run = SpoiltRun(name.split()[0], SCENARIOS[name], seed)
    ticks = run.run(until=TICKS).ticks
    for tick in ticks:
        settings = run.scenario.members[tick.member]
        sent = run.spec.command.to_value(run.spec.command.encode(tick.command, settings))
        assert np.isfinite(sent).all()
        assert run.plant.accepts(tick.command), tick.cause
        for output in run.spec.outputs:
            if output.name in tick.messages:
                serialize_message(output.encode(tick.messages[output.name], settings))
    causes = {tick.cause for tick in ticks}
    assert any(cause.startswith("bad input") for cause in causes)
    unforeseen = [cause for cause in causes if "Error: " in cause]
    assert not unforeseen, unforeseen
    assert any(tick.source <= Source.BEST_SO_FAR for tick in ticks)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "name",
    [
        "battery",
        "ring",
        "pendulum",
        "platoon",
        "platoon_gears",
        "highway",
        "manipulator",
        "ev_charging",
    ],
)
def test_the_same_over_dds_leaves_each_node_ticking(ros, name):
    run = SpoiltRun(name, SCENARIOS[name], seed=2)
    while run.tick < 60 or not any(
        "bad input" in t.cause for t in run.log.ticks[:: len(run.controllers)]
    ):
        run.step()
    (member, settings), spec = next(iter(run.scenario.members.items())), run.spec

    def topic(own):
        return topic_in(member, own)[1:]

    commands = ros.listen(spec.command.message_type, topic(spec.command.name))
    statuses = ros.listen(ControllerStatus, topic(f"{spec.name}/status"))
    kinds = {own: type(message) for own, message in run.offered}
    publishers = {own: ros.probe.create_publisher(kinds[own], topic(own), 10) for own in kinds}
    quick = {"use_sim_time": False, "period": 0.05} | (
        {"slot_time": 0.2} if name == "ev_charging" else {}
    )
    values = {k: v for k, v in (asdict(settings) | quick).items() if v not in ((), "", {})}
    ros.controller(spec, within=member, **values | {"realtime_priority": 0})
    wait_until(lambda: all(p.get_subscription_count() for p in publishers.values()))
    offered = itertools.cycle(run.offered)

    def publish():
        for own, message in itertools.islice(offered, 2):
            publishers[own].publish(stamped(message, 0))

    wait_until(lambda: sum(len(s.received) for s in list(statuses)) > len(run.offered), publish)
    wait_until(lambda: any("bad input" in status.cause for status in list(statuses)), publish)
    count = len(commands)
    wait_until(lambda: len(commands) > count + 2)
    for command in map(spec.command.to_value, list(commands)):
        assert np.isfinite(command).all()
        assert run.plant.accepts(command)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["diff_drive", "stirred_tank"])
def test_no_message_gets_a_command_outside_a_named_problems_limits(name, seed):
    run = Lockstep(
        ROOT / f"examples/{name}.yaml", "failure_limit=1000000", "steps=150", iterations=60
    )
    settings, rng = run.scenario.controller, random.Random(seed)
    spec = spec_of(run.scenario.job).bound(settings)

    def offer(readings):
        for topic, value in readings.items():
            message = spec.input(topic).encode(value, settings)
            for _ in range(rng.choice([0, 0, 0, 8])):
                message = spoilt_copy(message, rng)
            receipt = Receipt(topic, run.driver.stamp, fingerprint(message))
            run.loop.put(run.loop.read(receipt, partial(spec.input(topic).to_value, message)))
        return {}

    ticks = run.run(offer).ticks
    assert all(run.driver.plant.accepts(tick.command) for tick in ticks)
    assert run.log.states[-1].constraint_violations == 0
    assert any(tick.cause.startswith("bad input") for tick in ticks)
    assert not [tick.cause for tick in ticks if "raised" in tick.cause or "Error: " in tick.cause]
    assert any(tick.source is Source.SOLUTION for tick in ticks[-20:])
