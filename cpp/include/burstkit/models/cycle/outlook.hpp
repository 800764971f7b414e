// How the log of a load moves on from the end of the data: a drift and a random walk.
//
// Each seed draws its own level, drift and scale. The walk is built by halving (Levy's construction
// of Brownian motion), so any day costs a few dozen draws and needs no earlier one.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "burstkit/models/parameters.hpp"
#include "burstkit/random/normal.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail {

class Outlook {
 public:
  explicit Outlook(const Parameters& parameters)
      : level_doubt_(parameters["level_doubt"].number(0, 100)),
        drift_(parameters["drift"].number(-100, 100)),
        drift_doubt_(parameters["drift_doubt"].number(0, 100)),
        drift_days_(parameters["drift_days"].number(0, 1e15)),
        walk_(parameters["walk"].number(0, 100)),
        days_seen_(parameters["days_seen"].number(1, 1e12)) {}

  // One future. It may refer to the outlook.
  class Path {
   public:
    Path(const Outlook& outlook, Key key) : outlook_(outlook), key_(key) {
      double squares = 0;
      for (std::uint64_t i = 0; i < kDegrees; ++i) {
        const double normal = normal_of(key.child("scale", i));
        squares += normal * normal;
      }
      scale_ = std::sqrt(kDegrees / (squares + 1e-9));
      level_ = scale_ * outlook.level_doubt_ * normal_of(key.child("level"));
      drift_ = outlook.drift_ + scale_ * outlook.drift_doubt_ * normal_of(key.child("drift"));
    }

    // At the end of so many whole days.
    double at(std::uint64_t day) const {
      return level_ + growth(static_cast<double>(day)) + scale_ * outlook_.walk_ * walk(day);
    }

   private:
    // Student's t: the doubts are themselves estimates, and quiet weeks understate them.
    static constexpr std::uint64_t kDegrees = 6;
    // A walk that was seen for some days is trusted for this many times as long. Past that each
    // doubling of time adds the same variance, or a far future would be either silent or absurd.
    static constexpr double kWalkReach = 4;

    // Growth compounds for as long as the data lasted, and then adds the same amount each day.
    double growth(double days) const {
      days = std::min(days, outlook_.drift_days_);
      const double compounding = std::min(days, outlook_.days_seen_);
      const double later = portable::log(1 + std::abs(drift_) * (days - compounding));
      return drift_ * compounding + std::copysign(later, drift_);
    }

    double step(std::uint64_t day, double variance) const {
      const double most = kWalkReach * outlook_.days_seen_;
      return std::sqrt(std::min(variance, most)) * normal_of(key_.child("walk", day));
    }

    double walk(std::uint64_t day) const {
      std::uint64_t low = 0, high = 1;
      double at_low = 0, at_high = step(1, 1);
      while (high <= day) {
        low = high;
        at_low = at_high;
        high *= 2;
        at_high += step(high, static_cast<double>(low));
      }
      while (low != day) {
        const std::uint64_t middle = low + (high - low) / 2;
        const double value =
            (at_low + at_high) / 2 + step(middle, static_cast<double>(high - low) / 4);
        (middle <= day ? at_low : at_high) = value;
        (middle <= day ? low : high) = middle;
      }
      return at_low;
    }

    const Outlook& outlook_;
    Key key_;
    double scale_, level_, drift_;
  };

 private:
  double level_doubt_, drift_, drift_doubt_, drift_days_, walk_, days_seen_;
};

}  // namespace burstkit::detail
