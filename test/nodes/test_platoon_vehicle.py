"""The vehicle node over real DDS, and its messages."""

import copy
import math
import random

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message

from benchmarks.platoon_runs import PlatoonRun
from support import ROOT
from support.command import symmpc, wait_until
from symmpc_ros.apps.road import Motion
from symmpc_ros.control.tick import Receipt, Source
from symmpc_ros.msg import ControllerStatus, PlatoonMessage, VehicleCommand
from symmpc_ros.nodes.catalogue import make_nodes
from symmpc_ros.nodes.platoon_vehicle import VEHICLE
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.testing import assert_replays

(RADIO,) = VEHICLE.outputs


@pytest.fixture(scope="module")
def broadcasts():
    run = PlatoonRun(["vehicles=3", "speed_profile=" + str(ROOT / "config/profiles/town.csv")])
    return run.scenario, [t for t in run.run(until=45).ticks if t.messages]


@pytest.mark.slow
def test_the_papers_case_runs_in_a_process_each_and_replays(tmp_path):
    changes = ["-p", "new_goal=45", "-p", "new_goal_time=5", "-p", "message_loss=0.1"]
    summary = symmpc("run", "platoon", *changes, "--fault", "crash", "--out", tmp_path).json
    assert (summary["processes"], summary["constraint_violations"]) == (8, 0)
    assert summary["fallbacks"] >= 5
    assert summary["events"] > 0
    assert assert_replays(tmp_path).commands >= 7 * summary["steps"]
    page = (tmp_path / "report.html").read_text()
    assert "vehicle_4: the controller raised" in page
    again = symmpc("report", tmp_path / "bag", "--out", tmp_path / "again.html").json["report"]
    assert f"<dd>{summary['bytes_sent']}</dd>" in (tmp_path / again).read_text()


def test_an_infeasible_start_is_bad_input():
    result = symmpc("run", "platoon", "-p", "initial_gaps=[5,5,5,0.1,5,5]", code=2)
    assert "vehicles 4 and 5" in result.json["error"]


def test_a_stored_recording_still_replays():
    assert assert_replays(ROOT / "test/recordings/platoon_pair", tolerance=1e-5).commands == 2 * 56


def test_bad_input_gets_the_safe_command_and_a_bad_goal_or_message_is_soon_over(ros):
    commands = ros.listen(VehicleCommand, "vehicle_2/command")
    statuses = ros.listen(ControllerStatus, "vehicle_2/platoon_vehicle/status")
    publishers = {
        kind: ros.probe.create_publisher(kind, topic, 10)
        for kind, topic in (
            (Odometry, "vehicle_2/odometry"),
            (PoseStamped, "goal"),
            (PlatoonMessage, "vehicle_1/radio"),
        )
    }
    changes = ["vehicles=2", "vehicle=2", "input_timeout=2", "failure_limit=1000000"]
    (node,) = load_scenario("platoon", changes, sim=False).nodes()
    ros.controller(VEHICLE, within="vehicle_2", **node.parameters)

    def until(cause, *messages):
        statuses.clear()
        wait_until(
            lambda: any(cause(status) for status in list(statuses)),
            lambda: [publishers[type(message)].publish(message) for message in messages],
        )

    def odometry(*motion):
        return VEHICLE.input("odometry").encode(Motion(*motion), None)

    good, garbled = odometry(3.0, 0.0, "map"), PlatoonMessage(vehicle=99)
    until(lambda s: "radio: it says that it is from vehicle 99" in s.cause, good, garbled)
    wait_until(
        lambda: any(len(c.positions) and not c.follow for c in list(commands)),
        lambda: publishers[Odometry].publish(good),
    )
    until(
        lambda s: "its frame is 'odom', but frame_id is 'map'" in s.cause,
        odometry(3.0, 0.0, "odom"),
    )
    until(lambda s: "the speed must be finite" in s.cause, odometry(3.0, math.nan, "map"))
    assert commands[-1].follow
    goal = VEHICLE.input("../goal").encode(Motion(math.inf, 0.0, ""), None)
    until(lambda s: "goal: the position must be finite" in s.cause, good, goal)
    until(lambda s: s.source == Source.SOLUTION, good)


def test_a_member_must_be_named_by_its_number():
    with pytest.raises(ValueError, match="must end in vehicle_NUMBER"):
        make_nodes("platoon_vehicle", ["/convoy/truck", "--ros-args"])


def test_messages_survive_the_wire_and_their_size_is_counted(broadcasts):
    counted = sent = 0
    for tick in broadcasts[1]:
        original = tick.messages["radio"]
        data = serialize_message(RADIO.encode(original, None))
        received = RADIO.to_value(deserialize_message(data, PlatoonMessage))
        assert repr(received) == repr(original)
        counted, sent = counted + original.size, sent + len(data)
    assert counted == pytest.approx(sent, rel=0.03)


def spoil(message, rng):
    target = rng.choice([message, *message.plans])
    name, kind = rng.choice(
        [f for f in target.get_fields_and_field_types().items() if f[0] not in ("header", "plans")]
    )
    values = {
        "double": [math.nan, math.inf, -1e300, 1e11, 77.0], "boolean": [True, False],
        "int64": [-(2**63), 2**63 - 1, 0, 3, 150], "uint16": [0, 1, 3, 65535], "uint8": [0, 2, 255],
    }[kind.removeprefix("sequence<").rstrip(">")]  # fmt: skip
    many = (
        [rng.choice(values)] * rng.choice([0, 1, len(getattr(target, name)), 500])
        if "<" in kind
        else None
    )
    setattr(target, name, rng.choice(values) if many is None else many)


@pytest.mark.parametrize("seed", range(3))
def test_spoilt_messages_never_raise_nor_bring_a_bad_command(broadcasts, seed):
    (scenario, ticks), rng, refused = broadcasts, random.Random(seed), 0
    settings = scenario.members["vehicle_2"]
    loop = ControlLoop(VEHICLE.make_controller(settings), settings)
    for _ in range(8):
        loop.request_reset()
        for stamp in range(10**8, 45 * 10**8, 10**8):
            for tick in ticks:
                if tick.stamp == stamp - 10**8 and tick.member != "vehicle_2":
                    message = copy.deepcopy(RADIO.encode(tick.messages["radio"], None))
                    if rng.random() < 0.5:
                        spoil(message, rng)
                    arrival = loop.read(
                        Receipt(f"../{tick.member}/radio", tick.stamp, 0),
                        lambda m=message: RADIO.to_value(m),
                    )
                    refused += bool(arrival.refusal)
                    loop.put(arrival)
            loop.put(loop.read(Receipt("odometry", stamp, 0), lambda: Motion(-12.0, 0.0, "")))
            if not (opened := loop.open(stamp)).objection:
                loop.start(opened)
            outcome = None if opened.objection else loop.solve(opened, None)
            assert not (outcome and outcome.error)
            record = loop.close(opened, outcome)
            assert np.isfinite(record.command).all()
            assert abs(VEHICLE.command.encode(record.command, None).input) <= 2
            for broadcast in record.messages.values():
                RADIO.encode(broadcast, None)
    assert refused > 10
