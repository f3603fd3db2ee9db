// The little that the tests need of a framework, so that they build with a compiler alone.
#pragma once

#include <cstdint>
#include <sstream>
#include <stdexcept>
#include <vector>

namespace check {

bool enrol(const char* name, void (*run)());
// How often the calling thread has used `new`.
std::int64_t allocations();

template <class T>
std::ostream& operator<<(std::ostream& out, const std::vector<T>& values) {
  for (const T& value : values) out << +value << ' ';
  return out;
}

template <class T>
void equal(const T& found, const std::decay_t<T>& expected, const char* file, int line) {
  if (found == expected) return;
  std::ostringstream text;
  text << file << ':' << line << ": " << found << " is not " << expected;
  throw std::logic_error(text.str());
}

}  // namespace check

#define TEST(name)                                                \
  static void name();                                             \
  static const bool name##_is_enrolled = check::enrol(#name, name); \
  static void name()
#define EQUAL(found, ...) check::equal(found, __VA_ARGS__, __FILE__, __LINE__)
#define CHECK(condition) EQUAL(static_cast<bool>(condition), true)
