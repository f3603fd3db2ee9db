"""The volts by which a sound cell may differ from the others, beyond what the model explains.

Each is a standard deviation. The shares were chosen on cells of other models than ours.
"""

from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.battery import typical_cell as shared
from symmpc_ros.apps.battery.cell_model import (
    LOAD_ERROR,
    OHMIC,
    POLARISATION,
    WIRING_DROP,
    CellModel,
    Flow,
)
from symmpc_ros.apps.battery.medians import median
from symmpc_ros.core.checks import Array

_DIFFUSION_LAG = 250.0  # s
_SHIFTS = np.array([[0.0], [-0.5], [0.5]])


class Errors(NamedTuple):
    """Those of one reading, and the slopes and resistances that they were made from."""

    noise: Array
    """A variance, unlike the others."""
    by_load: Array
    by_balancing: Array
    slope: Array
    ohms: Array


def unlikeness(model: CellModel) -> Array:
    """The share by which each cell's resistance differs from the typical one's."""
    own, warmth = model.filters.mean, model.warmth
    apart = np.abs(own[OHMIC] + own[POLARISATION]) / model.typical.scale
    return np.asarray(apart + np.abs(warmth / median(warmth) - 1))


def by_load(model: CellModel, ohms: Array, apart: Array) -> Array:
    drop = ohms * model.past.load_size.max()
    error = 3e-4 + (0.015 + 0.05 * apart) * drop + 0.05 * abs(model.typical[shared.LOAD_ERROR])
    return np.asarray(error + (0.002 + 0.05 * drop) * model.past.unknown_past)


def by_balancing(model: CellModel, ohms: Array, slope: Array) -> Array:
    """(2, cells): what is left of a cell's own discharging, and of its charging."""
    fast, slow = 0.5 * ohms, 0.2 * ohms + slope * _DIFFUSION_LAG * model.lead
    ways = model.past.discharging, model.past.charging
    return np.array([fast * way[0] + slow * way[1] for way in ways])


def by_curve(model: CellModel, surfaces: Array, slope: Array, voltages: Array) -> Array:
    """Hysteresis, and the curve's shape between a cell and the others."""
    shifts, voltage = model.typical.reach * _SHIFTS, model.curve.voltage
    apart = voltage(surfaces + shifts) - voltage(median(surfaces) + shifts)
    shape = 0.05 * np.abs(apart[0]) + np.abs(apart[1:] - apart[0]).max(axis=0) / 2
    lead = 0.002 + 0.2 * _DIFFUSION_LAG * model.past.load_size[1] * model.lead
    shape += np.abs(slope - median(slope)) * lead
    # It must not explain away all that a cell stands out by, or the cell's place is never learned.
    shape = np.fmin(shape, 0.005 + 0.3 * np.abs(voltages - median(np.nan_to_num(voltages))))
    hysteresis = model.gap * (0.1 + np.abs(model.past.branch - model.past.shared_branch))
    return np.asarray(np.sqrt(5e-4**2 + shape**2 + hysteresis**2))


def unanswered(model: CellModel, surprise: Array, flow: Flow, errors: Errors) -> Array:
    """(2, cells): the least and the most of a surprise that the cell's balancing cannot explain.

    However unsure its size, the effect of a cell's own current has that current's sign.
    """
    typical, (polarising, diffusing) = model.typical, model.past.own
    amperes, is_either = model.settings.balance_current, flow.switching & (flow.connected == 0)
    volts = surprise + model.filters.mean[LOAD_ERROR]
    volts += model.connection_drop() * flow.connected / amperes
    volts += model.warmth * typical[shared.POLARISATION] * polarising
    volts += errors.slope * typical[shared.LAG] * diffusing * model.lead
    may_be_on = np.array([flow.connected < 0, flow.connected > 0]) | is_either
    below, above = 4 * errors.by_balancing + 3 * (errors.ohms * amperes + WIRING_DROP) * may_be_on
    return np.array([volts - above, volts + below])
