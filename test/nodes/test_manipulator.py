"""The manipulator node over real DDS, and its messages."""

import array
import signal

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped, TwistStamped, WrenchStamped
from nav_msgs.msg import Odometry, Path
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.highlevel import AnyReader
from sensor_msgs.msg import JointState
from visualization_msgs.msg import Marker, MarkerArray

from support import ROOT
from support.command import PATIENCE, symmpc, wait_until
from support.lockstep import Lockstep
from symmpc_ros.apps.manipulator.command import Command
from symmpc_ros.control.tick import Receipt, Source
from symmpc_ros.errors import InputError
from symmpc_ros.msg import ControllerStatus, Obstacle, ObstacleArray, ToolCommand
from symmpc_ros.nodes.geometry import framed, to_array
from symmpc_ros.nodes.manipulator import MANIPULATOR
from symmpc_ros.nodes.obstacle_messages import box_obstacle, hull_obstacle, predicted_obstacle
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.testing import assert_replays

PATIENT = {"period": 0.1, "input_timeout": 5.0, "obstacle_timeout": 1.0, "failure_limit": 10**6}
LIMITS = {"max_force": 3.0, "max_speed": 1.0, "safety_radius": 0.05}
FLOOR = {"id": "floor", "normals": [0.0, 0.0, 2.0], "offsets": [-2.0]}


def seen(*obstacles, frame="world", gone=()):
    return framed(ObstacleArray(obstacles=obstacles, gone=gone), frame)


def goal_at(x, frame="world"):
    goal = framed(PoseStamped(), frame)
    goal.pose.position.x = x
    return goal


def read(loop, name, message, stamp=0):
    return loop.read(Receipt(name, stamp, 0), lambda: MANIPULATOR.input(name).to_value(message))


@pytest.fixture(scope="module")
def loop():
    return Lockstep("manipulator").loop


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("manipulator", []),
        ("manipulator_tool", ["-prounds=2", "-pfailure_limit=1000", "--fault=crash"]),
    ],
)
def test_a_shipped_scenario_runs_over_dds_replays_and_is_reported(tmp_path, scenario, changes):
    summary = symmpc("run", scenario, *changes, "--out", tmp_path).json
    assert summary["ok"]
    assert 0.05 <= summary["min_clearance"] < 0.3
    assert assert_replays(tmp_path).commands >= summary["steps"]
    symmpc("report", tmp_path, "--out", tmp_path / "again.html")
    assert "min clearance" in (tmp_path / "again.html").read_text()
    with AnyReader([tmp_path / "bag"]) as bag:
        link, _, data = next(bag.messages([c for c in bag.connections if c.topic == "/markers"]))
        assert bag.deserialize(data, link.msgtype).markers[0].ns == "tool"


def test_a_stored_recording_still_replays():
    assert assert_replays(ROOT / "test/recordings/manipulator_arm", tolerance=1e-5).commands == 13


def test_the_standard_topics_and_a_stop_when_the_tracker_falls_silent(ros):
    kinds = {"tool_command": ToolCommand, "force": WrenchStamped, "target_twist": TwistStamped}
    kinds |= {"target_pose": PoseStamped, "path": Path, "markers": MarkerArray}
    heard = {topic: ros.listen(kind, topic) for topic, kind in kinds.items()}
    statuses = ros.listen(ControllerStatus, "manipulator/status")
    inputs = {
        "odometry": framed(Odometry(), "world"),
        "goal": goal_at(2.0),
        "obstacles": seen(box_obstacle("hand", [1, 0, 0], [0.2, 1, 1], velocity=[0, 0.01, 0])),
    }
    publishers = {t: ros.probe.create_publisher(type(m), t, 10) for t, m in inputs.items()}
    ros.controller(MANIPULATOR, **PATIENT, **LIMITS)

    def until(condition):
        wait_until(condition, lambda: [publishers[t].publish(m) for t, m in inputs.items()])

    until(lambda: all(heard.values()) and heard["path"][-1].poses[-1].pose.position.x > 1.99)
    path = np.array([to_array(pose.pose.position) for pose in heard["path"][-1].poses])
    assert np.abs(path[:, 1:]).max() > 0.5
    markers = {marker.ns: marker for marker in heard["markers"][-1].markers}
    assert (markers["obstacles"].type, len(markers["obstacles"].points)) == (Marker.LINE_LIST, 24)
    until(lambda: heard["force"][-1].wrench.force.x > 0 < heard["target_twist"][-1].twist.linear.x)
    until(lambda: heard["target_pose"][-1].pose.position.x > 0)
    assert {messages[-1].header.frame_id for t, messages in heard.items() if t != "markers"} == {
        "world"
    }

    del inputs["obstacles"]
    until(lambda: "stale input: the last message on obstacles" in statuses[-1].cause)
    until(lambda: heard["tool_command"][-1].mode == ToolCommand.HOLD)
    until(lambda: heard["target_twist"][-1].twist.linear.x == 0)
    inputs["obstacles"] = seen(gone=["hand"])
    until(lambda: heard["tool_command"][-1].mode == ToolCommand.MOVE)


