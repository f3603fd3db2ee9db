"""One problem's times for us and for each peer, and how a peer's best setting is found."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

OURS = "Ours"
ACCURACY = 1e-5
"""Of the first input, in every step."""
_LONG = 2.0
"""Seconds of a loop, from which one repeat is enough."""
_GIVE_UP = 5.0
"""A setting is dropped once it has taken this many times as long as the quickest peer, and has
a worse step than another."""


@dataclass
class Race:
    family: str
    problem: str
    seconds: dict[str, list[float]]
    """By solver: of each step of a closed loop, or of each instance. A stopped peer is left out."""
    notes: dict[str, str] = field(default_factory=dict)
    """Further columns of the table."""

    def best_peer(self, measure):
        """By `np.median` or `np.max`: its name and its figure."""
        figures = {name: measure(times) for name, times in self.seconds.items() if name != OURS}
        return min(figures.items(), key=lambda pair: pair[1])

    def lead(self, measure):
        return self.best_peer(measure)[1] / measure(self.seconds[OURS])


@dataclass
class Setting:
    """One way to run a solver through a closed loop."""

    solver: str
    start: Callable[[float], Callable[[int], tuple[float, np.ndarray]]]
    """From a tolerance to a cold solver: the function from a step to its time and first input."""
    tolerances: tuple[float, ...] = (0.0,)
    """The loosest first."""
    time_limit: float = math.inf
    """Of a step. One that reaches it is stopped, and drops the setting."""


def closed_loops(ours, settings, truth, seconds):
    """By solver, each step's least time over the repeats, and over its settings that are accurate.

    The repeats go in turns, so that a slow spell of the machine falls on all alike.
    """
    times, passed, quickest, steadiest = {}, [], math.inf, math.inf
    for setting in settings:
        for tolerance in setting.tolerances:
            found = _run(setting, tolerance, truth, max(_GIVE_UP * quickest, 0.02), steadiest)
            if found != "inexact":
                break
        if isinstance(found, list):
            passed.append((setting, tolerance, found))
            quickest, steadiest = min(quickest, sum(found)), min(steadiest, max(found))
    mine = _run(ours, 0.0, truth, math.inf, math.inf)
    assert isinstance(mine, list), "our own inputs are not within the accuracy"
    passed.append((ours, 0.0, mine))
    end, rounds = time.monotonic() + seconds, 0
    while rounds < (2 if quickest < _LONG else 1) or time.monotonic() < end:
        rounds += 1
        for setting, tolerance, least in passed:
            # One that cannot win needs no exact figure.
            can_win = sum(least) < 2 * quickest or max(least) < 2 * steadiest
            if can_win or setting is ours:
                step = setting.start(tolerance)
                least[:] = [min(before, step(k)[0]) for k, before in enumerate(least)]
    for setting, _, least in passed:
        times.setdefault(setting.solver, []).append(least)
    return {solver: np.min(runs, axis=0).tolist() for solver, runs in times.items()}


def _run(setting, tolerance, truth, budget, worst):
    step, times = setting.start(tolerance), []
    for k, wanted in enumerate(truth):
        spent, first = step(k)
        times.append(spent)
        if spent >= setting.time_limit or (sum(times) > budget and max(times) > worst):
            return "slow"
        if not np.abs(first - wanted).max() <= ACCURACY:
            # A tighter tolerance would only be slower still.
            return "slow" if min(times) > worst else "inexact"
    return times
