// Publishes a table's rows, and what lies between them. control/table.py has the same arithmetic.
#pragma once

#include "table.hpp"

namespace symmpc {

class Sender {
 public:
  Sender(const Settings& settings, Port& port);

  bool follows_courses() const { return !settings_.slopes.empty(); }
  std::int64_t last_row(const Table& table) const;
  void send_row(Table& table, std::int64_t row, Time stamp);
  // `share` of the way to the next row, and corrected by the table's law.
  void send_between(Table& table, std::int64_t row, double share, Time stamp);

  std::int64_t failures() const { return failures_; }

 private:
  void send_course(Table& table, std::int64_t row, double share, Time stamp);
  double along_course(const Table& table, std::int64_t row, double share, std::int64_t entry) const;
  void read_measurement(Time now);
  bool is_usable(const Law& law, Time now) const;
  void correct(const Law& law);
  void publish(std::vector<Message>& form, Time stamp);

  const Settings& settings_;
  Port& port_;
  std::vector<double> command_, corrected_;
  Bytes measurement_;
  std::size_t measurement_size_ = 0;
  Time taken_at_ = 0;
  std::atomic<std::int64_t> failures_{0};
};

}  // namespace symmpc
