#include "runner.hpp"

#include <pthread.h>
#include <signal.h>
#include <sys/prctl.h>

#include <stdexcept>

namespace symmpc {
namespace {

constexpr auto kPause = std::chrono::microseconds(50);

// Returns the kernel's id of the calling thread.
std::int64_t set_up_thread(const char* name) {
  pthread_setname_np(pthread_self(), name);
  sigset_t endings;
  sigemptyset(&endings);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&endings, number);
  pthread_sigmask(SIG_BLOCK, &endings, nullptr);
  prctl(PR_SET_TIMERSLACK, 1UL);
  return syscall(SYS_gettid);
}

}  // namespace

Runner::Runner(Settings given, std::unique_ptr<Port> given_port)
    : settings(std::move(given)),
      port(std::move(given_port)),
      reporter(settings, *port),
      tick(settings, *port, exchange, reporter) {
  if (settings.clock && !port->listen(settings.clock, &bell_)) {
    throw std::runtime_error("the middleware cannot tell of new messages");
  }
  tick_thread_ = std::thread(&Runner::run_ticks, this);
  reporting_thread_ = std::thread(&Runner::run_reports, this);
  while (!tick_thread_id || !reporting_thread_id) std::this_thread::sleep_for(kPause);
}

Runner::~Runner() {
  if (settings.clock) port->listen(settings.clock, nullptr);
  tick.stop_at(0);
  ticking_ = false;
  bell_.ring();
  tick_thread_.join();
  reporting_ = false;
  reporter.bell.ring();
  reporting_thread_.join();
}

bool Runner::offer(const std::uint8_t* data, std::size_t size) {
  Table* table;
  while (!(table = exchange.blank())) std::this_thread::sleep_for(kPause);
  read_table(data, size, settings, *table);
  if (!reporter.hand_over(exchange, *table)) return false;
  bell_.ring();
  return true;
}

void Runner::wait(std::uint32_t news, std::int64_t sequence, Time expiry, Time until) {
  while (tick.news.rings() == news) {
    const Time end = exchange.sequence() == sequence ? std::min(expiry, until) : until;
    if (read_clock(CLOCK_MONOTONIC) >= end) return;
    tick.news.sleep(news, end);
  }
}

void Runner::flush(Time until) const {
  const std::int64_t commands = exchange.sequence();
  while (reporter.finished() < commands && read_clock(CLOCK_MONOTONIC) < until) {
    std::this_thread::sleep_for(kPause);
  }
}

void Runner::stop_at(Time steady) {
  tick.stop_at(steady);
  bell_.ring();
}

void Runner::stop() {
  tick.stop();
  bell_.ring();
}

void Runner::run_ticks() {
  tick_thread_id = set_up_thread("symmpc.tick");
  for (;;) {
    const std::uint32_t rings = bell_.rings();
    const bool is_last = !ticking_;
    bell_.muted = false;
    const Now now = Now::read();
    const Time wake_at = tick.advance(now), nap = tick.nap();
    if (is_last) return;
    bell_.muted = nap > 0;
    bell_.sleep(rings, nap ? std::min(wake_at, now.steady + nap) : wake_at);
  }
}

void Runner::run_reports() {
  reporting_thread_id = set_up_thread("symmpc.status");
  for (;;) {
    const std::uint32_t rings = reporter.bell.rings();
    const bool is_last = !reporting_;
    reporter.publish_waiting();
    if (is_last) return;
    reporter.bell.sleep(rings);
  }
}

}  // namespace symmpc
