// The bursts inside a cycle: each measured row over the load that it had.
//
// Days are cut into stretches, and each stretch of a run takes the bursts of a measured one from
// its pool: a block bootstrap that keeps the season (Dudek, Leskow, Paparoditis and Politis, "A
// Generalized Block Bootstrap for Seasonal Time Series"). A random gain on what lies above the load
// gives peaks beyond any that were measured.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/cycle/curve.hpp"

namespace burstkit::detail {

class CycleBursts {
 public:
  CycleBursts(const Parameters& parameters, double rows_per_day)
      : ratios_(parameters["ratios"].numbers(0, 1e12)),
        stretches_per_day_(parameters["stretches_per_day"].integer(1, 1024)),
        stretch_rows_(rows_per_day / stretches_per_day_),
        gain_spread_(parameters["gain_spread"].number(0, 1)) {
    parameters["ratios"].check(!ratios_.empty(), "must not be empty");
    parameters.check(stretch_rows_ < 1e15, "has too many intervals in a day");
    for (const Parameters& pool : parameters["pools"].items()) {
      pools_.push_back(pool.integers<std::size_t>(0, ratios_.size() - 1));
      pool.check(!pools_.back().empty(), "must not be empty");
    }
    parameters["pools"].check(!pools_.empty(), "must not be empty");
  }

  std::size_t rows() const { return ratios_.size(); }
  double highest() const { return *std::max_element(ratios_.begin(), ratios_.end()); }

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
        first_ = one_of(bursts_.pools_[stretch % bursts_.pools_.size()], key);
        const double spread = bursts_.gain_spread_;
        gain_ = spread == 0 ? 1 : portable::exp(spread * (normal_of(key) - spread / 2));
      }
      const double into = (position - static_cast<double>(stretch_)) * bursts_.stretch_rows_;
      const auto row =
          static_cast<std::size_t>((first_ + static_cast<std::uint64_t>(into)) % bursts_.rows());
      const double ratio = bursts_.ratios_[row];
      return {ratio > 1 ? 1 + gain_ * (ratio - 1) : ratio, row};
    }

   private:
    const CycleBursts& bursts_;
    Key key_;
    std::uint64_t stretch_ = UINT64_MAX;
    std::size_t first_ = 0;
    double gain_ = 1;
  };

 private:
  std::vector<double> ratios_;
  std::vector<std::vector<std::size_t>> pools_;  // first rows; stretch n draws from pool n, cycling
  int stretches_per_day_;
  double stretch_rows_, gain_spread_;
};

}  // namespace burstkit::detail