@pytest.mark.sweep
@pytest.mark.parametrize(("count", "polytopes"), [(4, 250), (64, 1000)], ids=["2 MB", "131 MB"])
def test_the_largest_message_that_is_allowed_arrives(ros, tmp_path, count, polytopes):
    normals = np.random.default_rng(0).normal(size=(64, 3))
    faces = {"normals": np.tile(normals.ravel(), polytopes), "offsets": np.ones(64 * polytopes)}
    faces = {name: array.array("d", values.tobytes()) for name, values in faces.items()}
    crowd = [
        Obstacle(id=str(n), **faces, faces=[64] * polytopes, time_step=0.1) for n in range(count)
    ]
    (path := tmp_path / "tool.yaml").write_text(
        yaml.safe_dump({"/**": {"ros__parameters": PATIENT | LIMITS}})
    )
    statuses = ros.listen(ControllerStatus, "manipulator/status")
    tracker = ros.probe.create_publisher(ObstacleArray, "obstacles", 1)
    ros.process("manipulator", path)
    wait_until(lambda: statuses and tracker.get_subscription_count() == 2)
    tracker.publish(seen(*crowd))
    wait_until(lambda: any(status.received for status in statuses[:]))


@pytest.mark.slow
def test_an_arm_gets_no_joints_before_it_is_measured_and_holds_at_the_end(ros, tmp_path):
    arm, joints = load_scenario("manipulator_tool").controller, [0.0, 0.7, 1.5, 0.0, 0.9, 0.0]
    given = {"arm_model": arm.arm_model, "joints": list(arm.joints), "max_joint_speed": 1.0}
    given["tracking_error"] = 0.02
    parameters = {"/**": {"ros__parameters": PATIENT | LIMITS | given}}
    (path := tmp_path / "arm.yaml").write_text(yaml.safe_dump(parameters))
    commands, setpoints = (
        ros.listen(ToolCommand, "tool_command"),
        ros.listen(JointState, "joint_command"),
    )
    sensor, process = (
        ros.probe.create_publisher(JointState, "joint_states", 10),
        ros.process("manipulator", path),
    )
    first = wait_until(lambda: commands)[0]
    assert (first.mode, first.has_pose, list(first.joint_positions)) == (
        ToolCommand.STOP,
        False,
        [],
    )
    state = JointState(name=arm.joints[::-1], position=joints[::-1])
    ros.publish_until(sensor, lambda: state, lambda: setpoints)
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) == 0
    wait_until(lambda: commands[-1].mode == ToolCommand.STOP and commands[-1].has_pose)
    assert {tuple(message.position) for message in setpoints} == {tuple(joints)}
    assert list(commands[-1].joint_positions) == joints


def test_the_rviz_configuration_shows_the_displays():
    manager = yaml.safe_load((ROOT / "config/manipulator.rviz").read_text())[
        "Visualization Manager"
    ]
    shown = {
        (d["Topic"]["Value"], d["Class"].split("/")[1]) for d in manager["Displays"] if "Topic" in d
    }
    assert shown == {(extra.name, extra.message_type.__name__) for extra in MANIPULATOR.displays}


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (seen(frame="camera"), "its frame is 'camera', and must be 'world'"),
        (seen(frame=""), "its frame is ''"),
        (seen(Obstacle(**FLOOR | {"id": ""})), "has no id"),
        (seen(Obstacle(**FLOOR), Obstacle(**FLOOR)), "'floor' is listed twice"),
        (seen(Obstacle(**FLOOR), gone=["floor"]), "'floor' is listed twice"),
        (seen(Obstacle(id="floor")), "number of faces of obstacle 'floor'"),
        (seen(Obstacle(**FLOOR | {"offsets": [np.nan]})), "'floor'[0], face 0"),
        (seen(Obstacle(**FLOOR | {"normals": [0.0] * 3})), "must not be zero"),
        (seen(Obstacle(**FLOOR | {"normals": [1.0] * 2})), "needs 3 numbers in normals; got 2"),
        (seen(Obstacle(**FLOOR, faces=[1, 1])), "faces sums to 2"),
        (seen(Obstacle(id="a", normals=[1.0] * 6, offsets=[0.0] * 2, faces=[1, 1])), "time_step"),
        (seen(predicted_obstacle("a", [([[1, 0, 0], [-1, 0, 0]], [0, -1])], 0)), "'a'[0] is empty"),
        (seen(predicted_obstacle("a", [([[e, 0, 1]], [0]) for e in (0, 1e-3)], 1)), "not turn"),
        (seen(*(Obstacle(**FLOOR | {"id": str(n)}) for n in range(65))), "number of obstacles"),
    ],
)
def test_a_bad_obstacle_is_refused_by_name(loop, message, cause):
    assert cause in read(loop, "obstacles", message).refusal


