"""The car with gears over real DDS."""

import math

import pytest
from nav_msgs.msg import Odometry

from support import ROOT
from support.command import symmpc, wait_until
from symmpc_ros.apps.road import Motion
from symmpc_ros.control.tick import Source
from symmpc_ros.msg import ControllerStatus, GearCommand, GearPlan
from symmpc_ros.nodes.geared_vehicle import GEARED_VEHICLE
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.testing import assert_replays


@pytest.mark.slow
def test_four_cars_run_in_a_process_each_and_replay(tmp_path):
    (profile := tmp_path / "hop.csv").write_text("time;speed (km/h)\n0;0\n2;50\n14;50\n20;0\n")
    changes = [f"-pspeed_profile={profile}", "-pmessage_loss=0.2", "-pfault_start=40"]
    result = symmpc("run", "platoon_gears", *changes, "--fault", "nan", "--out", tmp_path / "out")
    assert "notice: the speed profile asks for more than the cars can do" in result.err
    summary = result.json
    assert (summary["processes"], summary["constraint_violations"]) == (5, 0)
    assert summary["fallbacks"] >= 5
    assert summary["shifts"] >= 8
    profile.unlink()
    assert assert_replays(tmp_path / "out").commands >= 4 * summary["steps"]
    assert "vehicle_3: the plan is not finite" in (tmp_path / "out/report.html").read_text()


def test_a_stored_recording_still_replays():
    assert assert_replays(ROOT / "test/recordings/gears_pair", tolerance=1e-5).commands > 40


def test_bad_input_gets_full_braking_and_good_input_drives_again(ros):
    commands = ros.listen(GearCommand, "vehicle_1/command")
    statuses = ros.listen(ControllerStatus, "vehicle_1/geared_vehicle/status")
    sensor = ros.probe.create_publisher(Odometry, "vehicle_1/odometry", 10)
    radio = ros.probe.create_publisher(GearPlan, "vehicle_2/plan", 10)
    changes = ["vehicles=2", "vehicle=1", "period=0.05", "input_timeout=2", "failure_limit=1000000"]
    (node,) = load_scenario("platoon_gears", changes, sim=False).nodes()
    ros.controller(GEARED_VEHICLE, within="vehicle_1", **node.parameters)
    good = {"vehicle": 2, "step_time": 1.0, "positions": [90.0], "speeds": [0.0], "stop": 90.0}

    def until(condition, speed=0.0, **plan):
        def publish():
            sensor.publish(GEARED_VEHICLE.input("odometry").encode(Motion(0.0, speed, ""), None))
            radio.publish(GearPlan(**good | plan))

        statuses.clear()
        return wait_until(lambda: [s for s in list(statuses) if condition(s)], publish)[0]

    for cause, spoilt in [
        ("it is from vehicle 7", {"vehicle": 7}),
        ("positions[0] must be in", {"positions": [math.nan]}),
        ("speeds must have shape (1,)", {"speeds": []}),
        ("stop must be in", {"stop": 1e4}),
        ("the speed must be finite", {"speed": math.inf}),
    ]:
        refused = until(lambda status, cause=cause: cause in status.cause, **spoilt)
        sent = wait_until(
            lambda s=refused: [c for c in list(commands) if c.header.stamp == s.header.stamp]
        )
        assert (sent[0].gear, sent[0].throttle, sent[0].brake) == (0, 0, 1)
        until(lambda status: status.source == Source.SOLUTION and commands[-1].throttle > 0)
