"""The order of fallbacks, the latch and the inputs, with no clock at all."""

import numpy as np
import pytest

from support.scripted import SAFE, Scripted, ramp
from symmpc_ros.control import ControllerSettings, Plan
from symmpc_ros.control.tick import Receipt, Source
from symmpc_ros.errors import InputError
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.solvers import Status

SECOND = 10**9


class Bench:
    def __init__(self, **settings):
        self.controller, self.time = Scripted(), 100
        self.loop = ControlLoop(self.controller, ControllerSettings(period=1, **settings))

    def send(self, value, at):
        self.loop.put(self.loop.read(Receipt("sensor", at * SECOND, 0), lambda: value))

    def tick(self, answer=None, *, value=10.0, late=False, advance=1):
        self.time += advance
        if value is not None:
            self.send(value, self.time)
        self.controller.answer = answer or Scripted().answer
        tick, outcome = self.loop.open(self.time * SECOND), None
        if not tick.objection:
            self.loop.start(tick)
            outcome = self.loop.solve(tick, None)
        return self.loop.close(tick, None if late else outcome)


def seen(record):
    return record.source, record.command[0]


def crash(_observation):
    raise ZeroDivisionError("oops")


@pytest.mark.parametrize(
    ("plan", "source"),
    [
        (ramp(5), Source.SOLUTION),
        (ramp(5, status=Status.FEASIBLE), Source.BEST_SO_FAR),
        (ramp(5, status=Status.TIME_LIMIT, feasible=True), Source.BEST_SO_FAR),
    ],
)
def test_a_usable_answer_goes_out_with_its_expiry(plan, source):
    record = Bench().tick(lambda _: plan)
    assert seen(record) == (source, 5)
    assert record.valid_until - record.stamp == 2 * SECOND


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (crash, "raised ZeroDivisionError: oops"),
        (lambda _: None, "raised"),
        (lambda _: ramp(np.nan), "not finite"),
        (lambda _: ramp(5000), "outside the actuators' limits"),
        (lambda _: Plan(np.zeros((3, 2))), "shape (steps, 1), got (3, 2)"),
        (lambda _: ramp(status=Status.TIME_LIMIT), "time_limit"),
        (lambda _: ramp(status=Status.INFEASIBLE, detail="x is broken"), "infeasible: x is broken"),
    ],
)
def test_a_failure_gets_the_last_plan_for_a_while_and_then_the_safe_command(answer, cause):
    bench = Bench(plan_ticks=2)
    bench.tick()
    records = [bench.tick(answer) for _ in range(3)]
    expected = [(Source.LAST_PLAN, 11), (Source.LAST_PLAN, 12), (Source.SAFE, SAFE)]
    assert [seen(record) for record in records] == expected
    assert all(cause in record.cause for record in records)
    assert seen(bench.tick(value=20.0)) == (Source.SOLUTION, 20)


def test_a_late_answer_is_never_used_and_skipped_periods_move_the_plan_on():
    bench = Bench()
    bench.tick()
    first = bench.tick(value=500.0, late=True)
    assert (seen(first), first.deadline_missed) == ((Source.LAST_PLAN, 11), True)
    assert seen(bench.tick(value=500.0, late=True, advance=2)) == (Source.LAST_PLAN, 13)


def test_failures_in_a_row_latch_until_a_reset_and_not_until_a_jump():
    bench = Bench(failure_limit=3)
    for answer in (crash, crash, None, crash, crash):
        assert not bench.tick(answer).latched
    assert seen(bench.tick(late=True)) == (Source.SAFE, SAFE)
    steps = len(bench.controller.observations)
    for advance in (1, -50, 1):
        record = bench.tick(advance=advance)
        assert (record.latched, record.source) == (True, Source.SAFE)
    assert len(bench.controller.observations) == steps
    bench.loop.request_reset()
    assert seen(bench.tick()) == (Source.SOLUTION, 10)


def test_missing_and_stale_input_get_the_safe_command_and_end_the_plan():
    bench = Bench()
    assert bench.tick(value=None).cause == "no message on sensor yet"
    bench.tick()
    records = [bench.tick(value=None) for _ in range(3)]
    assert [record.source for record in records] == [Source.SOLUTION] * 2 + [Source.SAFE]
    assert "sensor is 3 s old" in records[-1].cause
    assert seen(bench.tick(crash)) == (Source.SAFE, SAFE)


def test_a_bad_message_gets_the_safe_command_and_never_reaches_the_controller():
    bench = Bench()
    bench.tick()
    for record in (bench.tick(value=np.nan), bench.tick(value=None)):
        assert seen(record) == (Source.SAFE, SAFE)
        assert "bad input on sensor" in record.cause
    assert seen(bench.tick()) == (Source.SOLUTION, 10)
    assert [sample.value for sample in bench.controller.observations[-1].samples] == [10]


def test_a_good_message_does_not_hide_a_bad_one_from_the_same_period():
    bench = Bench()
    bench.tick()
    bench.send(np.nan, at=101)
    assert bench.loop.must_object
    assert seen(bench.tick()) == (Source.SAFE, SAFE)
    assert seen(bench.tick()) == (Source.SOLUTION, 10)


def test_a_lifetime_that_leaves_gaps_between_commands_is_refused():
    with pytest.raises(
        InputError, match=r"period \+ deadline \(1.5\) must not exceed command_life"
    ):
        Bench(command_lifetime=1.2)


def test_a_stamp_from_the_future_is_refused_and_blocks_nothing():
    bench = Bench()
    bench.tick()
    bench.send(1.0, at=10**6)
    assert "ahead" in bench.tick(value=None).cause
    assert seen(bench.tick()) == (Source.SOLUTION, 10)


def test_the_controller_sees_each_sample_once_in_order_and_what_was_sent():
    bench = Bench()
    bench.tick()
    bench.tick(crash)
    for value, at in ((1.0, 103), (1.0, 103), (2.0, 102), (3.0, 104)):
        bench.send(value, at)
    bench.tick(value=None, advance=2)
    observation = bench.controller.observations[-1]
    assert [sample.value for sample in observation.samples] == [1, 3]
    assert [sent.value[0] for sent in observation.sent] == [11]


def test_a_jump_back_resets_the_controller():
    bench = Bench()
    bench.tick()
    record = bench.tick(value=7.0, advance=-90)
    assert (seen(record), record.reset, bench.controller.resets) == ((Source.SOLUTION, 7), True, 2)


def test_the_safe_command_may_hold_a_position_and_survives_its_own_failure():
    bench = Bench()
    bench.controller.safe_command = lambda latest: np.array([latest["sensor"].value])
    assert seen(bench.tick(crash, value=0.3)) == (Source.SAFE, 0.3)
    bench.controller.safe_command = crash
    assert seen(bench.tick(crash, value=0.4)) == (Source.SAFE, 0.3)
