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

  static Now read() { return {read_clock(CLOCK_MONOTONIC), read_clock(CLOCK_REALTIME)}; }
};

}  // namespace symmpc
