"""The solver's thread, on a fake clock."""

import queue
import threading

import pytest

from support.command import PATIENCE, wait_until
from support.scripted import SAFE, Scripted, ramp
from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.tick import Receipt, Source
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.schedule import Release
from symmpc_ros.realtime.ticker import Ticker


class Bench:
    """Each solve blocks until the test lets it go."""

    def __init__(self):
        self.now, self.gate, self.records = 0.0, threading.Semaphore(0), queue.SimpleQueue()
        self.controller = Scripted(self._answer)
        loop = ControlLoop(self.controller, ControllerSettings(period=1, failure_limit=4))
        self.ticker = Ticker(loop, self.records.put, lambda: self.now)
        self.ticker.resume()

    def _answer(self, observation):
        self.gate.acquire()
        return ramp(100 * observation.time, iterations=7)

    def release(self, second, *, starts=True):
        solves = len(self.controller.observations)
        self.now, release = second, Release(second, second + 0.5)
        self.ticker.put(self.ticker.loop.read(Receipt("sensor", second * 10**9, 0), lambda: 0.0))
        self.ticker.release(release, second * 10**9)
        if starts:
            wait_until(lambda: len(self.controller.time_limits) > solves)
        return release

    def finish(self):
        self.gate.release()
        return self.next_record()

    def next_record(self):
        record = self.records.get(timeout=PATIENCE)
        self.last = record
        return record.source, record.command[0]


@pytest.fixture
def bench():
    bench = Bench()
    yield bench
    bench.gate.release(10)
    bench.ticker.close()
    assert bench.records.empty(), "a tick was answered twice"


def test_an_answer_goes_out_at_once_and_only_once(bench):
    release = bench.release(1)
    bench.now = 1.2
    assert bench.finish() == (Source.SOLUTION, 100)
    assert bench.last.latency == pytest.approx(0.2)
    assert 0.3 < bench.controller.time_limits[0] < 0.5
    bench.ticker.expire(release)


def test_the_tick_does_not_wait_and_the_next_solve_gets_the_time_that_is_left(bench):
    bench.release(1)
    bench.finish()
    bench.ticker.expire(bench.release(2))
    assert bench.next_record() == (Source.LAST_PLAN, 101)
    bench.release(3, starts=False)
    bench.now = 3.4
    bench.gate.release()
    assert bench.finish() == (Source.SOLUTION, 300)
    assert bench.controller.time_limits[-1] < 0.1
    assert bench.last.late_iterations == 7


def test_an_answer_after_the_deadline_is_late_even_if_the_tick_thread_has_not_noticed(bench):
    bench.release(1)
    bench.now = 1.51
    assert bench.finish() == (Source.SAFE, SAFE)
    assert bench.last.deadline_missed


def test_a_stuck_controller_latches(bench):
    for second in range(1, 6):
        bench.ticker.expire(bench.release(second, starts=second == 1))
        assert bench.next_record() == (Source.SAFE, SAFE)
        assert bench.last.latched == (second >= 4)
    assert "still running" in bench.last.cause


def test_a_solve_keeps_its_priority_only_while_it_is_in_time(bench, monkeypatch):
    priorities = []
    monkeypatch.setattr(
        "symmpc_ros.realtime.ticker.set_priority", lambda _, p: priorities.append(p)
    )
    bench.ticker.resume(priority=9)
    bench.ticker.expire(bench.release(1))
    bench.next_record()
    bench.gate.release()
    bench.release(2)
    bench.finish()
    assert priorities == [9, 0, 9]


def test_a_command_that_cannot_be_sent_becomes_the_safe_one_and_the_thread_lives_on(bench):
    bench.ticker._emit = lambda r: 1 / 0 if r.command[0] == 100 else bench.records.put(r)
    bench.release(1)
    assert bench.finish() == (Source.SAFE, SAFE)
    assert "could not be sent: ZeroDivisionError" in bench.last.cause
    bench.release(2)
    assert bench.finish() == (Source.SOLUTION, 200)


def test_nothing_follows_the_safe_command_of_a_stop(bench):
    release = bench.release(1)
    bench.ticker.stop(10**9, "deactivated")
    assert bench.next_record() == (Source.SAFE, SAFE)
    bench.gate.release()
    bench.ticker.expire(release)
    bench.release(2, starts=False)
    bench.ticker.resume()
    bench.release(3)
    assert bench.finish() == (Source.SOLUTION, 300)
    assert bench.last.reset
