"""The minimiser of the cost and the penalties: each member alone, and then what they share."""

from symmpc_ros.apps.battery.screened.pack import WIDTH, Pack
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.packs import higher, load_like, lower, store, total, zeros


@routine
def factorise(p: Pack) -> None:
    for mode in range(2):
        weight = max(1.0 + mode * p.count[0] * p.coupling, 0.0)
        to_go = weight
        for k in range(len(p.z) - 1, -1, -1):
            curvature = p.effort + p.penalties[k]
            p.gains[mode, 1, k] = 1 / (curvature + to_go)
            p.gains[mode, 0, k] = to_go * p.gains[mode, 1, k]
            to_go = weight + curvature * p.gains[mode, 0, k]
    p.has_inverses = 0.0


@routine
def respond(gains: Array, forces: Array) -> None:
    """Replace the forces on U at the steps 0..N by the U that they cause."""
    pull = 0.0
    for k in range(gains.shape[1] - 1, -1, -1):
        pull += forces[k + 1]
        forces[k + 1] = gains[1, k] * pull
        pull *= 1 - gains[0, k]
    forces[0] = 0.0
    for k in range(gains.shape[1]):
        forces[k + 1] += (1 - gains[0, k]) * forces[k]


@routine
def sweep(p: Pack) -> None:
    """With no regard to the limits on charge."""
    horizon, row, nothing = len(p.z), p.z.shape[1], zeros(8)
    for k in range(horizon):
        store(p.sums, k * WIDTH, nothing)
    for at in range(0, p.count[0], WIDTH):
        distance, pull, summed = load_like(p.distances, at, nothing), nothing, nothing
        for k in range(horizon - 1, -1, -1):
            z, threshold = load_like(p.z, k * row + at, nothing), p.thresholds[k]
            aim = p.penalties[k] * (z - 2.0 * lower(higher(z, -threshold), threshold))
            pulled = pull + (aim - distance)
            store(p.summed, (k + 1) * row + at, p.gains[0, 1, k] * pulled)
            pull = (1 - p.gains[0, 0, k]) * pulled - aim
        for k in range(horizon):
            place = (k + 1) * row + at
            summed = load_like(p.summed, place, nothing) + (1 - p.gains[0, 0, k]) * summed
            store(p.summed, place, summed)
            store(p.sums, k * WIDTH, load_like(p.sums, k * WIDTH, nothing) + summed)
    _share(p)


@kernel
def _share(p: Pack) -> None:
    for k in range(len(p.z)):
        p.total[k + 1] = total(load_like(p.sums, k * WIDTH, zeros(8)))
        p.common[k + 1], p.forces[0, k + 1] = p.pull - p.coupling * p.total[k + 1], 0.0
    respond(p.gains[1], p.common)
    for k in range(len(p.total)):
        p.total[k] += p.count[0] * p.common[k]
