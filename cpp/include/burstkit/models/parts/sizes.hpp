// Packet sizes drawn independently from one distribution.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/parameters.hpp"
#include "burstkit/random/alias.hpp"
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
  }

  double mean() const { return mean_; }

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
  double mean_ = 0;
};

}  // namespace burstkit::detail
