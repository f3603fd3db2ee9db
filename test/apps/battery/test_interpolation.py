import numpy as np
import pytest

from symmpc_ros.apps.battery.interpolation import Polyline
from symmpc_ros.apps.battery.medians import median


@pytest.mark.parametrize("points", [2, 3, 4, 50, 20_000])
def test_a_polyline_agrees_with_numpy_on_crowded_and_far_points(points):
    rng = np.random.default_rng(points)
    x, y = np.cumsum(10 ** rng.uniform(-9, 0, points)), np.cumsum(rng.random(points))
    x[0], x[-1] = x[0] - 1e3, x[-1] + 1e3
    at = np.r_[x, np.nextafter(x, -np.inf), rng.uniform(x[0] - 9, x[-1] + 9, 999), np.nan, np.inf]
    at = np.r_[at, (x[1:] + x[:-1]) / 2, -np.inf]
    np.testing.assert_allclose(Polyline(x, y)(at), np.interp(at, x, y), rtol=1e-12)


def test_a_polyline_keeps_the_shape_and_leaves_its_argument():
    at = np.array([[0.0, 0.25], [0.5, 1.0]]).T
    assert Polyline(np.array([0, 1]), np.array([2, 6]))(at).tolist() == [[2, 4], [3, 6]]
    assert at.max() == 1


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_the_median_is_numpys(size):
    values = np.random.default_rng(size).normal(size=size)
    assert median(values) == pytest.approx(np.median(values), abs=1e-15)
