// The load and pace of a forecast, in which each seed is one future.
//
// A step is as long as the capture, which is itself step -1. The log of the load is close to
// fractional Gaussian noise less its value at the capture, so doubt grows with the distance. The
// noise is a sum of octaves, each of which joins independent knots by straight lines, and so any
// step can be reached at once. On top of it come a daily cycle of unknown size and phase, and in
// some futures surges or a lull. docs/background/forecast.md explains the parameters.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/shaping/load_curve.hpp"
#include "burstkit/random/normal.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail::shaping {

class WanderCurve final : public LoadCurve {
 public:
  explicit WanderCurve(const Parameters& parameters)
      : LoadCurve(parameters),
        deviations_(parameters["deviations"].numbers(0, 100)),
        hursts_(parameters["hursts"].numbers(0.5, 1)),
        damping_(parameters["damping"].number(1e-3, 100)),
        daily_(parameters["daily"].number(0, 100)),
        pace_level_(parameters["pace"]["level"].number(0, 100)),
        pace_wander_(parameters["pace"]["wander"].number(0, 100)),
        surge_chance_(parameters["surge"]["chance"].number(0, 1)),
        surge_share_(parameters["surge"]["share"].number(0, 1)),
        surge_load_(parameters["surge"]["load"].number(0, 100)),
        surge_pace_(parameters["surge"]["pace"].number(0, 100)),
        lull_chance_(parameters["lull"]["chance"].number(0, 1)),
        lull_depth_(parameters["lull"]["depth"].number(0, 100)),
        reach_(parameters["reach"].number(1, 1000)),
        most_(parameters["most"].number(1, 1000)) {
    parameters.check(!deviations_.empty() && hursts_.size() == deviations_.size(),
                     "must have as many deviations as hursts, and at least one");
  }

  double most() const override { return most_; }

  void fill(Key run, std::uint64_t first, std::size_t count, Step* out) const override {
    // Forecasts of different data must not share the luck of a seed.
    const Key key = run.child("futures", bit_cast<std::uint64_t>(pace_level_));
    const auto row = static_cast<std::size_t>(key.child("row").bits() % deviations_.size());
    for (std::size_t i = 0; i < count; ++i) out[i].load = 0;

    // A deviation is of half the difference between neighbouring steps.
    const double variance = deviations_[row] * deviations_[row];
    add_octave(key, 0, std::sqrt(2 * variance), first, count, out);
    const double decay = portable::pow(2, 2 * hursts_[row] - 2);
    double slow_variance = kSlowWeight * (hursts_[row] - 0.5) * variance;
    for (int octave = 1; octave < kOctaves && slow_variance > 0; ++octave) {
      slow_variance *= decay;
      add_octave(key, octave, std::sqrt(slow_variance), first, count, out);
    }

    // One draw decides both, so that a future has surges or a lull, or neither.
    const double rank = key.child("rank").uniform();
    const double rarity = excess(surge_chance_, rank), surge = rarity * rarity;
    const double lull = lull_depth_ * excess(lull_chance_, 1 - rank);
    const double daily = daily_ * normal_of(key.child("daily"));
    const double phase = key.child("time of day").uniform();
    const double step_days = static_cast<double>(step_ns()) / kDayNs;
    const double pace = pace_level_ * normal_of(key.child("pace")) - lull;
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint64_t step = first + i;
      const double day = wave(phase + static_cast<double>(step + 1) * step_days) - wave(phase);
      const double load = within_reach(damped(out[i].load) + daily * day - lull);
      const double own_pace = pace_wander_ * normal_of(key.child("step pace", step));
      const double own_surge = key.child("surge", step).uniform() < surge_share_ ? surge : 0;
      out[i] = {std::min(portable::exp(load + surge_load_ * own_surge), most_),
                portable::exp(within_reach(pace + own_pace + surge_pace_ * own_surge))};
    }
  }

 private:
  static constexpr int kOctaves = 16;
  // With this weight, the octaves' variogram is within a tenth of that of the noise.
  static constexpr double kSlowWeight = 3.8;
  static constexpr double kDayNs = 86400e9;

  // For a uniform rank: a standard exponential variate with this chance, and otherwise zero.
  static double excess(double chance, double rank) {
    return rank < chance ? portable::log(chance / rank) : 0;
  }

  // Two parabolas that are close to a sine of period 1, and the same on every platform.
  static double wave(double turns) {
    const double along = turns - std::floor(turns) - 0.5;
    return 16 * along * (0.5 - std::fabs(along));
  }

  static void add_octave(Key run, int octave, double deviation, std::uint64_t first,
                         std::size_t count, Step* out) {
    const Key key = run.child("octave", static_cast<std::uint64_t>(octave));
    const std::uint64_t span = std::uint64_t{1} << octave, capture = key.bits() % span;
    std::uint64_t knot = UINT64_MAX - 1;
    double before = 0, after = 0;
    const auto value_at = [&](std::uint64_t position) {
      if (const std::uint64_t wanted = position >> octave; wanted != knot) {
        before = wanted == knot + 1 ? after : normal_of(key.child("knot", wanted));
        after = normal_of(key.child("knot", wanted + 1));
        knot = wanted;
      }
      const double along = static_cast<double>(position % span) / static_cast<double>(span);
      return before + (after - before) * along;
    };
    const double seen = value_at(capture);
    for (std::size_t i = 0; i < count; ++i) {
      out[i].load += deviation * (value_at(capture + 1 + first + i) - seen);
    }
  }

  // Real loads fall by large factors more readily than they rise.
  double damped(double log_load) const {
    return log_load > 0 ? portable::log(1 + damping_ * log_load) / damping_ : log_load;
  }

  double within_reach(double log_factor) const {
    const double limit = portable::log(reach_);
    return std::clamp(log_factor, -limit, limit);
  }

  std::vector<double> deviations_, hursts_;  // a seed takes one pair
  double damping_, daily_;
  double pace_level_, pace_wander_;
  double surge_chance_, surge_share_, surge_load_, surge_pace_;
  double lull_chance_, lull_depth_;
  double reach_, most_;
};

}  // namespace burstkit::detail::shaping
