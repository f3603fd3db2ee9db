"""Arm files, kinematics, rotations and shapes."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from support import ROOT
from symmpc_ros.apps.manipulator.arm_file import load_skeleton
from symmpc_ros.apps.manipulator.kinematics import Kinematics
from symmpc_ros.apps.manipulator.linkage import Linkage
from symmpc_ros.apps.manipulator.shapes import shape_of
from symmpc_ros.errors import InputError, SetupError
from symmpc_ros.geometry import rotations
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.solvers import obstacles

ARM = (ROOT / "config/models/arm.xml").read_text()
URDF = """<?xml version="1.0" encoding="utf-8"?>
<robot name="planar">
  <link name="base"/>
  <link name="upper"><visual><geometry><mesh filename="package://x/u.dae"/></geometry></visual></link>
  <link name="slider"/>
  <link name="tool0"/>
  <joint name="turn" type="continuous">
    <parent link="base"/><child link="upper"/><origin xyz="0 0 0.3"/><axis xyz="0 0 1"/>
  </joint>
  <joint name="slide" type="prismatic">
    <parent link="upper"/><child link="slider"/><origin xyz="0.4 0 0"/><axis xyz="1 0 0"/>
    <limit lower="0" upper="0.2" effort="1" velocity="1"/>
  </joint>
  <joint name="mount" type="fixed">
    <parent link="slider"/><child link="tool0"/><origin xyz="0.1 0 0"/>
  </joint>
</robot>"""


def linkage_from(tmp_path, text, encoding="utf-8", **changes):
    (path := tmp_path / "model").write_text(text, encoding)
    settings = replace(load_scenario("manipulator_tool").controller, **changes)
    return Linkage(load_skeleton(str(path)), settings)


def arm_from(*arguments, **changes):
    return Kinematics(linkage_from(*arguments, **changes).geometry())


def test_a_urdf_needs_no_meshes_and_its_fixed_links_can_be_the_tool(tmp_path):
    arm = arm_from(tmp_path, URDF, "utf-16", tool="tool0", joints=("slide", "turn"))
    tool = arm.state(np.array([0.1, np.pi / 2]), np.array([0.5, 1.0]))
    np.testing.assert_allclose(tool.position, [0, 0.6, 0.3], atol=1e-12)
    np.testing.assert_allclose(tool.velocity, [-0.6, 0.5, 0], atol=1e-12)
    # With two joints the orientation is free, and the slide ends at 0.7.
    near, far = (
        arm.inverse(tool.joints, np.array([0.02, y, 0.3]), tool.orientation) for y in (0.62, 0.75)
    )
    np.testing.assert_allclose(near.position, [0.02, 0.62, 0.3], atol=1e-5)
    assert far is None


@pytest.mark.parametrize("seed", range(5))
def test_the_inverse_finds_the_joints_again(tmp_path, seed):
    rng, arm = np.random.default_rng(seed), arm_from(tmp_path, ARM)
    joints = np.array([0, 0.6, 1.5, 0, 1, 0]) + rng.uniform(-0.5, 0.5, 6)
    tool = arm.state(joints)
    found = arm.inverse(joints + rng.uniform(-0.05, 0.05, 6), tool.position, tool.orientation)
    np.testing.assert_allclose(found.joints, joints, atol=1e-4)


def random_chain(rng, count):
    """Hinges and slides, off their bodies' origins and at times two to a body, with no ranges."""

    def numbers(size):
        return " ".join(map(str, rng.uniform(-0.5, 0.5, size)))

    def frame():
        return f'pos="{numbers(3)}" quat="{numbers(4)}"'

    text = f'<site name="tool" {frame()}/>'
    for joint in reversed(range(count)):
        kind = rng.choice(["hinge", "hinge", "slide"])
        place = f'pos="{numbers(3)}" axis="{numbers(3)}" ref="{numbers(1)}"'
        text = f'<joint name="j{joint}" type="{kind}" {place}/>{text}'
        if joint % 3 != 2:
            text = f"<body {frame()}>{text}</body>"
    return f'<mujoco><compiler angle="radian"/><worldbody>{text}</worldbody></mujoco>'


@pytest.mark.parametrize("count", range(1, 10))
def test_pose_and_velocity_are_mujocos_for_joints_in_any_order(tmp_path, count):
    rng = np.random.default_rng(count)
    names = tuple(f"j{joint}" for joint in rng.permutation(count))
    mujoco = linkage_from(tmp_path, random_chain(rng, count), joints=names)
    arm = Kinematics(mujoco.geometry())
    joints, velocities = rng.uniform(-4, 4, (2, count))
    tool, true = arm.state(joints, velocities), mujoco.state(joints)
    np.testing.assert_allclose(tool.position, true.position, atol=1e-12)
    np.testing.assert_allclose(
        rotations.turn_between(tool.orientation, true.orientation), 0, atol=1e-12
    )
    before, after = (mujoco.state(joints + time * velocities) for time in (-1e-6, 1e-6))
    np.testing.assert_allclose(tool.velocity, (after.position - before.position) / 2e-6, atol=1e-6)

    wanted = mujoco.state(joints + rng.uniform(-0.02, 0.02, count))
    reached = mujoco.state(arm.inverse(joints, wanted.position, wanted.orientation).joints)
    np.testing.assert_allclose(reached.position, wanted.position, atol=1e-3)
    turn = rotations.turn_between(reached.orientation, wanted.orientation)
    assert count < 6 or np.linalg.norm(turn) < 0.01


