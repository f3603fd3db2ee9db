from itertools import pairwise

import numpy as np
import pytest

from symmpc_ros.apps.battery.schedule import Timetable, make_schedule


@pytest.mark.parametrize("seed", range(20))
def test_one_cell_at_a_time_for_exactly_its_duty(seed):
    rng = np.random.default_rng(seed)
    duties = rng.normal(size=30) * (rng.random(30) < 0.5)
    duties *= rng.choice([1, 0.4]) / np.abs(duties).sum()
    slots = make_schedule(duties, 60.0)
    assert sorted(slot.cell for slot in slots) == np.flatnonzero(duties).tolist()
    assert all(a.start + a.duration <= b.start for a, b in pairwise(slots))
    assert slots[-1].start + slots[-1].duration <= 60
    for slot in slots:
        assert slot.direction * slot.duration == pytest.approx(60 * duties[slot.cell])
    timetable = Timetable(duties, stamp=100.0, period=60.0)
    halves = timetable.connected(0, 117) + timetable.connected(117, 999)
    np.testing.assert_allclose(halves, 60 * duties, atol=1e-12)


def test_charging_and_discharging_take_turns():
    slots = make_schedule(np.array([0.1] * 5 + [-0.1] * 5), 1.0)
    assert np.abs(np.cumsum([slot.direction * slot.duration for slot in slots])).max() < 0.11
