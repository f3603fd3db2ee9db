// A middleware that keeps what is published. It allocates nothing once it is made.
#pragma once

#include <thread>

#include "samples.hpp"

struct Sent {
  Time stamp, expiry;
  double value;
};

struct Told {
  std::int64_t sequence, reason, skipped;
  double value, row;
};

template <class Record, class Field>
std::vector<Field> column(const std::vector<Record>& records, Field Record::* member) {
  std::vector<Field> fields;
  for (const Record& record : records) fields.push_back(record.*member);
  return fields;
}

class FakePort : public Port {
 public:
  FakePort() {
    commands.reserve(1 << 17);
    statuses.reserve(1 << 17);
  }

  bool publish(Handle publisher, Bytes& m) override {
    if (publisher == kStatuses) {
      while (statuses_block) std::this_thread::sleep_for(std::chrono::milliseconds(1));
      statuses.push_back({get<std::int64_t>(m, kSequence), get<std::int64_t>(m, kReason),
                          get<std::uint32_t>(m, kSkipped), get<double>(m, kValue),
                          get<double>(m, kRow)});
    } else if (works) {
      commands.push_back({get_stamp(m, kStamp), get_stamp(m, kExpiry), get<double>(m, kValue)});
      ++command_count;
    }
    return works;
  }

  std::size_t take(Handle subscription, Bytes& buffer) override {
    Bytes& waiting = subscription == kClock ? clock : measurement;
    const std::size_t size = waiting.size() <= buffer.size() ? waiting.size() : 0;
    std::copy_n(waiting.begin(), size, buffer.begin());
    waiting.clear();
    return size;
  }

  bool listen(Handle, Bell*) override { return true; }

  // With threads, read these two only once `Runner::flush` has seen the ticks end.
  std::vector<Sent> commands;
  std::vector<Told> statuses;
  Bytes clock, measurement;
  std::atomic<std::int64_t> command_count{0};
  std::atomic<bool> works{true}, statuses_block{false};
};
