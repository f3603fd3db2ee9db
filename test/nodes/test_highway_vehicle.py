"""The vehicle on a highway, over real DDS."""

import base64
import io
import math
import re

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from PIL import Image
from rclpy.serialization import serialize_message

from support import ROOT
from support.command import symmpc, wait_until
from symmpc_ros.apps.highway.radio.beacon import Beacon
from symmpc_ros.apps.highway.readings import Distance, Objects, Path, Pose
from symmpc_ros.control.tick import Source
from symmpc_ros.msg import ControllerStatus, DriveCommand, HighwayBeacon
from symmpc_ros.nodes.highway_vehicle import HIGHWAY_VEHICLE
from symmpc_ros.realtime.messages import LATCHED_QOS
from symmpc_ros.testing import assert_replays

NODE = {"vehicle": 4711, "set_speeds": [20.0], "period": 0.05, "input_timeout": 2.0}
NODE |= {"failure_limit": 10**6, "push_tolerance": 3.0}
POSE = Pose(10.0, 0.0, 0.1, 0.0, 0.0, 0.0, "map")
NOTHING = Objects(np.zeros((0, 7)), "map")


def message(name, value):
    return HIGHWAY_VEHICLE.input(name).encode(value, None)


class Car:
    """The sensors of a node that stands on a straight road."""

    def __init__(self, ros, **readings):
        self._readings, self._ros, self._publishers = readings, ros, {}
        self.statuses = ros.listen(ControllerStatus, "car/highway_vehicle/status")

    def until(self, condition, **spoilt):
        messages = {n: message(n, v) for n, v in (self._readings | spoilt).items()}
        for name in messages.keys() - self._publishers.keys():
            self._publishers[name] = self._ros.probe.create_publisher(
                type(messages[name]), f"car/{name}", 10
            )

        def publish():
            for name, one in messages.items():
                self._publishers[name].publish(one)

        self.statuses.clear()
        return wait_until(lambda: [s for s in list(self.statuses) if condition(s)], publish)[0]


@pytest.mark.slow
def test_six_vehicles_merge_in_a_process_each_and_replay(tmp_path):
    changes = [
        "-psteps=180",
        "-porders=['3 6 speed 24']",
        "-pmessage_loss=0.2",
        "-pfault_start=150",
    ]
    summary = symmpc("run", "highway", *changes, "--fault", "nan", "--out", tmp_path / "out").json
    assert (summary["processes"], summary["ok"], summary["lane_changes"]) == (7, True, 1)
    assert summary["fallbacks"] >= 5
    assert assert_replays(tmp_path / "out").commands >= 6 * 180
    page = (tmp_path / "out/report.html").read_text()
    film = base64.b64decode(re.search('image/gif;base64,([^"]+)', page)[1])
    assert Image.open(io.BytesIO(film)).n_frames > 50


def test_a_stored_recording_still_replays():
    assert assert_replays(ROOT / "test/recordings/highway_pair", tolerance=1e-5).commands > 40


@pytest.mark.parametrize("steps", [0, 4, 15])
def test_a_beacon_is_as_large_as_it_counts_itself(steps):
    beacon = Beacon(0.0, 1, 0.0, 0.0, 25.0, 8.0, 0.0, (1,) * steps, 1, 25)
    assert len(serialize_message(message("../radio", beacon))) == beacon.size


def test_bad_input_gets_full_braking_and_good_input_drives_again(ros):
    commands, beacons = ros.listen(DriveCommand, "car/command"), ros.listen(HighwayBeacon, "radio")
    car, road = (
        Car(ros, odometry=POSE, objects=NOTHING),
        Path(np.array([[0, 0], [900.0, 0]]), "map"),
    )
    ros.controller(HIGHWAY_VEHICLE, within="car", **NODE)
    car.until(lambda status: "no message on path yet" in status.cause)
    latched = message("path", road)
    ros.probe.create_publisher(type(latched), "car/path", LATCHED_QOS).publish(latched)
    for cause, spoilt in [
        ("the speed must be finite", {"odometry": POSE._replace(speed=math.inf)}),
        ("its frame is 'odom'", {"odometry": POSE._replace(frame_id="odom")}),
        ("from the nearest lane", {"odometry": POSE._replace(y=30.0)}),
        ("heading 180° away", {"odometry": POSE._replace(heading=math.pi)}),
        ("the same id", {"objects": Objects(np.ones((2, 7)), "map")}),
        ("it needs a frame", {"objects": NOTHING._replace(frame_id="")}),
        ("unknown manoeuvre 'jion'", {"manoeuvre": "jion"}),
        ("the speed must be", {"set_speed": -1.0}),
    ]:
        car.until(lambda status: status.source == Source.SOLUTION and commands[-1].acceleration > 0)
        assert commands[-1].steering_angle < 0 or commands[-1].acceleration < 0
        refused = car.until(lambda status, cause=cause: cause in status.cause, **spoilt)
        sent = wait_until(
            lambda s=refused: [c for c in list(commands) if c.header.stamp == s.header.stamp]
        )
        assert (sent[0].acceleration, sent[0].speed) == (-8, 0)
    assert {beacon.vehicle for beacon in list(beacons)} == {4711}


def test_a_range_alone_drives_a_command_of_another_type(ros):
    fields = {
        "acceleration": "twist.linear.z",
        "speed": "twist.linear.x",
        "steering": "twist.angular.z",
    }
    bound = {"topic": "drive", "type": "geometry_msgs/msg/TwistStamped", **fields}
    commands, car = ros.listen(TwistStamped, "car/drive"), Car(ros, odometry=POSE)
    parameters = {f"command.{name}": value for name, value in bound.items()}
    ros.controller(
        HIGHWAY_VEHICLE, within="car", sensor="range", uses_path=False, **NODE, **parameters
    )

    def drives(sign):
        return lambda s: (
            s.source == Source.SOLUTION and commands and sign * commands[-1].twist.linear.z > 0
        )

    car.until(drives(1), range=Distance(math.inf, 200.0))
    car.until(drives(-1), range=Distance(-math.inf, 200.0))
    car.until(lambda status: "its max_range" in status.cause, range=Distance(math.inf, 30.0))
    car.until(lambda status: "its range must be" in status.cause, range=Distance(math.nan, 200.0))
