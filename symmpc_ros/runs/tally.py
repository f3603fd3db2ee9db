"""A run's running totals. They take the same room however long it is."""

import math
from collections import Counter, deque
from collections.abc import Iterable

from symmpc_ros.control.plant import PlantRecord
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.tick import Source, TickRecord

_MOST_CAUSES = 5
_MOST_SPELLS = 1000
_MOST_WAITING = 20_000
_BINS_PER_DOUBLING = 256


class Histogram:
    """Of times in seconds, to three digits."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()
        self._least, self._greatest = math.inf, 0.0

    def add(self, seconds: float) -> None:
        if 0 < seconds < math.inf:
            self._counts[round(_BINS_PER_DOUBLING * math.log2(seconds))] += 1
            self._least, self._greatest = min(self._least, seconds), max(self._greatest, seconds)

    def bins(self) -> dict[float, int]:
        """The counts by milliseconds, in order."""
        least, greatest = self._least, self._greatest
        middles = Counter[float]()
        for place, count in sorted(self._counts.items()):
            middles[1e3 * min(max(2 ** (place / _BINS_PER_DOUBLING), least), greatest)] += count
        return middles

    def milliseconds(self) -> dict[str, float | None]:
        """The median, the 99th percentile and the greatest."""
        if not self._counts:
            return dict.fromkeys(("p50", "p99", "max"))
        return {"p50": self._at(0.5), "p99": self._at(0.99), "max": 1e3 * self._greatest}

    def _at(self, share: float) -> float:
        left = share * self._counts.total()
        return next(value for value, count in self.bins().items() if (left := left - count) <= 0)


class Spell:
    """A member's ticks in a row that had the same fallback."""

    def __init__(self, first: TickRecord) -> None:
        self.stamp, self.source, self.member = first.stamp, first.source, first.member
        self.cause, self.ticks = cause_of(first), 0


class Tally:
    """With a simulator, it counts the ticks while the plant ran: not those that waited for it to
    start, nor those after its end. Ticks and states may be added in any interleaving."""

    def __init__(self, *, simulated: bool) -> None:
        self._waiting = deque[TickRecord]() if simulated else None
        self.first: PlantRecord | None = None
        self.last: PlantRecord | None = None
        self.ticks: Counter[str] = Counter()
        self.latched: dict[str, bool] = {}
        self.deadline_misses = self.fallbacks = self.skipped_periods = 0
        self.has_acted = False
        self.solve_times, self.latencies = Histogram(), Histogram()
        self.causes: list[str] = []
        """The first few that differ."""
        self.warnings: dict[str, int] = {}
        """The same of the solutions that came with one, and the stamp at which each began."""
        self.spells: list[Spell] = []
        self.spells_left_out = 0
        self._spell: dict[str, Spell] = {}

    @classmethod
    def of(cls, log: RunLog) -> "Tally":
        tally = cls(simulated=bool(log.states))
        for state in (log.states[0], log.states[-1]) if log.states else ():
            tally.add_state(state)
        for tick in log.ticks:
            tally.add_tick(tick)
        tally.finish()
        return tally

    def add_state(self, state: PlantRecord) -> None:
        self.first, self.last = self.first or state, state
        self._count_those_passed()

    def add_tick(self, tick: TickRecord) -> None:
        if tick.stopping:
            return
        if self._waiting is None:
            self._count([tick])
        else:
            self._waiting.append(tick)
            self._count_those_passed()

    def finish(self) -> None:
        """Nothing more will be added."""
        if self._waiting:
            self._count(self._waiting)
            self._waiting.clear()

    def counts(self, tick: TickRecord) -> bool:
        first, last = self.first, self.last
        if first is None or last is None:
            return not tick.stopping
        is_after = last.finished and tick.stamp >= last.stamp
        return not (tick.stopping or tick.stamp < first.stamp or is_after)

    def _count_those_passed(self) -> None:
        waiting, last = self._waiting, self.last
        while waiting and (
            len(waiting) > _MOST_WAITING
            or (last and (last.finished or waiting[0].stamp < last.stamp))
        ):
            self._count([waiting.popleft()])

    def _count(self, ticks: Iterable[TickRecord]) -> None:
        for tick in filter(self.counts, ticks):
            self.ticks[tick.member] += 1
            self.latched[tick.member] = tick.latched
            self.deadline_misses += tick.deadline_missed
            self.skipped_periods += tick.skipped_periods
            self.has_acted |= tick.source is not Source.SAFE
            self.solve_times.add(tick.solve_time)
            self.latencies.add(tick.latency)
            if tick.source is Source.SOLUTION:
                self._spell.pop(tick.member, None)
                if tick.cause and len(self.warnings) < _MOST_SPELLS:
                    self.warnings.setdefault(cause_of(tick), tick.stamp)
            else:
                self._count_fallback(tick)

    def _count_fallback(self, tick: TickRecord) -> None:
        self.fallbacks += 1
        spell, cause = self._spell.get(tick.member), cause_of(tick)
        if len(self.causes) < _MOST_CAUSES and cause not in self.causes:
            self.causes.append(cause)
        if not spell or (spell.source, spell.cause) != (tick.source, cause):
            spell = self._spell[tick.member] = Spell(tick)
            if len(self.spells) < _MOST_SPELLS:
                self.spells.append(spell)
            else:
                self.spells_left_out += 1
        spell.ticks += 1


def cause_of(tick: TickRecord) -> str:
    return f"{tick.member}: {tick.cause}" if tick.member else tick.cause
