// Many distributions, each drawn from with 16 random bits and one load.
//
// A flat table would have 65,536 entries for each. Here the chance of an entry doubles from one
// rung of the table to the next, as the spacing of floats does. So a table is short, most draws
// fall in its last few lines of cache, and yet every chance is exact. This is the idea of
// Marsaglia, Tsang and Wang, "Fast generation of discrete random variables", with rungs of one
// length.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/support/math.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail::columns {

class Ladder {
 public:
  static constexpr std::uint32_t kWhole = 1 << 16;  // what the weights of a distribution add up to

  // With 2^bits entries on each rung. That is enough for as many outcomes, and for more if some are
  // much likelier than others.
  explicit Ladder(int bits) : bits_(bits) {}

  std::size_t entries() const { return static_cast<std::size_t>(17 - bits_) << bits_; }

  BURSTKIT_INLINE std::int32_t entry(std::int32_t random) const {
    const std::int32_t logarithm =
        bit_cast<std::int32_t>(static_cast<float>(random)) >> (23 - bits_);
    return std::max(std::min(random, 1 << bits_), logarithm - ((126 + bits_) << bits_));
  }

  // Writes the entries of one distribution. Returns false if the rungs are too short for it.
  bool fill(const std::uint16_t* outcomes, std::vector<std::uint32_t> weights,
            std::uint16_t* out) const {
    for (int rung = 16 - bits_; rung >= 0; --rung) {
      const int chance_bits = std::max(rung - 1, 0);
      std::uint32_t room = 1u << bits_;
      std::uint16_t* next = out + (rung << bits_);
      for (std::size_t i = 0; i < weights.size() && room > 0; ++i) {
        const std::uint32_t taken = std::min(weights[i] >> chance_bits, room);
        next = std::fill_n(next, taken, outcomes[i]);
        weights[i] -= taken << chance_bits;
        room -= taken;
      }
      if (room > 0) return false;
    }
    return true;
  }

 private:
  int bits_;
};

}  // namespace burstkit::detail::columns
