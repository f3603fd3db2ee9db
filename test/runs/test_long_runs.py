"""What keeps a long run's memory flat."""

import tracemalloc

import numpy as np
import pytest

from symmpc_ros.control.tick import Source, TickRecord
from symmpc_ros.runs.spool import Spool
from symmpc_ros.runs.tally import Histogram, Tally


@pytest.mark.parametrize("length", [0, 1999, 2000, 5432])
def test_a_spool_behaves_as_a_list(length):
    spool, same = Spool.of(range(length)), list(range(length))
    assert (list(spool), len(spool)) == (same, length)
    for part in (slice(None, -1, 7), slice(-1, None), slice(1950, 2150), slice(None, None, -300)):
        assert spool[part] == same[part]
    with pytest.raises(IndexError):
        spool[length]


def test_percentiles_are_numpys_to_three_digits():
    seconds, histogram = np.random.default_rng(0).lognormal(-6, 1, 5000), Histogram()
    for value in seconds:
        histogram.add(value)
    expected = 1e3 * np.percentile(seconds, [50, 99, 100], method="inverted_cdf")
    assert list(histogram.milliseconds().values()) == pytest.approx(expected, rel=2e-3)


def test_neither_a_tally_nor_a_spool_grows_with_the_ticks():
    tally, spool = Tally(simulated=False), Spool()

    def held_after(numbers):
        for n in numbers:
            tally.add_tick(tick := TickRecord(n, n, np.zeros(1), n, Source.SAFE, f"cause {n}"))
            spool.append(tick)
        return tracemalloc.get_traced_memory()[0]

    held_after(range(3000))
    tracemalloc.start()
    try:
        early, late = held_after(range(3000, 4000)), held_after(range(4000, 14_000))
    finally:
        tracemalloc.stop()
    assert late - early < 5 * 10_000
    assert tally.fallbacks == len(tally.spells) + tally.spells_left_out == 14_000
