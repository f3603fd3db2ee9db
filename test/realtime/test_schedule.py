"""Timing policy, on a fake clock."""

import math

import pytest

from symmpc_ros.errors import InputError
from symmpc_ros.realtime.interpreter import IdleCollector
from symmpc_ros.realtime.schedule import PeriodicTask, Schedule

SECOND = 10**9


def released(_release):
    return "released"


def expired(_release):
    return "expired"


def scheduled(period, deadline, on_deadline=None, schedule=None, **options):
    schedule, task = schedule or Schedule(), PeriodicTask(released, period, deadline, on_deadline)
    schedule.add(task, **options)
    return schedule, task


def test_releases_do_not_drift_however_late_each_wake_up_is():
    schedule, task = scheduled(1e-3, 1e-3)
    schedule.next_work(5.0)
    for _ in range(100_000):
        work = schedule.next_work(schedule.wake_at() + 3e-4)
    assert work.release.released_at == pytest.approx(105.0, abs=1e-9)
    assert (task.releases, task.skipped) == (100_001, 0)


def test_missed_periods_are_skipped_and_counted():
    schedule, task = scheduled(1.0, 0.5)
    schedule.next_work(0.0)
    assert schedule.next_work(0.9) is None
    release = schedule.next_work(4.2).release
    assert (release.released_at, release.deadline_at, release.skipped) == (4.0, 4.5, 3)
    assert schedule.next_work(4.3) is None
    assert (task.releases, task.skipped, schedule.wake_at()) == (2, 3, 5.0)


def test_the_earliest_deadline_goes_first():
    schedule, relaxed = scheduled(1.0, 0.9)
    _, urgent = scheduled(5.0, 0.1, schedule=schedule)
    _, middling = scheduled(1.0, 0.5, schedule=schedule)
    assert [schedule.next_work(0.0).task for _ in range(3)] == [urgent, middling, relaxed]


def test_the_deadline_callback_runs_only_for_an_unanswered_release():
    schedule, task = scheduled(1.0, 0.5, expired)
    first = schedule.next_work(0.0)
    assert schedule.next_work(0.49) is None
    late = schedule.next_work(0.5)
    assert (late.callback, late.release) == (expired, first.release)
    schedule.next_work(1.0).release.answered = True
    assert schedule.next_work(1.6) is None
    assert task.overruns == 1


def test_after_a_long_sleep_the_open_release_is_closed_before_the_next():
    schedule, _ = scheduled(1.0, 1.0, expired)
    schedule.next_work(0.0)
    assert [schedule.next_work(3.5).callback for _ in range(2)] == [expired, released]


def test_a_slow_plain_callback_is_an_overrun():
    schedule, task = scheduled(1.0, 0.5)
    schedule.finished(schedule.next_work(0.0), 0.4)
    schedule.finished(schedule.next_work(1.0), 1.6)
    assert task.overruns == 1


def test_the_deadline_runs_on_while_simulated_time_stands_still():
    schedule, task = scheduled(60.0, 1.0, expired, sim_time=True)
    schedule.clock_moved(task, 0, 7.0)
    assert schedule.wake_at() == math.inf
    schedule.clock_moved(task, 60 * SECOND, 10.0)
    schedule.queues_drained()
    assert schedule.next_work(10.0).release.sim_time == 60 * SECOND
    assert schedule.next_work(11.0).callback is expired
    assert schedule.next_work(500.0) is None


def test_a_fast_clock_releases_once_a_period_and_a_flood_delays_that_by_a_bounded_time():
    schedule, task = scheduled(0.1, 0.02, sim_time=True)
    delays = []
    for millisecond in range(1, 1001):
        now = millisecond / 1000
        schedule.clock_moved(task, millisecond * 10**6, now)
        if work := schedule.next_work(now):
            delays.append(now - work.release.released_at)
    assert len(delays) == 10
    assert max(delays) < 0.0061


def test_jumps_of_simulated_time():
    schedule, task = scheduled(10.0, 1.0, sim_time=True)
    releases = []
    for now, seconds in enumerate([10, 15, 45, 12, 21, 22]):
        schedule.clock_moved(task, seconds * SECOND, now)
        if work := schedule.next_work(now + 0.5):
            releases.append((seconds, work.release.skipped, work.release.jumped_back))
    assert releases == [(10, 0, False), (45, 2, False), (12, 0, True), (22, 0, False)]


def test_a_deadline_past_the_period_is_refused():
    with pytest.raises(InputError, match=r"deadline \(2\) must not exceed period \(1\)"):
        scheduled(1.0, 2.0)


def test_no_full_collection_inside_a_deadline():
    now, collections = 0.0, []
    collector = IdleCollector(lambda: now, lambda: collections.append(now))
    schedule, _ = scheduled(1.0, 0.5, expired)
    for tenth in range(300):
        now = tenth / 10
        while schedule.next_work(now):
            pass
        collector.offer(schedule.slack(now))
    assert collections == pytest.approx([10.5, 20.5])
