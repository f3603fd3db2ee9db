"""The limited rows' values and products: from the tables where that is quicker, or by sweeps."""

import numpy as np

from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.mixing import mix, multiply_sparse
from symmpc_ros.solvers._jit.vectors import copy, signed
from symmpc_ros.solvers.linear.tabled.sweeps import push, sweep_back, sweep_on, wipe
from symmpc_ros.solvers.linear.tabled.workspace import Workspace


@routine
def make_plan(w: Workspace) -> None:
    """The trajectory that the multipliers give."""
    t, active, last = w.tables, w.active, -1
    if active.size[0]:
        wipe(w.forces)
        for j in range(active.size[0]):
            last = max(last, push(t, w.forces, signed(active.rows[j]), active.multipliers[j]))
        sweep_back(t, w.forces, last, w.v, w.stage)
        v, free_v = w.v.reshape(-1), w.free_v.reshape(-1)
        for i in range(len(v)):
            v[i] += free_v[i]
    sweep_on(t, w.starts[0], w.v if active.size[0] else w.free_v, w.drift, w.z, w.stage)


@routine
def find_free_values(w: Workspace) -> None:
    t = w.tables
    if len(t.responses):
        copy(w.free, w.origin)
        mix(w.free, w.starts[0], t.counting[: t.nx], t.responses, True)
    else:
        sweep_on(t, w.starts[0], w.free_v, w.drift, w.z, w.stage)
        multiply_sparse(w.by_channel, t.patterns, w.z)
        copy(w.free, w.values)


@routine
def find_values(w: Workspace, exactly: bool) -> None:
    t, active, count = w.tables, w.active, w.active.size[0]
    sweeping = len(t.kinds) * (2 * len(t.counting) ** 2 + 40 * len(t.counting) + 200)
    if exactly or (count and not len(t.responses)) or count * len(w.values) > sweeping:
        make_plan(w)
        multiply_sparse(w.by_channel, t.patterns, w.z)
    else:
        copy(w.values, w.free)
        if count:
            mix(w.values, active.multipliers, active.rows[:count], t.products, True)


@routine
def load_column(w: Workspace, row: int) -> float:
    """The row's products with the active ones. Returns that with itself, plus its softness."""
    t, count = w.tables, w.active.size[0]
    rows, column, place = w.active.rows[:count], w.active.column, t.places[row]
    if len(t.responses):
        products = t.products[row]
        for j in range(count):
            column[j] = products[rows[j]]
        return float(products[row] + t.softness[row])
    least = place
    for j in range(count if place >= 0 else 0):
        least, column[j] = min(least, t.places[rows[j]]), t.products[place, t.places[rows[j]]]
    if least >= 0:
        return float(t.products[place, place] + t.softness[row])
    return _sweep_column(w, row) + float(t.softness[row])


@kernel
def _sweep_column(w: Workspace, row: int) -> float:
    t, rows, steps = w.tables, w.active.rows[: w.active.size[0]], np.uint32(w.z.shape[1])
    wipe(w.forces)
    last = push(t, w.forces, row, 1.0)
    sweep_back(t, w.forces, last, w.v, w.stage)
    for other in rows:
        last = max(last, signed(np.uint32(other) % steps))
    sweep_on(t, w.starts[3], w.v[: last + 1], w.drift[:0], w.z, w.stage)
    for j in range(len(rows)):
        w.active.column[j] = _value(w, signed(rows[j]))
    return _value(w, row)


@kernel
def _value(w: Workspace, row: int) -> float:
    patterns, value = w.tables.patterns, 0.0
    channel, step = divmod(np.uint32(row), np.uint32(w.z.shape[1]))
    for at in range(patterns.starts[channel], patterns.starts[channel + 1]):
        value += patterns.values[at] * w.z[patterns.columns[at], step]
    return value


@kernel
def active_bound(w: Workspace, place: int) -> float:
    return float(w.bounds[int(w.active.sides[place] < 0), w.active.rows[place]])
