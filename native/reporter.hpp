// Publishes the statuses in the order of their commands, apart from the tick thread.
// Its queues are bounded, and what does not fit is dropped and counted.
#pragma once

#include <deque>
#include <mutex>

#include "exchange.hpp"

namespace symmpc {

struct Report {
  std::int64_t sequence;
  bool by_python;  // then the status is Python's, and the rest is not used
  Reason reason;
  Fallback fallback;
  Time latency;
  std::int64_t skipped;
};

class Reporter {
 public:
  Reporter(const Settings& settings, Port& port);

  // For Python: as Exchange::hand_over, and keeps the table's status if that succeeds.
  bool hand_over(Exchange& exchange, Table& filled);
  // For the tick thread. `command` may be null for Python's.
  void add(const Report& report, const double* command);
  // For the reporting thread.
  void publish_waiting();

  // How many commands' statuses have been published or dropped.
  std::int64_t finished() const { return read_ + overflowed_; }
  std::int64_t dropped() const { return overflowed_ + lost_; }

  Bell bell;

 private:
  Bytes take_pythons(std::int64_t sequence);
  Bytes& fill(const Report& report, const double* command);

  Port& port_;
  const Handle publisher_;
  std::array<StatusForm, 4> forms_;
  const std::size_t copied_;  // entries of the command that a status holds
  std::vector<Report> reports_;
  std::vector<double> commands_;
  std::atomic<std::int64_t> written_{0}, read_{0}, overflowed_{0}, lost_{0};
  std::mutex mutex_;  // never the tick thread's, and never held while waiting for the GIL
  std::deque<std::pair<std::int64_t, Bytes>> pythons_;
  std::size_t pythons_bytes_ = 0;
};

}  // namespace symmpc
