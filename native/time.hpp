// Times are whole nanoseconds.
#pragma once

#include <time.h>

#include <cstdint>
#include <limits>

namespace symmpc {

using Time = std::int64_t;
constexpr Time kSecond = 1'000'000'000;
constexpr Time kNever = std::numeric_limits<Time>::max();

inline Time read_clock(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return time.tv_sec * kSecond + time.tv_nsec;
}

// One moment, on the monotonic clock and on the one that stamps messages.
struct Now {
  Time steady;
  Time wall;

  // Again if the thread was interrupted between the two, which would shift the stamps.
  static Now read() {
    for (int attempt = 1;; ++attempt) {
      const Now now{read_clock(CLOCK_MONOTONIC), read_clock(CLOCK_REALTIME)};
      if (attempt == 3 || read_clock(CLOCK_MONOTONIC) - now.steady < 20'000) return now;
    }
  }
};

}  // namespace symmpc
