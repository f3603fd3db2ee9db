// The functions that realtime/native/library.py calls. No exception leaves them.
#include <cstdio>

#include "ending.hpp"
#include "rcl_port.hpp"

using symmpc::Runner;
using symmpc::Time;

namespace {

struct State {
  symmpc::Release release;
  std::int64_t news, sequence, dropped_statuses, failed_publishes;
  std::int64_t tick_thread, reporting_thread;
};

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

// Null on failure, with the cause in `error`.
Runner* symmpc_create(const std::uint8_t* data, std::size_t size, char* error, std::size_t room) {
  try {
    auto* runner = new Runner(symmpc::read_settings(data, size), symmpc::make_rcl_port());
    symmpc::ending::enrol(*runner);
    return runner;
  } catch (const std::exception& cause) {
    std::snprintf(error, room, "%s", cause.what());
    return nullptr;
  }
}

void symmpc_destroy(Runner* runner) {
  symmpc::ending::dismiss(*runner);
  delete runner;
}

// 1 if the table is in force, 0 if the thread was first, and -1 if it is malformed.
int symmpc_offer(Runner* runner, const std::uint8_t* data, std::size_t size) {
  try {
    return runner->offer(data, size);
  } catch (const std::exception&) {
    return -1;
  }
}

void symmpc_wait(Runner* runner, std::int64_t news, std::int64_t sequence, Time expiry, Time until) {
  runner->wait(static_cast<std::uint32_t>(news), sequence, expiry, until);
}

void symmpc_wake(Runner* runner) { runner->tick.news.ring(); }

// In this order, so that `sequence` counts the commands of all ticks before `release`.
void symmpc_state(Runner* runner, State* state) {
  state->news = runner->tick.news.rings();
  state->release = runner->exchange.last_release();
  state->sequence = runner->exchange.sequence();
  state->dropped_statuses = runner->reporter.dropped();
  state->failed_publishes = runner->tick.failed_publishes();
  state->tick_thread = runner->tick_thread_id;
  state->reporting_thread = runner->reporting_thread_id;
}

std::int64_t symmpc_sequence(Runner* runner) { return runner->exchange.sequence(); }

Time symmpc_sim_time(Runner* runner) { return runner->tick.sim_time(); }

// Those of the commands first..end-1 that are remembered, which are the last. Returns how many.
std::int64_t symmpc_fallbacks(Runner* runner, std::int64_t first, std::int64_t end,
                              symmpc::Fallback* into) {
  first = std::max(first, end - symmpc::Exchange::kRemembered);
  for (std::int64_t sequence = first; sequence < end; ++sequence) {
    *into++ = runner->exchange.fallback(sequence);
  }
  return end - first;
}

void symmpc_stop(Runner* runner) { runner->stop(); }

void symmpc_flush(Runner* runner, Time until) { runner->flush(until); }

void symmpc_watch(const int* signals, std::size_t count, Time grace, Time patience) {
  symmpc::ending::watch({signals, signals + count}, grace, patience);
}

void symmpc_unwatch() { symmpc::ending::unwatch(); }
}
#pragma GCC visibility pop
