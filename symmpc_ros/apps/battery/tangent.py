"""A straight line in place of the voltage curve, for a charge that is not known well."""

from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.core.checks import Array

_POINTS = np.linspace(0, 1, 4)[:, None]
_NARROWEST = 0.006


class Tangent(NamedTuple):
    voltage: Array
    """The line's value at the expected charge."""
    slope: Array
    """The least within reach, so that a plateau is never taken to tell of the charge."""
    error: Array
    """The volts by which the curve may leave the line."""
    reach: Array
    """How far the true charge may be from where the line touches."""


def tangent(
    curve: OcvCurve, soc: Array, deviation: Array, read: Array, read_deviation: Array,
    shared: tuple[float, float] = (0.0, 0.0),
) -> Tangent:  # fmt: skip
    """It touches at the charge nearest to the expected one that agrees with the voltage `read`.

    On LFP that is far from the expected one when a cell leaves the plateau. `shared` is how far
    the charges and the voltages of all cells may be off together.
    """
    wide = 2 * read_deviation + shared[1]
    volts = read + np.array([-wide, -2 * read_deviation, 2 * read_deviation, wide])
    lowest, low, high, highest = curve.soc(volts)
    at = np.clip(soc, *curve.soc(np.array([read - read_deviation, read + read_deviation])))
    reach = np.minimum((high - low) / 2, 2 * deviation)
    span = np.maximum(reach + shared[0], _NARROWEST)
    first, last = np.maximum(at - span, lowest), np.minimum(at + span, highest)
    width = np.maximum(last - first, 1e-6)
    slopes = np.diff(curve.voltage(first + width * _POINTS), axis=0) / (width / 3)
    least, most = slopes.min(axis=0), slopes.max(axis=0)
    error = (most - least) * np.minimum(reach, width / 3) / 2
    return Tangent(curve.voltage(at) + least * (soc - at), least, error, reach)
