"""Where the barrier method starts, one run after another."""

from collections.abc import Iterator

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear.audit import typical_sizes
from symmpc_ros.solvers.nonlinear.descent import Descent
from symmpc_ros.solvers.nonlinear.first_input import InputLimits
from symmpc_ros.solvers.nonlinear.smooth import Smooth

# A barrier this weak does not pull a start back to the middle of its bounds.
_LOW_MU = 1e-6


def descents(smooth: Smooth, limits: InputLimits, guesses: list[Array]) -> Iterator[Descent]:
    """From the guesses, and then from a straight line to the reference and from random points.

    A little noise breaks any symmetry, and leaves a point that has no derivative.
    """
    nx, rng, t = len(smooth.x0), np.random.default_rng(0), smooth.iterate
    held, straight = t.reference.copy(), t.reference.copy()
    held[:, :nx], straight[:, :nx] = smooth.x0, np.linspace(smooth.x0, held[-1, :nx], len(held))
    sizes = typical_sizes(smooth, held)

    def near(z: Array, share: float) -> Array:
        noise = share * sizes * rng.normal(size=z.shape)
        noise[0, :nx] = noise[-1, nx:] = 0.0
        return np.asarray(z + noise)

    starts = [*((z, 1e-4) for z in guesses if np.isfinite(z).all()), (straight, 1e-3), (held, 0.03)]
    for number, (z, share) in enumerate(starts):
        yield Descent(smooth, smooth, near(z, share))
        if smooth.derivatives.kinked and number % 2 == 0:
            yield Descent(smooth, smooth.twin, near(z, share))
        if number == 0 and limits.broken(
            smooth.x0, held[0, nx:].clip(*limits.box), t.parameters[0]
        ):
            kept = held.copy()
            kept[:-1, nx:] = limits.nearest(smooth.x0, held[0, nx:], t.parameters[0])
            yield Descent(smooth, smooth, kept, 1e-3)
    yield Descent(smooth, smooth, near(held, 0.3), _LOW_MU)
