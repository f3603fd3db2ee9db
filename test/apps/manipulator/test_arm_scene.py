"""What the whole arm makes of frames, trackers, people and objects."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.arms import ACROSS, HOME, Cell, crate
from symmpc_ros.apps.manipulator.arm.planning.navigator import State
from symmpc_ros.apps.manipulator.arm.readings import Change, Crowd, Operation, Person
from symmpc_ros.apps.manipulator.arm.scene.people import update_person
from symmpc_ros.apps.manipulator.arm.scene.tracked import update_tracked
from symmpc_ros.apps.manipulator.readings import Sighting, make_track
from symmpc_ros.control.frames import Frames, Transform
from symmpc_ros.control.tick import Source
from symmpc_ros.errors import InputError
from symmpc_ros.geometry.solids import Solids, all_distances
from symmpc_ros.solvers.homotopy.obstacles import box
from symmpc_ros.solvers.homotopy.tracks import Resampler


def transform(parent, child, time, position, yaw=0.0):
    return Transform(parent, child, time, (*position, *Rotation.from_euler("z", yaw).as_quat()))


def beyond(movers, points, time):
    """How far the points are outside all that the movers can be at a time."""
    gaps = []
    for mover in movers:
        age, result = time - mover.seen, np.zeros((1, len(points)))
        shifted = (points - age * mover.velocity).T.copy()
        all_distances(Solids.of([mover.shape]), shifted, np.zeros_like(result), result)
        gaps.append(result[0] - age * mover.growth)
    return np.min(gaps, axis=0).max()


def test_a_frame_is_interpolated_through_the_tree_and_never_extrapolated():
    frames = Frames("/base")
    frames.take([transform("map", "base", 0, [1, 0, 0], np.pi / 2)], is_static=True)
    frames.take(
        [transform("map", "cart", t, [0, 4 * t, 0], 2 * t) for t in (1.5, 1, 3)], is_static=False
    )
    frames.take([Transform("map", "broken", 1, (np.nan,) * 7)], is_static=False)
    pose = frames.pose("cart", 1.25, 3)
    np.testing.assert_allclose(pose[:3, 3], [5, 1, 0], atol=1e-12)
    np.testing.assert_allclose(
        Rotation.from_matrix(pose[:3, :3]).as_rotvec(), [0, 0, 2.5 - np.pi / 2], atol=1e-12
    )
    assert frames.pose("cart", None, 3.5)[0, 3] == pytest.approx(12)
    for frame, time, cause in [
        ("cart", 3.01, "from before the stamp"),
        ("cart", None, "from before the stamp"),
        ("cart", 0.9, "no transform of 'cart'"),
        ("cart", 2.0, "no transform of 'cart'"),
        ("broken", 1, "not finite"),
        ("moon", 1, "does not join"),
    ]:
        with pytest.raises(InputError, match=cause):
            frames.pose(frame, time, 9)


def test_an_obstacle_counts_where_its_frame_was_at_its_stamp_and_waits_for_the_transform():
    run, track = Cell(), make_track("part", [box([0, 0, 0], [0.02] * 3)], 0, np.zeros(3))
    tool, now = run.tick().signals["position"], run.driver.stamp / 1e9
    run.put("obstacles", Sighting("camera", {"part": track}), age=0.05)
    assert (
        "obstacle 'part' cannot be placed: tf does not join the frame 'camera'" in run.tick().cause
    )
    places = [(now - 0.1, np.add(tool, [0, -1.08, 0])), (now, np.add(tool, [0, 0.92, 0]))]
    run.put("/tf", [transform("world", "camera", *each) for each in places])
    assert run.tick().signals["clearance"][0] == pytest.approx(0.048, abs=0.006)
    assert "obstacle 'part' is no longer seen" in run.tick(30).cause
    run.put("obstacles", Sighting("anywhere", {}, ["part"]))
    assert run.tick().source is Source.SOLUTION


@pytest.mark.parametrize("seed", range(5))
def test_a_mover_holds_a_prediction_that_swerves_turns_and_grows(seed):
    rng = np.random.default_rng(seed)
    centres, sizes = rng.normal(0, 0.05, (8, 3)).cumsum(axis=0), rng.uniform(0.1, 0.2, (8, 3))
    turns = Rotation.from_rotvec(rng.normal(0, 0.2 * (seed % 2), (8, 3))).as_matrix()
    track = make_track("a", list(map(box, centres, sizes, turns)), 0.1, np.zeros(3))
    mover = update_tracked(track, np.eye(4), 0, None).mover("a", 0.0, 0.13, 0.5, Resampler(3))
    corners = np.array([[x, y, z] for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)])
    for k in range(2, 7):
        assert beyond([mover], centres[k] + corners * sizes[k] @ turns[k].T, 0.1 * k) < 1e-9
    assert mover.growth < 4


def test_a_hidden_hand_is_anywhere_that_it_can_have_got_to_but_stays_on_its_arm():
    def arm_at(time):
        return np.array([[0, 0, 0], [0.3 * np.cos(6 * time), 0.3 * np.sin(6 * time), 0]])

    seen = None
    for time in np.arange(100) / 100:
        points = arm_at(time) * [[1], [np.nan if time else 1]]
        seen = update_person(Person(points, np.zeros(2), np.array([0, 1])), np.eye(4), time, seen)
        assert beyond(seen.movers("a", 2.0), arm_at(time + 0.05), time + 0.05) < 0
    assert beyond(seen.movers("a", 2.0), np.array([[0.4, 0, 0]]), time) > 0


def person(*points, **more):
    return Crowd(
        "world",
        {"a": Person(np.array(points, float), np.full(len(points), 0.1), np.zeros(0, int), **more)},
    )


def test_no_first_setpoint_goes_out_while_a_person_is_at_the_arm():
    run = Cell()
    run.put("people", person([0.2, -0.55, 0.15]))
    assert run.tick().cause == "person 'a' is too near for the arm to be taken over"
    assert not run.command.mode


def test_people_stop_the_arm_while_they_are_unknown_and_one_who_is_too_fast_is_reported():
    run = Cell().set_off(20)
    run.put("people", person([3, 0, 0], [np.nan] * 3))
    assert run.tick().cause == "point 1 of person 'a' has not been seen yet"
    for step in range(10):
        run.put("people", person([3, 0.05 * step, 0], [3, 0, 1]))
        record = run.tick()
    assert "person 'a' moves faster than the 2 m/s" in record.cause
    assert "stale input: the last message on people" in run.tick(30).cause
    run.put("people", Crowd("world", {}))
    assert "person 'a' is no longer seen" in run.tick().cause
    run.put("people", Crowd("world", {}, ["a"]))
    assert run.tick().source is Source.SOLUTION


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"points": np.zeros(4)}, "needs 3 numbers in points"),
        ({"points": np.full(3, np.inf)}, "a hidden one must be NaN"),
        ({"radii": np.array([np.nan])}, "radii of person 'a'"),
        ({"limbs": np.array([0, 1])}, "pairs of indices below 1"),
        ({"max_speed": -1.0}, "max_speed of person 'a'"),
    ],
)
def test_a_bad_person_is_refused_by_name(changes, cause):
    run = Cell()
    run.put("people", Crowd("world", {"a": person([3, 0, 0]).tracks["a"]._replace(**changes)}))
    assert cause in run.tick().cause


def test_a_load_is_kept_clear_too_and_stays_where_it_is_put_down():
    fence = "fixtures=[0.15, 0, -0.05, 1.3, 1.6, 0.1, 0.85, 0, 0.3, 0.04, 0.3, 0.6]"
    run, rod = Cell(fence), crate("rod", [0, 0, 0], [0.6, 0.02, 0.02], frame="tool", link="tool")
    run.put("scene", rod._replace(touches=["flange", "wrist"]))
    run.go(ACROSS)
    assert run.state is State.ARRIVED
    joints = run.log.truth("joints")[1]
    assert np.abs(joints[:, 1:5] - HOME[1:5]).max() > 0.1
    assert run.log.reported("clearance")[1].min() > 0.06
    run.put("scene", Change("rod", Operation.REMOVE))
    run.put("scene", Change("rod", Operation.DETACH))
    run.go(HOME)
    assert run.state is State.ARRIVED
    assert "too near to obstacle 'rod'" in run.go(ACROSS).cause


def test_a_part_is_grasped_carried_and_put_down_and_messages_count_in_the_order_they_came():
    run, part = Cell(), crate("part", [0.2, 0.55, 0.15], [0.03] * 3)
    run.put("scene", Change("part", Operation.DELETE))
    run.put("scene", part, age=0.03)
    assert "too near to obstacle 'part'" in run.go(ACROSS).cause
    run.put("scene", part._replace(touches=["flange", "wrist"]))
    run.tick(30)
    run.finish()
    assert run.state is State.ARRIVED
    run.put("scene", Change("part", link="flange", touches=["wrist"]))
    run.go(HOME)
    run.put("scene", crate("part", [0.2, -0.55, 0.15], [0.03] * 3))
    run.go(ACROSS)
    assert run.state is State.ARRIVED


def with_box(position, velocity, rng):
    def add(readings):
        track = make_track(
            "a", [box(rng.normal(position, 1e-5), [0.1] * 3)], 0, rng.normal(0, velocity, 3)
        )
        return readings | {"obstacles": Sighting("world", {"a": track})}

    return add


def test_noise_on_a_velocity_does_not_trap_the_arm_and_no_velocity_does_not_waive_the_error():
    run, rng = Cell(), np.random.default_rng(0)
    run.spoil = with_box([0.2, -0.66, 0.15], 1e-3, rng)
    run.go(ACROSS)
    assert run.state is State.ARRIVED
    run = Cell("obstacle_speed_error=2")
    run.spoil = with_box([0.7, 0, 0.15], 0.0, rng)
    run.go(ACROSS, 300)
    assert run.log.reported("clearance")[1].min() > 0.2


def test_a_bad_object_stops_the_arm_until_it_is_replaced_and_a_reset_forgets_no_object():
    run = Cell()
    run.put("scene", Change("box", refusal="dimensions must be finite"))
    run.put("scene", crate("lid", [0.2, 0.55, 0.15], [0.1] * 3), age=-1000)
    run.tick(50)
    run.loop.request_reset()
    assert run.tick().cause == "object 'box': dimensions must be finite"
    run.put("scene", crate("box", [0, 0, 0], [0.1] * 3, link="claw"))
    assert "unknown link 'claw'" in run.tick().cause
    run.put("scene", Change("box", Operation.REMOVE))
    assert "too near to obstacle 'lid'" in run.go(ACROSS).cause
