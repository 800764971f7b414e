// Lets a host program end a long call: loops call interruption_point(), and the host's hook throws.
#pragma once

#include <functional>
#include <utility>

namespace burstkit::detail {

// Installs a hook on this thread for as long as it lives.
class InterruptScope {
 public:
  explicit InterruptScope(std::function<void()> hook)
      : hook_(std::move(hook)), outer_(std::exchange(current(), this)) {}
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  ~InterruptScope() { current() = outer_; }

  static void poll() {
    for (InterruptScope* scope = current(); scope != nullptr; scope = scope->outer_) scope->hook_();
  }

 private:
  static InterruptScope*& current() {
    static thread_local InterruptScope* scope = nullptr;
    return scope;
  }

  std::function<void()> hook_;
  InterruptScope* outer_;
};

// Costs a few nanoseconds: call it once per block of work, not per packet.
inline void interruption_point() { InterruptScope::poll(); }

}  // namespace burstkit::detail
