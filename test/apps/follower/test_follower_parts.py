"""The follower's solver and geometry, each against an independent one."""

import ast
import math
import re

import numpy as np
import pytest
from PIL import Image
from scipy import optimize
from scipy.spatial import ConvexHull, HalfspaceIntersection
from scipy.spatial.transform import Rotation

from benchmarks.robot_runs import OPEN_FLOOR, RobotRun, listed
from support import ROOT
from symmpc_ros.apps.follower.command import Mode, course_of
from symmpc_ros.apps.follower.contouring.shooting import evaluate
from symmpc_ros.apps.follower.contouring.sqp import Sqp
from symmpc_ros.apps.follower.controller import PathFollower
from symmpc_ros.apps.follower.readings import Grid, Odometry, Scan, Sighting, Track
from symmpc_ros.apps.follower.scene.movers import CORNERS, separation
from symmpc_ros.apps.follower.scene.points import from_outline
from symmpc_ros.apps.follower.scene.tracker import Tracker
from symmpc_ros.apps.follower.settings import FollowerSettings
from symmpc_ros.apps.follower.sim.maps import read_map
from symmpc_ros.control import Observation, Sample
from symmpc_ros.errors import InputError

BOX = np.vstack([np.eye(3), -np.eye(3)])


def test_it_imports_only_public_names():
    table = re.findall(
        r"^\| `(symmpc_ros[\w.]*)` \| (.*) \|$", (ROOT / "docs/architecture.md").read_text(), re.M
    )
    public = {(module, name) for module, names in table for name in re.findall(r"`(\w+)`", names)}
    paths = [
        *ROOT.glob("symmpc_ros/apps/follower/**/*.py"),
        *ROOT.glob("symmpc_ros/nodes/follower/*.py"),
    ]
    imported = {
        (getattr(node, "module", alias.name), alias.name)
        for path in paths
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    ours = {pair for pair in imported if re.match(r"symmpc_ros(?!\.(\w+\.follower|msg))", pair[0])}
    assert len(ours) > 20
    assert ours - public == set()


def midway(drive):
    """The problem and the plan of a robot in a bend, with a post and people ahead."""
    car = ["min_turning_radius=0.7"] * (drive == "ackermann")
    path = listed("waypoints", [0, 0, 0, 2, 0, 0, 4, 1.5, 0, 7, 1.5, 0])
    run = RobotRun(
        [
            *OPEN_FLOOR,
            f"drive={drive}",
            *car,
            path,
            "posts=[3.0, 1.05, 0.1]",
            "people=2",
            "detour_range=0",
        ]
    )
    run.run(until=30)
    pilot = run.controllers[0]._pilot
    pilot.contouring.base.slide, pilot.contouring.base.understeer = 0.02, 0.05 * bool(car)
    return pilot.contouring, pilot.planner._plan.copy()


@pytest.mark.parametrize("drive", ["differential", "omnidirectional", "ackermann"])
def test_the_sqp_ends_where_slsqp_on_finite_differences_does(drive):
    problem, plan = midway(drive)
    sqp = Sqp(problem)

    def cost(x):
        whole = np.zeros_like(plan)
        whole[:, problem.free] = x.reshape(len(plan), -1)
        return evaluate(problem, whole)

    start = plan[:, problem.free].ravel()
    sqp.improve(plan)
    slopes = optimize.approx_fprime(start, cost, 1e-7)
    assert problem.gradient == pytest.approx(slopes, abs=0.02 * np.abs(slopes).max())
    for _ in range(200):
        ours, _ = sqp.improve(plan)
    qp, x = sqp.qp, plan[:, problem.free].ravel()
    limits = optimize.LinearConstraint(qp.G, ub=qp.h)
    best = optimize.minimize(
        cost, start, bounds=optimize.Bounds(qp.lb, qp.ub), constraints=limits, method="SLSQP"
    )
    assert ours <= best.fun + 0.01 * abs(best.fun)
    assert -1e-8 < (qp.h - qp.G @ x).min() < 1e-6, "a limit on a rate is active"
    assert problem.crowding > 0
    assert abs(plan[-1, 0]) <= problem.base.falls[0] * problem.lengths[-1] / 2


def test_a_commands_course_ends_at_rest_and_holds_its_own_rests():
    run = RobotRun(["people=0"])
    course = course_of(run.run(until=60).ticks[-1].command)
    assert len(course) > 8
    assert course[-1, 0] == Mode.HALT
    assert not course[-1, 1:].any()
    for row in range(len(course)):
        assert course_of(course[row]).tolist() == course[row:].tolist()


def test_the_distance_from_an_outline_that_is_not_convex():
    outline = np.array([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2.0]])
    rim = np.vstack(
        [np.linspace(a, b, 2000) for a, b in zip(outline, np.roll(outline, 1, 0), strict=True)]
    )
    for x, y in np.random.default_rng(0).uniform(-1, 3, (200, 2)):
        sign = -1 if min(x, y) > 0 and max(x, y) < 2 and min(x, y) < 1 else 1
        assert from_outline(outline, x, y)[0] == pytest.approx(
            sign * np.hypot(*(rim - (x, y)).T).min(), abs=1e-3
        )


