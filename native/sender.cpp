#include "sender.hpp"

#include <algorithm>
#include <cmath>

namespace symmpc {
namespace {

constexpr std::size_t kLongestMeasurement = 1 << 16;
// Two serialisers may pad the end of one message differently.
constexpr std::size_t kPadding = 7;

Time time_of(const Bytes& measurement, const Law& law, Time taken_at) {
  const Time stamp = law.stamp == kAbsent ? 0 : get_stamp(measurement, law.stamp);
  return stamp ? stamp : taken_at;
}

}  // namespace

Sender::Sender(const Settings& settings, Port& port)
    : settings_(settings),
      port_(port),
      command_(settings.entries.size()),
      corrected_(settings.entries.size()),
      measurement_(settings.measurements ? kLongestMeasurement : 0) {}

std::int64_t Sender::last_row(const Table& table) const {
  const bool shares_forms = table.plain || follows_courses();
  const std::size_t rows = shares_forms ? table.values.size() / settings_.size : table.forms.size();
  return static_cast<std::int64_t>(rows) - 1;
}

void Sender::send_row(Table& table, std::int64_t row, Time stamp) {
  if (follows_courses()) return send_course(table, row, 0.0, stamp);
  if (row < 0) return publish(table.halts[halt_after(row)], stamp);
  if (!table.plain) return publish(table.forms[row], stamp);
  if (row == last_row(table)) return publish(table.forms[1], stamp);
  for (std::size_t i = 0; i < command_.size(); ++i) {
    put_real(table.forms[0][0].bytes, settings_.entries[i], table.values[row * command_.size() + i]);
  }
  publish(table.forms[0], stamp);
}

void Sender::send_between(Table& table, std::int64_t row, double share, Time stamp) {
  if (follows_courses()) return send_course(table, row, share, stamp);
  read_measurement(stamp);
  if (!table.plain || row < 0 || row >= table.planned) return send_row(table, row, stamp);
  const std::size_t size = command_.size();
  const double* from = &table.values[row * size];
  for (std::size_t i = 0; i < size; ++i) {
    const double to = row < table.blended ? from[size + i] : from[i];
    // Rounding must not carry it past a limit that both rows are on.
    command_[i] = std::clamp(from[i] + share * (to - from[i]), std::min(from[i], to),
                             std::max(from[i], to));
  }
  if (is_usable(table.law, stamp)) correct(table.law);
  for (std::size_t i = 0; i < size; ++i) {
    put_real(table.forms[0][0].bytes, settings_.entries[i], command_[i]);
  }
  publish(table.forms[0], stamp);
}

void Sender::send_course(Table& table, std::int64_t row, double share, Time stamp) {
  std::vector<Message>& form = table.forms[row == last_row(table)];
  for (Message& message : form) {
    for (const Copy& copy : message.copies) {
      put_real(message.bytes, copy.field, along_course(table, row + copy.ahead, share, copy.entry));
    }
  }
  publish(form, stamp);
}

double Sender::along_course(const Table& table, std::int64_t row, double share,
                            std::int64_t entry) const {
  const std::int64_t last = last_row(table), slope = settings_.slopes[entry];
  const double* start = &table.values[std::min(row, last) * settings_.size];
  if (row >= last || slope == kHeld) return start[entry];
  const double* end = start + settings_.size;
  const double rise = end[entry] - start[entry];
  const double period = static_cast<double>(settings_.period) / kSecond;
  const double bend = slope == kLinear ? 0.0
                                       : (1 - share) * (period * start[slope] - rise) -
                                             share * (period * end[slope] - rise);
  return start[entry] + share * (rise + (1 - share) * bend);
}

void Sender::read_measurement(Time now) {
  if (!settings_.measurements) return;
  if (const std::size_t size = port_.take(settings_.measurements, measurement_)) {
    measurement_size_ = size;
    taken_at_ = now;
  }
}

bool Sender::is_usable(const Law& law, Time now) const {
  const std::size_t expected = law.example.size();
  if (law.entries.empty() || !measurement_size_ || expected > measurement_.size()) return false;
  if (measurement_size_ + kPadding < expected || measurement_size_ > expected + kPadding) return false;
  const auto is_inside = [&](Span span) {
    return static_cast<std::size_t>(span.at + span.size) <= measurement_size_;
  };
  const auto is_same = [&](Span span) {
    return is_inside(span) &&
           !std::memcmp(measurement_.data() + span.at, law.example.data() + span.at, span.size);
  };
  return std::all_of(law.shape.begin(), law.shape.end(), is_same) &&
         std::all_of(law.entries.begin(), law.entries.end(), is_inside) &&
         std::abs(now - time_of(measurement_, law, taken_at_)) <= settings_.period;
}

void Sender::correct(const Law& law) {
  const std::size_t n = law.entries.size(), steps = law.states.size() / n - 1;
  const double since = static_cast<double>(time_of(measurement_, law, taken_at_) - law.origin);
  const double place =
      std::clamp(since / static_cast<double>(law.step), 0.0, static_cast<double>(steps));
  const std::size_t step = std::min(static_cast<std::size_t>(place), steps - 1);
  const double* before = &law.states[step * n];
  std::copy(command_.begin(), command_.end(), corrected_.begin());
  for (std::size_t j = 0; j < n; ++j) {
    const double expected = before[j] + (place - static_cast<double>(step)) * (before[n + j] - before[j]);
    double error = get_real(measurement_, law.entries[j]) - expected;
    if (law.angles[j]) error -= 2 * M_PI * std::floor(error / (2 * M_PI) + 0.5);
    for (std::size_t i = 0; i < corrected_.size(); ++i) corrected_[i] += law.gain[i * n + j] * error;
  }
  if (!std::all_of(corrected_.begin(), corrected_.end(), [](double u) { return std::isfinite(u); })) {
    return;
  }
  for (std::size_t i = 0; i < command_.size(); ++i) {
    command_[i] = std::min(std::max(corrected_[i], law.lower[i]), law.upper[i]);
  }
}

void Sender::publish(std::vector<Message>& form, Time stamp) {
  for (Message& message : form) {
    put_stamp(message.bytes, message.stamp, stamp);
    put_stamp(message.bytes, message.valid_until, stamp + settings_.lifetime);
    failures_ += !port_.publish(message.publisher, message.bytes);
  }
}

}  // namespace symmpc
