// Moves one queue through a whole round with AVX2, and without a branch.
//
// Only the backlog passes from one packet to the next; all else is done four packets at a time.
// Most rounds drop nothing, so a quicker form admits everything and checks the buffer at the end.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "burstkit/queue/lane.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

#if BURSTKIT_HAS_AVX2
// Exact for values below 2^52.
BURSTKIT_TARGET_AVX2 inline __m256d small_to_doubles(__m256i values) {
  const __m256d offset = _mm256_set1_pd(0x1p52);
  return _mm256_or_pd(_mm256_castsi256_pd(values), offset) - offset;
}

// Rounds as arrive() does. Returns false, with nothing changed, on a packet out of order, a gap of
// 52 days, or a drop that was not expected.
template <bool may_drop>
BURSTKIT_TARGET_AVX2 bool try_round_avx2(const std::int64_t* times_ns, const std::uint32_t* sizes,
                                         Lane& lane, Offered& offered) {
  const auto load_times = [&](std::size_t index) {
    return reinterpret_cast<const __m256i*>(times_ns + index);
  };
  const __m256d rate = _mm256_set1_pd(lane.rate), zero = _mm256_setzero_pd();
  const __m256d limit = _mm256_set1_pd(lane.limit);
  const __m256i one_drop = _mm256_set1_epi64x(1LL << kDropCountShift);
  __m256d peak = zero, most_found = zero;
  __m256i gap_bits = _mm256_setzero_si256(), bytes = gap_bits, drops = gap_bits;
  __m128d backlog = _mm_set_sd(lane.backlog), sums = _mm_setzero_pd();
  for (std::size_t index = 0; index < kQueueRound; index += 4) {
    const __m256i previous =
        index > 0 ? _mm256_loadu_si256(load_times(index - 1))
                  : _mm256_setr_epi64x(offered.last_ns, times_ns[0], times_ns[1], times_ns[2]);
    const __m256i gaps = _mm256_sub_epi64(_mm256_loadu_si256(load_times(index)), previous);
    const __m256i lengths =
        _mm256_cvtepu32_epi64(_mm_loadu_si128(reinterpret_cast<const __m128i*>(sizes + index)));
    gap_bits = _mm256_or_si256(gap_bits, gaps);
    bytes = _mm256_add_epi64(bytes, lengths);
    const __m256d drained = small_to_doubles(gaps) * rate;
    const __m256d size = small_to_doubles(lengths) * kNanobitsPerByte;
    const __m256d net = size - drained;

    __m128d before[4];
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) {
      before[k] = backlog;
      backlog = _mm_max_pd(backlog + net[k], _mm_set1_pd(size[k]));
      if constexpr (may_drop) {
        const __m128d ahead = _mm_max_pd(before[k] - drained[k], _mm_setzero_pd());
        const __m128d over = _mm_cmp_pd(backlog, _mm256_castpd256_pd128(limit), _CMP_GT_OQ);
        backlog = _mm_blendv_pd(backlog, ahead, over);
      }
    }
    const __m256d backlogs = _mm256_set_m128d(_mm_unpacklo_pd(before[2], before[3]),
                                              _mm_unpacklo_pd(before[0], before[1]));
    __m256d found = _mm256_max_pd(backlogs - drained, zero);
    if constexpr (may_drop) {
      const __m256d over = _mm256_cmp_pd(_mm256_max_pd(backlogs + net, size), limit, _CMP_GT_OQ);
      const __m256i marks = _mm256_or_si256(lengths, one_drop);
      drops = _mm256_add_epi64(drops, _mm256_and_si256(_mm256_castpd_si256(over), marks));
      found = _mm256_andnot_pd(over, found);
    } else {
      peak = _mm256_max_pd(peak, backlogs);
    }
    const __m256d weighted = found * size;
    most_found = _mm256_max_pd(most_found, found);
    // Pairs of (found, weighted), added in packet order.
    const __m256d even = _mm256_unpacklo_pd(found, weighted);
    const __m256d odd = _mm256_unpackhi_pd(found, weighted);
    sums = sums + _mm256_castpd256_pd128(even) + _mm256_castpd256_pd128(odd) +
           _mm256_extractf128_pd(even, 1) + _mm256_extractf128_pd(odd, 1);
  }
  const std::int64_t last_ns = times_ns[kQueueRound - 1];
  if (!_mm256_testz_si256(gap_bits, _mm256_set1_epi64x(-(1LL << 52))) || last_ns < 0 ||
      std::max({peak[0], peak[1], peak[2], peak[3], backlog[0]}) > lane.limit) {
    return false;
  }
  offered.packets += kQueueRound;
  offered.bytes += bytes[0] + bytes[1] + bytes[2] + bytes[3];
  offered.last_ns = last_ns;
  lane.backlog = backlog[0];
  lane.count_drops(drops[0] + drops[1] + drops[2] + drops[3]);
  lane.most_found =
      std::max({lane.most_found, most_found[0], most_found[1], most_found[2], most_found[3]});
  lane.in_round = {sums[0], sums[1]};
  lane.close_sums(offered);
  return true;
}
#endif

// The queue stands at the start of a round, which is not its first. Returns false, with nothing
// changed, if the round is left to the scalar loop.
inline bool try_round([[maybe_unused]] const std::int64_t* times_ns,
                      [[maybe_unused]] const std::uint32_t* sizes,
                      [[maybe_unused]] bool expect_drops, [[maybe_unused]] Lane& lane,
                      [[maybe_unused]] Offered& offered) {
#if BURSTKIT_HAS_AVX2
  return use_avx2() && ((!expect_drops && try_round_avx2<false>(times_ns, sizes, lane, offered)) ||
                        try_round_avx2<true>(times_ns, sizes, lane, offered));
#else
  return false;
#endif
}

}  // namespace burstkit::detail
