"""Bounds on the risk of a plan that is in hand."""

import math
from functools import lru_cache

from scipy import optimize, special


@lru_cache(maxsize=4096)
def bound_by_support(count: int, support: int, doubt: float) -> float:
    """If `support` of the `count` scenarios would have given the same plan.

    It is the root ε of doubt · P(X > k) = ε · N · P(X = k), with X binomial in N and ε, after
    Campi and Garatti, "Compression, generalization and learning" (2023). It is tighter than (50).
    """
    if support >= count:
        return 1.0
    log_choices = -special.betaln(support + 1, count - support + 1) - math.log(count + 1)

    def excess(risk: float) -> float:
        log_mass = log_choices + support * math.log(risk) + (count - support) * math.log1p(-risk)
        tail = special.betainc(support + 1, count - support, risk)
        return float(math.log(doubt * tail / (risk * count)) - log_mass)

    low, high = max(support, 0.5) / count, 1 - 1e-12
    return float(optimize.brentq(excess, low, high)) if excess(high) > 0 else 1.0


def bound_by_breaches(count: int, broken: int, rows: int, doubt: float) -> float:
    """If the plan breaks `broken` of the scenarios, which only shift the sides of so many rows.

    This is Campi and Garatti's bound for discarded scenarios (2011), for every number of them at
    once. Chernoff's bound stands in for the binomial tail, which would underflow.
    """
    used = broken + rows - 1
    if used >= count - 1:
        return 1.0
    log_choices = -special.betaln(broken + 1, rows) - math.log(used + 1)
    needed, share = (log_choices + math.log(count / doubt)) / count, used / count

    def excess(risk: float) -> float:
        return float(special.rel_entr(share, risk) + special.rel_entr(1 - share, 1 - risk) - needed)

    high = 1 - 1e-12
    return float(optimize.brentq(excess, share, high)) if excess(high) > 0 else 1.0
