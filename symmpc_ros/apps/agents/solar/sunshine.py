"""How the sun differs from its forecast."""

import math

import numpy as np

from symmpc_ros.core.checks import Array

_BRIGHTEST = 1300.0


def deviations(rng: np.random.Generator, count: int, slots: int, memory: float) -> Array:
    """(count, slots) of unit variance, whose correlation falls by e over `memory` slots."""
    values, kept = rng.standard_normal((slots, count)), math.exp(-1 / memory)
    for slot in range(1, slots):
        values[slot] = kept * values[slot - 1] + math.sqrt(1 - kept**2) * values[slot]
    return values.T


def in_district(
    rng: np.random.Generator, count: int, buildings: int, slots: int, memory: float, common: float
) -> Array:
    """(count, buildings, slots). The clouds that make up a share `common` are the same for all."""
    clouds = deviations(rng, count, slots, memory)[:, None]
    own = deviations(rng, count * buildings, slots, memory).reshape(count, buildings, slots)
    return np.asarray(math.sqrt(common) * clouds + math.sqrt(1 - common) * own)


def errors(forecast: Array, shares: Array) -> Array:
    """In W/m², from errors as shares of the forecast. The sun is between none and twice that."""
    return np.asarray(
        np.clip(forecast * shares, -forecast, (_BRIGHTEST - forecast).clip(0, forecast))
    )
