// Between Python and the tick thread, without locks. Python may wait; the tick never does.
//
// One atomic word holds the next command's sequence number and the count of tables handed over.
// Whoever first swaps it sends that command, so each number is used exactly once.
#pragma once

#include <algorithm>

#include "table.hpp"

namespace symmpc {

struct Release {
  std::int64_t tick;
  Time released_at;   // on the monotonic clock
  Time stamp;
  Time due;           // the stamp that it would have had, were /clock exactly on the period
  std::int64_t skipped;
  std::int64_t jumps; // how often /clock has gone back so far
};

// A command that the thread sent by itself.
struct Fallback {
  std::int64_t tick;  // kStopped if it ended the ticks
  Time stamp;
  std::int64_t row;   // or a `halt_after`
};
constexpr std::int64_t kStopped = -1;

// A record of 8-byte numbers that may be read while it is being overwritten.
template <class T>
class Shared {
 public:
  void store(const T& value) {
    std::int64_t words[kWords];
    std::memcpy(words, &value, sizeof value);
    for (std::size_t i = 0; i < kWords; ++i) words_[i] = words[i];
  }

  T load() const {
    std::int64_t words[kWords];
    for (std::size_t i = 0; i < kWords; ++i) words[i] = words_[i];
    T value;
    std::memcpy(&value, words, sizeof value);
    return value;
  }

 private:
  static constexpr std::size_t kWords = sizeof(T) / 8;
  std::atomic<std::int64_t> words_[kWords]{};
};

class Exchange {
 public:
  // More than a controller is ever told of; the rest is a margin against a torn read.
  static constexpr std::int64_t kRemembered = 12'000, kFallbacks = 16'384;

  std::int64_t sequence() const { return static_cast<std::int64_t>(word_ >> kCountBits); }

  // For one of Python's threads at a time.

  // Null while the tick thread has yet to take the earlier ones.
  Table* blank() {
    const auto next = static_cast<std::uint8_t>(word_ + 1);
    return static_cast<std::uint8_t>(next - in_force_) < kTables ? &tables_[next % kTables] : nullptr;
  }

  // False if the tick thread has used the table's sequence number.
  bool hand_over(const Table& filled) {
    const auto count = static_cast<std::uint8_t>(word_);
    std::uint64_t expected = word(filled.sequence, count);
    return word_.compare_exchange_strong(
        expected, word(filled.sequence + has_command(filled.kind), count + 1));
  }

  // The newest, with tick 0 before the first.
  Release last_release() const {
    for (;;) {
      const std::int64_t count = release_count_;
      const Release release = releases_[count % 2].load();
      if (count == release_count_) return release;
    }
  }

  Fallback fallback(std::int64_t sequence) const { return fallbacks_[sequence % kFallbacks].load(); }

  // For the tick thread.

  // The next that has been handed over, if any. The one before it is given back.
  Table* adopt() {
    if (static_cast<std::uint8_t>(word_) == in_force_) return nullptr;
    return &tables_[++in_force_ % kTables];
  }

  // False if Python was first: there is then a table to adopt.
  bool claim(std::int64_t sequence, const Fallback& fallback) {
    fallbacks_[sequence % kFallbacks].store(fallback);
    std::uint64_t expected = word(sequence, in_force_);
    return word_.compare_exchange_strong(expected, word(sequence + 1, in_force_));
  }

  void announce(const Release& release) {
    releases_[(release_count_ + 1) % 2].store(release);
    ++release_count_;
  }

 private:
  static constexpr int kCountBits = 8, kTables = 4;

  static std::uint64_t word(std::int64_t sequence, std::uint8_t count) {
    return static_cast<std::uint64_t>(sequence) << kCountBits | count;
  }

  std::atomic<std::uint64_t> word_{0};
  std::atomic<std::uint8_t> in_force_{0};
  std::array<Table, kTables> tables_{};
  std::atomic<std::int64_t> release_count_{0};
  std::array<Shared<Release>, 2> releases_;
  std::array<Shared<Fallback>, kFallbacks> fallbacks_;
};

}  // namespace symmpc
