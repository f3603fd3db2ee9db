// Wakes a sleeping thread. Ringing takes no lock, and is safe in a signal handler.
#pragma once

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <climits>

#include "time.hpp"

namespace symmpc {

class Bell {
 public:
  // Read this before looking for work, so that a ring in between is not slept through.
  std::uint32_t rings() const { return rings_; }

  void ring() {
    ++rings_;
    syscall(SYS_futex, &rings_, FUTEX_WAKE_PRIVATE, INT_MAX, nullptr, nullptr, 0);
  }

  // For news that can wait while the sleeper has muted the bell.
  void ring_softly() {
    if (!muted) ring();
  }

  // `until` is on the monotonic clock. It may return sooner for no reason.
  void sleep(std::uint32_t rings_seen, Time until = kNever) {
    const timespec end{until / kSecond, until % kSecond};
    syscall(SYS_futex, &rings_, FUTEX_WAIT_BITSET_PRIVATE, rings_seen,
            until == kNever ? nullptr : &end, nullptr, FUTEX_BITSET_MATCH_ANY);
  }

  std::atomic<bool> muted{false};

 private:
  std::atomic<std::uint32_t> rings_{0};
};

}  // namespace symmpc
