// What the joint model rewrites: consecutive packets, known by their totals and their shape.
#pragma once

#include <cmath>
#include <cstdint>

#include "burstkit/models/joint/alphabet.hpp"

namespace burstkit::detail::joint {

inline constexpr std::int64_t kMaxPackets = std::int64_t{1} << 48;  // in one tree
inline constexpr double kMaxTicks = 0x1p62;
inline constexpr double kMaxSize = 4294967295.0;

// Time is in ticks of the trace's clock. It passes in two ways: the link sends bytes, or is idle.
struct Stretch {
  std::uint64_t random;  // decides this stretch's rule or pattern, and seeds its parts
  std::int64_t packets;
  double bytes;
  double idle;        // between its first packet and its last
  double gap_after;   // idle, up to the next stretch
  double idle_start;  // idle before it, in its block
  float burstiness;   // the peak backlog when drained at its own mean rate, in percent of its bytes
  float tilt;         // in percent; above zero if the backlog gathers early, below if late
  bool tied;          // whether its neighbours make it matter which end comes first
  std::uint32_t offset;  // packets before it, in its block
  std::uint32_t place;   // where its look-up begins: at the alphabet's root, or at a known symbol

  Traits traits() const {
    const double share = 1 / static_cast<double>(packets);
    return {static_cast<float>(packets), static_cast<float>(bytes * share),
            static_cast<float>(idle * share), burstiness, std::abs(tilt)};
  }
};

// Output number `index` of SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number
// generators"). A stretch needs one word, which does not repay the seeding of a RandomStream.
inline std::uint64_t split_mix(std::uint64_t seed, std::uint64_t index) {
  std::uint64_t bits = seed + index * 0x9E3779B97F4A7C15;
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
  return bits ^ bits >> 31;
}

}  // namespace burstkit::detail::joint
