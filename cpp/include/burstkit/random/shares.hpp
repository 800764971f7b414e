// Symmetric laws for the share of a mass that goes to one of two children.
//
// Each table gives the smaller share, so a nearly empty child is as exact on the left as on the
// right. The multiplier is twice the share, less one.
#pragma once

#include <algorithm>
#include <vector>

#include "burstkit/random/inverse_cdf.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail {

// Far less than a packet or a nanosecond, yet products stay clear of slow subnormal numbers.
inline constexpr double kLeastShare = 0x1p-60;

// log_density(t, e^t) is that of the log-odds t of the share, in which both laws below are smooth.
template <class LogDensity>
InverseCdf shares_by_log_odds(const LogDensity& log_density) {
  const HalfQuantiles log_odds([&](double t) { return log_density(t, portable::exp(t)); },
                               portable::log(kLeastShare));
  return InverseCdf::smooth([&](double p) { return 1 / (1 + portable::exp(-log_odds(p))); });
}

inline InverseCdf beta_shares(double shape) {
  return shares_by_log_odds(
      [shape](double t, double odds) { return shape * (t - 2 * portable::log(1 + odds)); });
}

// The c for which the density exp(-c a^2 / 2) on (-1, 1) has this variance, of at most 1/3.
inline double truncated_normal_precision(double variance) {
  if (variance < 0.01) return 1 / variance;  // the ends are ten deviations away
  double low = 0, high = 101;
  for (int step = 0; step < 60; ++step) {
    // By parts, the variance is s / (1 + c s), where s is the sum of c^k / (2k + 3)!!.
    const double precision = (low + high) / 2;
    double sum = 0, term = 1.0 / 3;
    for (int odd = 5; term > 1e-17 * sum; odd += 2) {
      sum += term;
      term *= precision / odd;
    }
    (sum / (1 + precision * sum) > variance ? low : high) = precision;
  }
  return low;
}

// A normal cut off at shares of 0 and 1, whose multiplier has this variance after the cut.
inline InverseCdf truncated_normal_shares(double variance) {
  if (variance < 1e-14) return InverseCdf::stepped({0.5});  // finer than a float resolves
  const double precision = truncated_normal_precision(variance);
  return shares_by_log_odds([precision](double t, double odds) {
    const double multiplier = (1 - odds) / (1 + odds);
    return t - 2 * portable::log(1 + odds) - precision * multiplier * multiplier / 2;
  });
}

// Equally likely magnitudes of the multiplier, from 0 to 1.
inline InverseCdf discrete_shares(std::vector<double> magnitudes) {
  for (double& each : magnitudes) each = std::max((1 - each) / 2, kLeastShare);
  return InverseCdf::stepped(magnitudes);
}

}  // namespace burstkit::detail
