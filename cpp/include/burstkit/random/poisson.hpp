// Poisson variates that are the same on every platform: from a table for one mean that is used
// often, or one at a time for any mean.
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "burstkit/random/alias.hpp"
#include "burstkit/random/stream.hpp"
#include "burstkit/support/error.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail {

// log P(count) for a mean above zero. The terms of the plain formula grow as mean log(mean) and
// cancel, so this follows Loader, "Fast and accurate computation of binomial probabilities".
inline double poisson_log_mass(double count, double mean) {
  if (count < 16) {
    double factorial = 1;
    for (double factor = 2; factor <= count; ++factor) factorial *= factor;
    return count * portable::log(mean) - mean - portable::log(factorial);
  }
  const double excess = count - mean, ratio = excess / (count + mean);
  double deviance = 0;
  if (std::abs(ratio) < 0.1) {
    double series = 0;
    for (int odd = 17; odd >= 3; odd -= 2) series = (series + 1.0 / odd) * (ratio * ratio);
    deviance = excess * ratio + 2 * count * ratio * series;
  } else {
    deviance = count * portable::log(count / mean) - excess;
  }
  const double s = 1 / (count * count);
  const double stirling = (1.0 / 12 - s * (1.0 / 360 - s * (1.0 / 1260 - s / 1680))) / count;
  return -deviance - stirling - 0.5 * portable::log(6.283185307179586 * count);
}

// An exact draw for any mean from 0 to 1e15, in bounded expected time: inversion for small means,
// and otherwise Hormann, "The transformed rejection method for generating Poisson random
// variables" (algorithm PTRS).
inline std::int64_t draw_poisson(Draws& draws, double mean) {
  require(mean >= 0 && mean <= 1e15, "a Poisson mean must be from 0 to 1e15");
  if (mean < 10) {
    double rest = draws.uniform();
    if (rest <= 1 - mean) return 0;  // 1 - mean <= P(0), which spares sparse traffic the exp()
    std::int64_t count = 0;
    // Rounding can leave `rest` above the whole sum; the search then ends where no mass is left.
    for (double mass = portable::exp(-mean); rest > mass && mass > 0x1p-60;) {
      rest -= mass;
      mass *= mean / static_cast<double>(++count);
    }
    return count;
  }
  const double b = 0.931 + 2.53 * std::sqrt(mean), a = -0.059 + 0.02483 * b;
  const double squeeze = 0.9277 - 3.6224 / (b - 2);
  for (;;) {
    const double u = draws.uniform() - 0.5;
    const double v = draws.uniform();
    const double edge = 0.5 - std::abs(u);
    const double count = std::floor((2 * a / edge + b) * u + mean + 0.43);
    if (edge >= 0.07 && v <= squeeze) return static_cast<std::int64_t>(count);
    if (count < 0 || (edge < 0.013 && v > edge)) continue;
    const double height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b);
    if (portable::log(height) <= poisson_log_mass(count, mean)) {
      return static_cast<std::int64_t>(count);
    }
  }
}

// One random word a draw. Each probability is right to about 2^-32, which is too coarse for the
// mean itself below kMinMean; take such rare events from draw_poisson().
class PoissonTable {
 public:
  static constexpr double kMinMean = 0x1p-12;
  static constexpr double kMaxMean = 0x1p24;  // a table holds about 13 sqrt(mean) counts

  explicit PoissonTable(double mean) : table_(masses(mean, first_)) {}

  std::size_t bytes() const { return table_.bytes(); }

  std::int32_t operator()(std::uint32_t word) const {
    return first_ + static_cast<std::int32_t>(table_(word));
  }

  // The probabilities of the counts from `first` on, relative to the mode's, as far as they matter.
  static std::vector<double> masses(double mean, std::int32_t& first) {
    require(mean >= 0 && mean <= kMaxMean, "a Poisson table's mean must be from 0 to 2^24");
    constexpr double kNegligible = 0x1p-34;
    double mass = 1;
    for (first = static_cast<std::int32_t>(mean); first > 0 && mass > kNegligible; --first) {
      mass *= first / mean;
    }
    std::vector<double> result;
    for (std::int32_t count = first; count <= mean || mass > kNegligible; mass *= mean / ++count) {
      result.push_back(mass);
    }
    return result;
  }

 private:
  std::int32_t first_ = 0;  // set while table_ is built, so declared before it
  AliasTable table_;
};

}  // namespace burstkit::detail
