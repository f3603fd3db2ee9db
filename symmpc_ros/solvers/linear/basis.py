"""The orthonormal bases in which a symmetric problem falls into small blocks.

A signal in the *original domain* holds each channel of the units as m values in a row, and then
the shared entries. In the *block domain* it has two parts:

    fixed   √m times each channel's mean, then the shared entries: what the group leaves alone
    lanes   the rest, a row for each channel. Every column is a small problem of its own.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from rocket_fft import c2r, r2c

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers._jit.compiled import kernel, routine, vector_kernel
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import copy, total_of

CENTRED = 0
"""Unit minus mean, in m lanes. Equal blocks act alike in any basis, so this needs no Φ."""
RUNNING_SUM = 1
"""The paper's Φ, by Algorithm 3, in m − 1 lanes."""
FOURIER = 2
"""The frequencies 1..m/2, with a row of real and a row of imaginary parts for each channel."""


@dataclass(eq=False)
class Basis(Struct):
    kind: int
    units: int
    lanes: int
    rows: int
    """Of lanes, for one channel."""
    spectrum: np.ndarray
    axes: np.ndarray


def make_basis(kind: int, units: int) -> Basis:
    lanes = {CENTRED: units, RUNNING_SUM: units - 1, FOURIER: units // 2}[kind]
    spectrum = np.zeros(lanes + 1 if kind == FOURIER else 0, complex)
    return Basis(kind, units, lanes, 1 + (kind == FOURIER), spectrum, np.zeros(1, np.uint64))


def symmetric_transform(z: ArrayLike) -> Array:
    """Split the values of m units into their differences and their mean, in O(m) time.

    This is the orthonormal change of basis Φᵀz that decouples a problem of equal units.

    Args:
        z: A value for each unit, (m,), or a row for each unit, (m, n).

    Returns:
        Φᵀz, in the shape of `z`. Its last entry or row is √m times the mean of the units, and the
        others describe how the units differ.
    """
    columns, shape = _columns(z)
    result = np.empty_like(columns)
    for column, out in zip(columns, result, strict=True):
        out[-1] = _running_sum(out[:-1], column)
    return result.T.reshape(shape)


def inverse_symmetric_transform(z: ArrayLike) -> Array:
    """Undo `symmetric_transform`, in O(m) time for m units.

    Args:
        z: The transformed values, of shape (m,) or (m, n).

    Returns:
        Φz, in the shape of `z`: a value or a row for each unit.
    """
    columns, shape = _columns(z)
    result = np.empty_like(columns)
    for column, out in zip(columns, result, strict=True):
        _inverse_running_sum(out, column[:-1], column[-1])
    return result.T.reshape(shape)


def _columns(z: ArrayLike) -> tuple[Array, tuple[int, ...]]:
    values = checks.array("z", z, (-1,) * min(max(checks.rank("z", z), 1), 2))
    if not values.size:
        raise InputError("z must not be empty")
    return values.reshape(len(values), -1).T.copy(), values.shape


@routine
def split(basis: Basis, lanes: Array, fixed: Array, signal: Array, channels: int) -> None:
    """To the block domain, for a signal that begins with this many channels of the units."""
    m, width = basis.units, basis.rows * basis.lanes
    for c in range(channels):
        row, out = signal[c * m : (c + 1) * m], lanes[c * width : (c + 1) * width]
        if basis.kind == CENTRED:
            total = total_of(row)
            _shift(out, row, -total / m)
            fixed[c] = total / math.sqrt(m)
        elif basis.kind == RUNNING_SUM:
            fixed[c] = _running_sum(out, row)
        else:
            fixed[c] = _fourier(basis, out, row)
    shared = signal[channels * m :]
    copy(fixed[channels : channels + len(shared)], shared)


@routine
def join(basis: Basis, signal: Array, lanes: Array, fixed: Array, channels: int) -> None:
    """The inverse of `split`."""
    m, width = basis.units, basis.rows * basis.lanes
    for c in range(channels):
        out, row = signal[c * m : (c + 1) * m], lanes[c * width : (c + 1) * width]
        if basis.kind == CENTRED:
            _shift(out, row, fixed[c] / math.sqrt(m))
        elif basis.kind == RUNNING_SUM:
            _inverse_running_sum(out, row, fixed[c])
        else:
            _inverse_fourier(basis, out, row, fixed[c])
    copy(signal[channels * m :], fixed[channels:])


@vector_kernel
def _shift(out: Array, row: Array, amount: float) -> None:
    for i in range(len(out)):
        out[i] = row[i] + amount


@kernel
def _running_sum(out: Array, z: Array) -> float:
    total = 0.0
    for i in range(1, len(z)):
        total += z[i - 1]
        out[i - 1] = (total - i * z[i]) / math.sqrt(i * (i + 1.0))
    # The paper's Algorithm 3 leaves the last unit out of this sum.
    return float(total + z[-1]) / math.sqrt(len(z))


@kernel
def _inverse_running_sum(z: Array, lanes: Array, fixed: float) -> None:
    total = fixed / math.sqrt(len(z))
    for i in range(len(z) - 1, 0, -1):
        term = lanes[i - 1] / math.sqrt(i * (i + 1.0))
        z[i] = total - i * term
        total += term
    z[0] = total


@kernel
def _fourier(basis: Basis, out: Array, row: Array) -> float:
    """Each lane stands for a frequency and its conjugate, but m/2 is its own conjugate."""
    spectrum, count = basis.spectrum, basis.lanes
    r2c(row, spectrum, basis.axes, True, math.sqrt(2 / len(row)), 1)
    for f in range(count):
        out[f], out[count + f] = spectrum[f + 1].real, spectrum[f + 1].imag
    if len(row) % 2 == 0:
        out[count - 1] *= math.sqrt(0.5)
    return float(spectrum[0].real) * math.sqrt(0.5)


@kernel
def _inverse_fourier(basis: Basis, out: Array, row: Array, fixed: float) -> None:
    spectrum, count = basis.spectrum, basis.lanes
    spectrum[0] = fixed * math.sqrt(2.0)
    for f in range(count):
        spectrum[f + 1] = complex(row[f], row[count + f])
    if len(out) % 2 == 0:
        spectrum[count] *= math.sqrt(2.0)
    c2r(spectrum, out, basis.axes, False, math.sqrt(0.5 / len(out)), 1)
