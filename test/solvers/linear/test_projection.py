import numpy as np
import pytest

from symmpc_ros.solvers.linear.projection import ball_threshold


@pytest.mark.parametrize("guess", [0.0, 0.3, 1e9])
def test_the_threshold_equals_the_one_found_by_sorting(guess):
    rng = np.random.default_rng(1)
    for size in rng.integers(1, 200, 300):
        # Rounding makes ties and zeros.
        z = np.round(rng.normal(size=size) * 10 ** rng.uniform(-3, 2), rng.integers(0, 6))
        falling = np.sort(np.abs(z))[::-1]
        expected = max(((falling.cumsum() - 1) / np.arange(1, size + 1)).max(), 0)
        assert ball_threshold(z, 1.0, guess) == pytest.approx(expected, abs=1e-12)
