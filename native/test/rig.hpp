// A tick on a fake clock, started at zero, with the test in Python's place.
#pragma once

#include <memory>

#include "../tick.hpp"
#include "check.hpp"
#include "fake_port.hpp"

constexpr double kSafe = -9;
constexpr Time kEpoch = 1000 * kSecond;  // of the wall clock
constexpr auto kLastPlan = static_cast<std::int64_t>(Reason::kLastPlan);
constexpr auto kStale = static_cast<std::int64_t>(Reason::kStale);
constexpr auto kLatched = static_cast<std::int64_t>(Reason::kLatched);
constexpr auto kSignal = static_cast<std::int64_t>(Reason::kSignal);

struct Rig {
  explicit Rig(Settings given = settings(), Table start = table(Kind::kStart, 0, 0, 0, {kSafe}, false))
      : config(std::move(given)) {
    start.time = 0;
    offer(start);
  }

  // Every test thereby checks that the tick allocates nothing.
  void advance() {
    const std::int64_t before = check::allocations();
    wake_at = tick.advance({now, now + kEpoch});
    EQUAL(check::allocations(), before);
    if (reports) reporter.publish_waiting();
  }

  void run_until(Time end) {
    while (wake_at <= end) {
      now = wake_at;
      advance();
    }
    now = end;
  }

  void set_clock(Time time) {
    port.clock = message(0, time);
    advance();
  }

  bool offer(const Table& given) {
    const Bytes bytes = packed(given);
    Table& blank = *exchange->blank();
    read_table(bytes.data(), bytes.size(), config, blank);
    const bool is_taken = reporter.hand_over(*exchange, blank);
    advance();
    return is_taken;
  }

  Table answer(Values rows, bool plain = true) const {
    const Release release = exchange->last_release();
    return table(Kind::kAnswer, exchange->sequence(), release.tick, release.stamp, rows, plain);
  }

  Values sent() const { return column(port.commands, &Sent::value); }
  std::vector<std::int64_t> reasons() const { return column(port.statuses, &Told::reason); }

  Settings config;
  FakePort port;
  std::unique_ptr<Exchange> exchange = std::make_unique<Exchange>();
  Reporter reporter{config, port};
  Tick tick{config, port, *exchange, reporter};
  Time now = 0, wake_at = kNever;
  bool reports = true;
};
