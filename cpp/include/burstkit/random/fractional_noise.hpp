// Exact fractional Gaussian noise by circulant embedding (Davies and Harte, "Tests for Hurst
// effect"), in O(n log n).
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <vector>

#include "burstkit/random/normal.hpp"
#include "burstkit/support/hartley.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail {

// Half the second difference of lag^(2H). At long lags that cancels badly, so it is expanded.
inline double fgn_autocovariance(double hurst, std::size_t lag) {
  const double power = 2 * hurst, k = static_cast<double>(lag);
  if (lag < 8) {
    return (portable::pow(k + 1, power) + portable::pow(std::abs(k - 1), power)) / 2 -
           portable::pow(k, power);
  }
  double sum = 0, term = 1;
  for (int n = 2; n <= (lag < 1024 ? 20 : 6); n += 2) {
    term *= (power - n + 2) * (power - n + 1) / (n * (n - 1) * k * k);
    sum += term;
  }
  return sum * portable::pow(k, power);
}

template <class Real>
class FractionalNoise {
 public:
  // Gives at least `length` values of mean 0 and variance 1.
  FractionalNoise(double hurst, std::size_t length)
      : amplitudes_(circle_for(length)), transform_(amplitudes_.size()) {
    // The circle's far point holds the true covariance at that lag. With a zero there, eigenvalues
    // go negative at high H; as it is, none does for any H, but by rounding.
    const std::size_t size = amplitudes_.size();
    std::vector<double> eigenvalues(size);
    std::size_t octave = 1;
    transform_.for_each_reversed([&](std::size_t i, std::size_t lag) {
      // In this order, lag and size - lag lie mirrored between two powers of two.
      if (i >= 2 * octave) octave *= 2;
      const std::size_t twin = 3 * octave - 1 - i;
      eigenvalues[i] =
          twin < i ? eigenvalues[twin] : fgn_autocovariance(hurst, std::min(lag, size - lag));
    });
    if constexpr (std::is_same_v<Real, double>) {
      transform_(eigenvalues.data());
    } else {
      Hartley<double>{size}(eigenvalues.data());
    }
    transform_.for_each_reversed([&](std::size_t i, std::size_t frequency) {
      const double variance = std::max(eigenvalues[frequency], 0.0) / static_cast<double>(size);
      amplitudes_[i] = static_cast<Real>(std::sqrt(variance));
    });
  }

  static constexpr std::size_t circle_for(std::size_t length) {
    std::size_t size = 8;
    while (size < 2 * length) size *= 2;
    return size;
  }

  // Writes circle_for(length) values, of which the first half is the noise.
  void sample(Key key, Real* circle) const {
    constexpr std::size_t kRun = 512;
    alignas(32) std::uint32_t words[kRun];
    alignas(32) float normals[kRun];
    RandomStream stream(key);
    const std::size_t run = std::min(kRun, amplitudes_.size());
    for (std::size_t done = 0; done < amplitudes_.size(); done += run) {
      fill_normals(stream, words, run, normals);
      for (std::size_t i = 0; i < run; ++i) circle[done + i] = amplitudes_[done + i] * normals[i];
    }
    transform_(circle);
  }

 private:
  std::vector<Real> amplitudes_;  // in the order that the transform takes
  Hartley<Real> transform_;
};

}  // namespace burstkit::detail
