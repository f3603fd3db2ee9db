#include "tick.hpp"

#include <sched.h>

#include <utility>

namespace symmpc {
namespace {

constexpr Offset kClockStamp = 4;  // after CDR's header
constexpr std::size_t kClockBytes = 64;
constexpr Time kShortestNap = 1'500'000, kLongestNap = 20'000'000, kDeferral = 100'000'000;

}  // namespace

Tick::Tick(const Settings& settings, Port& port, Exchange& exchange, Reporter& reporter)
    : settings_(settings),
      port_(port),
      exchange_(exchange),
      reporter_(reporter),
      sender_(settings, port),
      timetable_(settings.period, settings.commands_per_period),
      clock_message_(kClockBytes),
      sim_time_(settings.sim_time) {}

Time Tick::advance(Now now) {
  adopt_tables();
  if (settings_.clock) follow_clock(now.steady);
  if (stop_wanted_ || (now.steady >= stop_at_ && !defers_stop(now.steady))) stop_unasked(now);
  if (running_) {
    if (const auto slot = timetable_.take(settings_.clock ? sim_time() : now.steady)) {
      begin_slot(*slot, now);
    }
  }
  if (now.steady >= release_.released_at + settings_.deadline) fall_back(now);
  // Simulated time stands still for a solve, so a period's first command can wait for it.
  if (running_ && slot_ && !(settings_.clock && open_ && !slot_->index)) send_slot();
  if (!running_) return kNever;
  return std::min({open_ ? release_.released_at + settings_.deadline : kNever,
                   settings_.clock ? kNever : timetable_.next(), stop_at_.load()});
}

void Tick::adopt_tables() {
  while (Table* table = exchange_.adopt()) {
    table_ = table;
    if (table->kind == Kind::kRest) continue;
    unanswered_ = row_in_force_ = 0;
    table_void_ = false;
    if (table->kind == Kind::kStart) {
      running_ = true;
      stop_wanted_ = false;
      period_ = -1;
      last_stamp_ = 0;
      // ROS time is zero until the first /clock message.
      timetable_.begin(!settings_.clock ? table->time : sim_time() ? sim_time() : kNever);
      continue;
    }
    const bool is_answer = table->kind == Kind::kAnswer;
    if (!is_answer || settings_.commands_per_period == 1) {
      // A slot's command may have gone out since Python read the clock.
      sender_.send_row(*table, 0, settings_.clock ? table->time : std::max(table->time, slot_stamp_));
    }
    last_stamp_ = table->time;
    running_ &= table->kind != Kind::kStop;
    open_ &= running_ && !is_answer;
    reporter_.add({sequence_++, true, {}, {}, 0, 0}, nullptr);
  }
}

void Tick::follow_clock(Time steady) {
  nap_ = 0;
  if (port_.take(settings_.clock, clock_message_) < kClockStamp + 8) return;
  const Time time = get_stamp(clock_message_, kClockStamp);
  if (time < 0) return;
  const Time step = time - sim_time_.exchange(time);
  const Time waited = steady - std::exchange(clock_read_at_, steady);
  const bool went_back = step < 0;
  // Half of the time that it would take at its present speed.
  const double nap = step > 0 ? 0.5 * (timetable_.next() - time) * waited / step : 0.0;
  if (nap >= kShortestNap && waited <= 2 * kLongestNap) nap_ = std::min<double>(nap, kLongestNap);
  if (went_back || (time && timetable_.next() == kNever)) {
    timetable_.begin(time);
    period_ = -1;
  }
  release_.jumps += went_back;
  table_void_ |= went_back;
}

void Tick::begin_slot(const Slot& slot, Now now) {
  const Time offset = settings_.clock ? 0 : now.wall - now.steady;
  const Time stamp = settings_.clock ? sim_time() : slot.due + offset;
  if (slot.period != period_) {
    const bool was_void = table_void_;
    fall_back(now);
    if (!running_) return;
    table_void_ |= was_void;
    const Time start = timetable_.start_of(slot.period);
    release_.skipped = slot.period - period_ - 1;
    release_.tick += slot.period - period_;
    release_.released_at = settings_.clock ? now.steady : start;
    release_.due = start + offset;
    release_.stamp = settings_.clock ? stamp : release_.due;
    period_ = slot.period;
    open_ = true;
    exchange_.announce(release_);
    news.ring();
  }
  if (settings_.commands_per_period > 1) slot_ = Slot{slot.period, slot.index, stamp};
}

void Tick::fall_back(Now now) {
  while (open_) {
    const std::int64_t row = row_of(release_.tick);
    // A command between the ticks may have gone out since this release.
    const Time stamp = settings_.clock ? release_.stamp : std::max(release_.stamp, last_stamp_);
    const Fallback fallback{release_.tick, stamp, name_of(row)};
    if (!exchange_.claim(sequence_, fallback)) {
      adopt_tables();
      continue;
    }
    if (settings_.commands_per_period == 1) sender_.send_row(*table_, row, stamp);
    if (!table_void_) row_in_force_ = row;
    open_ = false;
    last_stamp_ = 0;
    const bool latched = table_->latch_after && ++unanswered_ >= table_->latch_after;
    report(latched ? Reason::kLatched : is_planned(row) ? Reason::kLastPlan : Reason::kStale,
           fallback, row, now);
    if (settings_.solver_thread) {
      // If it spins and holds the GIL, Python cannot do this.
      const sched_param normal{};
      sched_setscheduler(static_cast<pid_t>(settings_.solver_thread), SCHED_OTHER, &normal);
    }
  }
}

// Once more after it has come to rest, so that Python has its turn.
bool Tick::defers_stop(Time steady) {
  Time due = stop_at_;
  if (!running_ || !due || !sender_.follows_courses()) return false;
  const bool is_braking = row_of(release_.tick) < sender_.last_row(*table_);
  const bool defers = std::exchange(was_braking_, is_braking) || is_braking;
  return defers && stop_at_.compare_exchange_strong(due, steady + kDeferral);
}

void Tick::stop_unasked(Now now) {
  while (running_) {
    const std::int64_t row = halting_row();
    const Fallback fallback{kStopped, settings_.clock ? sim_time() : now.wall, name_of(row)};
    if (!exchange_.claim(sequence_, fallback)) {
      adopt_tables();
      continue;
    }
    sender_.send_row(*table_, row, fallback.stamp);
    running_ = open_ = false;
    report(Reason::kSignal, fallback, row, now);
  }
}

void Tick::report(Reason reason, const Fallback& fallback, std::int64_t row, Now now) {
  const bool is_tick = reason != Reason::kSignal;
  reporter_.add({sequence_++, false, reason, fallback, is_tick ? now.steady - release_.released_at : 0,
                 is_tick ? release_.skipped : 0},
                row < 0 ? table_->halt_values.data() + halt_after(row) * settings_.size
                        : table_->values.data() + row * settings_.size);
  news.ring();
}

void Tick::send_slot() {
  std::int64_t row = row_of(release_.tick);
  double share = static_cast<double>(slot_->index) / static_cast<double>(settings_.commands_per_period);
  // While an answer is awaited, only a plan that changes smoothly goes on to its next row.
  const bool is_smooth = is_planned(row) && (row <= table_->blended || !table_->law.entries.empty());
  if (open_ && !is_smooth && !sender_.follows_courses()) {
    row = row_of(release_.tick - 1);
    share = 1.0;
  }
  sender_.send_between(*table_, row, share, slot_->due);
  if (!table_void_) row_in_force_ = row;
  slot_stamp_ = slot_->due;
  slot_.reset();
}

std::int64_t Tick::row_of(std::int64_t tick) const {
  if (table_void_) return halting_row();
  return std::clamp<std::int64_t>(tick - table_->tick, 0, sender_.last_row(*table_));
}

// The last row may hold a position that only the rows before it lead to.
std::int64_t Tick::halting_row() const {
  const bool has_own = is_planned(row_in_force_) && !table_->halts.empty();
  return has_own ? halt_after(row_in_force_) : sender_.last_row(*table_);
}

// As Python's table, which is never brief, has it.
std::int64_t Tick::name_of(std::int64_t row) const {
  return table_->brief && row == sender_.last_row(*table_) ? halt_after(0) : row;
}

}  // namespace symmpc
