// Counts that follow fractional Gaussian noise, with negative values set to zero.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "burstkit/models/parts/carry.hpp"
#include "burstkit/models/parts/interval_model.hpp"
#include "burstkit/models/parts/nested_noise.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail {

// max(0, center + deviation Z), set so that its mean is 1 and its standard deviation as given.
struct ClippedNormal {
  explicit ClippedNormal(double variation) : center(1), deviation(variation) {
    if (variation <= 1 / kNeverNegative) return;
    double low = -5, high = kNeverNegative;  // the center, in deviations
    for (int step = 0; step < 60; ++step) {
      const double shift = (low + high) / 2;
      const double density = 0.3989422804014327 * portable::exp(-shift * shift / 2);
      const double positive = 0.5 + density * area_over_density(shift);
      const double mean = shift * positive + density, square = shift * mean + positive;
      (square > mean * mean * (1 + variation * variation) ? low : high) = shift;
      deviation = 1 / mean;
      center = shift * deviation;
    }
  }

  double center, deviation;

 private:
  static constexpr double kNeverNegative = 8;

  // The normal area from 0 to z over the density at z: the sum of z^n / n!! for odd n.
  static double area_over_density(double z) {
    double sum = 0, term = z;
    for (int odd = 3; odd < 300; odd += 2) {
      sum += term;
      term *= z * z / odd;
    }
    return sum;
  }
};

class Fgn final : public IntervalModel {
 public:
  Fgn(const Parameters& parameters, double load)
      : IntervalModel(parameters),
        packet_rate_(parameters["packet_rate"].number(1e-9, 1e12) * load),
        marginal_(parameters["variation"].number(0, 100)),
        noise_(parameters["hurst"].number(0.01, 0.99)) {
    parameters.reserve_table(NestedNoise::kTableBytes);
    require_room_for_bursts(packet_rate_ * interval() * (1 + marginal_.deviation));
  }

  double packet_rate() const override { return packet_rate_; }
  Access access() const override { return Access::seekable; }

 private:
  class Series final : public CountSeries {
   public:
    Series(const Fgn& model, Key key) : model_(model), key_(key) {}

    void fill(std::uint64_t block, std::int32_t* counts) override {
      const double mean = model_.packet_rate_ * model_.interval();
      const auto center = static_cast<float>(mean * model_.marginal_.center);
      const auto deviation = static_cast<float>(mean * model_.marginal_.deviation);
      alignas(32) float amounts[kBlockSize];
      model_.noise_.fill(key_, block, memo_, amounts);
      for (float& amount : amounts) amount = center + deviation * amount;
      round_with_carry(key_.child("carry", block), amounts, counts);
    }

   private:
    const Fgn& model_;
    Key key_;
    NestedNoise::Memo memo_;
  };

  std::unique_ptr<CountSeries> count_series(Key key) const override {
    return std::make_unique<Series>(*this, key);
  }

  double packet_rate_;
  ClippedNormal marginal_;
  NestedNoise noise_;
};

}  // namespace burstkit::detail
