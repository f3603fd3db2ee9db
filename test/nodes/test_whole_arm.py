"""The manipulator node with `protect: arm`, over real DDS."""

import re
import signal
from importlib.util import find_spec

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Point, Pose, PoseStamped, TransformStamped, TwistStamped
from lifecycle_msgs.msg import Transition
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from shape_msgs.msg import Mesh, MeshTriangle, Plane, SolidPrimitive
from std_msgs.msg import Float64MultiArray, String
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from support import ROOT, public_data, public_types
from support.arm_rig import ArmRig, outcome
from support.arms import ACROSS, HOME
from support.bags import write_bag
from support.command import PATIENCE, symmpc, wait_until
from symmpc_ros.control.tick import WINDING_DOWN
from symmpc_ros.msg import ArmCommand, ArmGoal, ObstacleArray, SceneObject, ToolCommand
from symmpc_ros.nodes.arm.objects import from_scene_object
from symmpc_ros.nodes.geometry import framed, to_array
from symmpc_ros.nodes.obstacle_messages import box_obstacle, hull_obstacle
from symmpc_ros.realtime.messages import HISTORY_QOS, LATCHED_QOS, from_time, stamp_of, stamped
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.testing import assert_replays, replay

BOX = SolidPrimitive(type=SolidPrimitive.BOX, dimensions=[0.1, 0.1, 0.1])
SHEET = Mesh(
    vertices=[Point(x=-0.2, y=-0.2), Point(x=0.2, y=-0.2), Point(y=0.2)],
    triangles=[MeshTriangle(vertex_indices=[0, 1, 2])],
)
has_public_types = pytest.mark.skipif(
    not find_spec("moveit_msgs"), reason="run by the test that builds them"
)


def at(x, y, z):
    return Pose(position=Point(x=float(x), y=float(y), z=float(z)))


def assert_brakes_within_limits(commands):
    """Whoever sent them, Python or the tick thread. Stamps are of the same clock as the values."""
    times = np.array([stamp_of(c) - stamp_of(commands[0]) for c in commands]) / 1e9
    velocities, positions = (
        np.array([c.velocities for c in commands]),
        np.array([c.positions for c in commands]),
    )
    steps = np.diff(times)[:, None]
    # A stamp adds the offset between two clocks, which is read to within a microsecond.
    assert (np.abs(np.diff(velocities, axis=0)) <= 8 * (steps + 1e-6)).all()
    assert (
        np.abs(np.diff(positions, axis=0) - steps * velocities[1:]) <= 4 * steps**2 + 1e-6
    ).all()
    assert np.abs(velocities).max() > 0.3
    assert not velocities[-1].any()


@pytest.mark.slow
def test_the_shipped_scenario_runs_through_a_stall_replays_and_is_filmed(tmp_path):
    changes = "-prounds=1", "-pfailure_limit=1000", "--fault=stall", "-pfault_start=150"
    summary = symmpc("run", "manipulator_arm", *changes, "--out", tmp_path).json
    assert (summary["ok"], summary["contacts"], summary["joint_excesses"]) == (True, 0, 0)
    assert assert_replays(tmp_path).commands_between >= 4 * summary["steps"]
    assert "data:image/gif" in (tmp_path / "report.html").read_text()


def test_a_stored_recording_still_replays():
    assert assert_replays(ROOT / "test/recordings/whole_arm", tolerance=1e-5).commands == 21


def test_the_manuals_parameters_are_valid_and_a_bag_of_sensors_alone_replays(tmp_path):
    text = re.search(r"```yaml.*?\n(.*?)```", (ROOT / "docs/whole-arm.md").read_text(), re.DOTALL)[
        1
    ]
    (path := tmp_path / "ur.yaml").write_text(f"{text}    job: manipulator\n")
    names = list(load_scenario(path, sim=False).controller.joints)
    description = String(data=public_data("arm_problems/ur5_spherized.urdf").read_text())
    goal = ArmGoal(kind=ArmGoal.JOINTS, joint_positions=[0.3, -1.57, 1.57, -1.57, -1.57, 0])
    stamps = [10**9 + k * 10**7 for k in range(200)]
    messages = [("/robot_description", stamps[0], description), ("/arm_goal", stamps[0], goal)]
    for stamp in stamps:
        state = JointState(name=names, position=[0, *goal.joint_positions[1:]])
        messages.append(("/joint_states", stamp, stamped(state, stamp)))
    write_bag(tmp_path / "bag", messages)
    ticks = replay(tmp_path / "bag", scenario=path, parameters=["frame_id=offset_link"]).ticks
    assert ticks[-1].cause == ""
    assert list(ticks[-1].command[14:20]) == list(goal.joint_positions)


