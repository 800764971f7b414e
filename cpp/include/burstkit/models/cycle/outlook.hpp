// How the log of a load moves on from the end of the data: a drift and a random walk.
//
// Each seed takes one of the cases that the data leaves open. The walk is built by halving (Levy's
// construction of Brownian motion), so any day costs a few dozen draws and needs no earlier one.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/parameters.hpp"
#include "burstkit/random/normal.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail {

template <class Item>
const Item& one_of(const std::vector<Item>& items, Key key) {
  return items[static_cast<std::size_t>(key.bits() % items.size())];
}

class Outlook {
 public:
  explicit Outlook(const Parameters& parameters)
      : drift_days_(parameters["drift_days"].number(0, 1e15)),
        days_seen_(parameters["days_seen"].number(1, 1e12)),
        cases_(parameters["levels"].numbers(-100, 100).size()) {
    parameters["levels"].check(!cases_.empty(), "must not be empty");
    const auto read = [&](const char* name, double Case::* member, double low) {
      const std::vector<double>& values = parameters[name].numbers(low, 100);
      parameters[name].check(values.size() == cases_.size(), "needs one for each level");
      for (std::size_t i = 0; i < values.size(); ++i) cases_[i].*member = values[i];
    };
    read("levels", &Case::level, -100);
    read("drifts", &Case::drift, -100);
    read("walks", &Case::walk, 0);
    read("swings", &Case::swing, -100);
    read("fading", &Case::fading, 0);
  }

  struct Case {
    double level, drift, walk;
    double swing, fading;  // how far the data ended from the level, and how fast that passes
  };

  // One future. It may refer to the outlook.
  class Path {
   public:
    Path(const Outlook& outlook, Key key)
        : outlook_(outlook), key_(key), case_(one_of(outlook.cases_, key.child("case"))) {}

    // At the end of so many whole days.
    double at(std::uint64_t day) const {
      const auto days = static_cast<double>(day);
      const double swing = case_.swing * portable::exp(-std::min(case_.fading * days, 50.0));
      return case_.level + swing + growth(days) + case_.walk * walk(day);
    }

   private:
    // A walk that was seen for some days is trusted for this many times as long. Past that each
    // doubling of time adds the same variance, or a far future would be either silent or absurd.
    static constexpr double kWalkReach = 4;

    // Growth compounds up to a factor of e, and then adds the same amount each day.
    double growth(double days) const {
      const double steady = std::abs(case_.drift) * std::min(days, outlook_.drift_days_);
      return std::copysign(steady < 1 ? steady : 1 + portable::log(steady), case_.drift);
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
    Case case_;
  };

 private:
  double drift_days_, days_seen_;
  std::vector<Case> cases_;
};

}  // namespace burstkit::detail