def test_a_bad_goal_is_refused_and_a_turned_tools_twist_is_in_its_own_frame(loop):
    assert "position[0] must be finite" in read(loop, "goal", goal_at(np.nan)).refusal
    assert "its frame is 'map'" in read(loop, "goal", goal_at(1.0, "map")).refusal
    odometry = framed(Odometry(child_frame_id="tool"), "world")
    odometry.pose.pose.orientation.z = odometry.pose.pose.orientation.w = 0.7071
    odometry.twist.twist.linear.x = 1.0
    velocity = read(loop, "odometry", odometry).sample.value.velocity
    np.testing.assert_allclose(velocity, [0, 1, 0], atol=1e-12)
    odometry.child_frame_id = "/world"
    assert list(read(loop, "odometry", odometry).sample.value.velocity) == [1, 0, 0]


def test_the_helpers_keep_their_shapes_and_refuse_what_the_node_would(loop):
    points = np.random.default_rng(0).normal(size=(500, 3))
    floor = [([[0, 0, 5]], [5]), ([[0, 0, 1], [0, 0, 3]], [2, 3])]
    message = seen(
        hull_obstacle("cloud", points, velocity=[1, 2, 3]), predicted_obstacle("w", floor, 0.5)
    )
    tracks = read(loop, "obstacles", message).sample.value.tracks
    assert (points @ tracks["cloud"].normals[0].T <= tracks["cloud"].offsets + 1e-9).all()
    assert (list(tracks["cloud"].velocity), tracks["w"].time_step) == ([1, 2, 3], 0.5)
    np.testing.assert_allclose(tracks["w"].offsets, [[1, 1], [2, 1]])
    with pytest.raises(InputError, match=r"'hand': velocity\[1\] must be finite"):
        box_obstacle("hand", [0, 0, 0], [1, 1, 1], velocity=[0, np.inf, 0])


def _damage(message, rng):
    """Change one number or list, somewhere inside."""
    name = rng.choice([name for name in message.get_fields_and_field_types() if name != "header"])
    value, odd = getattr(message, name), float(rng.choice([np.nan, np.inf, 0, -1e5, 1e-300, 1e300]))
    if isinstance(value, float):
        setattr(message, name, odd)
    elif isinstance(value, array.array | list) and value and rng.random() < 0.2:
        value.pop()
    elif isinstance(value, array.array) and value and value.typecode == "d":
        value[rng.integers(len(value))] = odd
    elif isinstance(value, list) and value and not isinstance(value[0], str):
        _damage(value[rng.integers(len(value))], rng)
    elif hasattr(value, "get_fields_and_field_types"):
        _damage(value, rng)


@pytest.mark.sweep
@pytest.mark.parametrize("scenario", ["manipulator", "manipulator_tool"])
def test_no_damaged_message_gives_a_command_out_of_range(scenario):
    run, rng = Lockstep(scenario, "obstacle_timeout=0.11"), np.random.default_rng(0)
    settings = run.scenario.controller

    def through_the_wire(readings):
        for name, value in readings.items():
            topic = MANIPULATOR.input(name)
            message = topic.encode(value, settings)
            if rng.random() < 0.12:
                _damage(message, rng)
            message = deserialize_message(serialize_message(message), topic.message_type)
            run.loop.put(read(run.loop, name, message, run.driver.stamp))
        return {}

    ticks = [run.step(through_the_wire) for _ in range(400)]
    assert {Source.SOLUTION, Source.SAFE} <= {tick.source for tick in ticks}
    for tick in ticks:
        assert run.driver.plant.accepts(tick.command)
        assert np.abs(Command.of(tick.command).twist[:3]).max() <= settings.max_speed + 1e-9
        assert "Error" not in tick.cause
        assert not tick.latched
        sent = MANIPULATOR.command.encode(tick.command, settings)
        np.testing.assert_array_equal(MANIPULATOR.command.to_value(sent), tick.command)
