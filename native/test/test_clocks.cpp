#include "rig.hpp"

namespace {

Settings simulated() {
  Settings s = settings();
  s.clock = kClock;
  return s;
}

}  // namespace

TEST(each_slot_is_taken_once_even_if_they_do_not_divide_the_period) {
  Timetable timetable(100, 7);
  timetable.begin(5);
  std::int64_t count = 0;
  for (Time now = 0; now < 305; ++now) {
    if (const auto slot = timetable.take(now)) {
      EQUAL(slot->period * 7 + slot->index, count);
      EQUAL(now, 5 + count++ * 100 / 7);
      EQUAL(slot->due, now);
    }
  }
  EQUAL(count, 21);
}

TEST(simulated_ticks_follow_the_clock_and_deadlines_do_not) {
  Rig rig(simulated());
  rig.run_until(kSecond);
  EQUAL(rig.sent(), {});
  rig.set_clock(5 * kSecond);
  rig.offer(rig.answer({1, 2, 3, kSafe}));
  rig.set_clock(5 * kSecond + kPeriod - 1);
  rig.run_until(2 * kSecond);
  EQUAL(rig.sent(), {1});
  rig.set_clock(5 * kSecond + kPeriod);
  rig.run_until(3 * kSecond);
  EQUAL(rig.sent(), {1, 2});
  EQUAL(rig.port.commands[1].stamp, 5 * kSecond + kPeriod);
}

TEST(a_fast_clock_is_read_seldom_and_releases_no_later_for_that) {
  Settings s = simulated();
  s.period = 100 * kMs;
  Rig rig(s);
  int readings = 0;
  Time read_at = 0;
  for (Time time = kMs; time <= kSecond; time += kMs) {
    rig.now = time;
    if (time < read_at) continue;
    rig.set_clock(time);
    read_at = time + rig.tick.nap();
    ++readings;
  }
  CHECK(readings < 150);
  EQUAL(rig.port.commands.size(), 10);
  for (const Sent& sent : rig.port.commands) EQUAL(sent.stamp % s.period, kMs);
}

TEST(a_clock_that_goes_back_ends_the_plan) {
  Rig rig(simulated());
  rig.set_clock(5 * kSecond);
  rig.offer(holding(rig.answer({1, 2, 3, 3.5})));
  rig.set_clock(kSecond);
  rig.run_until(kDeadline);
  rig.set_clock(kSecond + kPeriod);
  rig.run_until(2 * kDeadline);
  EQUAL(rig.sent(), {1, 1.5, 1.5});
  EQUAL(rig.exchange->last_release().jumps, 1);
  EQUAL(rig.port.commands[1].stamp, kSecond);
}
