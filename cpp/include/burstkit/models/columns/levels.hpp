// Slow variation: levels that each last for many rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/columns/context.hpp"

namespace burstkit::detail::columns {

// Where a block lies.
struct Position {
  std::uint64_t salt;  // of the run and the column
  double row;          // about the number of rows in the run before the block
};

// The levels are the leaves of a binary tree. Each pass visits all of them, with the two halves of
// every node in a random order, which keeps their mix and their variation at each scale.
class SlowLevels {
 public:
  static constexpr std::size_t kPerBlock = kBlockRows / kShortRows;

  SlowLevels(const Parameters& parameters, double low, double high)
      : levels_(parameters["levels"].numbers(low, high)),
        rows_(parameters["level_rows"].number(1, 1e18)) {
    while ((std::size_t{1} << depth_) < levels_.size()) ++depth_;
    parameters["levels"].check((std::size_t{1} << depth_) == levels_.size(),
                               "must have a power of two of values");
  }

  // Writes the level of each short stretch of a block.
  void fill(Position position, float* out) const {
    std::uint64_t last = 0;
    for (std::size_t i = 0; i < kPerBlock; ++i) {
      const double row = position.row + static_cast<double>(i * kShortRows);
      const auto number =
          static_cast<std::uint64_t>(static_cast<std::int64_t>(std::min(row / rows_, 0x1p62)));
      out[i] = i > 0 && number == last ? out[i - 1] : level(position.salt, number);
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

  // A node is named by its place in the pass, so the levels' hashes need not wait for each other.
  float level(std::uint64_t salt, std::uint64_t number) const {
    const std::uint64_t pass_salt = scrambled(salt + (number >> depth_));
    const std::uint64_t leaf = levels_.size() | (number & (levels_.size() - 1));
    std::uint64_t place = leaf - levels_.size();
    for (int bit = 0; bit < depth_; ++bit)
      place ^= (scrambled(pass_salt + (leaf >> (bit + 1))) & 1) << bit;
    return static_cast<float>(levels_[static_cast<std::size_t>(place)]);
  }

  std::vector<double> levels_;
  double rows_;
  int depth_ = 0;
};

}  // namespace burstkit::detail::columns
