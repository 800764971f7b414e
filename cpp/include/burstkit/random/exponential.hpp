// Exponential variates in fixed point, by inversion with a polynomial logarithm.
#pragma once

#include <cstddef>
#include <cstdint>

#include "burstkit/support/math.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

inline constexpr double kFixedExponentialMean = 0x1p22 * 1.4426950408889634;

// Replaces each random word u by -log2(u) in units of 2^-22. The error is below a millionth of the
// mean, and the tail reaches 21 means. Results are at least 1. Call it through dispatch().
BURSTKIT_INLINE void to_fixed_exponentials(std::uint32_t* words, std::size_t count) {
  // log2(1 + t) = t + t (1 - t) q(t) is exact at both ends; q is a least-squares fit.
  constexpr float kQ[] = {0.442676216f, -0.278009742f, 0.195882082f,
                          -0.13028875f, 0.0635048822f, -0.015125447f};
  for (std::size_t i = 0; i < count; ++i) {
    const auto odd = static_cast<std::int32_t>(words[i] >> 1 | 1);
    const auto bits = bit_cast<std::int32_t>(static_cast<float>(odd));
    const float t = static_cast<float>(bits & 0x7FFFFF) * 0x1p-23f;
    const float bend = kQ[0] + t * (kQ[1] + t * (kQ[2] + t * (kQ[3] + t * (kQ[4] + t * kQ[5]))));
    const auto fraction = static_cast<std::int32_t>((t + t * (1 - t) * bend) * 0x1p22f);
    words[i] = static_cast<std::uint32_t>(((127 + 31 - (bits >> 23)) << 22) - fraction + 1);
  }
}

}  // namespace burstkit::detail
