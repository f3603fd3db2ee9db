"""What can be said of a plan's risk, from what each agent found in its scenarios."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.chance.afterwards import bound_by_breaches, bound_by_support
from symmpc_ros.solvers.chance.uncertainty import Chance, rounded_up

_ASKABLE = [float(f"{digits}e{power}") for power in range(-8, -1) for digits in range(10, 100)]


@dataclass(frozen=True)
class Risk:
    """Bounds on the probability that one plan violates a constraint.

    Read it from a plan's `risk`; `str(risk)` says it in words. The bounds assume that the samples
    are independent, and have the distribution of the real uncertainty.

    Args:
        asked: The risk that was asked for. It equals `before` if only `scenarios` was given.
        before: The bound that the number of scenarios gives, before any solve.
        bound: The bound for this plan. It is 1 if nothing can be guaranteed.
        confidence: The probability, over the draw of the scenarios, that the bounds are true.
        scenarios: The number of scenarios, of all agents together.
        support: The number of scenarios that determine the plan.
        broken: The number of scenarios that the plan violates, as it can with soft constraints.
        by_agent: With private scenarios, the bound for each agent's own constraints. It is empty
            otherwise.
        has_plan: A function that tells `attainable` whether a feasible plan exists at a given risk.
            It is None if this plan is feasible.
    """

    asked: float
    before: float
    bound: float
    confidence: float
    scenarios: int
    support: int
    broken: int = 0
    by_agent: tuple[float, ...] = ()
    has_plan: Callable[[float], bool] | None = field(default=None, repr=False, compare=False)

    @property
    def is_met(self) -> bool:
        """Whether `bound` is below 1 and at most the risk that was asked for."""
        return self.bound <= self.asked * (1 + 1e-9) and self.bound < 1

    @cached_property
    def attainable(self) -> float:
        """The smallest risk at which a feasible plan is known to exist, or 1 if there is none.

        For a feasible plan this is `bound`. Otherwise the search can take about ten solves.
        """
        has_plan = self.has_plan
        if has_plan is None:
            return self.bound
        risks = [self.asked] * (self.asked < 1) + [r for r in _ASKABLE if r > self.asked]
        return [*risks, 1.0][bisect_left(risks, True, key=has_plan)]

    def __getstate__(self) -> dict[str, Any]:
        return {"attainable": self.attainable, **vars(self), "has_plan": None}

    def __str__(self) -> str:
        if self.bound >= 1 and not self.broken and self.attainable < 1:
            if self.attainable <= self.asked:
                return f"a plan with a risk of {self.asked:.2g} exists, but this solve found none"
            return (
                f"no plan meets a risk of {self.asked:.2g}; one of {self.attainable:g} can be met"
            )
        if self.bound >= 1:
            cause = f"it breaks {self.broken} of {self.scenarios} scenarios" if self.broken else (
                "too few scenarios" if self.before >= 1 else "no plan keeps even a few scenarios"
            )  # fmt: skip
            return f"the plan's risk has no bound: {cause}"
        verdict = "" if self.is_met else f"the risk of {self.asked:.2g} is not met: "
        return (
            f"{verdict}this one plan breaks a limit with a probability of at most "
            f"{rounded_up(self.bound * (1 - 1e-9)):g}, at a confidence of {self.confidence:.6g} "
            "and for independent samples"
        )


class Evidence(NamedTuple):
    """Of one agent's plan. Scenarios are given by their numbers."""

    chance: Chance
    count: int  # type: ignore[assignment]
    own_support: int
    """The most that can shape its plan."""
    shifted_rows: int | None
    """How many rows are uncertain, if only their sides are."""
    shaping: set[int]
    broken: set[int]
    is_optimal: bool

    @property
    def keeps_first_bound(self) -> bool:
        """One support for each shifted row covers any plan, and a smaller one only the best."""
        covers_all = self.shifted_rows == self.own_support and self.chance.support is None
        return not self.broken and (self.is_optimal or covers_all)


def check_together(chances: Sequence[tuple[int, Chance, int]]) -> None:
    """Each agent's number, chance and count of scenarios must fit those of the others."""
    (first, model, count), seen = chances[0], dict[bytes, int]()
    for agent, chance, own in chances:
        who = f"agents {first} and {agent}"
        if (chance.is_private, chance.support) != (model.is_private, model.support):
            raise InputError(f"{who} must have the same `support`, and both an `agent` or neither")
        if not chance.is_private and chance.agents < len(chances):
            raise InputError(
                f"agent {agent}'s Chance must say agents={len(chances)} to have scenarios in "
                "common, or its own number as `agent` to keep them private"
            )
        if not chance.is_private and chance.digest != model.digest:
            raise InputError(
                f"{who} have other samples or seeds, so their scenarios are not common"
            )
        terms = [(one.risk, one.confidence, one.agents) for one in (chance, model)]
        if (chance.support or not chance.is_private) and (own != count or terms[0] != terms[1]):
            raise InputError(
                f"{who} must have the same number of scenarios, risk and confidence; "
                "where their problems differ, give all one `support`"
            )
        other = seen.setdefault(chance.digest, agent)
        if chance.is_private and other != agent and chance.first_block.std(axis=0).any():
            raise InputError(f"agents {other} and {agent} have the same private scenarios")


def risk_of(found: Sequence[Evidence], has_plan: Callable[[float], bool] | None = None) -> Risk:
    """That any of these agents breaks a limit. `has_plan` says that they have no usable plan."""
    is_private = found[0].chance.is_private
    groups = [[one] for one in found] if is_private else [list(found)]
    asked = before = doubt = 0.0
    afterwards = []
    scenarios = support = broken = 0
    for group in groups:
        chance, count = group[0].chance, group[0].count
        part = 1 / chance.agents if is_private else 1.0
        first = part * max(chance.bound(count, one.own_support) for one in group)
        shaping = set[int]().union(*(one.shaping for one in group))
        breaches = set[int]().union(*(one.broken for one in group))
        asked += first if chance.risk is None else part * chance.risk
        before, doubt = before + first, doubt + 2 * part * chance.doubt
        afterwards.append(_after(group, len(shaping), len(breaches), part * chance.doubt / 2))
        scenarios, support = scenarios + count, support + len(shaping)
        broken += len(breaches)
    stated = found[0].chance.support
    holds = all(one.keeps_first_bound for one in found) and (
        stated is None or (support <= stated and len(found) == found[0].chance.agents)
    )
    bound = 1.0 if has_plan else min(sum(afterwards), before if holds else 1.0, 1.0)
    figures = min(asked, 1.0), min(before, 1.0), bound, max(1 - doubt, 0.0)
    by_agent = tuple(afterwards) if is_private and not has_plan else ()
    return Risk(*figures, scenarios, support, 0 if has_plan else broken, by_agent, has_plan)


def _after(group: Sequence[Evidence], shaping: int, broken: int, doubt: float) -> float:
    rows, count = [one.shifted_rows for one in group], group[0].count
    if not broken:
        is_certain = all(one == 0 for one in rows)
        return 0.0 if is_certain else bound_by_support(count, shaping, doubt)
    if None in rows or broken == count:
        return 1.0
    return bound_by_breaches(count, broken, sum(filter(None, rows)), doubt)
