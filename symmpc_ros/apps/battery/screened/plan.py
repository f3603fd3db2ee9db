"""From the members' iterate to the whole plan. Each tile is checked while it is in the cache."""

from symmpc_ros.apps.battery.screened.audit import CHUNK, TILE, Audit, check_tile, find_pulls
from symmpc_ros.apps.battery.screened.budget import duty_of
from symmpc_ros.apps.battery.screened.limits import share_of
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, vector_kernel


@entry
def write_sums(a: Audit, states: Array) -> None:
    """All that comes before the tiles."""
    p = a.pack
    a.means[0], states[0, -1] = p.mean, p.level
    for k in range(len(p.z)):
        duty, spent = _sum_duties(p.z[k, : p.count[0]], p.thresholds[k])
        a.scales[k] = min(1.0, (1 - 1e-14) / spent)
        a.duties[k] = a.scales[k] * duty
        a.means[k + 1] = a.means[k] + p.stored * p.gain * a.duties[k] / p.cells
        states[k + 1, -1] = states[k, -1] - p.gain * a.duties[k] / p.capacity_ratio
    find_pulls(a, states)


@vector_kernel
def _sum_duties(z: Array, threshold: float) -> tuple[float, float]:
    duty = spent = 0.0
    for i in range(len(z)):
        duty, spent = duty + duty_of(z[i], threshold), spent + abs(duty_of(z[i], threshold))
    return duty, spent


@entry
def write_chunks(a: Audit, inputs: Array, states: Array, first_chunk: int, end_chunk: int) -> None:
    p, place = a.pack, 0
    members, stop = p.members[0, : p.count[0]], min(end_chunk * CHUNK, p.cells)
    while place < len(members) and members[place] < first_chunk * CHUNK:
        place += 1
    for first in range(first_chunk * CHUNK, stop, TILE):
        end, earliest = min(first + TILE, stop), place
        while place < len(members) and members[place] < end:
            place += 1
        _step(states[0, first:end], p.charge[first:end], p.charge[first:end], 0.0, 0.0)
        for k in range(len(inputs)):
            u = inputs[k, first:end]
            for i in range(len(u)):
                u[i] = 0.0
            for j in range(earliest, place):
                inputs[k, members[j]] = a.scales[k] * duty_of(p.z[k, j], p.thresholds[k])
            shared = share_of(p, 0) * a.duties[k]
            _step(states[k + 1, first:end], states[k, first:end], u, p.gain, shared)
        check_tile(a, inputs, states, first, end)


@vector_kernel
def _step(after: Array, before: Array, u: Array, gain: float, shared: float) -> None:
    for i in range(len(after)):
        after[i] = before[i] + gain * (u[i] + shared)
