// Slow variation: levels that each last for many rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/columns/context.hpp"

namespace burstkit::detail::columns {

// The levels are the leaves of a binary tree. Each pass visits all of them, with the two halves of
// every node in a random order, which keeps their mix and their variation at each scale.
class SlowLevels {
 public:
  static constexpr std::size_t kPerBlock = kBlockRows / kShortRows;

  SlowLevels(const Parameters& parameters, double low, double high)
      : levels_(parameters["levels"].numbers(low, high)),
        per_row_(1 / parameters["level_rows"].number(1, 1e18)) {
    while ((std::size_t{1} << depth_) < levels_.size()) ++depth_;
    parameters["levels"].check((std::size_t{1} << depth_) == levels_.size(),
                               "must have a power of two of values");
  }

  // Writes the level of each short stretch of a block. Each column gives its own `feature`.
  void fill(const Block& block, std::size_t feature, float* out) const {
    const std::uint64_t salt = scrambled(block.salt + feature);
    std::uint64_t last = ~std::uint64_t{0}, swaps = 0;
    for (std::size_t i = 0; i < kPerBlock; ++i) {
      const double row = block.row + static_cast<double>(i * kShortRows);
      const auto number =
          static_cast<std::uint64_t>(static_cast<std::int64_t>(std::min(row * per_row_, 0x1p62)));
      // Only the nodes that the last level did not have above it are drawn.
      for (unsigned bit = 0; bit < depth_ && (number ^ last) >> (bit + 1) != 0; ++bit) {
        const std::uint64_t node = (number >> bit | 1) << bit;
        swaps ^= (swaps ^ scrambled(salt + node)) & std::uint64_t{1} << bit;
      }
      const auto place = static_cast<std::size_t>((number ^ swaps) & (levels_.size() - 1));
      out[i] = static_cast<float>(levels_[place]);
      last = number;
    }
  }

 private:
  // Stafford's 13th mixer, the one that ends SplitMix64: far cheaper than deriving a key.
  static std::uint64_t scrambled(std::uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
    return bits ^ (bits >> 31);
  }

  std::vector<double> levels_;
  double per_row_;
  unsigned depth_ = 0;
};

}  // namespace burstkit::detail::columns
