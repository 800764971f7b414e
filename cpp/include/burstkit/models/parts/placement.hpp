// Arrival times for a known number of packets in each interval.
//
// The sorted values of n uniform draws are distributed as the running sums of n + 1 exponentials
// over their total (Devroye, "Non-Uniform Random Variate Generation", chapter V), so nothing is
// sorted. The sums are integers, which keeps them exact.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/random/exponential.hpp"
#include "burstkit/random/stream.hpp"
#include "burstkit/support/math.hpp"
#include "burstkit/support/scratch.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

enum class Placement { uniform, even };

// Adding 2^52 to a double leaves its nearest integer in the low bits. AVX2 has no other way between
// doubles and 64-bit integers.
inline constexpr double kIntegerBias = 0x1p52;
inline constexpr std::int64_t kIntegerBiasBits = std::int64_t{0x433} << 52;
inline constexpr std::size_t kPlacementStep = 8;

// Running sums of `count` spacings, after a zero, each plus kIntegerBias. They stay valid until
// this thread's next call, and may be read kPlacementStep past their end.
inline const double* running_spacings(Key key, Placement placement, std::size_t count) {
  struct Scratch {
    std::vector<std::uint32_t> spacings;
    std::vector<double> sums;
  };
  Scratch& scratch = thread_scratch<Scratch>();
  auto& spacings = scratch.spacings;
  auto& sums = scratch.sums;
  if (sums.size() <= count + RandomStream::kLanes) {
    spacings.resize(count + RandomStream::kLanes);
    sums.resize(count + RandomStream::kLanes + 1, kIntegerBias);
  }
  std::uint32_t* const steps = spacings.data();
  double* const out = sums.data();
  if (placement == Placement::uniform) {
    RandomStream(key).fill(steps, count);
    dispatch<to_fixed_exponentials>(steps, RandomStream::padded(count));
  } else {
    std::fill_n(steps, count, 1u);
  }
  std::int64_t sum = kIntegerBiasBits;
  for (std::size_t i = 0; i < RandomStream::padded(count); i += 4) {
    for (std::size_t k = i; k < i + 4; ++k) out[k + 1] = bit_cast<double>(sum += steps[k]);
  }
  return out;
}

// Maps sums to times. Writes whole steps, so up to kPlacementStep - 1 items too many.
BURSTKIT_INLINE void scale_to_times(const double* __restrict sums, std::size_t count, double origin,
                                    double ns_per_unit, std::int64_t start_ns,
                                    std::int64_t* __restrict times_ns) {
  const auto base = static_cast<std::uint64_t>(start_ns - kIntegerBiasBits);
  for (std::size_t i = 0; i < count; i += kPlacementStep) {
    BURSTKIT_VECTOR_LOOP
    for (std::size_t k = 0; k < kPlacementStep; ++k) {
      const double offset = (sums[i + k] - origin) * ns_per_unit + kIntegerBias;
      times_ns[i + k] = static_cast<std::int64_t>(bit_cast<std::uint64_t>(offset) + base);
    }
  }
}

// Stretches an interval's count + 1 spacings, `units` in all, over its length. Evenly spaced
// packets sit in the middles of `count` equal parts, so there the outer two spacings count half.
struct Spread {
  BURSTKIT_INLINE Spread(Placement placement, double units, std::int64_t interval_ns) {
    const bool even = placement == Placement::even;
    ns_per_unit = static_cast<double>(interval_ns - 1) / (even ? units - 1 : units);
    lead_ns = even ? static_cast<std::int64_t>(ns_per_unit / 2 + 0.5) : 0;
  }

  double ns_per_unit;
  std::int64_t lead_ns;
};

// Places consecutive intervals. `sums` has count + 1 spacings for each one that is not empty.
// With `interval_sizes`, each packet also gets its interval's size.
BURSTKIT_INLINE void place_intervals(Placement placement, const std::int32_t* counts,
                                     const std::int32_t* interval_sizes, std::size_t intervals,
                                     std::int64_t start_ns, std::int64_t interval_ns,
                                     const double* sums, std::int64_t* times_ns,
                                     std::uint32_t* sizes) {
  for (std::size_t i = 0; i < intervals; ++i, start_ns += interval_ns) {
    const auto count = static_cast<std::size_t>(counts[i]);
    if (count == 0) continue;
    const Spread spread(placement, sums[count + 1] - sums[0], interval_ns);
    scale_to_times(sums + 1, count, sums[0], spread.ns_per_unit, start_ns - spread.lead_ns,
                   times_ns);
    if (interval_sizes != nullptr) {
      const auto size = static_cast<std::uint32_t>(interval_sizes[i]);
      for (std::size_t done = 0; done < count; done += kPlacementStep) {
        std::fill_n(sizes + done, kPlacementStep, size);
      }
    }
    sums += count + 1;
    times_ns += count;
    sizes += count;
  }
}

}  // namespace burstkit::detail
