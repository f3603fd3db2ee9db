// Real threads on the real clock. The thread sanitizer is one of the judges.
#include <signal.h>
#include <sys/wait.h>

#include <random>

#include "../ending.hpp"
#include "rig.hpp"

namespace {

struct Running {
  explicit Running(Time period) {
    Settings s = settings();
    s.period = period;
    s.deadline = period / 2;
    auto made = std::make_unique<FakePort>();
    port = made.get();
    runner = std::make_unique<Runner>(s, std::move(made));
    offer(table(Kind::kStart, 0, 0, read_clock(CLOCK_MONOTONIC), {kSafe}, false));
  }

  bool offer(const Table& given) {
    const Bytes bytes = packed(given);
    return runner->offer(bytes.data(), bytes.size());
  }

  void stop() {
    while (!offer(table(Kind::kStop, runner->exchange.sequence(), 0, 0, {kSafe}, false))) continue;
    flush();
  }

  void flush() { runner->flush(read_clock(CLOCK_MONOTONIC) + 60 * kSecond); }

  FakePort* port;
  std::unique_ptr<Runner> runner;
};

template <class Condition>
void wait_until(Condition is_met) {
  const Time give_up = read_clock(CLOCK_MONOTONIC) + 60 * kSecond;
  while (!is_met()) {
    CHECK(read_clock(CLOCK_MONOTONIC) < give_up);
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

volatile sig_atomic_t handled = 0;

}  // namespace

TEST(in_a_race_for_each_tick_exactly_one_side_sends) {
  Running running(kMs / 2);
  Runner& runner = *running.runner;
  std::mt19937 random(2);
  Values won;
  std::int64_t answered = 0, lost = 0;
  while (won.size() < 1000 || lost < 100) {
    const std::uint32_t news = runner.tick.news.rings();
    const Release release = runner.exchange.last_release();
    const std::int64_t sequence = runner.exchange.sequence();
    if (release.tick == answered) {
      runner.wait(news, sequence, kNever, kNever);
      continue;
    }
    answered = release.tick;
    if (sequence && runner.exchange.fallback(sequence - 1).tick == release.tick &&
        (won.empty() || won.back() != sequence)) {
      continue;
    }
    const Time at = release.released_at + random() % runner.settings.period;
    while (read_clock(CLOCK_MONOTONIC) < at) continue;
    const double value = sequence + 1;
    const bool is_first = running.offer(table(Kind::kAnswer, sequence, answered, release.stamp, {value, kSafe}));
    if (is_first) won.push_back(value);
    lost += !is_first;
  }
  running.stop();

  const std::vector<Sent>& commands = running.port->commands;
  EQUAL(commands.size(), runner.exchange.sequence());
  Values expected(commands.size(), kSafe);
  for (const double value : won) expected[static_cast<std::size_t>(value) - 1] = value;
  EQUAL(column(commands, &Sent::value), expected);
  for (std::size_t i = 1; i + 1 < commands.size(); ++i) CHECK(commands[i - 1].stamp < commands[i].stamp);
  EQUAL(running.port->statuses.size() + runner.reporter.dropped(), commands.size());
  for (const Told& status : running.port->statuses) EQUAL(status.value, expected[status.sequence]);
}

TEST(commands_go_on_while_the_statuses_block) {
  Running running(kMs / 5);
  running.port->statuses_block = true;
  wait_until([&] { return running.runner->reporter.dropped() > 100; });
  const std::int64_t before = running.port->command_count;
  wait_until([&] { return running.port->command_count > before + 100; });
  running.port->statuses_block = false;
  running.stop();
  EQUAL(running.port->statuses.size() + running.runner->reporter.dropped(), running.port->commands.size());
}

TEST(a_signal_stops_the_ticks_and_still_reaches_the_earlier_handler) {
  Running running(kMs);
  const auto earlier = signal(SIGTERM, [](int) { handled = 1; });
  ending::enrol(*running.runner);
  ending::watch({SIGTERM}, 0, 600 * kSecond);
  raise(SIGTERM);
  const Exchange& exchange = running.runner->exchange;
  wait_until([&] { return exchange.sequence() && exchange.fallback(exchange.sequence() - 1).tick == kStopped; });
  running.flush();
  ending::unwatch();
  ending::dismiss(*running.runner);
  signal(SIGTERM, earlier);
  CHECK(handled);
  EQUAL(running.port->statuses.back().reason, kSignal);
}

TEST(a_process_that_ignores_a_signal_is_ended) {
  const pid_t child = fork();
  if (!child) {
    ending::watch({SIGTERM}, 0, kMs);
    raise(SIGTERM);
    sleep(60);
    _exit(1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EQUAL(status, 0);
}
