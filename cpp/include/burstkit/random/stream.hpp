// Sixteen xoshiro128++ generators in step (Blackman and Vigna, "Scrambled linear pseudorandom
// number generators"). Word i of the output comes from lane i mod 16.
#pragma once

#include <cstddef>
#include <cstdint>

#include "burstkit/random/key.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

class RandomStream {
 public:
  static constexpr std::size_t kLanes = 16;

  // The room that fill() needs for `count` words.
  static constexpr std::size_t padded(std::size_t count) {
    return (count + kLanes - 1) / kLanes * kLanes;
  }

  explicit RandomStream(Key key) {
#if BURSTKIT_HAS_AVX2
    if (use_avx2()) {
      key.lane_seeds_avx2(state_);
      return;
    }
#endif
    for (std::uint32_t lane = 0; lane < kLanes; ++lane) {
      const PhiloxWords seed = key.lane_seed(lane);
      for (std::size_t word = 0; word < 4; ++word) state_[word][lane] = seed[word];
    }
  }

  // Writes padded(count) words.
  void fill(std::uint32_t* out, std::size_t count) {
#if BURSTKIT_HAS_AVX2
    if (use_avx2()) return fill_avx2(out, count);
#endif
    RandomStream local = *this;  // `out` cannot alias a local, so the lane loop vectorises
    auto& [a, b, c, d] = local.state_;
    for (std::size_t done = 0; done < count; done += kLanes) {
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        out[done + lane] = rotate(a[lane] + d[lane], 7) + a[lane];
        const std::uint32_t shifted = b[lane] << 9;
        c[lane] ^= a[lane];
        d[lane] ^= b[lane];
        b[lane] ^= c[lane];
        a[lane] ^= d[lane];
        c[lane] ^= shifted;
        d[lane] = rotate(d[lane], 11);
      }
    }
    *this = local;
  }

 private:
  static std::uint32_t rotate(std::uint32_t x, int bits) { return x << bits | x >> (32 - bits); }

#if BURSTKIT_HAS_AVX2
  template <int bits>
  BURSTKIT_TARGET_AVX2 static __m256i rotate(__m256i x) {
    return _mm256_or_si256(_mm256_slli_epi32(x, bits), _mm256_srli_epi32(x, 32 - bits));
  }

  BURSTKIT_TARGET_AVX2 static __m256i step(__m256i& a, __m256i& b, __m256i& c, __m256i& d) {
    const __m256i result = _mm256_add_epi32(rotate<7>(_mm256_add_epi32(a, d)), a);
    const __m256i shifted = _mm256_slli_epi32(b, 9);
    c = _mm256_xor_si256(c, a);
    d = _mm256_xor_si256(d, b);
    b = _mm256_xor_si256(b, c);
    a = _mm256_xor_si256(a, d);
    c = _mm256_xor_si256(c, shifted);
    d = rotate<11>(d);
    return result;
  }

  BURSTKIT_TARGET_AVX2 void fill_avx2(std::uint32_t* out, std::size_t count) {
    auto* stored = reinterpret_cast<__m256i*>(state_);
    __m256i s[8];
    for (int i = 0; i < 8; ++i) s[i] = _mm256_loadu_si256(stored + i);
    for (std::size_t done = 0; done < count; done += kLanes) {
      auto* target = reinterpret_cast<__m256i*>(out + done);
      _mm256_storeu_si256(target, step(s[0], s[2], s[4], s[6]));
      _mm256_storeu_si256(target + 1, step(s[1], s[3], s[5], s[7]));
    }
    for (int i = 0; i < 8; ++i) _mm256_storeu_si256(stored + i, s[i]);
  }
#endif

  std::uint32_t state_[4][kLanes];
};

// One draw at a time, for samplers that cannot know how many they will need.
class Draws {
 public:
  explicit Draws(Key key) : stream_(key) {}

  std::uint32_t word() {
    if (next_ == kBuffered) {
      stream_.fill(words_, kBuffered);
      next_ = 0;
    }
    return words_[next_++];
  }

  // Strictly between 0 and 1, with 52 random bits.
  double uniform() {
    const std::uint64_t high = word();
    return Key(high << 32 | word()).uniform();
  }

 private:
  static constexpr std::size_t kBuffered = 128;

  RandomStream stream_;
  std::uint32_t words_[kBuffered] = {};
  std::size_t next_ = kBuffered;
};

}  // namespace burstkit::detail
