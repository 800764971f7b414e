// Records of eight 32-bit fields, which are one vector each, and the same turned into columns.
//
// A record is what is fetched at random. Columns are what arithmetic runs on, eight at a time.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "burstkit/models/joint/alphabet.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail::joint {

inline constexpr std::size_t kFields = 8;
inline constexpr std::size_t kLanes = 64;  // the length of a column

template <class Field>
using Lanes = std::array<Field, kLanes>;

// Columns are worked on in whole vectors.
constexpr std::size_t padded(std::size_t count) { return (count + 7) / 8 * 8; }

// The lesser and the greater of two floats, of which at most one is negative. They are compared as
// integers, because compilers turn a comparison of floats into a branch, and then do not vectorise.
template <bool greater>
BURSTKIT_INLINE float extreme(float a, float b) {
  std::int32_t x, y;
  std::memcpy(&x, &a, sizeof x);
  std::memcpy(&y, &b, sizeof y);
  x = greater ? (x > y ? x : y) : (x < y ? x : y);
  std::memcpy(&a, &x, sizeof x);
  return a;
}
BURSTKIT_INLINE float least(float a, float b) { return extreme<false>(a, b); }
BURSTKIT_INLINE float most(float a, float b) { return extreme<true>(a, b); }

#if BURSTKIT_HAS_AVX2
// Eight rows of eight, from wherever `from` says they are, to rows that are `stride` apart.
template <class From>
BURSTKIT_TARGET_AVX2 BURSTKIT_INLINE void transpose_avx2(const From& from, float* to,
                                                         std::size_t stride) {
  for (std::size_t half = 0; half < kFields; half += 4) {
    __m256 rows[4];
    for (std::size_t i = 0; i < 4; ++i) {
      rows[i] = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(from(i) + half)),
                                     _mm_loadu_ps(from(i + 4) + half), 1);
    }
    const __m256 a = _mm256_unpacklo_ps(rows[0], rows[1]), b = _mm256_unpacklo_ps(rows[2], rows[3]);
    const __m256 c = _mm256_unpackhi_ps(rows[0], rows[1]), d = _mm256_unpackhi_ps(rows[2], rows[3]);
    _mm256_storeu_ps(to + half * stride, _mm256_shuffle_ps(a, b, 0x44));
    _mm256_storeu_ps(to + (half + 1) * stride, _mm256_shuffle_ps(a, b, 0xEE));
    _mm256_storeu_ps(to + (half + 2) * stride, _mm256_shuffle_ps(c, d, 0x44));
    _mm256_storeu_ps(to + (half + 3) * stride, _mm256_shuffle_ps(c, d, 0xEE));
  }
}

BURSTKIT_TARGET_AVX2 inline void gather_avx2(const float* records, const std::uint32_t* chosen,
                                             std::size_t count, float* columns) {
  for (std::size_t at = 0; at < count; at += 8) {
    const float* rows[8];
    for (std::size_t i = 0; i < 8; ++i) rows[i] = records + kFields * chosen[at + i];
    transpose_avx2([&](std::size_t i) { return rows[i]; }, columns + at, kLanes);
  }
}

BURSTKIT_TARGET_AVX2 inline void to_records_avx2(const float* columns, std::size_t count,
                                                 float* records) {
  for (std::size_t at = 0; at < count; at += 8) {
    transpose_avx2([&](std::size_t i) { return columns + kLanes * i + at; }, records + kFields * at,
                   kFields);
  }
}
#endif

// `Shape` lists eight fields, each wrapped in its argument: One for a record, Lanes for columns.
template <class Field>
using One = Field;

// The chosen records as columns. There must be padded(count) choices.
template <template <template <class> class> class Shape>
void gather(const Shape<One>* records, const std::uint32_t* chosen, std::size_t count,
            Shape<Lanes>& columns) {
  static_assert(sizeof(Shape<One>) == 4 * kFields && sizeof(columns) == 4 * kFields * kLanes);
#if BURSTKIT_HAS_AVX2
  if (use_avx2()) {
    return gather_avx2(reinterpret_cast<const float*>(records), chosen, count,
                       reinterpret_cast<float*>(&columns));
  }
#endif
  for (std::size_t i = 0; i < padded(count); ++i) {
    const auto* const record = reinterpret_cast<const char*>(records + chosen[i]);
    for (std::size_t field = 0; field < kFields; ++field) {
      std::memcpy(reinterpret_cast<char*>(&columns) + 4 * (kLanes * field + i), record + 4 * field,
                  4);
    }
  }
}

// The reverse, to consecutive records. There must be room for padded(count).
template <template <template <class> class> class Shape>
void to_records(const Shape<Lanes>& columns, std::size_t count, Shape<One>* records) {
#if BURSTKIT_HAS_AVX2
  if (use_avx2()) {
    return to_records_avx2(reinterpret_cast<const float*>(&columns), count,
                           reinterpret_cast<float*>(records));
  }
#endif
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t field = 0; field < kFields; ++field) {
      std::memcpy(reinterpret_cast<char*>(records + i) + 4 * field,
                  reinterpret_cast<const char*>(&columns) + 4 * (kLanes * field + i), 4);
    }
  }
}

// Asks for memory that will soon be read.
BURSTKIT_INLINE void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
  __builtin_prefetch(address);
#endif
}

// `bits` must not be 0.
BURSTKIT_INLINE std::size_t lowest_bit(std::uint64_t bits) {
#if defined(__GNUC__)
  return static_cast<std::size_t>(__builtin_ctzll(bits));
#else
  std::size_t place = 0;
  while ((bits >> place & 1) == 0) ++place;
  return place;
#endif
}

// A stretch inside a block, where single precision is enough. The first four fields are traits.
template <template <class> class Of>
struct alignas(32) ShortStretch {
  Of<float> size, pace;  // bytes and idle ticks for each packet
  Of<float> burstiness, tilt;
  Of<std::int32_t> packets;
  Of<float> gap_after;
  Of<std::int32_t> offset;  // packets before it
  Of<std::uint32_t> link;   // a known symbol, and the flags below
};

inline constexpr std::uint32_t kTied = 1, kLateHeavy = 2, kEarlyHeavy = 4;
inline constexpr int kFlagBits = 3;

// A symbol in one word, never 0: its first choice, and how many it has.
inline constexpr int kChoiceBits = 14;
inline constexpr std::uint32_t kMostLaneChoices = (1U << kChoiceBits) - 1;

inline std::uint32_t packed(const Alphabet::Symbol& symbol) {
  return symbol.first << kChoiceBits | symbol.count;
}

// The choice that the high half of a random word makes.
BURSTKIT_INLINE std::uint32_t choice_of(std::uint32_t symbol, std::uint32_t random) {
  return (symbol >> kChoiceBits) + ((symbol & kMostLaneChoices) * (random >> 16) >> 16);
}

}  // namespace burstkit::detail::joint
