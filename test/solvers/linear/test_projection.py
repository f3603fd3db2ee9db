import numpy as np
import pytest
from scipy.optimize import brentq

from symmpc_ros.apps.battery import BalancingSolver
from symmpc_ros.solvers.linear.projection import project_inputs
from symmpc_ros.solvers.linear.workspace import WEIGHTED_SUM

GUESSES = pytest.mark.parametrize("guess", [0.0, 0.3, 1e9])


def projected(work, z, guess):
    """Uncompiled, so it needs records whose fields are attributes."""

    class Plain:
        flags, steps, channels = (
            a.view(np.recarray) for a in (work.flags, work.steps, work.channels)
        )

        def __getattr__(self, name):
            return getattr(work, name)

    work.steps["price"], y = guess, np.empty_like(z)
    project_inputs(Plain(), 0, z, y)
    return y


@GUESSES
def test_the_1_norm_ball_equals_the_one_found_by_sorting(guess):
    rng, size = np.random.default_rng(1), 40
    work = BalancingSolver(size)._admm.machine.work
    for _ in range(200):
        # Rounding makes ties and zeros.
        z = np.round(rng.normal(size=size) * 10 ** rng.uniform(-3, 2), rng.integers(0, 6))
        falling = np.sort(np.abs(z))[::-1]
        threshold = max(((falling.cumsum() - 1) / np.arange(1, size + 1)).max(), 0)
        expected = z - np.clip(z, -threshold, threshold)
        np.testing.assert_allclose(projected(work, z, guess), expected, atol=1e-12)


@GUESSES
@pytest.mark.parametrize("sign", [1, -1])
def test_a_box_with_a_budget_equals_the_one_found_by_bisection(guess, sign):
    rng, size = np.random.default_rng(2), 12
    admm = BalancingSolver(size)._admm
    for _ in range(100):
        weights = np.round(rng.normal(size=size), 1)
        lower, upper = np.where(rng.random((2, size)) < 0.1, np.inf, rng.random((2, size))) * [
            [-1],
            [1],
        ]
        z = rng.normal(size=size) * 10 ** rng.uniform(-1, 2)
        admm.bound((lower[None], upper[None]), (np.zeros((1, size)), np.ones((1, size))))
        admm.budget(WEIGHTED_SUM, -0.2, 0.1, weights)

        def spent(price, target=0.0, z=z, weights=weights, box=(lower, upper)):
            return weights @ np.clip(z - price * weights, *box) - target

        price = brentq(spent, -1e6, 1e6, np.clip(spent(0.0), -0.2, 0.1), xtol=1e-14)
        expected = np.clip(z - price * weights, lower, upper)
        np.testing.assert_allclose(
            projected(admm.machine.work, z, sign * guess), expected, atol=1e-9
        )
