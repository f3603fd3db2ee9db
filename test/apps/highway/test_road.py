import numpy as np
import pytest

from support.highway import vehicle_settings
from symmpc_ros.apps.highway.road import Road
from symmpc_ros.errors import InputError

ANGLES = np.linspace(0, 5, 60)
CIRCLE = 200 * np.column_stack([np.sin(ANGLES), 1 - np.cos(ANGLES)]) + [5e5, 4e6]


@pytest.mark.parametrize("angle", [0.3, 2.0, 4.5])
def test_a_point_beside_a_circle_has_its_arc_and_radius(angle):
    road, point = Road.through(CIRCLE), (5e5 + 196 * np.sin(angle), 4e6 + 200 - 196 * np.cos(angle))
    found = road.locate(*point, road.nearest(*point) + 40)
    assert found == pytest.approx((200 * angle, 4, angle, 1 / 200), rel=2e-3)
    assert road.pose(*found[:2])[:2] == pytest.approx(point, abs=1e-3)


def test_dense_noisy_and_repeated_points_make_a_smooth_road():
    rng, along = np.random.default_rng(0), np.repeat(np.arange(0, 500, 0.1), 2)
    road = Road.through(np.column_stack([along, np.repeat(rng.uniform(-0.02, 0.02, 5000), 2)]))
    assert road.curve_speeds(2.5, 1.0).min() > 33


def test_it_slows_in_time_for_a_curve():
    straight = np.column_stack([np.arange(-600, 0, 20.0), np.zeros(30)]) + CIRCLE[0]
    speeds = Road.through(np.vstack([straight, CIRCLE])).curve_speeds(2.0, 1.0)
    assert speeds[[400, 900]] == pytest.approx([np.sqrt(400 + 2 * 200), 20], rel=0.05)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([[0, 0]], "the path's length"),
        ([[0, 0], [np.nan, 1]], "the path"),
        ([[0, 0], [2, 0], [4, 0], [6, 0], [6, 2], [6, 4]], "has a corner"),
        ([[0, 0], [100, 0], [0, 0]], "has a corner"),
    ],
)
def test_a_path_that_cannot_be_driven_is_refused(points, words):
    with pytest.raises(InputError, match=words):
        Road.through(np.array(points, float))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lags": ()}, "lags must not be empty"),
        ({"ramp": (500, 100)}, "the ramp's start"),
        ({"brakings": (1,), "push_tolerance": 0.6}, "brakings leave under"),
        ({"uses_path": False}, "objects need uses_path"),
        ({"sensor": "range", "overtakes": True}, "overtakes needs objects"),
        ({"command": {"type": "std_msgs/Float64", "acceleration": "data"}}, "a field for each"),
        ({"commands_per_period": 2}, "commands_per_period must be 1"),
    ],
)
def test_settings_that_cannot_work_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        vehicle_settings(**changes)
