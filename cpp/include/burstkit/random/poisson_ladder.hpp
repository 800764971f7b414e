// Poisson variates in bulk, each with a mean of its own.
//
// Poisson variables add, so a mean is written in base 64 and each digit is drawn from a table. What
// lies below the last digit comes from thinning a sparse Poisson process. No mean is rounded, and
// one set of tables serves every model.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/random/poisson.hpp"
#include "burstkit/random/stream.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

class PoissonLadder {
 public:
  static constexpr double kMaxMean = 1e9;  // which keeps every count below 2^30

  static const PoissonLadder& shared() {
    static const PoissonLadder ladder;
    return ladder;
  }

  // Writes kCount variates. Means are at most kMaxMean, and those below zero count as zero.
  template <std::size_t kCount>
  void fill(Key key, const double* means, std::int32_t* counts) const {
    static_assert(kCount == RandomStream::padded(kCount));
    alignas(32) std::int32_t steps[kCount];
    alignas(32) std::uint32_t words[kCount];
    const std::int32_t digits_used = dispatch<whole_steps>(means, kCount, steps);

    std::fill_n(counts, kCount, 0);
    RandomStream stream(key.child("digits"));
    for (int shift = 0; shift < kBits && digits_used >> shift != 0; shift += kDigitBits) {
      const PoissonTable* const rung = &tables_[shift / kDigitBits * kBase];
      stream.fill(words, kCount);
      for (std::size_t i = 0; i < kCount; ++i) {
        counts[i] += rung[steps[i] >> shift & (kBase - 1)](words[i]);
      }
    }

    Draws draws(key.child("rest"));
    for (auto left = draw_poisson(draws, kCount * kStep); left > 0; --left) {
      const double place = draws.uniform() * kCount;
      const auto i = static_cast<std::int32_t>(place);
      counts[i] += place - i < means[i] / kStep - steps[i];
    }
    if (digits_used < kTop) return;
    for (std::size_t i = 0; i < kCount; ++i) {
      if (steps[i] == kTop) counts[i] = static_cast<std::int32_t>(draw_poisson(draws, means[i]));
    }
  }

 private:
  static constexpr double kStep = 1.0 / 16;
  static constexpr int kDigitBits = 6, kBase = 1 << kDigitBits, kBits = 3 * kDigitBits;
  static constexpr std::int32_t kTop = 1 << kBits;  // marks a mean that is past the tables

  PoissonLadder() {
    for (int shift = 0; shift < kBits; shift += kDigitBits) {
      for (int digit = 0; digit < kBase; ++digit) tables_.emplace_back(kStep * (digit << shift));
    }
  }

  // Returns the union of the steps' bits.
  static BURSTKIT_INLINE std::int32_t whole_steps(const double* means, std::size_t count,
                                                  std::int32_t* steps) {
    std::int32_t bits = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const double scaled = means[i] / kStep;
      const double floored = scaled > 0 ? scaled : 0;
      steps[i] = static_cast<std::int32_t>(floored < kTop ? floored : kTop);
      bits |= steps[i];
    }
    return bits;
  }

  std::vector<PoissonTable> tables_;
};

}  // namespace burstkit::detail
