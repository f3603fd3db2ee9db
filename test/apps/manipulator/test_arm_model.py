"""Reading an arm's description, with its meshes and its SRDF."""

import struct

import mujoco
import numpy as np
import pytest
from scipy.spatial import ConvexHull

from support import public_data
from support.arms import arm_settings
from symmpc_ros.apps.manipulator.arm.controller import ArmController
from symmpc_ros.apps.manipulator.arm.model.arm_model import ArmModel, read_skeleton
from symmpc_ros.apps.manipulator.arm.planning.room import Room
from symmpc_ros.errors import InputError
from symmpc_ros.geometry.body import place_body
from symmpc_ros.solvers.arm.space import is_clear_at

CORNERS = np.array([[x, y, z] for x in (-20, 20) for y in (-20, 20) for z in (0, 300)], float)
FACES = ConvexHull(CORNERS).simplices
ROD = '<cylinder radius="0.02" length="0.3"/>'
URDF = """<robot name="r"><link name="base"/>
  <link name="a"><collision><origin xyz="0 0 0.15"/><geometry>{rod}</geometry></collision></link>
  <link name="b"><collision><origin xyz="0 0 0.15"/><geometry>{rod}</geometry></collision></link>
  <link name="tool"><collision><geometry>{shape}</geometry></collision></link>
  <link name="finger"><collision><geometry><sphere radius="0.01"/></geometry></collision></link>
  <joint name="j1" type="continuous"><parent link="base"/><child link="a"/>
    <axis xyz="0 1 0"/></joint>
  <joint name="j2" type="revolute"><parent link="a"/><child link="b"/><axis xyz="0 1 0"/>
    <origin xyz="0 0 0.3"/><limit lower="-3" upper="3" velocity="0.5" effort="1"/></joint>
  <joint name="j3" type="revolute"><parent link="b"/><child link="tool"/><axis xyz="0 1 0"/>
    <origin xyz="0 0 0.3"/><limit lower="-3" upper="3" velocity="9" effort="1"/></joint>
  <joint name="grip" type="prismatic"><parent link="tool"/><child link="finger"/>
    <origin xyz="0 0 0.3"/><limit lower="0" upper="0.08" velocity="1" effort="1"/></joint>
</robot>"""
JOINTS = ("j1", "j2", "j3")


def urdf(shape='<box size="0.04 0.04 0.6"/>'):
    return URDF.format(rod=ROD, shape=shape)


def model_of(text, path="arm.urdf", **changes):
    return ArmModel(read_skeleton(text, str(path), "tool"), arm_settings(JOINTS, **changes))


