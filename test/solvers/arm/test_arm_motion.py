"""The steering law, the way to stop and its check, against SciPy's B-splines."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

from support.arms import placed, random_arm
from symmpc_ros.apps.manipulator.arm.command import ArmCommand, Courses, slopes
from symmpc_ros.apps.manipulator.arm.planning.room import Room
from symmpc_ros.apps.manipulator.arm.scene.objects import Fixture
from symmpc_ros.apps.manipulator.arm.scene.tracked import Mover
from symmpc_ros.control.course import Braking
from symmpc_ros.geometry import shapes
from symmpc_ros.geometry.body import place_body
from symmpc_ros.solvers.arm import guard
from symmpc_ros.solvers.arm.course import KNOWN, Course
from symmpc_ros.solvers.arm.motion import Drive
from symmpc_ros.solvers.arm.steering import steer, top_step

PERIOD = 0.01


def spline(points):
    return BSpline(PERIOD * np.arange(-3, len(points) + 1), points, 3)


def advance(course, target, caution=0.0):
    course.points[: KNOWN - 1] = course.points[1:KNOWN].copy()
    steer(course, target, top_step(course, target, 1.0), 1.0, caution)


@pytest.mark.parametrize("seed", range(6))
def test_any_targets_and_braking_keep_every_limit_and_it_ends_exactly_on_the_last(seed):
    model, settings, _ = random_arm(rng := np.random.default_rng(seed))
    limits = np.array([[2], [8], [200]]) * rng.uniform(0.4, 2.5, (3, 5))
    drive, room = Drive.of(100 * model.ranges, limits, PERIOD), Room(model, settings)
    course, points = Course.of(model.bare.body, drive), [np.zeros(5)] * 4
    room.hard.apart[:] = -1e3

    def guarded(target, caution):
        advance(course, target, caution)
        if guard.judge_stop(course, room.hard, room.no_movers, 0.0) != guard.CLEAR:
            steer(course, target, 0.0, 0.0, 1.0)
        return course.points[KNOWN - 1].copy()

    for _ in range(25):
        target, caution = rng.uniform(-2, 2, 5), rng.choice([0, 0, 0.5, 1])
        points += [guarded(target, caution) for _ in range(rng.integers(1, 90))]
    points += [guarded(target, 0.0) for _ in range(900)]
    assert (np.array(points[-4:]) == target).all()
    times = np.linspace(0, PERIOD * (len(points) - 3), 40_000)
    shares = [
        (np.abs(spline(points)(times, k + 1)) / limit).max() for k, limit in enumerate(limits)
    ]
    assert 0.9 < min(shares) <= max(shares) <= 1


def under_way(seed):
    model, settings, _ = random_arm(rng := np.random.default_rng(seed))
    course, target = (
        Course.of(model.bare.body.twin(), model.drive()),
        model.ranges[:, 1] * rng.uniform(-1, 1, 5),
    )
    for _ in range(rng.integers(15, 40)):
        advance(course, target)
    rows = Courses(model.bare.body, model.drive()).through(course.points[:KNOWN])
    return model, settings, course, rows


@pytest.mark.parametrize("seed", range(4))
def test_a_course_is_the_spline_between_its_rows_and_each_row_leads_to_the_rest(seed):
    model, _, _, rows = under_way(seed)
    given, courses = ArmCommand.of(rows), Courses(model.bare.body, model.drive())
    curve = spline(np.vstack([given.points[:, 0], given.points[-1, 1:]]))
    braking = Braking(courses.after, slopes(5), PERIOD, 1.0)
    for index in range(len(rows)):
        between, time = ArmCommand.of(braking.at(rows, index, 0.4)), PERIOD * (index + 0.4)
        for order, values in enumerate([between.joints, between.velocities, between.accelerations]):
            np.testing.assert_allclose(values, curve(time, order), atol=1e-9)
        np.testing.assert_array_equal(courses.after(rows[index]), rows[index:])
    assert len(rows) > 10
    assert not given.velocities[-1].any()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("growth", [None, 0.0, 1.0], ids=["fixed", "predicted", "person"])
def test_a_stop_is_accepted_only_if_nothing_can_reach_it_and_is_not_refused_for_nothing(
    seed, growth
):
    (model, settings, course, rows), rng, lag = under_way(seed), np.random.default_rng(seed), 0.03
    room, body, points = Room(model, settings), model.bare.body, ArmCommand.of(rows).points
    room.hard.apart[:] = -1e3
    times = np.linspace(0, PERIOD * (len(rows) - 1), 400)
    curve = spline(np.vstack([points[:, 0], points[-1, 1:]]))(times)
    swept = np.array([place_body(body, joints) or body.centres.T.copy() for joints in curve])
    verdicts = set()
    for centre in swept[-1, -2] + rng.normal(0, 0.06 + 0.3 * (growth or 0), (150, 3)):
        ball, velocity = placed(shapes.sphere(0.02), centre), rng.normal(0, 0.3, 3) * (growth == 0)
        room.update([Fixture("ball", ball)] * (growth is None), ())
        movers = room.movers(
            [Mover("ball", ball, velocity, growth, -0.02)] * (growth is not None), 0.0
        )
        ages = times[:, None, None] + 0.02 + np.linspace(0, lag, 4)
        gaps = np.linalg.norm(swept[:, :, None] - centre - ages[..., None] * velocity, axis=3)
        least = (gaps - body.radii[:, None] - 0.02 - (growth or 0) * ages).min()
        verdicts.add(verdict := guard.judge_stop(course, room.hard, movers, lag))
        assert least > 0 if verdict == guard.CLEAR else least < 0.04
    assert verdicts == {guard.CLEAR, guard.FIXED if growth is None else guard.MOVING}


def test_a_stop_that_would_pass_a_joints_end_is_refused():
    model, settings, course, rows = under_way(0)
    room, rest = Room(model, settings), ArmCommand.of(rows[-1]).joints
    room.hard.apart[:] = -1e3
    for beyond, verdict in ((1e-6, guard.CLEAR), (-1e-6, guard.LIMITS)):
        course.drive.upper[:], course.drive.lower[:] = np.abs(rest) + beyond, -np.abs(rest) - beyond
        assert guard.judge_stop(course, room.hard, room.no_movers, 0.0) == verdict
