// The port to ROS. It uses the librcl that rclpy has loaded, so building needs no middleware.
#pragma once

#include <memory>

#include "port.hpp"

namespace symmpc {

// Throws std::runtime_error if rcl is not loaded, or lacks a function.
std::unique_ptr<Port> make_rcl_port();

}  // namespace symmpc
