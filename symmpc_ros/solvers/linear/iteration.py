"""The compiled ADMM loop (Algorithm 2, with the sign of its dual update corrected)."""

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import kernel, now, vector_kernel
from symmpc_ros.solvers.linear.anderson import History, accelerate
from symmpc_ros.solvers.linear.projection import reflect
from symmpc_ros.solvers.linear.sweep import Factors, mix, sweep
from symmpc_ros.solvers.linear.workspace import Workspace

# Most solves end before this; an accelerated iteration costs about three plain ones.
_PLAIN_ITERATIONS = 30
# With the inputs alone limited, the iteration contracts for any relaxation up to 2.
_RELAXATION = 1.9
_RELAXATION_WITH_OUTPUTS = 1.7


@kernel
def iterate(
    work: Workspace,
    factors: Factors,
    history: History,
    iteration: int,
    last_iteration: int,
    tolerance: float,
    deadline: float,
) -> tuple[int, float]:
    """Iterate until the residual is within `tolerance` or a limit is met; return count and it."""
    relaxation = _RELAXATION_WITH_OUTPUTS if _any_output_awake(work) else _RELAXATION
    residual = float("inf")
    # A review is always followed by an iteration, so the count alone tells how far a solve got.
    reviewed_at = iteration if iteration else -1
    while iteration < last_iteration and (iteration == reviewed_at or now() < deadline):
        reflect(work)
        sweep(work.signals, factors)
        iteration += 1
        accelerated = iteration > _PLAIN_ITERATIONS
        residual = _update(work, factors, relaxation, accelerated)
        if residual <= tolerance:
            break
        if accelerated:
            accelerate(work, history)
    return iteration, residual


@kernel
def _any_output_awake(work: Workspace) -> bool:
    for k in range(len(work.rows)):
        for j in range(work.inputs, work.rows.shape[1]):
            if work.rows[k, j].penalty > 0.0:
                return True
    return False


@kernel
def _update(work: Workspace, factors: Factors, relaxation: float, keep_residual: bool) -> float:
    """(SP3). Returns the largest |v − y|, in units of the inputs."""
    largest = 0.0
    for k in range(len(work.rows)):
        for j in range(work.rows.shape[1]):
            row = work.rows[k, j]
            if row.penalty == 0.0:
                continue
            if row.unit_output >= 0:
                evaluate_output(work, factors, k, row.unit_output)
            z = work.z[row.start : row.start + row.width]
            target = work.memory[row.target : row.target + row.width]
            value = work.memory[row.value : row.value + row.width]
            if keep_residual:
                _residual(work.residual[row.start : row.start + row.width], z, target, value)
            largest = max(largest, _step(z, target, value, relaxation) / row.reach)
    return largest


@kernel
def evaluate_output(work: Workspace, factors: Factors, k: int, output: int) -> None:
    """One output of all units at step k, from their states and inputs."""
    _, nx, state = factors.deviation.backward.shape
    weights = factors.deviation.forward[nx + output]
    mix(work.signals, k, state + len(weights) + output, weights, k, state)


@vector_kernel
def _residual(residual: Array, z: Array, target: Array, value: Array) -> None:
    for i in range(len(z)):
        residual[i] = value[i] - 0.5 * (target[i] + z[i])


@vector_kernel
def _step(z: Array, target: Array, value: Array, relaxation: float) -> float:
    largest = 0.0
    for i in range(len(z)):
        gap = value[i] - 0.5 * (target[i] + z[i])
        z[i] += relaxation * gap
        largest = max(largest, abs(gap))
    return largest