def test_an_action_moves_the_arm_and_each_stream_is_what_its_controller_accepts(ros):
    kinds = {"velocity_commands": Float64MultiArray, "joint_trajectory": JointTrajectory}
    kinds |= {"joint_command": JointState, "tool_command": ToolCommand, "target_pose": PoseStamped}
    kinds |= {"target_twist": TwistStamped, "path": Path, "markers": MarkerArray}
    heard = {topic: ros.listen(kind, topic, 2000) for topic, kind in kinds.items()}
    rig, tracker = ArmRig(ros).ready(), ros.probe.create_publisher(ObstacleArray, "obstacles", 1)
    things = [
        box_obstacle("a", [2, 0, 0], [0.1] * 3),
        hull_obstacle("b", 2 + np.eye(4, 3), velocity=[0, 0, 1]),
    ]
    ros.probe.create_timer(
        0.1, lambda: tracker.publish(framed(ObstacleArray(obstacles=things), "world"))
    )
    wait_until(lambda: all(heard.values()))
    assert rig.finish(ACROSS).status == GoalStatus.STATUS_SUCCEEDED
    wait_until(lambda: rig.joints == list(ACROSS))
    assert "moving" in {feedback.state for feedback in rig.feedback}
    assert_brakes_within_limits([c for c in rig.commands[:] if c.mode])
    sent = {stamp_of(command): command for command in rig.commands[:]}
    for trajectory in heard["joint_trajectory"][:]:
        times = [from_time(point.time_from_start) for point in trajectory.points]
        assert times[0] == 0 < np.diff(times).min()
        assert not any(trajectory.points[-1].velocities)
        if command := sent.get(stamp_of(trajectory)):
            assert trajectory.joint_names == command.joint_names
            assert trajectory.points[0].positions == command.positions
    speeds = {tuple(message.data) for message in heard["velocity_commands"][:]}
    assert len(speeds & {tuple(command.velocities) for command in sent.values()}) > 20
    wait_until(
        lambda: (
            heard["tool_command"][-1].pose == heard["target_pose"][-1].pose == rig.commands[-1].pose
        )
    )
    assert list(heard["joint_command"][-1].position) == list(ACROSS)
    assert from_time(heard["tool_command"][-1].valid_until) > stamp_of(heard["tool_command"][-1])
    ends = [to_array(path.poses[-1].pose.position) for path in heard["path"][:] if path.poses]
    np.testing.assert_allclose(ends[-1], to_array(rig.commands[-1].pose.position), atol=1e-9)
    wait_until(lambda: {"arm", "fixed", "moving"} <= {m.ns for m in heard["markers"][-1].markers})


