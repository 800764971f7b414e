// The seam between a model and everything that consumes its packets.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace burstkit::detail {

// A run of packets in time order. Keep it near a thousand packets: every source holds one.
class Batch {
 public:
  // Kernels may write this many items past the end, and so need no scalar tail.
  static constexpr std::size_t kSlack = 16;

  // Sets the number of packets, keeping those already there.
  void resize(std::size_t count) {
    if (count + kSlack > times_.size()) {
      const std::size_t room = count + count / 8 + kSlack;
      times_.reserve(room);
      sizes_.reserve(room);
      times_.resize(room);
      sizes_.resize(room);
    }
    count_ = count;
  }

  std::size_t size() const { return count_; }
  std::int64_t* times_ns() { return times_.data(); }
  std::uint32_t* sizes() { return sizes_.data(); }

 private:
  std::vector<std::int64_t> times_;
  std::vector<std::uint32_t> sizes_;
  std::size_t count_ = 0;
};

// One realisation of a model. Its packets may depend on the key alone: never on where it was
// opened, or on what was skipped.
class Generator {
 public:
  virtual ~Generator() = default;

  // Replaces `batch` with the next packets, perhaps none, after a bounded amount of work. Returns
  // a time that no later packet precedes. It is not called again once that reaches kMaxTimeNs.
  virtual std::int64_t next(Batch& batch) = 0;

  // Passes over any packets before `time_ns` that can be counted more cheaply than made, and
  // returns how many they were.
  virtual std::uint64_t skip(std::int64_t /*time_ns*/) { return 0; }
};

}  // namespace burstkit::detail
