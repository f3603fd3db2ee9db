// Runs the tests whose names contain the argument; all, if there is none.
#include <cstdlib>
#include <cstring>
#include <iostream>

#include "check.hpp"

namespace {

thread_local std::int64_t allocated = 0;

auto& tests() {
  static std::vector<std::pair<const char*, void (*)()>> all;
  return all;
}

}  // namespace

void* operator new(std::size_t size) {
  ++allocated;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

std::int64_t check::allocations() { return allocated; }

bool check::enrol(const char* name, void (*run)()) {
  tests().emplace_back(name, run);
  return true;
}

int main(int count, char** arguments) {
  int passed = 0, failed = 0;
  for (const auto& [name, run] : tests()) {
    if (count > 1 && !std::strstr(name, arguments[1])) continue;
    try {
      run();
      ++passed;
    } catch (const std::exception& error) {
      std::cout << "FAILED " << name << ": " << error.what() << std::endl;
      ++failed;
    }
  }
  std::cout << passed << " passed, " << failed << " failed" << std::endl;
  return failed || !passed;
}