def test_a_goal_is_cancelled_replaced_refused_or_ended_by_a_deactivation(ros):
    rig = ArmRig(ros, max_joint_speed=0.5).ready()
    outcome((handle := rig.set_off(ACROSS)).cancel_goal_async())
    assert outcome(handle.get_result_async()).status == GoalStatus.STATUS_CANCELED
    assert HOME[0] < rig.joints[0] < ACROSS[0]
    first = rig.set_off(ACROSS)
    assert "joint_positions must have" in rig.finish([0.0]).result.message
    assert "'elbow' must be from" in rig.finish([0, 0, 3, 0, 0, 0]).result.message
    assert "a newer goal" in outcome(first.get_result_async()).result.message
    last = rig.set_off(ACROSS)
    assert ros.transition("manipulator", Transition.TRANSITION_DEACTIVATE)
    assert outcome(last.get_result_async()).result.message == "deactivated"
    assert "not active" in rig.finish(HOME).result.message
    assert_brakes_within_limits([c for c in rig.commands[:] if c.mode])
    stopped, count = list(rig.commands[-1].positions), len(rig.commands)
    assert ros.transition("manipulator", Transition.TRANSITION_ACTIVATE)
    wait_until(lambda: len(rig.commands) > count + 100)
    assert rig.joints == stopped
    for transition in ("DEACTIVATE", "CLEANUP", "CONFIGURE", "ACTIVATE"):
        assert ros.transition("manipulator", getattr(Transition, f"TRANSITION_{transition}"))


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_node_only_once_the_arm_has_braked(ros, tmp_path, number):
    rig = ArmRig(ros, tmp_path).ready()
    rig.set_off(ACROSS)
    rig.process.send_signal(number)
    assert rig.process.wait(PATIENCE) == 0
    wait_until(lambda: rig.commands[-1].mode != ArmCommand.MOVE)
    assert_brakes_within_limits([c for c in rig.commands[:] if c.mode])


def test_without_the_native_tick_the_streams_and_the_braking_are_the_same(ros, monkeypatch):
    monkeypatch.setenv("SYMMPC_PYTHON_TICK", "1")
    trajectories, rig = ros.listen(JointTrajectory, "joint_trajectory"), ArmRig(ros).ready()
    rig.set_off(ACROSS)
    assert ros.transition("manipulator", Transition.TRANSITION_DEACTIVATE)
    wait_until(
        lambda: (
            rig.commands[-1].mode == ArmCommand.HOLD
            and rig.joints == list(rig.commands[-1].positions)
        )
    )
    # Python's stamps are not those of the periods, so the commands cannot be differenced.
    assert any(status.cause == WINDING_DOWN for status in rig.statuses[:])
    assert not any(any(trajectory.points[-1].velocities) for trajectory in trajectories[:])
    assert any(any(trajectory.points[0].velocities) for trajectory in trajectories[:])


def test_latched_objects_all_count_and_a_bad_one_holds_the_arm(ros):
    scene = ros.probe.create_publisher(SceneObject, "scene", HISTORY_QOS)
    scene.publish(
        framed(SceneObject(id="sheet", meshes=[SHEET], mesh_poses=[at(0.2, 0.55, 0.2)]), "world")
    )
    scene.publish(framed(SceneObject(id="odd", primitives=[SolidPrimitive(type=9)]), "world"))
    rig = ArmRig(ros)
    rig.wait_for("object 'odd': a primitive must be")
    scene.publish(SceneObject(id="odd"))
    assert "obstacle 'sheet'" in rig.ready().finish(ACROSS).result.message


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"id": "", "primitives": [BOX]}, "no id"),
        ({"primitives": [SolidPrimitive(type=1, dimensions=[1.0])]}, "dimensions"),
        ({"primitives": [SolidPrimitive(type=2, dimensions=[-1.0])]}, "dimensions"),
        ({"primitives": [BOX], "primitive_poses": [Pose(), Pose()]}, "1 primitives and 2"),
        ({"primitives": [BOX], "primitive_poses": [at(np.nan, 0, 0)]}, "position"),
        ({"meshes": [Mesh(triangles=SHEET.triangles)]}, "indices are below 0"),
    ],
)
def test_a_bad_object_keeps_its_cause(fields, cause):
    assert cause in from_scene_object(SceneObject(**{"id": "a"} | fields)).refusal


def test_the_model_comes_from_robot_description(ros):
    joints, start = [f"panda_joint{k}" for k in range(1, 8)], [0, -0.8, 0, -2.3, 0, 1.6, 0.8]
    model = {"srdf": str(public_data("arm_problems/panda.srdf")), "arm_model": "", "joints": joints}
    rig = ArmRig(
        ros, start=np.array(start, float), tool="panda_hand", frame_id="panda_link0", **model
    )
    rig.wait_for("no message on robot_description yet")
    description = ros.probe.create_publisher(String, "robot_description", LATCHED_QOS)
    description.publish(String(data="<robot"))
    rig.wait_for("robot_description is not XML")
    description.publish(String(data=public_data("arm_problems/panda_spherized.urdf").read_text()))
    goal = ArmGoal(
        kind=ArmGoal.POSITION, pose=framed(PoseStamped(pose=at(0.4, 0.3, 0.4)), "panda_link0")
    )
    assert rig.ready().finish(goal).result.message == ""
    np.testing.assert_allclose(to_array(rig.commands[-1].pose.position), [0.4, 0.3, 0.4], atol=1e-4)


