// The tick thread's work. It is told the time and never sleeps, so tests can fake a clock.
// Once made, it allocates nothing and takes no lock.
#pragma once

#include "reporter.hpp"
#include "sender.hpp"
#include "timetable.hpp"

namespace symmpc {

class Tick {
 public:
  Tick(const Settings& settings, Port& port, Exchange& exchange, Reporter& reporter);

  // Do all that is due. Returns the monotonic time at which there is more.
  Time advance(Now now);

  // For so long after that, a fast /clock will not reach the next slot, and need not be read.
  Time nap() const { return nap_; }

  // From any thread: unless Python has stopped the ticks by then, stop them with the safe command.
  // A course runs out first, unless the time is zero.
  void stop_at(Time steady) { stop_at_ = steady; }
  // The same at once, but they can be started again.
  void stop() { stop_wanted_ = true; }
  Time sim_time() const { return sim_time_; }
  std::int64_t failed_publishes() const { return sender_.failures(); }

  Bell news;  // rings for Python, at each release and each fallback

 private:
  void adopt_tables();
  void follow_clock(Time steady);
  void begin_slot(const Slot& slot, Now now);
  void fall_back(Now now);
  bool defers_stop(Time steady);
  void stop_unasked(Now now);
  void report(Reason reason, const Fallback& fallback, std::int64_t row, Now now);
  void send_slot();
  std::int64_t row_of(std::int64_t tick) const;
  std::int64_t halting_row() const;
  std::int64_t name_of(std::int64_t row) const;
  bool is_planned(std::int64_t row) const { return 0 <= row && row < table_->planned; }

  const Settings& settings_;
  Port& port_;
  Exchange& exchange_;
  Reporter& reporter_;
  Sender sender_;
  Timetable timetable_;
  Bytes clock_message_;
  Table* table_ = nullptr;
  Release release_{};
  bool running_ = false;
  bool open_ = false;         // the last release has no command yet
  bool table_void_ = false;   // /clock has gone back since the table was made
  bool was_braking_ = false;  // when a stop was last due
  std::int64_t sequence_ = 0, period_ = -1, unanswered_ = 0;
  std::int64_t row_in_force_ = 0;
  Time last_stamp_ = 0, slot_stamp_ = 0, clock_read_at_ = 0, nap_ = 0;
  std::optional<Slot> slot_;  // whose command is yet to go out; `due` is its stamp
  std::atomic<Time> stop_at_{kNever}, sim_time_;
  std::atomic<bool> stop_wanted_{false};
};

}  // namespace symmpc
