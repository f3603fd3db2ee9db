// Settings and tables for a command of one number, and their bytes as Python would pack them.
#pragma once

#include "../table.hpp"

using namespace symmpc;
using Values = std::vector<double>;

constexpr Time kMs = 1'000'000, kPeriod = 10 * kMs, kDeadline = 6 * kMs;
constexpr Handle kCommands = 1, kStatuses = 2, kClock = 3, kMeasurements = 4;

// Every message here has CDR's header, a stamp, and then fields of 8 bytes.
constexpr Offset kStamp = 4;
constexpr Offset field(int index) { return 12 + 8 * index; }
constexpr Offset kValue = field(0), kExpiry = field(1);
constexpr Offset kSequence = field(1), kSkipped = field(2), kRow = field(3), kReason = field(4);
constexpr std::int64_t kByPython = -1;

inline Bytes message(double value, Time stamp = 0) {
  Bytes bytes(field(5));
  put(bytes, kValue, value);
  put_stamp(bytes, kStamp, stamp);
  return bytes;
}

inline Settings settings(std::int64_t commands_per_period = 1) {
  Settings s{kPeriod, kDeadline, 2 * kPeriod, commands_per_period, 1, kStatuses, 0, 0, 0, 0,
             {{kValue, 8}}, {}, {}};
  for (std::int64_t reason = 0; reason < 4; ++reason) {
    s.statuses[reason] = {message(0), kStamp, kSequence, kAbsent, kSkipped, kRow, kValue};
    put(s.statuses[reason].bytes, kReason, reason);
  }
  return s;
}

// All rows but the last are a plan's.
inline Table table(Kind kind, std::int64_t sequence, std::int64_t tick, Time time, Values rows,
                   bool plain = true) {
  const auto planned = static_cast<std::int64_t>(rows.size()) - 1;
  Table t{kind, sequence, tick, time, planned, 0, 0, 0, plain, rows, {}, {}, {}, {}, message(rows[0])};
  for (const double value : plain ? Values{rows.front(), rows.back()} : rows) {
    t.forms.push_back({{kCommands, kStamp, kExpiry, message(value)}});
  }
  put(t.status, kSequence, sequence);
  put(t.status, kReason, kByPython);
  return t;
}

// Its safe command holds the last one, with a half added to tell it by.
inline Table holding(Table t) {
  for (std::int64_t row = 0; row < t.planned; ++row) {
    t.halt_values.push_back(t.values[row] + 0.5);
    t.halts.push_back({{kCommands, kStamp, kExpiry, message(t.halt_values.back())}});
  }
  return t;
}

// u = planned - 2 (x - expected) within -5..5, where x is expected to rise from 1 to 2 in a period.
inline Law law(Time origin) {
  return {origin, kPeriod, {1, 2}, {-2}, {-5}, {5}, {0}, message(0), kStamp, {{kValue, 8}},
          {{field(4), 8}}};
}

class Packer {
 public:
  template <class... T>
  void operator()(const T&... fields) {
    (add(fields), ...);
  }

  Bytes bytes;

 private:
  template <class T>
  void add(const T& number) {
    append(&number, sizeof number);
  }

  template <class T>
  void add(const std::vector<T>& array) {
    add(array.size() * sizeof(T));
    append(array.data(), array.size() * sizeof(T));
  }

  void append(const void* data, std::size_t size) {
    for (std::size_t i = 0; i < size; ++i) bytes.push_back(static_cast<const std::uint8_t*>(data)[i]);
  }
};

inline Bytes packed(const Table& t) {
  Packer add;
  add(t.kind, t.sequence, t.tick, t.time, t.planned, t.blended, t.latch_after, t.brief, t.plain);
  for (const auto& [values, forms] : {std::pair{t.values, t.forms}, {t.halt_values, t.halts}}) {
    add(values, forms.size());
    for (const auto& form : forms) {
      add(form.size());
      for (const Message& m : form) add(m.publisher, m.stamp, m.valid_until, m.bytes, m.copies);
    }
  }
  const Law& l = t.law;
  add(l.entries);
  if (!l.entries.empty()) {
    add(l.origin, l.step, l.states, l.gain, l.lower, l.upper, l.angles, l.example, l.stamp, l.shape);
  }
  add(t.status);
  return add.bytes;
}

inline Bytes packed(const Settings& s) {
  Packer add;
  add(s.period, s.deadline, s.lifetime, s.commands_per_period, s.size, s.status_publisher);
  add(s.clock, s.sim_time, s.measurements, s.solver_thread, s.entries, s.slopes);
  for (const StatusForm& f : s.statuses) {
    add(f.bytes, f.stamp, f.sequence, f.latency, f.skipped, f.row, f.command);
  }
  return add.bytes;
}
