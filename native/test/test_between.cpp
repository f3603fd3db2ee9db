// The commands between two solves.
#include <cmath>

#include "rig.hpp"

namespace {

// The command at a quarter of the period, if 1 is planned and this has just been measured.
double corrected(const Bytes& measurement, bool is_angle = false) {
  Settings s = settings(4);
  s.measurements = kMeasurements;
  Rig rig(s);
  Table answer = rig.answer({1, 1, kSafe});
  answer.law = law(kEpoch);
  answer.law.angles = {is_angle};
  rig.offer(answer);
  rig.port.measurement = measurement;
  rig.run_until(kPeriod / 4);
  return rig.sent().at(1);
}

}  // namespace

TEST(a_plan_is_interpolated_but_the_step_to_the_safe_command_is_not) {
  Rig rig(settings(4));
  Table answer = rig.answer({0, 4, kSafe});
  answer.blended = 1;
  rig.offer(answer);
  rig.run_until(3 * kPeriod);
  // The third tick awaits its answer until the deadline, and holds the command until then.
  EQUAL(rig.sent(), {kSafe, 1, 2, 3, 4, 4, 4, 4, 4, 4, 4, kSafe, kSafe});
  EQUAL(rig.port.commands[5].stamp, kEpoch + 5 * kPeriod / 4);
  EQUAL(rig.reasons(), {kByPython, kLastPlan, kStale});
}

TEST(a_held_plan_does_not_move_on_while_an_answer_is_awaited) {
  Rig rig(settings(4));
  rig.offer(rig.answer({1, 2, kSafe}));
  rig.run_until(kPeriod + kMs);
  rig.offer(rig.answer({7, kSafe}));
  rig.run_until(2 * kPeriod - 1);
  EQUAL(rig.sent(), {kSafe, 1, 1, 1, 1, 7, 7, 7});
}

TEST(a_stop_is_not_stamped_before_the_command_that_it_ends) {
  Rig rig(settings(4));
  rig.offer(rig.answer({1, kSafe}));
  rig.run_until(kPeriod / 2);
  rig.offer(table(Kind::kStop, 1, 2, kEpoch + kMs, {kSafe}, false));
  EQUAL(rig.port.commands.back().stamp, kEpoch + kPeriod / 2);
}

TEST(the_law_compares_with_what_was_expected_at_the_measurements_time) {
  EQUAL(corrected(message(1.5, kEpoch)), 0.0);
  EQUAL(corrected(message(1.5, kEpoch + kPeriod / 4)), 0.5);
  EQUAL(corrected(message(1.5, 0)), 0.5);
}

TEST(the_law_keeps_the_limits) {
  EQUAL(corrected(message(100, kEpoch)), -5.0);
  EQUAL(corrected(message(-100, kEpoch)), 5.0);
}

TEST(the_error_of_an_angle_is_wrapped) {
  CHECK(std::abs(corrected(message(1.5 - 4 * M_PI, kEpoch), true)) < 1e-12);
}

TEST(a_measurement_of_no_use_leaves_the_planned_command) {
  Bytes renamed = message(3, kEpoch), longer = renamed;
  put(renamed, field(4), 1.0);
  longer.resize(200);
  for (const Bytes& measurement :
       {Bytes{}, Bytes(16), Bytes(1 << 20), renamed, longer, message(NAN, kEpoch),
        message(INFINITY, kEpoch), message(3, kEpoch - kPeriod), message(3, kEpoch + 2 * kPeriod)}) {
    EQUAL(corrected(measurement), 1.0);
  }
}

TEST(the_law_does_not_touch_the_safe_command) {
  Settings s = settings(4);
  s.measurements = kMeasurements;
  Rig rig(s);
  Table answer = rig.answer({1, kSafe});
  answer.law = law(kEpoch);
  rig.offer(answer);
  rig.run_until(kPeriod + kDeadline);
  rig.port.measurement = message(3, kEpoch + rig.now);
  rig.run_until(2 * kPeriod - 1);
  EQUAL(rig.sent().back(), kSafe);
}
