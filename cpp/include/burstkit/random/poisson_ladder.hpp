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

#include "burstkit/random/alias_rows.hpp"
#include "burstkit/random/poisson.hpp"
#include "burstkit/random/stream.hpp"
#include "burstkit/support/math.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

class PoissonLadder {
 public:
  static constexpr double kMaxMean = 1e9;  // which keeps every count below 2^30

  // Writes kCount variates. Means are at most kMaxMean, and those below zero count as zero.
  template <std::size_t kCount>
  static void fill(Key key, const double* means, std::int32_t* counts) {
    alignas(32) std::int32_t steps[kCount];
    const std::int32_t bits = dispatch<whole_steps>(means, kCount, steps);

    std::fill_n(counts, kCount, 0);
    RandomStream stream(key.child("digits"));
    if (Rung<0>::digit(bits) != 0) Rung<0>::add<kCount>(stream, steps, counts);
    if (Rung<1>::digit(bits) != 0) Rung<1>::add<kCount>(stream, steps, counts);
    if (Rung<2>::digit(bits) != 0) Rung<2>::add<kCount>(stream, steps, counts);

    Draws draws(key.child("rest"));
    for (auto left = draw_poisson(draws, double{kCount} / kStepsPerUnit); left > 0; --left) {
      const double place = draws.uniform() * kCount;
      const auto i = static_cast<std::int32_t>(place);
      counts[i] += place - i < means[i] * kStepsPerUnit - steps[i];
    }
    if (bits < kTop) return;
    for (std::size_t i = 0; i < kCount; ++i) {
      if (steps[i] == kTop) counts[i] = static_cast<std::int32_t>(draw_poisson(draws, means[i]));
    }
  }

 private:
  static constexpr int kStepsPerUnit = 16, kDigitBits = 6, kBase = 1 << kDigitBits;
  static constexpr std::int32_t kTop = 1 << 3 * kDigitBits;  // marks a mean past the tables

  // The tables of one digit. A row holds eight standard deviations on each side of its mean.
  template <int kPlace>
  class Rung {
   public:
    static BURSTKIT_INLINE std::int32_t digit(std::int32_t steps) {
      return steps >> kShift & (kBase - 1);
    }

    template <std::size_t kCount>
    static void add(RandomStream& stream, const std::int32_t* steps, std::int32_t* counts) {
      static_assert(kCount % kRun == 0);
      static const std::vector<std::uint32_t> table = rows();
      alignas(32) std::uint32_t words[kRun];
      for (std::size_t done = 0; done < kCount; done += kRun) {
        stream.fill(words, kRun);
        dispatch<add_run>(table.data(), words, steps + done, counts + done);
      }
    }

   private:
    static constexpr int kShift = kPlace * kDigitBits;
    static constexpr std::int32_t kWidth = 32 << kShift / 2;
    static constexpr std::size_t kRun = 512;

    static BURSTKIT_INLINE std::int32_t first_count(std::int32_t row) {
      return std::max((row << kShift) / kStepsPerUnit - kWidth / 2, 0);
    }

    static std::vector<std::uint32_t> rows() {
      std::vector<std::uint32_t> entries;
      for (std::int32_t row = 0; row < kBase; ++row) {
        std::int32_t first = 0;
        auto masses = PoissonTable::masses(double{1} * (row << kShift) / kStepsPerUnit, first);
        masses.insert(masses.begin(), first - first_count(row), 0.0);
        append_alias_row(masses, kWidth, entries);
      }
      return entries;
    }

    // Three passes, so that all but the look-ups are vectorised.
    static BURSTKIT_INLINE void add_run(const std::uint32_t* table, const std::uint32_t* words,
                                        const std::int32_t* steps, std::int32_t* counts) {
      alignas(32) std::uint32_t entries[kRun];
      for (std::size_t i = 0; i < kRun; ++i) {
        entries[i] = digit(steps[i]) * kWidth + (words[i] & (kWidth - 1));
      }
      for (std::uint32_t& entry : entries) entry = table[entry];
      for (std::size_t i = 0; i < kRun; ++i) {
        counts[i] += first_count(digit(steps[i])) + alias_outcome(entries[i], words[i], kWidth - 1);
      }
    }
  };

  // Returns the union of the steps' bits.
  static BURSTKIT_INLINE std::int32_t whole_steps(const double* means, std::size_t count,
                                                  std::int32_t* steps) {
    const auto top = bit_cast<std::int64_t>(double{kTop});
    std::int32_t bits = 0;
    for (std::size_t i = 0; i < count; ++i) {
      // Doubles order as their bits do, and an integer clamp vectorises without fast-math.
      auto scaled = bit_cast<std::int64_t>(means[i] * kStepsPerUnit);
      scaled = scaled < 0 ? 0 : scaled;
      steps[i] = static_cast<std::int32_t>(bit_cast<double>(scaled > top ? top : scaled));
      bits |= steps[i];
    }
    return bits;
  }
};

}  // namespace burstkit::detail
