"""One entry of an estimator's memory."""

from dataclasses import dataclass, field

from symmpc_ros.core.checks import Array
from symmpc_ros.estimation.unknowns import Belief

Readings = dict[str, Array]


@dataclass(eq=False)
class Moment:
    """The end of a step of the filter, with the readings that were taken then."""

    time: float
    seconds: float
    u: Array
    seen: Array
    """The input that its readings saw."""
    p: Array
    prior: Belief
    posterior: Belief
    added: Array
    """The variances that the step has added."""
    strikes: dict[str, int]
    """Each sensor's outliers in a row."""
    taken: list[tuple[float, Readings]] = field(default_factory=list)
    used: Readings = field(default_factory=dict)
    rejected: list[str] = field(default_factory=list)
    arrived: bool = False
    """Whether a moving horizon has carried its arrival cost on to here."""
