// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3").
//
// A keyed bijection: any block's seed is computed without visiting the blocks before it. It is too
// slow for every draw, so it only derives keys and seeds streams.
#pragma once

#include <array>
#include <cstdint>

#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

using PhiloxWords = std::array<std::uint32_t, 4>;

inline constexpr std::uint32_t kPhiloxFactors[] = {0xD2511F53, 0xCD9E8D57};
inline constexpr std::uint32_t kPhiloxKeySteps[] = {0x9E3779B9, 0xBB67AE85};

BURSTKIT_INLINE PhiloxWords philox(PhiloxWords counter, std::uint64_t key) {
  auto key_low = static_cast<std::uint32_t>(key);
  auto key_high = static_cast<std::uint32_t>(key >> 32);
  for (int round = 0; round < 10; ++round) {
    const std::uint64_t first = std::uint64_t{kPhiloxFactors[0]} * counter[0];
    const std::uint64_t second = std::uint64_t{kPhiloxFactors[1]} * counter[2];
    counter = {static_cast<std::uint32_t>(second >> 32) ^ counter[1] ^ key_low,
               static_cast<std::uint32_t>(second),
               static_cast<std::uint32_t>(first >> 32) ^ counter[3] ^ key_high,
               static_cast<std::uint32_t>(first)};
    key_low += kPhiloxKeySteps[0];
    key_high += kPhiloxKeySteps[1];
  }
  return counter;
}

#if BURSTKIT_HAS_AVX2
// Sixteen counters that differ in their first word, which counts up from counter[0].
// A word sits in the low half of a 64-bit lane; the high half is ignored.
BURSTKIT_TARGET_AVX2 inline void philox_lanes_avx2(PhiloxWords counter, std::uint64_t key,
                                                   std::uint32_t (&out)[4][16]) {
  __m256i x[4][4];  // even lanes 0 to 6, odd lanes 1 to 7, and then the same for 8 to 15
  for (int group = 0; group < 4; ++group) {
    for (int word = 0; word < 4; ++word) x[group][word] = _mm256_set1_epi64x(counter[word]);
    const int lane = group / 2 * 8 + group % 2;
    x[group][0] =
        _mm256_add_epi64(x[group][0], _mm256_setr_epi64x(lane, lane + 2, lane + 4, lane + 6));
  }
  __m256i key_low = _mm256_set1_epi64x(static_cast<std::uint32_t>(key));
  __m256i key_high = _mm256_set1_epi64x(static_cast<std::uint32_t>(key >> 32));
  for (int round = 0; round < 10; ++round) {
    for (auto& words : x) {
      const __m256i first = _mm256_mul_epu32(words[0], _mm256_set1_epi64x(kPhiloxFactors[0]));
      const __m256i second = _mm256_mul_epu32(words[2], _mm256_set1_epi64x(kPhiloxFactors[1]));
      words[0] =
          _mm256_xor_si256(_mm256_srli_epi64(second, 32), _mm256_xor_si256(words[1], key_low));
      words[2] =
          _mm256_xor_si256(_mm256_srli_epi64(first, 32), _mm256_xor_si256(words[3], key_high));
      words[1] = second;
      words[3] = first;
    }
    key_low = _mm256_add_epi64(key_low, _mm256_set1_epi64x(kPhiloxKeySteps[0]));
    key_high = _mm256_add_epi64(key_high, _mm256_set1_epi64x(kPhiloxKeySteps[1]));
  }
  for (int group = 0; group < 4; group += 2) {
    for (int word = 0; word < 4; ++word) {
      const __m256i odd = _mm256_slli_epi64(x[group + 1][word], 32);
      _mm256_storeu_si256(reinterpret_cast<__m256i*>(&out[word][4 * group]),
                          _mm256_blend_epi32(x[group][word], odd, 0xAA));
    }
  }
}
#endif

}  // namespace burstkit::detail
