#pragma once

#include <stdexcept>

namespace burstkit {

// Bad data or a request past a limit. Python sees it as burstkit.BurstkitError.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

namespace detail {

template <class Message>
void require(bool condition, const Message& message) {
  if (!condition) throw Error(message);
}

}  // namespace detail
}  // namespace burstkit
