"""The penalties in force, one for each channel and step.

A `choose` function sets each channel's `next_penalty`, and `adopt` puts those in force. An output
starts asleep, with no penalty: a limit that does not bind would only damp the iteration.
"""

from symmpc_ros.solvers._jit.compiled import kernel, routine, vector_kernel
from symmpc_ros.solvers.linear.workspace import Workspace

# The usual penalties, in units of the channel's own curvature, 1 / compliance.
_USUAL_INPUT = 2.5
_USUAL_OUTPUT = 4.0
# These are shares of the usual one.
LEAST = 0.25
UNLIMITED = 1e-6
"""For an input with no limit, whose penalty can only slow it down."""
_STIFFNESS = 1e7
# Over-relaxation suits a balanced channel. It would slow one that a single step settles.
_RELAXATION = 1.85
_RELAXATION_FADE = 0.25


@kernel
def usual_penalty(work: Workspace, k: int, c: int) -> float:
    compliance = work.channels[k, c].compliance
    usual = _USUAL_INPUT if c < work.fixed.nu else _USUAL_OUTPUT
    return float(usual / compliance) if compliance > 0.0 else 0.0


@kernel
def least_penalty(work: Workspace, k: int, c: int) -> float:
    limited = work.channels[k, work.channels[k, c].twin].limited
    return usual_penalty(work, k, c) * (LEAST if limited else UNLIMITED)


@routine
def choose_cold(work: Workspace) -> None:
    for k in range(len(work.channels)):
        for c in range(work.channels.shape[1]):
            work.channels[k, c].next_penalty = usual_penalty(work, k, c) * (c < work.fixed.nu)


@routine
def choose_stiff(work: Workspace) -> None:
    """With these, one iteration finds the multipliers that hold the inputs where they are."""
    for k in range(len(work.channels)):
        for c in range(work.channels.shape[1]):
            channel = work.channels[k, c]
            channel.kept_penalty = channel.next_penalty
            channel.next_penalty *= _STIFFNESS if c < work.fixed.nu else 1.0


@routine
def choose_kept(work: Workspace) -> None:
    for k in range(len(work.channels)):
        for channel in work.channels[k]:
            channel.next_penalty = channel.kept_penalty


@routine
def adopt(work: Workspace) -> int:
    """Put the next penalties in force, keeping the multipliers ρ(z − y).

    Returns the number of steps up to the last that changed.
    """
    changed = 0
    for k in range(len(work.channels)):
        work.steps[k].outputs = 0
        for c in range(work.channels.shape[1]):
            channel, old = work.channels[k, c], work.penalties[k, c]
            penalty = work.penalties[k, c] = channel.next_penalty
            if penalty > 0.0 and c >= work.fixed.nu:
                work.steps[k].outputs = c + 1 - work.fixed.nu
            if penalty == old:
                continue
            changed = k + 1
            if old > 0.0:
                scale_multipliers(work, k, c, old / penalty if penalty > 0.0 else 0.0)
            if penalty > 0.0:
                ratio = penalty / usual_penalty(work, k, c)
                mildness = min(ratio, 1 / ratio) ** _RELAXATION_FADE
                channel.relaxation = 1 + (_RELAXATION - 1) * mildness
                channel.leak = penalty / (penalty + channel.soft_weight)
                channel.sensitivity = max(1.0, penalty * channel.compliance) / channel.reach
    return changed


@vector_kernel
def scale_multipliers(work: Workspace, k: int, c: int, factor: float) -> None:
    z, y = work.z[k], work.y[k]
    for i in range(work.channels[k, c].start, work.channels[k, c].end):
        z[i] = y[i] + factor * (z[i] - y[i])
