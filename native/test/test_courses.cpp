// Tables that are courses: a command is a position and its velocity, which lead to rest.
#include <cmath>

#include "rig.hpp"

namespace {

// A parabola that comes to rest at 9 after three periods. Its velocities are in units a second.
const Values kCourse{0, 600, 5, 400, 8, 200, 9, 0};
double parabola(double periods) { return 9 - std::pow(std::max(3 - periods, 0.0), 2); }

Table course(Kind kind, std::int64_t sequence, std::int64_t tick, Values rows, std::int64_t ahead) {
  Table t = table(kind, sequence, tick, kEpoch, {0, 0}, false);
  t.planned = 0;
  t.values = std::move(rows);
  for (auto& form : t.forms) form[0].copies = {{{kValue, 8}, ahead, 0}};
  return t;
}

Settings course_settings() {
  Settings s = settings(4);
  s.size = 2;
  s.slopes = {1, kLinear};
  return s;
}

struct CourseRig : Rig {
  explicit CourseRig(std::int64_t ahead = 0)
      : Rig(course_settings(), course(Kind::kStart, 0, 0, {0, 0}, 0)) {
    offer(course(Kind::kAnswer, 0, exchange->last_release().tick, kCourse, ahead));
  }
};

}  // namespace

TEST(a_course_goes_on_smoothly_while_no_answer_comes) {
  for (const std::int64_t ahead : {0, 2}) {
    CourseRig rig(ahead);
    rig.run_until(5 * kPeriod);
    const Values sent = rig.sent();
    EQUAL(sent.size(), std::size_t{21});
    for (std::size_t slot = 1; slot < sent.size(); ++slot) {
      CHECK(std::abs(sent[slot] - parabola(slot / 4.0 + ahead)) < 1e-12);
    }
  }
}

TEST(a_signal_lets_the_course_run_out) {
  CourseRig rig;
  rig.tick.stop_at(kMs);
  rig.advance();
  rig.run_until(kSecond);
  const Values sent = rig.sent();
  CHECK(std::abs(sent.at(6) - parabola(1.5)) < 1e-12);
  EQUAL(sent.back(), 9.0);
  EQUAL(rig.reasons().back(), kSignal);
}

TEST(a_copy_from_outside_a_row_is_refused) {
  Table t = course(Kind::kAnswer, 0, 1, kCourse, 0), into;
  t.forms[0][0].copies[0].entry = 2;
  const Bytes bytes = packed(t);
  bool is_refused = false;
  try {
    read_table(bytes.data(), bytes.size(), course_settings(), into);
  } catch (const std::invalid_argument&) {
    is_refused = true;
  }
  CHECK(is_refused);
}
