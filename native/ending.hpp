// A signal ends the process with the safe commands out, even if Python never runs again.
#pragma once

#include "runner.hpp"

namespace symmpc::ending {

void enrol(Runner& runner);
void dismiss(Runner& runner);

// The handlers that these signals have are still called. `grace` after one of them, each runner
// that Python has not stopped stops by itself, and after `patience` the process exits with 0.
void watch(const std::vector<int>& signals, Time grace, Time patience);
// Gives the signals back, and calls off the exit.
void unwatch();

}  // namespace symmpc::ending