TWO_SLIDES = """<mujoco><worldbody><body>
  <joint name="short" type="slide" axis="1 0 0" range="0 0.1"/>
  <joint name="long" type="slide" axis="1 0 0" range="0 2"/><site name="tool"/>
</body></worldbody></mujoco>"""


def test_joints_in_line_leave_no_log_of_mujocos_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arm_from(tmp_path, TWO_SLIDES, joints=("short", "long"))
    assert not (tmp_path / "MUJOCO_LOG.TXT").exists()


@pytest.mark.parametrize("first", [0.1, 0.15], ids=["at its end", "beyond it"])
def test_a_joint_that_cannot_go_on_leaves_the_way_to_the_others(tmp_path, first):
    arm = arm_from(tmp_path, TWO_SLIDES, joints=("short", "long"))
    found = arm.inverse(np.array([first, 0.0]), np.array([1.5, 0, 0]), rotations.UPRIGHT)
    np.testing.assert_allclose(found.joints, [first, 1.5 - first], atol=1e-6)


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        ("joints: 6", {}, "is not XML"),
        ("<sdf/>", {}, "must be MJCF or URDF"),
        ('<mujoco><include file="arm.xml"/></mujoco>', {}, "has an <include>"),
        ('<robot xmlns:x="http://ros.org/wiki/xacro"><x:macro/></robot>', {}, "run xacro"),
        (ARM.replace('range="0.15 2.8"', 'range="wide"'), {}, "range"),
        (ARM, {"tool": "tol"}, "unknown tool 'tol'; did you mean 'tool'"),
        (ARM, {"tool": "world"}, "no joint moves the tool"),
        (ARM, {"joints": ("base",)}, r"joints must be .*\['base', 'shoulder', 'elbow',"),
        (
            ARM.replace('name="base" axis', 'name="base" type="ball" range="0 1" axis'),
            {},
            "a hinge",
        ),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_bad_model_is_refused_with_the_cause(tmp_path, text, changes, message):
    with pytest.raises(InputError, match=message):
        arm_from(tmp_path, text, **changes)


def test_without_mujoco_the_extra_is_named_and_the_point_mass_still_runs(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(SetupError, match=r"\[arm\] extra"):
        arm_from(tmp_path, ARM)
    scenario = load_scenario("manipulator")
    assert scenario.job.make_controller(scenario.controller).inputs == ("odometry", "obstacles")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("goals=[1, 2]", "goals must be x, y, z for each; got 2 numbers"),
        ("goal=[1, 2, 3, 4, 5, 6]", "goal must be x, y, z; got 6"),
        ("hand_path=[1, 0, 0, 0, 1, 1, 1, 1]", "must rise"),
        ("hand_size=[1, -1, 1]", "is negative"),
        ("start=[0, 0, 0]", "start must have 6 numbers"),
        ("max_joint_speed=0", "max_joint_speed must be set"),
        ("tracking_error=0", "tracking_error must be set"),
        ("manipulator.frame_id=base", "frame_id must be the same"),
    ],
)
def test_bad_parameters_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        load_scenario("manipulator_tool", [change])


def test_rotations_agree_with_scipys():
    rng = np.random.default_rng(0)
    for _ in range(20):
        start, end = Rotation.random(2, random_state=rng)
        first, last, vector = (
            start.as_quat(),
            rng.choice([-1, 1]) * end.as_quat(),
            rng.normal(size=3),
        )
        turn = rotations.turn_between(first, last)
        np.testing.assert_allclose(turn, (end * start.inv()).as_rotvec(), atol=1e-12)
        assert abs(rotations.turned(first, turn) @ last) == pytest.approx(1)
        np.testing.assert_allclose(rotations.rotate(first, vector), start.apply(vector), atol=1e-12)


def test_a_shape_has_the_corners_and_the_area_of_its_hull_and_a_floor_is_cut_to_size():
    points, room = np.random.default_rng(0).normal(size=(15, 3)), np.full(3, 9.0)
    shape, hull = shape_of(obstacles.hull(points), -room, room), ConvexHull(points)
    corners = shape.edges.reshape(-1, 1, 3)
    assert np.linalg.norm(corners - points[hull.vertices], axis=2).min(axis=1).max() < 1e-5
    areas = [np.cross(p, np.roll(p, -1, axis=0)).sum(axis=0) / 2 for p in shape.polygons()]
    assert np.linalg.norm(areas, axis=1).sum() == pytest.approx(hull.area)
    floor = shape_of((np.array([[0.0, 0, 1]] * 2), np.zeros(2)), -room, room)
    assert (len(floor.edges), floor.edges[..., 2].max()) == (12, 0)