@pytest.mark.slow
def test_with_the_optional_message_packages(tmp_path):
    packages = "tf2_msgs", "object_recognition_msgs", "moveit_msgs"
    printed = public_types.run_tests(__file__, tmp_path, *packages)
    assert "2 passed" in printed, printed


def link(parent, child, x, stamp=0):
    transform = stamped(framed(TransformStamped(child_frame_id=child), parent), stamp)
    transform.transform.translation.x = float(x)
    return transform


@has_public_types
def test_public_types_of_tf_place_a_goal_at_its_stamp(ros):
    from tf2_msgs.msg import TFMessage

    for parent, child in (("world", "bench"), ("bench", "belt")):
        static = ros.probe.create_publisher(TFMessage, "/tf_static", LATCHED_QOS)
        static.publish(TFMessage(transforms=[link(parent, child, 0.1)]))
    moving, rig = ros.probe.create_publisher(TFMessage, "/tf", 10), ArmRig(ros).ready()
    wait_until(moving.get_subscription_count)
    now = ros.probe.get_clock().now().nanoseconds
    moving.publish(TFMessage(transforms=[link("belt", "part", k, now + k * 10**8) for k in (0, 1)]))
    pose = stamped(framed(PoseStamped(pose=at(0, -0.3, 0.3)), "part"), now + 25 * 10**6)
    assert rig.finish(ArmGoal(kind=ArmGoal.POSITION, pose=pose)).result.message == ""
    np.testing.assert_allclose(
        to_array(rig.commands[-1].pose.position), [0.45, -0.3, 0.3], atol=1e-4
    )


@has_public_types
def test_public_types_of_moveit_add_move_attach_and_detach(ros):
    from moveit_msgs.msg import AttachedCollisionObject, CollisionObject

    objects = ros.probe.create_publisher(CollisionObject, "collision_object", HISTORY_QOS)
    loads = ros.probe.create_publisher(
        AttachedCollisionObject, "attached_collision_object", HISTORY_QOS
    )
    rig = ArmRig(ros).ready()

    def refusal(publisher, message, goal):
        count = len(rig.statuses)
        publisher.publish(message)
        wait_until(
            lambda: any("object" in r.input for s in rig.statuses[count:] for r in s.received)
        )
        return rig.finish(goal).result.message

    def change(name, **fields):
        return framed(CollisionObject(id=name, **fields), "world")

    cube = change("cube", pose=at(0.2, 0.55, 0), primitives=[BOX], primitive_poses=[at(0, 0, 0.15)])
    assert "obstacle 'cube'" in refusal(objects, cube, ACROSS)
    under_the_tool = change("cube", pose=at(0.2, -0.55, -0.2), operation=CollisionObject.MOVE)
    assert refusal(objects, under_the_tool, HOME) == ""
    picked = AttachedCollisionObject(link_name="tool", object=CollisionObject(id="cube"))
    assert refusal(loads, picked, ACROSS) == ""
    floor, lower = (
        change("floor", planes=[Plane(coef=[0, 0, 2, 0.4])]),
        np.add(ACROSS, [0, 0.12, 0, 0, 0, 0]),
    )
    assert "'cube' is too near to obstacle 'floor'" in refusal(objects, floor, lower)
    picked.object.operation = CollisionObject.REMOVE
    assert "too near to obstacle 'cube'" in refusal(
        loads, picked, np.add(lower, [0, 0.1, 0, 0, 0, 0])
    )
    assert refusal(objects, CollisionObject(operation=CollisionObject.REMOVE), lower) == ""
