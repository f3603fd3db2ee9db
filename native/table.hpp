// What Python hands over: once the settings, and with each of its commands a table.
// realtime/native/packing.py writes both, in the order of the fields here.
#pragma once

#include <array>

#include "port.hpp"

namespace symmpc {

// Why the thread sent a command by itself. Each has a status message of its own.
enum class Reason { kLastPlan, kStale, kLatched, kSignal };

struct StatusForm {
  Bytes bytes;
  Offset stamp, sequence, latency, skipped, row, command;
};

struct Settings {
  Time period, deadline, lifetime;
  std::int64_t commands_per_period;
  std::int64_t size;          // of a command
  Handle status_publisher;
  Handle clock;               // the subscription to /clock; 0 for the wall clock
  Time sim_time;              // the last that Python has read from it
  Handle measurements;        // that to the feedback law's input; 0 for none
  std::int64_t solver_thread; // loses its real-time priority when a tick has no answer; or 0
  std::vector<Span> entries;  // where a plain command's message holds each entry
  // Only if each table is a course: for each entry, the index of its derivative, kLinear or kHeld.
  std::vector<std::int64_t> slopes;
  std::array<StatusForm, 4> statuses;  // by Reason
};

constexpr std::int64_t kLinear = -1, kHeld = -2;

// A field of a course's message, and the entry of the row so far ahead that goes there.
struct Copy {
  Span field;
  std::int64_t ahead, entry;
};

struct Message {
  Handle publisher;
  Offset stamp, valid_until;
  Bytes bytes;
  std::vector<Copy> copies = {};
};

// u = clip(planned + gain (x - expected), lower, upper), with x from a serialised message.
struct Law {
  Time origin, step;           // the time of the first expected state, and between two
  std::vector<double> states;  // (steps, n)
  std::vector<double> gain;    // (size, n)
  std::vector<double> lower, upper;
  std::vector<std::int64_t> angles;
  Bytes example;               // a measurement that the controller has accepted
  Offset stamp;
  std::vector<Span> entries;   // where that holds each entry of x; empty if there is no law
  std::vector<Span> shape;     // its lengths and names, which a later one must share
};

enum class Kind : std::int64_t {
  kAnswer,  // row 0 is the command of the open tick
  kAside,   // row 0 goes out between ticks
  kStop,    // row 0 goes out, and the ticks end
  kStart,   // the ticks begin
  kRest,    // the full table, after a brief one
};

inline bool has_command(Kind kind) { return kind <= Kind::kStop; }

// In place of a row's index: the safe command straight after that row. It is its own inverse.
constexpr std::int64_t halt_after(std::int64_t row) { return -1 - row; }

// Row k is for the tick `tick` + k. The last is the safe command, and stays in force.
// A course has no planned rows, and two forms: one for the last row, after that for the others.
struct Table {
  Kind kind;
  std::int64_t sequence;     // of the next command
  std::int64_t tick;
  Time time;                 // the stamp of row 0; for kStart, the first release
  std::int64_t planned;      // so many rows, from the first, are a plan's
  std::int64_t blended;      // so many move on linearly to the next
  std::int64_t latch_after;  // so many unanswered ticks; 0 if none count, -1 if it is latched
  std::int64_t brief;        // it has only row 0 and the safe command, until the rest is encoded
  std::int64_t plain;        // all rows but the last share the first form, with their values put in
  std::vector<double> values;               // (rows, size)
  std::vector<std::vector<Message>> forms;  // the command's message, and then its mirrors
  // The safe command straight after each planned row. Empty if the last row is that for all.
  std::vector<double> halt_values;
  std::vector<std::vector<Message>> halts;
  Law law;
  Bytes status;              // of row 0
};

// These throw std::invalid_argument for anything that would lead outside a buffer.
Settings read_settings(const std::uint8_t* data, std::size_t size);
void read_table(const std::uint8_t* data, std::size_t size, const Settings& settings, Table& table);

}  // namespace symmpc
