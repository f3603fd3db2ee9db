// A bare timer. Until SIGTERM, it prints the start and end of each spell in which it could not wake.
// Arguments: its period and the shortest spell, in nanoseconds.
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static const long long kSecond = 1000000000;
static volatile sig_atomic_t ended;
static char buffer[1 << 24];

static void end(int number) { ended = number; }

static long long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * kSecond + time.tv_nsec;
}

int main(int count, char** arguments) {
  if (count != 3) return 2;
  const long long period = atoll(arguments[1]), shortest = atoll(arguments[2]);
  signal(SIGTERM, end);
  setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
  for (long long last = now(); !ended;) {
    const long long due = (last / period + 1) * period;
    const struct timespec until = {due / kSecond, due % kSecond};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
    const long long woken = now();
    if (woken - last >= shortest) printf("%lld %lld\n", last, woken);
    last = woken;
  }
  return 0;
}
