// One controller's two threads, and what Python may ask of them.
#pragma once

#include <memory>
#include <thread>

#include "tick.hpp"

namespace symmpc {

class Runner {
 public:
  Runner(Settings settings, std::unique_ptr<Port> port);
  // Sends the safe command, if the ticks still run.
  ~Runner();

  // For one of Python's threads at a time. False if the table's sequence number is taken.
  bool offer(const std::uint8_t* data, std::size_t size);
  // Until `tick.news` rings again; or until `expiry`, if the command `sequence` is still due by
  // then; or until `until`.
  void wait(std::uint32_t news, std::int64_t sequence, Time expiry, Time until);
  // Until all commands and statuses so far are out.
  void flush(Time until) const;
  void stop_at(Time steady);
  void stop();

  const Settings settings;
  const std::unique_ptr<Port> port;
  Exchange exchange;
  Reporter reporter;
  Tick tick;
  std::atomic<std::int64_t> tick_thread_id{0}, reporting_thread_id{0};

 private:
  void run_ticks();
  void run_reports();

  Bell bell_;
  std::atomic<bool> ticking_{true}, reporting_{true};
  std::thread tick_thread_, reporting_thread_;
};

}  // namespace symmpc
