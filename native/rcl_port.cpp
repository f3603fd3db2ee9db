#include "rcl_port.hpp"

#include <dlfcn.h>
#include <rmw/event_callback_type.h>
#include <rmw/serialized_message.h>
#include <rmw/types.h>

#include <stdexcept>
#include <string>

namespace symmpc {
namespace {

template <class Function>
Function* from_rcl(const char* name) {
  void* library = dlopen("librcl.so", RTLD_NOW | RTLD_NOLOAD);
  void* function = library ? dlsym(library, name) : nullptr;
  if (!function) throw std::runtime_error(std::string("no loaded librcl.so has ") + name);
  return reinterpret_cast<Function*>(function);
}

// The middleware would otherwise enlarge the buffer for a longer message.
rcutils_allocator_t refusing_allocator() {
  rcutils_allocator_t allocator{};
  allocator.allocate = [](size_t, void*) -> void* { return nullptr; };
  allocator.deallocate = [](void*, void*) {};
  allocator.reallocate = [](void*, size_t, void*) -> void* { return nullptr; };
  allocator.zero_allocate = [](size_t, size_t, void*) -> void* { return nullptr; };
  return allocator;
}

void* pointer(Handle handle) { return reinterpret_cast<void*>(handle); }

class RclPort : public Port {
 public:
  bool publish(Handle publisher, Bytes& bytes) override {
    const rmw_serialized_message_t message{bytes.data(), bytes.size(), bytes.size(), refusing_allocator()};
    return succeeded(publish_(pointer(publisher), &message, nullptr));
  }

  std::size_t take(Handle subscription, Bytes& buffer) override {
    rmw_serialized_message_t message{buffer.data(), 0, buffer.size(), refusing_allocator()};
    rmw_message_info_t info{};
    const bool taken = succeeded(take_(pointer(subscription), &message, &info, nullptr));
    return taken ? message.buffer_length : 0;
  }

  bool listen(Handle subscription, Bell* bell) override {
    const rmw_event_callback_t ring = [](const void* rung, size_t) {
      static_cast<Bell*>(const_cast<void*>(rung))->ring_softly();
    };
    return succeeded(listen_(pointer(subscription), bell ? ring : nullptr, bell));
  }

 private:
  // An error that is left set makes rcutils write to standard error at the next one.
  bool succeeded(rmw_ret_t result) {
    if (result != RMW_RET_OK) reset_error_();
    return result == RMW_RET_OK;
  }

  using Publish = rmw_ret_t(const void*, const rmw_serialized_message_t*, void*);
  using Take = rmw_ret_t(const void*, rmw_serialized_message_t*, rmw_message_info_t*, void*);
  using Listen = rmw_ret_t(const void*, rmw_event_callback_t, const void*);
  using ResetError = void();
  Publish* publish_ = from_rcl<Publish>("rcl_publish_serialized_message");
  Take* take_ = from_rcl<Take>("rcl_take_serialized_message");
  Listen* listen_ = from_rcl<Listen>("rcl_subscription_set_on_new_message_callback");
  ResetError* reset_error_ = from_rcl<ResetError>("rcutils_reset_error");
};

}  // namespace

std::unique_ptr<Port> make_rcl_port() { return std::make_unique<RclPort>(); }

}  // namespace symmpc
