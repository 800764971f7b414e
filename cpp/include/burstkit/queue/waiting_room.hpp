// Enforces a limit on the packets that wait for service.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/queue/lane.hpp"

namespace burstkit::detail {

// A packet has begun service once the unfinished work is no more than the bytes admitted from it
// onwards. So a ring of running totals stands in for departure events. Old entries are cleared
// only when their place is needed, and memory follows the longest queue, not the limit.
class WaitingRoom {
 public:
  explicit WaitingRoom(double places) : places_(places) {}

  bool limited() const { return places_ != kUnlimited; }

  // Takes in a packet that finds this much unfinished work, if there is a place for it.
  bool enter(double found, std::uint32_t size) {
    if (places_ == 0) return found == 0;
    const std::uint64_t held = entered_ - left_;
    if (static_cast<double>(held) >= places_ || held == ring_.size()) {
      if (held > 0 && has_begun(left_, found)) {
        ++left_;
      } else if (static_cast<double>(held) >= places_) {
        return false;
      } else {
        grow();
      }
    }
    ring_[entered_++ & (ring_.size() - 1)] = bytes_;
    bytes_ += size;
    return true;
  }

 private:
  bool has_begun(std::uint64_t packet, double work) const {
    const std::uint64_t bytes_since = bytes_ - ring_[packet & (ring_.size() - 1)];
    return work <= static_cast<double>(bytes_since) * kNanobitsPerByte;
  }

  // Two copies side by side keep every entry at its index under the wider mask.
  void grow() {
    std::vector<std::uint64_t> wider(ring_);
    wider.insert(wider.end(), ring_.begin(), ring_.end());
    ring_.swap(wider);
  }

  double places_;
  std::vector<std::uint64_t> ring_ = std::vector<std::uint64_t>(1);  // bytes before each packet
  std::uint64_t entered_ = 0;
  std::uint64_t left_ = 0;
  std::uint64_t bytes_ = 0;
};

}  // namespace burstkit::detail
