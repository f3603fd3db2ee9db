// All that the tick needs of the middleware. Messages are serialised, and handles are rcl's.
#pragma once

#include "bell.hpp"
#include "wire.hpp"

namespace symmpc {

using Handle = std::int64_t;

class Port {
 public:
  virtual ~Port() = default;
  virtual bool publish(Handle publisher, Bytes& message) = 0;
  // The length of the next message, which is put into `buffer`. Zero if there is none that fits.
  virtual std::size_t take(Handle subscription, Bytes& buffer) = 0;
  // Ring softly for each new message; with no bell, stop that.
  virtual bool listen(Handle subscription, Bell* bell) = 0;
};

}  // namespace symmpc
