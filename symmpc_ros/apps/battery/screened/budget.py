"""The ADMM's step, and the projection of each step's duties onto ‖u‖₁ ≤ 1."""

from symmpc_ros.apps.battery.screened.pack import Pack
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.packs import (
    LANES,
    above,
    higher,
    highest,
    load,
    lower,
    magnitudes,
    store,
    total,
    zeros,
)


@routine
def advance(p: Pack, relaxation: float) -> float:
    """Returns how far the two sides' duties were apart."""
    count, row, apart = p.count[0], p.z.shape[1], zeros(4)
    for k in range(len(p.z)):
        threshold, common = p.thresholds[k], p.common[k + 1] - p.common[k]
        for at in range(0, count, LANES):
            place = k * row + at
            z, duty = load(p.z, place), load(p.summed, place + row) - load(p.summed, place)
            missed = duty + common - z + lower(higher(z, -threshold), threshold)
            missed = missed * above(float(count - at), load(p.lanes, 0))
            store(p.z, place, z + relaxation * missed)
            apart = higher(magnitudes(missed), apart)
    project(p)
    return float(highest(apart))


@kernel
def duty_of(z: float, threshold: float) -> float:
    return z - min(max(z, -threshold), threshold)


@routine
def project(p: Pack) -> None:
    for k in range(len(p.z)):
        p.thresholds[k] = water_level(p.z[k], p.count[0], 0.0, 1.0, p.thresholds[k])


@kernel
def water_level(values: Array, count: int, centre: float, mass: float, guess: float) -> float:
    """The least τ ≥ 0 with Σ (|value − centre| − τ)₊ ≤ mass, by Newton's method.

    After the first `count` values, the rest of their pack must be at the centre.
    """
    level, before = guess, -1.0
    for _ in range(100):
        excess = over = zeros(4)
        for at in range(0, count, LANES):
            size = magnitudes(load(values, at) - centre)
            excess += higher(size - level, 0.0)
            over += above(size, level)
        number = total(over)
        if number == before:
            break
        level, before = max(level + (total(excess) - mass) / number, 0.0) if number else 0.0, number
    return level