def tracked(normals, offsets, time_step=1.0, velocity=(0, 0, 0)):
    tracker = Tracker(FollowerSettings(height=1.0))
    track = Track(
        np.array(normals, float), np.array(offsets, float), time_step, np.array(velocity, float)
    )
    tracker.take(Sighting("", {"it": track}), 0.0, np.eye(4), np.array([3.0, -1, 0]))
    tracker.place(0.0)
    return tracker


@pytest.mark.parametrize("faces", [0, 3, 50])
def test_a_polytopes_shadow_covers_its_part_below_the_robots_height(faces):
    rng = np.random.default_rng(faces)
    normals = np.vstack(
        [Rotation.random(random_state=faces).apply(BOX), rng.normal(size=(faces, 3))]
    )
    normals /= np.linalg.norm(normals, axis=1)[:, None]
    offsets = normals @ [1, 2, 0.8] + rng.uniform(0.6, 1, len(normals))
    movers = tracked([normals], [offsets]).movers
    planes = np.vstack([np.c_[normals, -offsets], [0, 0, 1, -1], [0, 0, -1, 0]])
    corners = HalfspaceIntersection(planes, np.array([1, 2, 0.8])).intersections[:, :2]
    shadow = movers.polygons[0, : int(movers.facts[0, CORNERS])]
    assert max(from_outline(shadow, *corner)[0] for corner in corners) < 2e-4
    assert ConvexHull(shadow).volume < 1.1 * ConvexHull(corners).volume


def test_what_hangs_above_the_robot_is_no_obstacle_unless_it_sinks():
    high = [BOX @ [0, 0, 3] + 0.5]
    assert not tracked([BOX], high).movers.count
    assert tracked([BOX], high, velocity=(0, 0, -1)).movers.count


def test_a_prediction_is_covered_between_its_polytopes_and_moves_on_after_them():
    movers = tracked([BOX] * 2, [BOX @ [x, 0, 0] + 0.5 for x in (0, 2)], velocity=(0, 1, 0)).movers
    hull = 0.1 * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1.0]])

    def gap(time, *pose):
        return min(
            separation(movers, piece, time, hull, np.array(pose), 9.0)[0] for piece in range(2)
        )

    assert gap(0.5, 1.0, 0.0, 0.0) < 0
    assert gap(3.0, 2.0, 0.0, 0.0) == pytest.approx(1.4, abs=1e-6)
    assert gap(3.0, 2.0, 0.0, math.pi / 4) == pytest.approx(1.5 - 0.1 * 2**0.5, abs=1e-6)


def points_after(controller, time, yaw=0.0, **values):
    values = {"odom": Odometry("odom", "base", np.array([1.0, 0, yaw]), np.zeros(3)), **values}
    latest = {name: Sample(name, time, value) for name, value in values.items()}
    controller.step(Observation(time, latest, list(latest.values())), None, None)
    return controller._scene.points.rows[:, :3]


