"""Which decision to branch on: the one whose choices have raised the bound most so far."""

from symmpc_ros.solvers._jit.compiled import kernel
from symmpc_ros.solvers.integer.anytime import cutoff, has_plan
from symmpc_ros.solvers.integer.hybrid.decisions import count_groups
from symmpc_ros.solvers.integer.hybrid.workspace import Search

# Until they have been tried, early steps go first, as they bound all later ones.
_DECAY = 0.9


@kernel
def forget_gains(s: Search) -> None:
    for step in range(s.gains.shape[1]):
        s.gains[0, step, :] = s.gains[1, step, :] = 0.0


@kernel
def promise_of(s: Search, step: int, group: int) -> float:
    """The geometric mean over its choices, since each of them must be closed."""
    product, count = 1.0, 0
    for option in range(s.layout.first_option[group], s.layout.first_option[group + 1]):
        if s.reach.possible[step, option]:
            gain, tries = s.gains[0, step, option], s.gains[1, step, option]
            product, count = product * ((gain + _DECAY**step) / (tries + 1)), count + 1
    return float(product ** (1 / max(count, 1)))


@kernel
def note_gain(s: Search, node: int, before: float) -> None:
    step, option = s.tree.nodes[node, 1] // count_groups(s.layout), s.tree.nodes[node, 2]
    if node and has_plan(s) and before < cutoff(s):
        s.gains[0, step, option] += min((s.tree.bounds[node] - before) / (cutoff(s) - before), 1.0)
        s.gains[1, step, option] += 1
