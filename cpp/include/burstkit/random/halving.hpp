// Binomial variates with probability one half, exact and in bounded expected time.
#pragma once

#include <bitset>
#include <cmath>
#include <cstdint>

#include "burstkit/random/poisson.hpp"
#include "burstkit/random/stream.hpp"

namespace burstkit::detail {

// How many of `count` uniform points fall in the first half.
inline std::int32_t draw_half(Draws& draws, std::int32_t count) {
  if (count <= 2048) {
    std::size_t ones = 0;
    for (; count >= 32; count -= 32) ones += std::bitset<32>(draws.word()).count();
    if (count > 0) ones += std::bitset<32>(draws.word() >> (32 - count)).count();
    return static_cast<std::int32_t>(ones);
  }
  // The law is that of one of two equal Poisson variates, given their sum. So draw one, and accept
  // it as likely as the other makes up the rest, which happens seven times in ten.
  const double mean = count / 2.0, peak = poisson_log_mass(std::floor(mean), mean);
  for (;;) {
    const std::int64_t first = draw_poisson(draws, mean);
    if (first > count) continue;
    const double rest = poisson_log_mass(static_cast<double>(count - first), mean);
    if (portable::log(draws.uniform()) <= rest - peak) return static_cast<std::int32_t>(first);
  }
}

}  // namespace burstkit::detail
