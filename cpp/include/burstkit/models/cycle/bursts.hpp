// The bursts inside a cycle: each measured row over the load that it had.
//
// Days are cut into stretches, and each stretch of a run takes the bursts of a measured one from
// its pool: a block bootstrap that keeps the season (Dudek, Leskow, Paparoditis and Politis, "A
// Generalized Block Bootstrap for Seasonal Time Series").
//
// A forecast widens them in two ways. What lies above the load in the highest stretches gets a
// random gain, for peaks beyond any measured. And a new hour strays further from the mean of n
// measured ones than they do themselves, by (n + 1) / (n - 1) in variance, which each stretch's
// level makes up.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/cycle/curve.hpp"

namespace burstkit::detail {

class CycleBursts {
 public:
  CycleBursts(const Parameters& parameters, double rows_per_day)
      : ratios_(parameters["ratios"].numbers(0, 1e12)),
        highest_(parameters["highest"].integers<std::size_t>(0, ratios_.size())),
        stretches_per_day_(parameters["stretches_per_day"].integer(1, 1024)),
        stretch_rows_(rows_per_day / stretches_per_day_),
        gain_spread_(parameters["gain_spread"].number(0, 1)),
        hour_spread_(parameters["hour_spread"].number(0, 1)) {
    parameters["ratios"].check(!ratios_.empty(), "must not be empty");
    parameters["highest"].check(highest_.size() <= 64, "may have at most 64 rows");
    parameters.check(stretch_rows_ < 1e15, "has too many intervals in a day");
    for (const Parameters& pool : parameters["pools"].items()) {
      pools_.push_back(pool.integers<std::size_t>(0, ratios_.size() - 1));
      pool.check(!pools_.back().empty(), "must not be empty");
    }
    parameters["pools"].check(!pools_.empty(), "must not be empty");
  }

  std::size_t rows() const { return ratios_.size(); }
  double highest_ratio() const { return *std::max_element(ratios_.begin(), ratios_.end()); }

  struct Burst {
    double ratio;
    std::size_t row;  // the measured one
  };

  // One seed's bursts, at any times in any order.
  class Draw {
   public:
    Draw(const CycleBursts& bursts, Key key) : bursts_(bursts), key_(key) {}

    Burst at(double days) {
      const double position = days * bursts_.stretches_per_day_;
      if (const auto stretch = static_cast<std::uint64_t>(position); stretch != stretch_) {
        const Key key = key_.child("stretch", stretch_ = stretch);
        const std::vector<std::size_t>& pool = bursts_.pools_[stretch % bursts_.pools_.size()];
        const double others = std::max(static_cast<double>(pool.size()) - 1, 1.0);
        first_ = one_of(pool, key);
        const bool high = std::count(bursts_.highest_.begin(), bursts_.highest_.end(), first_) > 0;
        gain_ = log_normal(key.child("gain"), high ? bursts_.gain_spread_ : 0);
        level_ = log_normal(key.child("level"), bursts_.hour_spread_ * std::sqrt(2 / others));
      }
      const double into = (position - static_cast<double>(stretch_)) * bursts_.stretch_rows_;
      const auto row =
          static_cast<std::size_t>((first_ + static_cast<std::uint64_t>(into)) % bursts_.rows());
      const double ratio = bursts_.ratios_[row];
      return {level_ * (ratio > 1 ? 1 + gain_ * (ratio - 1) : ratio), row};
    }

   private:
    static double log_normal(Key key, double spread) {
      return spread == 0 ? 1 : portable::exp(spread * normal_of(key));
    }

    const CycleBursts& bursts_;
    Key key_;
    std::uint64_t stretch_ = UINT64_MAX;
    std::size_t first_ = 0;
    double gain_ = 1, level_ = 1;
  };

 private:
  std::vector<double> ratios_;
  std::vector<std::size_t> highest_;             // the first rows of those stretches
  std::vector<std::vector<std::size_t>> pools_;  // first rows; stretch n draws from pool n, cycling
  int stretches_per_day_;
  double stretch_rows_, gain_spread_, hour_spread_;
};

}  // namespace burstkit::detail
