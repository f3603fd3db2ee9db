"""From forces on a trajectory to the v that they cause, and from v to the trajectory."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.mixing import mix
from symmpc_ros.solvers._jit.packs import LANES, load, store, zeros
from symmpc_ros.solvers._jit.vectors import signed
from symmpc_ros.solvers.linear.tabled.tables import Tables


@kernel
def wipe(array: Array) -> None:
    for at in range(0, array.size, LANES):
        store(array, at, zeros(4))


@kernel
def push(t: Tables, forces: Array, row: int, force: float) -> int:
    """Add a row's force to those on the trajectory. Returns its step."""
    channel, step = divmod(np.uint32(row), np.uint32(forces.shape[1]))
    for at in range(t.patterns.starts[channel], t.patterns.starts[channel + 1]):
        forces[t.patterns.columns[at], step] += force * t.patterns.values[at]
    return signed(step)


@routine
def sweep_back(t: Tables, forces: Array, last: int, v: Array, stage: Array) -> None:
    """No force acts after the step `last`. `stage` is scratch for two steps."""
    nx, horizon = t.nx, len(t.kinds)
    end = min(last + 1, horizon)
    for i in range(nx):
        stage[end & 1, i] = forces[i, end]
    for k in range(end - 1, -1, -1):
        given, found = stage[~k & 1], stage[k & 1]
        pulls, moves = given[nx : nx + t.nu], found[nx : nx + t.nu]
        for j in range(len(pulls)):
            pulls[j] = forces[np.uintp(nx + j), np.uintp(k)]
        mix(found, given, t.counting, t.backward[t.kinds[k]], False)
        for i in range(nx):
            found[i] += forces[i, np.uintp(k)]
        for j in range(len(moves)):
            v[np.uintp(k), j] = moves[j]
    for k in range(end, horizon):
        for j in range(t.nu):
            v[np.uintp(k), j] = 0.0


@routine
def sweep_on(t: Tables, x0: Array, v: Array, drift: Array, z: Array, stage: Array) -> None:
    """For as many steps as v has. `drift` has a padded row for each step, or none."""
    nx = t.nx
    for i in range(nx):
        stage[0, i] = z[i, 0] = x0[i]
    for k in range(len(v)):
        given, found = stage[k & 1], stage[~k & 1]
        moves, inputs = given[nx : nx + t.nu], found[nx : nx + t.nu]
        for j in range(len(moves)):
            moves[j] = v[k, j]
        for at in range(0, len(found) if len(drift) else 0, LANES):
            store(found, at, load(drift[k], at))
        mix(found, given, t.counting, t.forward[t.kinds[k]], len(drift) > 0)
        for i in range(nx):
            z[i, k + 1] = found[i]
        for j in range(len(inputs)):
            z[np.uintp(nx + j), k] = inputs[j]
