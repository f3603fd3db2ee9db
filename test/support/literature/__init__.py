"""Nonlinear problems of the kinds that the literature uses, each with a way to draw its starts.

The equations are the textbook ones. The parameters are usual values, and the costs are our own.
"""

import zlib
from functools import cache

import numpy as np

from support.literature import machines, processes, vehicles

_MAKERS = {
    maker.__name__: maker for module in (vehicles, machines, processes) for maker in module.PROBLEMS
}
NAMES = tuple(_MAKERS)


@cache
def problem_named(name):
    return _MAKERS[name]()[0]


def cold_starts(name, count, seed=0):
    rng, draw = np.random.default_rng([seed, zlib.crc32(name.encode())]), _MAKERS[name]()[1]
    return [np.array(draw(rng), float) for _ in range(count)]
