// Fields of serialised messages, at offsets that Python has found.
#pragma once

#include <cstring>
#include <vector>

#include "time.hpp"

namespace symmpc {

using Bytes = std::vector<std::uint8_t>;
using Offset = std::int64_t;
constexpr Offset kAbsent = -1;

template <class T>
T get(const Bytes& bytes, Offset at) {
  T value;
  std::memcpy(&value, bytes.data() + at, sizeof value);
  return value;
}

template <class T>
void put(Bytes& bytes, Offset at, T value) {
  if (at != kAbsent) std::memcpy(bytes.data() + at, &value, sizeof value);
}

inline Time get_stamp(const Bytes& bytes, Offset at) {
  return get<std::int32_t>(bytes, at) * kSecond + get<std::uint32_t>(bytes, at + 4);
}

inline void put_stamp(Bytes& bytes, Offset at, Time stamp) {
  if (at == kAbsent) return;
  put(bytes, at, static_cast<std::int32_t>(stamp / kSecond));
  put(bytes, at + 4, static_cast<std::uint32_t>(stamp % kSecond));
}

struct Span {
  Offset at;
  std::int64_t size;
};

// A span of 4 bytes is a float32, and one of 8 a float64.
inline double get_real(const Bytes& bytes, Span field) {
  return field.size == 4 ? get<float>(bytes, field.at) : get<double>(bytes, field.at);
}

inline void put_real(Bytes& bytes, Span field, double value) {
  if (field.size == 4) {
    put(bytes, field.at, static_cast<float>(value));
  } else {
    put(bytes, field.at, value);
  }
}

}  // namespace symmpc
