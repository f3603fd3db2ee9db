// What goes out when Python answers, is late, or says nothing.
#include "rig.hpp"

TEST(an_answer_goes_out_at_once_and_nothing_at_its_deadline) {
  Rig rig;
  rig.run_until(kMs);
  CHECK(rig.offer(rig.answer({1, 2, kSafe})));
  EQUAL(rig.sent(), {1});
  rig.run_until(kPeriod + kDeadline - 1);
  EQUAL(rig.sent(), {1});
  EQUAL(rig.port.commands[0].stamp, kEpoch);
  EQUAL(rig.port.commands[0].expiry, kEpoch + 2 * kPeriod);
}

TEST(silence_gets_the_plan_then_the_ramp_then_the_safe_command) {
  for (const bool plain : {true, false}) {
    Rig rig;
    Table answer = rig.answer({1, 2, 3, -3, kSafe}, plain);
    answer.planned = 3;
    rig.offer(answer);
    rig.run_until(5 * kPeriod + kDeadline);
    EQUAL(rig.sent(), {1, 2, 3, -3, kSafe, kSafe});
    EQUAL(rig.reasons(), {kByPython, kLastPlan, kLastPlan, kStale, kStale, kStale});
    EQUAL(column(rig.port.statuses, &Told::value), rig.sent());
    EQUAL(column(rig.port.statuses, &Told::sequence), {0, 1, 2, 3, 4, 5});
    EQUAL(rig.port.commands[5].stamp, kEpoch + 5 * kPeriod);
    EQUAL(rig.exchange->fallback(5).row, 4);
  }
}

TEST(with_no_answer_ever_each_tick_gets_the_safe_command) {
  Rig rig;
  rig.run_until(3 * kPeriod);
  EQUAL(rig.sent(), {kSafe, kSafe, kSafe});
}

TEST(an_answer_after_the_deadline_is_refused) {
  Rig rig;
  const Table late = rig.answer({1, kSafe});
  rig.run_until(kDeadline);
  CHECK(!rig.offer(late));
  rig.run_until(kPeriod + kDeadline);
  EQUAL(rig.sent(), {kSafe, kSafe});
}

TEST(unanswered_ticks_count_toward_the_latch) {
  Rig rig;
  Table answer = rig.answer({1, 2, kSafe});
  answer.latch_after = 3;
  rig.offer(answer);
  rig.run_until(5 * kPeriod);
  EQUAL(rig.reasons(), {kByPython, kLastPlan, kStale, kLatched, kLatched});
}

TEST(periods_that_were_slept_through_are_skipped_with_their_rows) {
  Rig rig;
  rig.offer(rig.answer({1, 2, 3, 4, 5, kSafe}));
  rig.now = 3 * kPeriod + kDeadline;
  rig.advance();
  EQUAL(rig.sent(), {1, 4});
  EQUAL(rig.port.statuses[1].skipped, 2);
}

TEST(a_tick_that_is_overtaken_by_the_next_still_gets_its_command) {
  Rig rig;
  rig.now = kPeriod;
  rig.advance();
  EQUAL(rig.sent(), {kSafe});
  EQUAL(rig.exchange->last_release().tick, 2);
}

TEST(a_brief_table_stops_unless_its_rest_has_come) {
  for (const bool has_rest : {false, true}) {
    Rig rig;
    Table brief = rig.answer({1, kSafe}, false);
    brief.brief = 1;
    rig.offer(brief);
    if (has_rest) CHECK(rig.offer(table(Kind::kRest, 1, 1, 0, {1, 2, kSafe}, false)));
    rig.run_until(2 * kPeriod);
    EQUAL(rig.sent(), {1, has_rest ? 2 : kSafe});
    EQUAL(rig.exchange->fallback(1).row, has_rest ? 1 : halt_after(0));
  }
}

TEST(nothing_follows_pythons_stop) {
  Rig rig;
  rig.offer(table(Kind::kStop, 0, 1, kEpoch, {kSafe}, false));
  rig.tick.stop_at(0);
  rig.now = kSecond;
  rig.advance();
  EQUAL(rig.reasons(), {kByPython});
  EQUAL(rig.wake_at, kNever);
}

TEST(a_signal_cuts_the_plan_short_with_the_safe_command) {
  Rig rig;
  rig.offer(rig.answer({1, 2, 3, 4, kSafe}));
  rig.tick.stop_at(kPeriod + kDeadline + kMs);
  rig.run_until(kSecond);
  EQUAL(rig.sent(), {1, 2, kSafe});
  EQUAL(rig.reasons(), {kByPython, kLastPlan, kSignal});
  EQUAL(rig.exchange->fallback(2).tick, kStopped);
}

TEST(a_stop_in_mid_plan_holds_where_the_plan_has_got_to) {
  Rig rig;
  rig.offer(holding(rig.answer({1, 2, 3, 3.5})));
  rig.run_until(2 * kPeriod);
  rig.tick.stop();
  rig.advance();
  EQUAL(rig.sent(), {1, 2, 2.5});
  EQUAL(column(rig.port.statuses, &Told::value), rig.sent());
  EQUAL(rig.exchange->fallback(2).row, halt_after(1));
}

TEST(the_ticks_can_start_again_after_a_forced_stop_but_not_after_a_signal) {
  for (const bool is_signal : {false, true}) {
    Rig rig;
    is_signal ? rig.tick.stop_at(0) : rig.tick.stop();
    rig.advance();
    rig.offer(table(Kind::kStart, 1, 0, 0, {kSafe}, false));
    rig.run_until(3 * kPeriod);
    EQUAL(rig.sent().size(), is_signal ? 2 : 4);
  }
}

TEST(statuses_that_do_not_fit_are_dropped_and_counted) {
  Rig rig;
  rig.reports = false;
  rig.run_until(3000 * kPeriod);
  rig.reporter.publish_waiting();
  EQUAL(rig.port.commands.size(), 3000);
  CHECK(rig.reporter.dropped() > 0);
  EQUAL(rig.port.statuses.size() + rig.reporter.dropped(), 3000);
}

TEST(a_publish_that_fails_is_counted_and_the_ticks_go_on) {
  Rig rig;
  rig.port.works = false;
  rig.run_until(2 * kPeriod);
  rig.port.works = true;
  rig.run_until(3 * kPeriod);
  EQUAL(rig.tick.failed_publishes(), 2);
  EQUAL(rig.sent(), {kSafe});
}
