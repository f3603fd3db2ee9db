"""How likely a plan that keeps all sampled constraints is to break an unseen one."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name

_COMMON, _PRIVATE = ("explicit", "binomial"), ("joint", "union")
_MOST_SAMPLES = 10**12
_MOST_SUPPORT = 10_000


def violation_bound(
    samples: int | Sequence[int], support: int, beta: float, *, form: str | None = None
) -> float:
    """Bound the probability that the solution of a scenario program violates a new scenario.

    The program must be convex, and its scenarios independent. Equation numbers are those of
    Prandini, Stursberg et al., UnCoVerCPS deliverable D2.2.

    Args:
        samples: The number of scenarios that all agents have in common, or a list with the number
            of each agent's private scenarios.
        support: The most scenarios that can determine the solution. The number of decision
            variables is always a valid choice.
        beta: The probability, between 0 and 1, that the bound is false.
        form: The formula. For common scenarios it is `explicit` (43), the default, or the tighter
            `binomial`. For private ones it is `joint` (54), the default, or `union` (Proposition
            2.1).

    Returns:
        The bound, which holds with confidence 1 − `beta`. A value of 1 or more guarantees nothing.
    """
    support = checks.integer("support", support, 1, _MOST_SUPPORT)
    if not 0 < checks.number("beta", beta) < 1:
        raise InputError(f"beta must lie between 0 and 1, got {beta:g}")
    private = checks.rank("samples", samples) > 0
    forms = _PRIVATE if private else _COMMON
    if form is not None and form not in forms:
        raise unknown_name(f"form for {'private' if private else 'common'} scenarios", form, forms)
    if not private:
        count = checks.integer("samples", samples, 0, _MOST_SAMPLES)
        if form == "binomial":
            return _binomial(count, support, beta)
        return float(_levels(count, support, math.log(beta))[-1])
    given = enumerate(checks.array("samples", samples, (-1,)))
    counts = [checks.integer(f"samples[{i}]", count, 0, _MOST_SAMPLES) for i, count in given]
    share = math.log(beta) - math.log(checks.integer("the number of agents", len(counts), 1))
    if form == "union":
        return float(sum(_levels(count, support, share)[-1] for count in counts))
    return _worst_split(counts, support, share - math.log(support + 1))


def samples_needed(
    bound: float, support: int, beta: float, *, agents: int | None = None, form: str | None = None
) -> int:
    """Return the fewest scenarios for which `violation_bound` is at most `bound`.

    Args:
        bound: The largest acceptable probability of a violation, between 0 and 1.
        support: The most scenarios that can determine the solution. The number of decision
            variables is always a valid choice.
        beta: The probability, between 0 and 1, that the bound is false.
        agents: The number of agents, if each has private scenarios; the result is then the count
            for each agent. None means that all agents use the same scenarios.
        form: The formula, as in `violation_bound`.
    """
    if not 0 < checks.number("bound", bound) < 1:
        raise InputError(f"bound must lie between 0 and 1, got {bound:g}")
    fleet = None if agents is None else checks.integer("agents", agents, 1, 10**6)

    def suffice(count: int) -> bool:
        samples: Any = count if fleet is None else [count] * fleet
        return violation_bound(samples, support, beta, form=form) <= bound

    if not suffice(_MOST_SAMPLES):
        raise InputError(f"a bound of {bound:g} needs more than {_MOST_SAMPLES:g} samples")
    return bisect_left(range(_MOST_SAMPLES), True, key=suffice)


def _levels(samples: int, support: int, log_beta: float) -> Array:
    """1 − (β / C(N, k))^(1 / (N − k)) for k = 0..support, by logarithms that cannot overflow."""
    k = np.arange(min(support + 1, samples))
    log_choices = np.concatenate([[0.0], np.cumsum(np.log((samples - k[:-1]) / k[1:]))])[: len(k)]
    levels = -np.expm1((log_beta - log_choices) / (samples - k))
    return np.pad(levels, (0, support + 1 - len(k)), constant_values=1.0)


def _binomial(samples: int, support: int, beta: float) -> float:
    """The ε at which fewer than `support` of the samples are violated with probability beta."""
    from scipy import stats  # Its quicker special.betainccinv needs SciPy 1.12.

    return (
        float(stats.beta.isf(beta, support, samples - support + 1)) if samples >= support else 1.0
    )


def _worst_split(counts: Sequence[int], support: int, log_beta: float) -> float:
    """Problem (54), by dynamic programming over the agents."""
    levels = {count: _levels(count, support, log_beta) for count in set(counts)}
    if all((np.diff(own, 2) <= 0).all() for own in levels.values()):
        # Each further constraint adds less, so the largest gains are the best split.
        gains = np.concatenate([np.diff(levels[count]) for count in counts])
        return float(sum(levels[count][0] for count in counts) + np.sort(gains)[-support:].sum())
    best = np.zeros(support + 1)
    for count in counts:
        own = levels[count]
        best = np.array([(best[: k + 1] + own[k::-1]).max() for k in range(support + 1)])
    return float(best[-1])
