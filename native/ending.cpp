#include "ending.hpp"

#include <signal.h>

#include <cerrno>
#include <set>

namespace symmpc::ending {
namespace {

struct State {
  std::mutex mutex;
  std::set<Runner*> runners;
  std::vector<int> signals;
  struct sigaction earlier[NSIG]{};
  std::thread watcher;
  Bell bell;
  std::atomic<bool> signalled{false}, watching{false};
};

// Never destroyed, as its thread may outlive the static objects.
State& state = *new State;

void on_signal(int number, siginfo_t* info, void* context) {
  const int error = errno;
  state.signalled = true;
  state.bell.ring();
  errno = error;
  const struct sigaction& earlier = state.earlier[number];
  if (earlier.sa_flags & SA_SIGINFO) {
    earlier.sa_sigaction(number, info, context);
  } else if (earlier.sa_handler != SIG_DFL && earlier.sa_handler != SIG_IGN) {
    earlier.sa_handler(number);
  }
}

void wait_for_the_end(Time grace, Time patience) {
  Time exit_at = kNever;
  for (;;) {
    const std::uint32_t rings = state.bell.rings();
    if (!state.watching) return;
    const Time now = read_clock(CLOCK_MONOTONIC);
    if (now >= exit_at) _exit(0);
    if (state.signalled && exit_at == kNever) {
      exit_at = now + patience;
      const std::lock_guard<std::mutex> lock(state.mutex);
      for (Runner* runner : state.runners) runner->stop_at(now + grace);
    }
    state.bell.sleep(rings, exit_at);
  }
}

}  // namespace

void enrol(Runner& runner) {
  const std::lock_guard<std::mutex> lock(state.mutex);
  state.runners.insert(&runner);
  if (state.signalled) runner.stop_at(0);
}

void dismiss(Runner& runner) {
  const std::lock_guard<std::mutex> lock(state.mutex);
  state.runners.erase(&runner);
}

void watch(const std::vector<int>& signals, Time grace, Time patience) {
  unwatch();
  state.watching = true;
  state.watcher = std::thread(wait_for_the_end, grace, patience);
  state.signals = signals;
  struct sigaction ours {};
  ours.sa_sigaction = on_signal;
  ours.sa_flags = SA_SIGINFO | SA_ONSTACK;
  for (const int number : signals) {
    sigaction(number, nullptr, &state.earlier[number]);
    sigaction(number, &ours, nullptr);
  }
}

void unwatch() {
  if (!state.watching.exchange(false)) return;
  for (const int number : state.signals) sigaction(number, &state.earlier[number], nullptr);
  state.bell.ring();
  state.watcher.join();
  state.signalled = false;
}

}  // namespace symmpc::ending
