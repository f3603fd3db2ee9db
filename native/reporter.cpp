#include "reporter.hpp"

namespace symmpc {
namespace {

constexpr std::size_t kMostReports = 1024, kFewestReports = 16;
constexpr std::size_t kMostCopiedEntries = 1 << 17, kMostBytes = 64 << 20;

}  // namespace

Reporter::Reporter(const Settings& settings, Port& port)
    : port_(port),
      publisher_(settings.status_publisher),
      forms_(settings.statuses),
      copied_(forms_[0].command == kAbsent ? 0 : settings.size),
      reports_(std::clamp(kMostCopiedEntries / (copied_ + 1), kFewestReports, kMostReports)),
      commands_(reports_.size() * copied_) {}

bool Reporter::hand_over(Exchange& exchange, Table& filled) {
  // After the swap the table is the tick thread's.
  const bool has_status = has_command(filled.kind);
  std::pair<std::int64_t, Bytes> status{filled.sequence, std::move(filled.status)};
  const std::lock_guard<std::mutex> lock(mutex_);
  if (!exchange.hand_over(filled)) return false;
  if (has_status && pythons_.size() < reports_.size() && pythons_bytes_ < kMostBytes) {
    pythons_bytes_ += status.second.size();
    pythons_.push_back(std::move(status));
  }
  return true;
}

void Reporter::add(const Report& report, const double* command) {
  const std::size_t capacity = reports_.size(), place = written_ % capacity;
  if (static_cast<std::size_t>(written_ - read_) == capacity) {
    ++overflowed_;
    return;
  }
  reports_[place] = report;
  if (command) std::copy_n(command, copied_, commands_.data() + place * copied_);
  ++written_;
  bell.ring();
}

void Reporter::publish_waiting() {
  for (; read_ < written_; ++read_) {
    const std::size_t place = read_ % reports_.size();
    const Report& report = reports_[place];
    if (report.by_python) {
      Bytes status = take_pythons(report.sequence);
      lost_ += status.empty() || !port_.publish(publisher_, status);
    } else {
      lost_ += !port_.publish(publisher_, fill(report, commands_.data() + place * copied_));
    }
  }
}

Bytes Reporter::take_pythons(std::int64_t sequence) {
  const std::lock_guard<std::mutex> lock(mutex_);
  Bytes status;
  for (; !pythons_.empty() && pythons_.front().first <= sequence; pythons_.pop_front()) {
    pythons_bytes_ -= pythons_.front().second.size();
    if (pythons_.front().first == sequence) status = std::move(pythons_.front().second);
  }
  return status;
}

Bytes& Reporter::fill(const Report& report, const double* command) {
  StatusForm& form = forms_[static_cast<std::size_t>(report.reason)];
  put_stamp(form.bytes, form.stamp, report.fallback.stamp);
  put(form.bytes, form.sequence, report.sequence);
  put(form.bytes, form.latency, static_cast<double>(report.latency) / kSecond);
  put(form.bytes, form.skipped, static_cast<std::uint32_t>(std::min<std::int64_t>(report.skipped, UINT32_MAX)));
  put(form.bytes, form.row, static_cast<double>(report.fallback.row));
  for (std::size_t i = 0; i < copied_; ++i) put(form.bytes, form.command + 8 * i, command[i]);
  return form.bytes;
}

}  // namespace symmpc