def mesh_file(kind):
    if kind == "stl":
        rows = (struct.pack("<12fH", 0, 0, 0, *CORNERS[face].ravel(), 0) for face in FACES)
        return b"solid".ljust(80) + struct.pack("<I", len(FACES)) + b"".join(rows)
    if kind == "STL":
        corners = "".join("vertex {} {} {}\n".format(*c) for c in CORNERS[FACES.ravel()])
        return f"solid s\n{corners}endsolid".encode()
    if kind == "obj":
        lines = ["v {} {} {}".format(*c) for c in CORNERS] + [
            "f {}/1 {}/1 {}/1".format(*f + 1) for f in FACES
        ]
        return "\n".join(lines).encode()
    numbers = " ".join(map(str, (2 * CORNERS - [0, 0, 9]).ravel()))
    return f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema">
      <asset><unit meter="0.5"/></asset><library_geometries><geometry id="g"><mesh>
      <source id="p"><float_array>{numbers}</float_array></source>
      <vertices><input semantic="POSITION" source="#p"/></vertices>
      </mesh></geometry></library_geometries>
      <library_visual_scenes><visual_scene><node><translate>0 0 9</translate>
      <instance_geometry url="#g"/></node></visual_scene>
      </library_visual_scenes></COLLADA>""".encode()


@pytest.mark.parametrize("kind", ["stl", "STL", "obj", "dae"])
def test_spheres_are_fitted_to_a_mesh_in_a_package_and_a_bag_needs_no_mesh(tmp_path, kind):
    (tmp_path / "cell/meshes").mkdir(parents=True)
    (mesh := tmp_path / f"cell/meshes/rod.{kind}").write_bytes(mesh_file(kind))
    shape = f'<mesh filename="package://cell/meshes/rod.{kind}" scale="0.001 0.001 0.001"/>'
    (path := tmp_path / "cell/arm.urdf").write_text(urdf(shape))
    recorded = ArmController(arm_settings(JOINTS, arm_model=str(path))).recorded_files["arm_model"]
    mesh.unlink()
    skeleton = model_of(recorded).skeleton
    spheres = skeleton.spheres[np.array(skeleton.owners) == "tool"]
    points = CORNERS / 1000 @ skeleton.frames["tool"][1][:3, :3].T
    assert (
        (np.linalg.norm(points[:, None] - spheres[:, :3], axis=2) - spheres[:, 3]).min(axis=1)
        < 1e-9
    ).all()
    assert spheres[:, 3].max() < 0.04
    with pytest.raises(InputError, match=rf"link 'tool'.*rod.{kind}"):
        model_of(path.read_text(), path)


def test_a_finger_is_covered_over_its_whole_travel_and_the_models_speed_limit_counts():
    model = model_of(urdf())
    place_body(body := model.bare.body, np.zeros(3))
    (finger,) = np.flatnonzero(model.bare.owners == "finger")
    np.testing.assert_allclose(
        [*body.centres[:, finger], body.radii[finger]], [0.04, 0, 0.9, 0.05], atol=1e-12
    )
    assert list(model.limits[0]) == [2, 0.5, 2]


def test_links_keep_apart_unless_they_are_neighbours_or_the_srdf_exempts_them(tmp_path):
    def is_clear(joints, **changes):
        return is_clear_at(
            Room(model_of(urdf('<sphere radius="0.02"/>'), **changes), arm_settings(JOINTS)).hard,
            np.array(joints, float),
        )

    (srdf := tmp_path / "arm.srdf").write_text(
        '<robot><disable_collisions link1="tool" link2="a"/></robot>'
    )
    assert is_clear([0, 2.5, 0])
    assert not is_clear([0, 3, -1.5])
    assert is_clear([0, 3, -1.5], srdf=str(srdf))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('xyz="0 0 0.15"', 'xyz="0 0 nan"', "link 'a': xyz must be 3 finite"),
        ('<child link="b"/>', '<child link="c"/>', "joint 'j2': unknown link 'c'"),
        ('<parent link="base"/>', '<parent link="tool"/>', "closes a loop"),
        ('lower="-3"', 'lower="4"', "limits are crossed"),
        ("<box ", "<torus ", "unknown shape 'torus'"),
        ('"continuous"', '"floating"', "'j1' must be a hinge or a slide"),
        ('name="j3"', 'name="wrist"', r"joints must be those that move 'tool'.*'wrist'"),
        ("collision>", "visual>", "no link of the arm has a collision shape"),
        ("</robot>", "", "is not XML"),
    ],
)
def test_a_bad_description_is_refused_with_its_cause(old, new, cause):
    with pytest.raises(InputError, match=cause):
        model_of(urdf().replace(old, new))


def test_a_frame_id_that_is_a_link_elsewhere_is_refused():
    with pytest.raises(InputError, match="frame_id must name the model's root 'base'"):
        model_of(urdf(), frame_id="a")


@pytest.mark.parametrize(("robot", "tool"), [("panda", "panda_hand"), ("ur5", "ee_link")])
def test_a_public_urdf_has_the_spheres_and_self_collisions_that_mujoco_finds(robot, tool):
    from benchmarks.arm_checker import Checker

    path, srdf = (public_data(f"arm_problems/{robot}{end}") for end in ("_spherized.urdf", ".srdf"))
    skeleton = read_skeleton(path.read_text(), str(path), tool)
    settings = arm_settings(skeleton.chain, tool=tool, srdf=str(srdf), self_clearance=0.0)
    model, checker = ArmModel(skeleton, settings), Checker(path, srdf, skeleton.chain)
    hard, touching = Room(model, settings).hard, 0
    for joints in model.sample(np.random.default_rng(0), 500, np.zeros((1, len(skeleton.chain)))):
        touching += (touches := checker.touches(joints))
        assert is_clear_at(hard, joints) != touches
        gaps = np.linalg.norm(hard.body.centres.T[:-1, None] - checker.data.geom_xpos, axis=2)
        assert gaps.min(axis=1).max() < 1e-9
    assert touching > 10
    assert (checker.model.geom_type == int(mujoco.mjtGeom.mjGEOM_SPHERE)).all()
