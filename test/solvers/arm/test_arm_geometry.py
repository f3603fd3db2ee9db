"""Kinematics and distances of the whole arm, against MuJoCo and brute force."""

import mujoco
import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from support.arms import placed, random_arm
from symmpc_ros.apps.manipulator.arm.command import ArmCommand, Courses
from symmpc_ros.apps.manipulator.arm.planning.room import Room
from symmpc_ros.apps.manipulator.arm.scene.objects import Fixture
from symmpc_ros.geometry import shapes
from symmpc_ros.geometry.body import place_body
from symmpc_ros.geometry.covering import cover
from symmpc_ros.geometry.solids import Solids, all_distances
from symmpc_ros.solvers.arm.space import is_clear_at, is_path_clear
from symmpc_ros.solvers.homotopy.obstacles import box

CLOUD = np.random.default_rng(0).normal(size=(30, 3)) * [0.1, 0.05, 0.2]
SHAPES = {
    "sphere": (shapes.sphere(0.1), 'size="0.1"'),
    "capsule": (shapes.capsule(0.05, 0.4), 'size="0.05 0.2"'),
    "cylinder": (shapes.cylinder(0.1, 0.3), 'size="0.1 0.15"'),
    "box": (shapes.box([0.2, 0.1, 0.4]), 'size="0.1 0.05 0.2"'),
    "mesh": (shapes.mesh(CLOUD[ConvexHull(CLOUD).simplices]), 'mesh="cloud"'),
}


def distances(shape, points):
    result = np.zeros((1, len(points)))
    all_distances(Solids.of([shape]), points.T.copy(), np.full_like(result, 10.0), result)
    return result[0]


@pytest.mark.parametrize("seed", range(6))
def test_spheres_pose_and_twist_agree_with_mujoco(seed):
    model, settings, theirs = random_arm(rng := np.random.default_rng(seed))
    data, places = mujoco.MjData(theirs), [theirs.joint(name).id for name in settings.joints]
    joints, rates = model.sample(rng, 1, np.zeros((1, 5)))[0], rng.uniform(-0.2, 0.2, 5)
    data.qpos[places], data.qvel[places] = joints, rates
    mujoco.mj_forward(theirs, data)
    place_body(body := model.bare.body, joints)
    np.testing.assert_allclose(body.centres.T, [*data.geom_xpos, data.site_xpos[0]], atol=1e-12)
    points = joints + 0.01 * np.arange(-1, 4)[:, None] * rates
    command, twist = ArmCommand.of(Courses(body, model.drive()).through(points)[0]), np.zeros(6)
    mujoco.mj_objectVelocity(theirs, data, mujoco.mjtObj.mjOBJ_SITE, 0, twist, 0)
    np.testing.assert_allclose(command.twist, np.roll(twist, 3), atol=1e-10)
    turn = Rotation.from_quat(command.orientation.copy()).as_matrix()
    np.testing.assert_allclose(turn.ravel(), data.site_xmat[0], atol=1e-10)
    np.testing.assert_allclose(abs(shapes.orientation_of(body.frames[-1]) @ command.orientation), 1)


@pytest.mark.parametrize("kind", SHAPES)
def test_distances_agree_with_mujoco(kind):
    (shape, attributes), rng = SHAPES[kind], np.random.default_rng(1)
    theirs = mujoco.MjModel.from_xml_string(
        f"""<mujoco><option ccd_tolerance="1e-9"/>
        <asset><mesh name="cloud" vertex="{" ".join(map(str, CLOUD.ravel()))}"/></asset>
        <worldbody><geom type="{kind}" {attributes} pos="0.1 0.2 0.3" quat="4 1 2 3"/>
        <body mocap="true"><geom size="0.001"/></body></worldbody></mujoco>"""
    )
    data, points, expected = mujoco.MjData(theirs), rng.normal([0.1, 0.2, 0.3], 0.2, (300, 3)), []
    for data.mocap_pos[0] in points:
        mujoco.mj_kinematics(theirs, data)
        expected.append(mujoco.mj_geomDistance(theirs, data, 0, 1, 10.0, None) + 0.001)
    outside, own = (
        np.array(expected) > 0.002,
        distances(placed(shape, [0.1, 0.2, 0.3], [1, 2, 3, 4]), points),
    )
    assert 200 < outside.sum() < 300
    np.testing.assert_allclose(own[outside], np.array(expected)[outside], atol=1e-5)
    assert kind == "mesh" or (own[~outside] < 0.0021).all()


def test_faces_never_overstate_a_distance_and_those_of_a_box_give_it_exactly():
    points, turn = (
        np.random.default_rng(0).normal(0, 0.4, (500, 3)),
        Rotation.from_quat([1, 2, 3, 4]),
    )
    exact = distances(placed(SHAPES["box"][0], [0.1, 0, 0], turn.as_quat()), points)
    from_faces = shapes.polytope(*box([0.1, 0, 0], [0.2, 0.1, 0.4], turn.as_matrix()))
    np.testing.assert_allclose(distances(from_faces, points), exact, atol=1e-12)
    rows = ConvexHull(CLOUD).equations
    bound, true = (
        distances(shapes.polytope(rows[:, :3], -rows[:, 3]), points),
        distances(SHAPES["mesh"][0], points),
    )
    assert (bound <= true + 1e-12).all()
    assert np.median(bound / true) > 0.9


@pytest.mark.parametrize("kind", SHAPES)
def test_spheres_cover_a_shapes_surface_and_stick_out_little(kind):
    shape, rng = placed(SHAPES[kind][0], [0.1, 0.2, 0.3], [1, 2, 3, 4]), np.random.default_rng(0)
    spheres, points = cover(shape), rng.uniform(-0.6, 0.6, (400_000, 3)) + np.array([0.1, 0.2, 0.3])
    own = distances(shape, points)
    near = np.abs(own) < 0.1
    to_spheres = (np.linalg.norm(points[near, None] - spheres[:, :3], axis=2) - spheres[:, 3]).min(
        axis=1
    )
    assert (to_spheres <= np.abs(own[near]) + 1e-9).all()
    assert kind == "mesh" or own[near][to_spheres < 0].max() < 0.05


@pytest.mark.parametrize("seed", range(4))
def test_a_line_is_called_clear_only_if_every_point_is_even_beside_a_blade(seed):
    model, settings, _ = random_arm(rng := np.random.default_rng(seed))
    blades = [
        placed(shapes.box([0.25, 0.25, 0]), rng.normal(0, 0.4, 3), rng.normal(size=4))
        for _ in range(5)
    ]
    (room := Room(model, settings)).update([Fixture("blade", blade) for blade in blades], ())
    free = [q for q in model.sample(rng, 300, np.zeros((1, 5))) if is_clear_at(room.hard, q)]
    lines = [np.array(pair) for pair in zip(free[:40], free[40:], strict=False)]
    verdicts = [is_path_clear(room.hard, line) for line in lines]
    assert verdicts == [
        all(is_clear_at(room.hard, q) for q in np.linspace(*line, 3000)) for line in lines
    ]
    assert 0 < sum(verdicts) < len(verdicts)