def test_a_laser_point_stays_until_a_beam_passes_through_it():
    def scan(middle, others=math.inf):
        return Scan(
            "laser", -0.5, 0.01, 0.0, 0.05, 9.0, np.where(np.arange(101) == 50, middle, others)
        )

    follower = PathFollower(FollowerSettings(laser_pose=(0.1, 0.0, math.pi / 2)))
    assert points_after(follower, 1, scan=scan(2.0))[:, :2] == pytest.approx(np.array([[1.1, 2]]))
    assert len(points_after(follower, 2, yaw=1.5, scan=scan(math.inf))) == 1
    assert len(points_after(follower, 3, scan=scan(math.nan))) == 1
    assert len(points_after(follower, 4, scan=scan(1.0))) == 2
    assert len(points_after(follower, 5, scan=scan(0.1))) == 2, "that is the robot itself"
    assert len(points_after(follower, 6, scan=scan(math.inf))) == 0


@pytest.mark.parametrize(
    ("value", "options", "counts"),
    [
        (70, {}, True),
        (99, {"occupied_from": 100}, False),
        (-1, {}, True),
        (-1, {"unknown_is_free": True}, False),
    ],
)
def test_a_turned_grids_cell_is_covered_where_it_is(value, options, counts):
    follower, cells = (
        PathFollower(FollowerSettings(sources=("grid",), **options)),
        np.zeros((4, 9), np.int8),
    )
    cells[1, 3] = value
    points = points_after(follower, 1, map=Grid("odom", np.array([3, 0, math.pi / 2]), 0.5, cells))
    assert bool(len(points)) == counts
    if counts:
        assert [*points[:, :2].min(axis=0), *points[:, :2].max(axis=0)] == pytest.approx(
            [2, 1.5, 2.5, 2]
        )


def write_map(folder, pixels, **changes):
    Image.fromarray(pixels).save(folder / "map.png")
    keys = {
        "image": "map.png",
        "resolution": 0.1,
        "origin": [1, 2, 0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.19,
    }
    (folder / "map.yaml").write_text(
        "".join(f"{k}: {v}\n" for k, v in (keys | changes).items() if v is not None)
    )
    return str(folder / "map.yaml")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [100, -1, -1, 0]),
        ({"negate": "true"}, [0, -1, 100, 100]),
        ({"mode": "scale"}, [100, 99, 1, 0]),
        ({"mode": "raw"}, [0, 90, -1, -1]),
    ],
)
@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
def test_a_map_file_is_read_as_nav2_reads_it(tmp_path, changes, expected, depth):
    pixels = np.array([[0, 90, 205, 254], [254] * 4], depth) * depth(
        257 if depth is np.uint16 else 1
    )
    assert read_map(write_map(tmp_path, pixels, **changes), "map").cells[1].tolist() == expected


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"resolution": None}, "resolution must be a number"),
        ({"resolution": 0}, "resolution must be in"),
        ({"origin": [1, 2]}, "origin must be 3 numbers"),
        ({"image": "other.pgm"}, "cannot read"),
        ({"image": "map.yaml"}, "cannot be read as an image"),
        ({"free_thresh": 0.9}, "below occupied_thresh"),
        ({"mode": "[a"}, "not YAML"),
    ],
)
def test_a_bad_map_file_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_map(write_map(tmp_path, np.zeros((2, 2), np.uint8), **changes), "map")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"footprint": (0.0, 0, 1, 0)}, "3 to 32 corners"),
        ({"footprint": (0.0, 0, 1, 1, 1, 0, 0, 2)}, "once round an area"),
        ({"drive": "ackermann"}, "min_turning_radius"),
        ({"sources": ("none", "scan")}, "only 'none'"),
        ({"horizon_time": 0.5}, "to hold a whole stop"),
        ({"max_deceleration": 0.01}, "braking would take"),
    ],
)
def test_settings_that_cannot_work_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        FollowerSettings(**options)
