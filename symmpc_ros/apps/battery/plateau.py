"""What a flat curve such as LFP's needs beyond a Kalman filter."""

import numpy as np

from symmpc_ros.apps.battery.cell_model import CellModel
from symmpc_ros.apps.battery.filters import CHARGE
from symmpc_ros.apps.battery.medians import median
from symmpc_ros.apps.battery.view import WAYS
from symmpc_ros.core.checks import Array

END_SLOPE = 1.0
"""Volts per unit of charge, above which a flat curve is at one of its ends."""
_OFF_PLATEAU = 0.25
_VAGUE = 0.015
_DISTANCES = np.array([[-0.05, 0.05], [-0.15, 0.15]])


def feet(model: CellModel) -> Array:
    """The voltages between which a cell may be on the plateau, on either branch."""
    curve, outward = model.curve, np.linspace(0.5, [0.0, 1.0], 501)
    last = len(outward) - 1 - (curve.slope(outward) < END_SLOPE)[::-1].argmax(axis=0)
    return np.asarray(curve.voltage(outward[last, [0, 1]]) + 2 * model.gap * WAYS.ravel())


def unforeseen_charge(surprise: Array, variance: Array, slope: Array) -> Array:
    """A variance to add. Where a cell leaves the plateau is not known well enough to doubt it."""
    excess = np.maximum(surprise**2 / 4 - variance, 0.0)
    return np.asarray(excess / np.where(slope > _OFF_PLATEAU, slope, np.inf) ** 2)


def clear_of_the_ends(model: CellModel) -> np.ndarray:
    """Whether no sound cell can be falling away from the others, and whether none can be rising.

    A cell that is ahead reaches an end long before the typical one.
    """
    near, far = model.curve.slope(median(model.surfaces()) + _DISTANCES) < END_SLOPE
    return np.asarray(near.all() & far)


def draw_near(model: CellModel, reach: Array, is_read: np.ndarray, plateau: Array) -> None:
    """A few cells have left a plateau. All that is sure is that the others are behind them.

    So the others are put as near as their voltage allows, and the least imbalance is assumed.
    """
    if (usual := median(deviation := model.filters.deviation())) < _VAGUE:
        return
    if (is_pinned := is_read & (np.maximum(reach / 2, deviation) < usual / 4)).any():
        surfaces = model.surfaces()
        middle, pinned = median(surfaces), median(surfaces[is_pinned])
        nearest = np.clip(pinned, min(plateau[0], middle), max(plateau[1], middle))
        model.filters.mean[CHARGE, ~is_pinned] += nearest - middle
