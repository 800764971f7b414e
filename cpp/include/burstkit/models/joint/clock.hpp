// From ticks of the trace's clock within a tree to nanoseconds.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "burstkit/support/simd.hpp"

namespace burstkit::detail::joint {

class Clock {
 public:
  Clock(double tick_ns, double tree_ticks, std::int64_t tree_ns)
      : tick_ns_(tick_ns), last_tick_(whole(tree_ticks - 1)), tree_ns_(tree_ns) {}

  // Times fall on the trace's clock, and inside their tree. Never decreases as `ticks` rises.
  std::int64_t offset_ns(double ticks) const {
    return std::min(static_cast<std::int64_t>(std::min(whole(ticks + 0.5), last_tick_) * tick_ns_),
                    tree_ns_ - 1);
  }

  // The times of `ticks`, none later than `end`. Both arrays have room for three more.
  void stamp(const double* ticks, std::size_t count, double end, std::int64_t tree_begin_ns,
             std::int64_t* times_ns) const {
#if BURSTKIT_HAS_AVX2
    if (use_avx2() && tree_ns_ < std::int64_t{1} << 52) {
      return stamp_avx2(ticks, count, end, tree_begin_ns, times_ns);
    }
#endif
    const Clock local = *this;  // the output cannot alias it
    for (std::size_t i = 0; i < count; ++i) {
      times_ns[i] = tree_begin_ns + local.offset_ns(std::min(ticks[i], end));
    }
  }

 private:
  static double whole(double x) { return static_cast<double>(static_cast<std::int64_t>(x)); }

#if BURSTKIT_HAS_AVX2
  BURSTKIT_TARGET_AVX2 void stamp_avx2(const double* ticks, std::size_t count, double end,
                                       std::int64_t tree_begin_ns, std::int64_t* times_ns) const {
    // Every step keeps order, so one limit at the end stands for the three of offset_ns.
    const __m256d latest = _mm256_set1_pd(static_cast<double>(offset_ns(end)));
    const __m256d half = _mm256_set1_pd(0.5), tick_ns = _mm256_set1_pd(tick_ns_);
    // Adding 2^52 to a smaller whole number leaves that number in the low bits.
    const __m256d shift = _mm256_set1_pd(0x1p52);
    const __m256i begin =
        _mm256_sub_epi64(_mm256_set1_epi64x(tree_begin_ns), _mm256_castpd_si256(shift));
    for (std::size_t i = 0; i < count; i += 4) {
      const __m256d tick = _mm256_floor_pd(_mm256_add_pd(_mm256_loadu_pd(ticks + i), half));
      const __m256d ns = _mm256_min_pd(_mm256_floor_pd(_mm256_mul_pd(tick, tick_ns)), latest);
      _mm256_storeu_si256(reinterpret_cast<__m256i*>(times_ns + i),
                          _mm256_add_epi64(_mm256_castpd_si256(_mm256_add_pd(ns, shift)), begin));
    }
  }
#endif

  double tick_ns_, last_tick_;
  std::int64_t tree_ns_;
};

}  // namespace burstkit::detail::joint
