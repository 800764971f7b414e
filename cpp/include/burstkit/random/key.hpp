// The name of a random stream: (seed, purpose, block), to any depth.
#pragma once

#include <cstdint>
#include <string_view>

#include "burstkit/random/philox.hpp"

namespace burstkit::detail {

class Key {
 public:
  explicit Key(std::uint64_t bits) : bits_(bits) {}

  // An independent key. The purpose's spelling is hashed, so renaming one changes the traffic.
  BURSTKIT_INLINE Key child(std::string_view purpose, std::uint64_t index = 0) const {
    std::uint32_t hash = 0x811C9DC5;  // FNV-1a
    for (const char letter : purpose)
      hash = (hash ^ static_cast<std::uint8_t>(letter)) * 0x01000193;
    const PhiloxWords words = philox(
        {static_cast<std::uint32_t>(index), static_cast<std::uint32_t>(index >> 32), hash, 0},
        bits_);
    return Key(words[0] | std::uint64_t{words[1]} << 32);
  }

  // Counters that child() never uses, for seeding a stream's lanes.
  BURSTKIT_INLINE PhiloxWords lane_seed(std::uint32_t lane) const {
    return philox({lane, 0, 0, 1}, bits_);
  }

#if BURSTKIT_HAS_AVX2
  // seeds[word][lane] = lane_seed(lane)[word].
  void lane_seeds_avx2(std::uint32_t (&seeds)[4][16]) const {
    philox_lanes_avx2({0, 0, 0, 1}, bits_, seeds);
  }
#endif

  // A derived key is itself random, which serves when a single draw is wanted.
  std::uint64_t bits() const { return bits_; }
  double uniform() const { return (static_cast<double>(bits_ >> 12) + 0.5) * 0x1p-52; }

 private:
  std::uint64_t bits_;
};

}  // namespace burstkit::detail
