"""An uncertain quantity, and the risk that a plan may take with it."""

import hashlib
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array, frozen
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.arguments import Validated
from symmpc_ros.solvers.scenario_approach import violation_bound

MAX_SCENARIOS = 10**7
# A sampler is always asked for this many, so that a smaller risk only adds to the same scenarios.
_BLOCK = 1024


@dataclass(frozen=True, eq=False)
class Chance(Validated):
    """An uncertain quantity δ, and the probability with which a plan may violate constraints.

    The solver draws scenarios of δ and keeps the constraints in all of them. Give `risk`,
    `scenarios` or both. Use it as a term of a linear `Problem`, or as the `chance` of a `LocalQp`
    or `LocalProgram`.

    Args:
        samples: An array with an independent value of δ in each row, or a function `(rng, count)`
            that draws such an array from the NumPy generator that it is given. In a `Problem`, a
            sample holds one value of the parameter for the whole horizon, or one for each step,
            beginning with the steps of the dead time.
        risk: The largest acceptable probability that a plan violates any uncertain constraint.
        confidence: The probability, over the draw of the scenarios, that the bounds on the risk are
            true.
        scenarios: The number of scenarios to use. By default it is the fewest that give `risk`.
        seed: The seed of the random generator that draws the scenarios.
        agents: The number of agents whose combined risk is bounded by `risk`.
        agent: This agent's number, if its scenarios are private. With None, all agents use the same
            scenarios.
        support: The most scenarios that can determine all agents' plans together. Give it if you
            know a smaller number than the count of uncertain constraints or of variables.
        parameter: In a `Problem`, the name of the model parameter to which δ is added. It may be
            left out if the model has only one.
    """

    samples: Any
    risk: float | None = None
    _: KW_ONLY
    confidence: float = 0.999
    scenarios: int | None = None
    seed: int = 0
    agents: int = 1
    agent: int | None = None
    support: int | None = None
    parameter: str = ""

    def __post_init__(self) -> None:
        if self.risk is None and self.scenarios is None:
            raise InputError("give a risk, or a number of scenarios")
        for name in ("risk", "confidence")[self.risk is None :]:
            if not 0 < (value := checks.number(name, getattr(self, name))) < 1:
                raise InputError(f"{name} must lie between 0 and 1, got {value:g}")
        ranges = {"scenarios": (1, MAX_SCENARIOS), "seed": (0, 2**53), "agents": (1, 10**4)}
        for name, (low, high) in (ranges | {"agent": (0, 10**4), "support": (1, 10**4)}).items():
            if getattr(self, name) is not None or name in ("seed", "agents"):
                self._set(name, checks.integer(name, getattr(self, name), low, high))
        if not callable(self.samples):
            self._set("samples", frozen(_as_rows("samples", self.samples, -1)))

    @property
    def is_private(self) -> bool:
        """Internal. Whether each agent draws its own scenarios."""
        return self.agent is not None

    @property
    def doubt(self) -> float:
        """Internal. Half of 1 − confidence, for each of the bounds before and after the solve."""
        return (1 - self.confidence) / 2

    @cached_property
    def first_block(self) -> Array:
        """Internal. The first block of scenarios, one in each row."""
        return next(self.blocks(_BLOCK))

    @property
    def width(self) -> int:
        """Internal. The number of entries of δ."""
        return int(self.first_block.shape[1])

    @property
    def digest(self) -> bytes:
        """Internal. It is the same for agents with the same scenarios."""
        return hashlib.blake2b(self.first_block.tobytes()).digest()

    def blocks(self, count: int) -> Iterator[Array]:
        """Internal. The first `count` scenarios, which each call draws again with equal values."""
        rng = np.random.default_rng([self.seed, 0 if self.agent is None else self.agent + 1])
        if not callable(self.samples):
            order = rng.permutation(len(self.samples))[:count]
            yield from (self.samples[order[at : at + _BLOCK]] for at in range(0, count, _BLOCK))
            return
        for done in range(0, count, _BLOCK):
            yield _as_rows("the sampler's result", self.samples(rng, _BLOCK), _BLOCK)[
                : count - done
            ]

    def bound(self, count: int, own_support: int) -> float:
        """Internal. The prior bound for all `agents`, if each has such a support and count."""
        return _bound(count, *self._terms(own_support))

    def count_for(self, own_support: int) -> int:
        """Internal. The number of scenarios to use. Too few samples raise `InputError`."""
        held = MAX_SCENARIOS if callable(self.samples) else len(self.samples)
        if self.scenarios is not None and self.scenarios > held:
            raise InputError(f"scenarios is {self.scenarios}, but there are only {held} samples")
        most = self.scenarios or held
        if self.risk is None:
            return most
        needed = _needed(self.risk, *self._terms(own_support))
        if needed > most:
            least = self.bound(most, own_support)
            offer = f"a risk of {rounded_up(least):g}" if least < 0.99 else "no bound at all"
            wanted = f"{needed}" if needed < 100 * MAX_SCENARIOS else "far more"
            raise InputError(
                f"{most} samples are too few for a risk of {self.risk:g} with a confidence of "
                f"{self.confidence:g}, which needs {wanted}; they give {offer}"
            )
        return self.scenarios or needed

    def _terms(self, own_support: int) -> tuple[int, float, int, bool]:
        together = 1 if self.is_private else self.agents
        support = self.support or together * own_support
        return support, self.doubt, self.agents // together, self.support is not None


def rounded_up(value: float) -> float:
    """To two digits, so that a risk that is offered can be asked for."""
    unit = 10 ** (np.floor(np.log10(value)) - 1) if value > 0 else 1.0
    return float(f"{np.ceil(value / unit) * unit:.2g}")


def _as_rows(name: str, given: Any, count: int) -> Array:
    values = checks.array(name, given, (count, *[-1] * (checks.rank(name, given) - 1)))
    if not values.size:
        raise InputError(f"{name} is empty")
    return values.reshape(len(values), -1)


@lru_cache(maxsize=4096)
def _bound(count: int, support: int, doubt: float, agents: int, is_joint: bool) -> float:
    """`agents` have private scenarios, and `is_joint` says that the support is that of them all."""
    if not support:
        return 0.0
    union = agents * violation_bound(count, support, doubt / agents, form="binomial")
    if is_joint and agents > 1:
        return min(union, violation_bound([count] * agents, support, doubt))
    return union


@lru_cache(maxsize=1024)
def _needed(risk: float, *terms: Any) -> int:
    counts = range(1, 100 * MAX_SCENARIOS)
    return 1 + bisect_left(counts, True, key=lambda count: _bound(count, *terms) <= risk)
