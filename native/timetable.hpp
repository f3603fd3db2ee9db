// When commands are due. It is told the time, which may be the monotonic one or that of /clock.
#pragma once

#include <optional>

#include "time.hpp"

namespace symmpc {

struct Slot {
  std::int64_t period;  // counted from the first
  std::int64_t index;   // within that period
  Time due;
};

class Timetable {
 public:
  Timetable(Time period, std::int64_t slots_per_period)
      : period_(period), slots_(slots_per_period) {}

  void begin(Time first) {
    first_ = next_ = first;
  }

  Time next() const { return next_; }
  Time start_of(std::int64_t period) const { return first_ + period * period_; }

  // The latest that has come and has not been taken. Those before it are skipped.
  std::optional<Slot> take(Time now) {
    if (now < next_) return std::nullopt;
    const std::int64_t period = (now - first_) / period_;
    const std::int64_t index = ((now - start_of(period) + 1) * slots_ - 1) / period_;
    next_ = start_of(period) + (index + 1) * period_ / slots_;
    return Slot{period, index, start_of(period) + index * period_ / slots_};
  }

 private:
  Time period_;
  std::int64_t slots_;
  Time first_ = 0, next_ = kNever;
};

}  // namespace symmpc
