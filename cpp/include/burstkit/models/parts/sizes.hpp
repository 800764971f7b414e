// Packet sizes drawn independently from one distribution.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/parameters.hpp"
#include "burstkit/random/alias.hpp"
#include "burstkit/random/normal.hpp"
#include "burstkit/random/stream.hpp"

namespace burstkit::detail {

class SizeDistribution {
 public:
  explicit SizeDistribution(const Parameters& parameters)
      : values_(parameters["values"].integers<std::uint32_t>(0, UINT32_MAX)),
        table_(checked_weights(parameters, values_.size())) {
    const std::vector<double>& weights = parameters["weights"].numbers(0, 1e18);
    double total = 0;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      total += weights[i];
      mean_ += weights[i] * values_[i];
    }
    mean_ /= total;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      variance_ += weights[i] / total * (values_[i] - mean_) * (values_[i] - mean_);
    }
  }

  double mean() const { return mean_; }

  // Whether `total` is fair to intervals that hold so many packets on average.
  bool can_total(double mean_count) const { return values_.size() == 1 || mean_count > 4096; }

  // The bytes of an interval's packets: exact for one size, else drawn from their normal limit.
  double total(Key key, std::uint64_t interval, double count) const {
    if (values_.size() == 1) return count * values_[0];
    const double excess = std::sqrt(count * variance_) * normal_of(key.child("total", interval));
    return std::max(count * mean_ + excess + 0.5, 0.0);
  }

  // `out` has room for RandomStream::padded(count) sizes, as a Batch has.
  void fill(Key key, std::uint32_t* out, std::size_t count) const {
    if (values_.size() == 1) {
      std::fill_n(out, count, values_[0]);
      return;
    }
    RandomStream(key).fill(out, count);
    for (std::size_t i = 0; i < count; ++i) out[i] = values_[table_(out[i])];
  }

 private:
  static const std::vector<double>& checked_weights(const Parameters& parameters,
                                                    std::size_t count) {
    const std::vector<double>& weights = parameters["weights"].numbers(0, 1e18);
    parameters.check(weights.size() == count, "must have one weight for each value");
    return weights;
  }

  std::vector<std::uint32_t> values_;
  AliasTable table_;
  double mean_ = 0, variance_ = 0;
};

}  // namespace burstkit::detail
