// The mass of each tree in an endless row, relative to the mean.
//
// "fixed" gives every tree the mean. "lrd" continues the cascade above the roots, with uniform
// multipliers whose variances make the mean of m roots vary as variation^2 m^(2H - 2). That is
// positive, has mean one, and reaches any root in logarithmic time.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "burstkit/models/parameters.hpp"
#include "burstkit/random/key.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail {

class RootMasses {
 public:
  static constexpr int kLevels = 24;  // the dependence spans 16 million trees

  RootMasses() : fixed_(true), spreads_{} {}

  explicit RootMasses(const Parameters& parameters)
      : fixed_(parameters["mode"].choice({"fixed", "lrd"}) == "fixed") {
    const double decay = portable::pow(2, 2 * parameters["hurst"].number(0.5, 0.99) - 2);
    const double variation = parameters["variation"].number(0, 100);
    double variance = variation * variation;
    for (double& spread : spreads_) {
      // E[child^2] = E[parent^2] (1 + var A), and a uniform A on (-s, s) has variance s^2 / 3.
      const double multiplier_variance = variance * (1 - decay) / (1 + variance * decay);
      spread = std::min(std::sqrt(3 * multiplier_variance), 1.0);
      variance *= decay;
    }
  }

  bool fixed() const { return fixed_; }

  // The masses of `count` trees from number `first`.
  void fill(Key key, std::uint64_t first, std::size_t count, double* out) const {
    std::fill_n(out, count, 1.0);
    if (fixed_ || count == 0) return;
    const Key own = key.child("roots");
    for (std::uint64_t top = first >> kLevels; top <= (first + count - 1) >> kLevels; ++top) {
      descend(own, kLevels, top << kLevels, 1, first, first + count, out);
    }
  }

  double at(Key key, std::uint64_t tree) const {
    double mass = 1;
    fill(key, tree, 1, &mass);
    return mass;
  }

  // Of the mass of the 2^level trees around tree `middle`, the share of those before it.
  double left_share(Key key, int level, std::uint64_t middle) const {
    const double draw = key.child("roots").child("node", middle).uniform();
    return fixed_ ? 0.5 : 0.5 + spreads_[level - 1] * (draw - 0.5);
  }

 private:
  void descend(Key key, int level, std::uint64_t begin, double mass, std::uint64_t first,
               std::uint64_t last, double* out) const {
    if (level == 0) {
      out[begin - first] = mass;
      return;
    }
    const std::uint64_t middle = begin + (std::uint64_t{1} << (level - 1));
    const double shift = mass * spreads_[level - 1] * (2 * key.child("node", middle).uniform() - 1);
    if (first < middle) descend(key, level - 1, begin, mass + shift, first, last, out);
    if (last > middle) descend(key, level - 1, middle, mass - shift, first, last, out);
  }

  bool fixed_;
  std::array<double, kLevels> spreads_;
};

}  // namespace burstkit::detail
