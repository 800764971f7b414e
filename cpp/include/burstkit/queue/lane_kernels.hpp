// Moves several queues through one round of packets at once, without a branch.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "burstkit/queue/lane.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

// Up to one round of packets, converted once for all lanes.
struct Round {
  std::size_t count;
  double gaps[kQueueRound];   // nanoseconds
  double sizes[kQueueRound];  // nanobits
  std::uint64_t drop_marks[kQueueRound];
};

// Rounds as a cast does, but vectorises: AVX2 cannot convert 64-bit integers.
BURSTKIT_INLINE double to_double(std::uint64_t value) {
  const std::uint64_t high_bits = (value >> 32) | 0x4530000000000000;        // 2^84 + high half
  const std::uint64_t low_bits = (value & 0xffffffff) | 0x4330000000000000;  // 2^52 + low half
  double high, low;
  std::memcpy(&high, &high_bits, sizeof high);
  std::memcpy(&low, &low_bits, sizeof low);
  return (high - (0x1p84 + 0x1p52)) + low;
}

// Takes at least one packet into the round and the totals; false if they are out of order.
BURSTKIT_INLINE bool load_round(const std::int64_t* __restrict times_ns,
                                const std::uint32_t* __restrict sizes, std::size_t count,
                                Round* __restrict round, Offered* offered) {
  const std::uint64_t first_gap = elapsed_ns(offered->last_ns, times_ns[0]);
  std::uint64_t signs = first_gap | static_cast<std::uint64_t>(times_ns[0]);
  round->gaps[0] = to_double(first_gap);
  for (std::size_t index = 1; index < count; ++index) {
    const std::uint64_t gap = elapsed_ns(times_ns[index - 1], times_ns[index]);
    signs |= gap | static_cast<std::uint64_t>(times_ns[index]);
    round->gaps[index] = to_double(gap);
  }
  std::uint64_t bytes = 0;
  for (std::size_t index = 0; index < count; ++index) {
    const std::uint64_t size = sizes[index];
    bytes += size;
    round->sizes[index] = to_double(size) * kNanobitsPerByte;
    round->drop_marks[index] = size | std::uint64_t{1} << kDropCountShift;
  }
  round->count = count;
  offered->packets += count;
  offered->bytes += bytes;
  offered->last_ns = times_ns[count - 1];
  return signs >> 63 == 0;
}

// As many lanes as hide the recursion's latency and still fit in sixteen registers.
template <bool with_waits>
struct LanePack {
  static constexpr std::size_t kWidth = with_waits ? 8 : 16;

  double rate[kWidth];
  double limit[kWidth];
  double backlog[kWidth];
  double found[kWidth];
  double weighted[kWidth];
  double most_found[kWidth];
  std::uint64_t drops[kWidth];
};

// The work that each packet of a round found in each lane of a pack, with a minus sign
// if it was dropped.
struct Trail {
  static constexpr std::size_t kWidth = LanePack<true>::kWidth;

  alignas(32) double found[kQueueRound][kWidth];
};

#if defined(__GNUC__)
using BaselineDoubles = double __attribute__((vector_size(16)));  // SSE2 or NEON
using BaselineCounts = std::uint64_t __attribute__((vector_size(16)));
#else
using BaselineDoubles = double;
using BaselineCounts = std::uint64_t;
#endif

// arrive() for every lane, then admission by selection.
template <bool with_waits, bool recorded>
void advance_baseline(const Round& round, LanePack<with_waits>& pack, Trail* trail) {
  using Doubles = BaselineDoubles;
  constexpr std::size_t kVectors = LanePack<with_waits>::kWidth * sizeof(double) / sizeof(Doubles);
  Doubles rate[kVectors], limit[kVectors], backlog[kVectors], found[kVectors], weighted[kVectors];
  Doubles most_found[kVectors] = {};
  BaselineCounts drops[kVectors] = {};
  std::memcpy(rate, pack.rate, sizeof rate);
  std::memcpy(limit, pack.limit, sizeof limit);
  std::memcpy(backlog, pack.backlog, sizeof backlog);
  std::memcpy(found, pack.found, sizeof found);
  std::memcpy(weighted, pack.weighted, sizeof weighted);
  const Doubles zero{};
  const auto maximum = [](Doubles one, Doubles other) -> Doubles {
#if BURSTKIT_HAS_AVX2
    return _mm_max_pd(one, other);  // GCC would spend four instructions on the line below
#else
    return one > other ? one : other;
#endif
  };
  for (std::size_t index = 0; index < round.count; ++index) {
    const Doubles size = round.sizes[index] - zero;
    const BaselineCounts mark = BaselineCounts{} + round.drop_marks[index];
    for (std::size_t v = 0; v < kVectors; ++v) {
      const Doubles drained = round.gaps[index] * rate[v];
      const Doubles ahead = maximum(backlog[v] - drained, zero);
      const Doubles joined = maximum(backlog[v] + (size - drained), size);
      const auto over = joined > limit[v];
      backlog[v] = over ? ahead : joined;
      drops[v] += over ? mark : BaselineCounts{};
      if constexpr (with_waits) {
        const Doubles counted = over ? zero : ahead;
        found[v] += counted;
        weighted[v] += counted * size;
        most_found[v] = maximum(most_found[v], counted);
      }
      if constexpr (recorded) {
        const Doubles step = over ? -ahead : ahead;
        std::memcpy(trail->found[index] + v * sizeof step / sizeof(double), &step, sizeof step);
      }
    }
  }
  std::memcpy(pack.backlog, backlog, sizeof backlog);
  std::memcpy(pack.found, found, sizeof found);
  std::memcpy(pack.weighted, weighted, sizeof weighted);
  std::memcpy(pack.most_found, most_found, sizeof most_found);
  std::memcpy(pack.drops, drops, sizeof drops);
}

