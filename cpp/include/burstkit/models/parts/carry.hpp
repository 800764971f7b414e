// Whole packets from a block of real amounts, with each fraction carried to the next interval.
//
// Independent rounding would add noise that grows with the time scale. Here the sum over any run of
// a block's intervals is within one of the real sum, and a random first carry keeps every mean.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "burstkit/models/parts/tree.hpp"
#include "burstkit/random/key.hpp"
#include "burstkit/random/rounding.hpp"
#include "burstkit/support/error.hpp"
#include "burstkit/support/math.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

BURSTKIT_INLINE void carry_fractions(const float* __restrict amounts, std::uint32_t carry,
                                     std::int32_t* __restrict out) {
  constexpr std::int32_t kMaxBits = (127 + 30) << 23;
  static_assert(kMaxCount == 1 << 30);
  // Running sums of the fractions in units of 2^-31: the top bit flips at each whole packet.
  alignas(32) std::uint32_t sums[kBlockSize + 1];
  for (std::size_t i = 0; i < kBlockSize; ++i) {
    // Floats order as their bits do. In a loop of its own, the clamp stays free of branches.
    out[i] = std::min(std::max(bit_cast<std::int32_t>(amounts[i]), 0), kMaxBits);
  }
  for (std::size_t i = 0; i < kBlockSize; ++i) {
    const auto amount = bit_cast<float>(out[i]);
    out[i] = static_cast<std::int32_t>(amount);
    const float fraction = amount - static_cast<float>(out[i]);
    sums[i] = static_cast<std::uint32_t>(static_cast<std::int32_t>(fraction * 0x1p31f));
  }
  for (std::size_t i = 0; i < kBlockSize; i += 8) {
    for (std::size_t k = i; k < i + 8; ++k) {
      const std::uint32_t fraction = sums[k];
      sums[k] = carry;
      carry += fraction;
    }
  }
  sums[kBlockSize] = carry;
  for (std::size_t i = 0; i < kBlockSize; ++i) {
    out[i] += static_cast<std::int32_t>((sums[i] ^ sums[i + 1]) >> 31);
  }
}

// Rounds kBlockSize amounts, first clamped to [0, kMaxCount].
inline void round_with_carry(Key key, const float* amounts, std::int32_t* out) {
  dispatch<carry_fractions>(amounts, static_cast<std::uint32_t>(key.bits()), out);
}

// A model's bursts must stay well short of kMaxCount, or clamping would lower its rate.
inline void require_room_for_bursts(double typical_burst) {
  require(typical_burst <= kMaxCount / 8,
          "an interval could hold more than 2^30 packets; lower the load or the interval");
}

}  // namespace burstkit::detail
