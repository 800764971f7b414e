// The Poisson process: independent counts, which uniform placement makes exact at every scale.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "burstkit/models/parts/interval_model.hpp"
#include "burstkit/random/poisson.hpp"

namespace burstkit::detail {

class Poisson final : public IntervalModel {
 public:
  Poisson(const Parameters& parameters, double load)
      : IntervalModel(parameters), rate_(parameters["rate"].number(0, 1e18) * load) {
    require(mean() <= 1e9,
            "an interval would hold more than 1e9 packets; lower the load or the interval");
    if (mean() >= PoissonTable::kMinMean && mean() <= PoissonTable::kMaxMean) {
      parameters.reserve_table(table_.emplace(mean()).bytes());
    }
  }

  double packet_rate() const override { return rate_; }
  Access access() const override { return Access::seekable; }

 private:
  double mean() const { return rate_ * interval(); }

  std::unique_ptr<CountSeries> count_series(Key key) const override {
    return stateless_series([this, key](std::uint64_t block, std::int32_t* counts) {
      const Key own = key.child("block", block);
      if (table_) {
        alignas(32) std::uint32_t words[kBlockSize];
        RandomStream(own).fill(words, kBlockSize);
        std::transform(words, words + kBlockSize, counts, std::cref(*table_));
        return;
      }
      Draws draws(own);
      std::generate_n(counts, kBlockSize, [&draws, each = mean()] {
        return static_cast<std::int32_t>(draw_poisson(draws, each));
      });
    });
  }

  double rate_;
  std::optional<PoissonTable> table_;
};

}  // namespace burstkit::detail