#if BURSTKIT_HAS_AVX2
BURSTKIT_TARGET_AVX2 inline __m256d signed_by(__m256d dropped, __m256d found) {
  return _mm256_or_pd(found, _mm256_and_pd(dropped, _mm256_set1_pd(-0.0)));
}

// The same operations in the same order. With one rate, all lanes share what has drained.
template <bool with_waits, bool recorded, bool one_rate>
BURSTKIT_TARGET_AVX2 void advance_avx2(const Round& round, LanePack<with_waits>& pack,
                                       Trail* trail) {
  constexpr std::size_t kVectors = LanePack<with_waits>::kWidth / 4;
  __m256d backlog[kVectors], found[kVectors], weighted[kVectors], most_found[kVectors];
  __m256i drops[kVectors];
  for (std::size_t v = 0; v < kVectors; ++v) {
    backlog[v] = _mm256_loadu_pd(pack.backlog + 4 * v);
    found[v] = _mm256_loadu_pd(pack.found + 4 * v);
    weighted[v] = _mm256_loadu_pd(pack.weighted + 4 * v);
    most_found[v] = _mm256_setzero_pd();
    drops[v] = _mm256_setzero_si256();
  }
  for (std::size_t index = 0; index < round.count; ++index) {
    const __m256d gap = _mm256_set1_pd(round.gaps[index]);
    const __m256d size = _mm256_set1_pd(round.sizes[index]);
    const __m256i mark = _mm256_set1_epi64x(static_cast<long long>(round.drop_marks[index]));
#pragma GCC unroll 4
    for (std::size_t v = 0; v < kVectors; ++v) {
      const __m256d drained = gap * _mm256_loadu_pd(pack.rate + (one_rate ? 0 : 4 * v));
      const __m256d ahead = _mm256_max_pd(backlog[v] - drained, _mm256_setzero_pd());
      const __m256d joined = _mm256_max_pd(backlog[v] + (size - drained), size);
      const __m256d over = _mm256_cmp_pd(joined, _mm256_loadu_pd(pack.limit + 4 * v), _CMP_GT_OQ);
      backlog[v] = _mm256_blendv_pd(joined, ahead, over);
      drops[v] = _mm256_add_epi64(drops[v], _mm256_and_si256(_mm256_castpd_si256(over), mark));
      if constexpr (with_waits) {
        const __m256d counted = _mm256_andnot_pd(over, ahead);
        found[v] += counted;
        weighted[v] += counted * size;
        most_found[v] = _mm256_max_pd(most_found[v], counted);
      }
      if constexpr (recorded) _mm256_store_pd(trail->found[index] + 4 * v, signed_by(over, ahead));
    }
  }
  for (std::size_t v = 0; v < kVectors; ++v) {
    _mm256_storeu_pd(pack.backlog + 4 * v, backlog[v]);
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(pack.drops + 4 * v), drops[v]);
    if constexpr (with_waits) {
      _mm256_storeu_pd(pack.found + 4 * v, found[v]);
      _mm256_storeu_pd(pack.weighted + 4 * v, weighted[v]);
      _mm256_storeu_pd(pack.most_found + 4 * v, most_found[v]);
    }
  }
}
#endif

// The pack's rates are in order. Its `most_found` and `drops` are set to those of this round.
template <bool with_waits, bool recorded = false>
void advance(const Round& round, LanePack<with_waits>& pack, Trail* trail = nullptr) {
#if BURSTKIT_HAS_AVX2
  if (use_avx2()) {
    return pack.rate[0] == pack.rate[pack.kWidth - 1]
               ? advance_avx2<with_waits, recorded, true>(round, pack, trail)
               : advance_avx2<with_waits, recorded, false>(round, pack, trail);
  }
#endif
  advance_baseline<with_waits, recorded>(round, pack, trail);
}

}  // namespace burstkit::detail
