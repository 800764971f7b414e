// Salvador, Nogueira and Valadas, "Modeling Multifractal IP Traffic: Characterization of Packet
// Arrivals and Packet Sizes using Stochastic L-Systems".
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "burstkit/models/parts/interval_model.hpp"
#include "burstkit/models/parts/production_rules.hpp"
#include "burstkit/models/parts/roots.hpp"
#include "burstkit/models/parts/tree.hpp"
#include "burstkit/random/rounding.hpp"

namespace burstkit::detail {

// One L-System: an equidistant alphabet, an axiom, and rules for each range of scales.
class Grammar {
 public:
  explicit Grammar(const Parameters& parameters)
      : first_(parameters["first"].number(0, 1e15)),
        step_(parameters["step"].number(1e-15, 1e15)),
        symbols_(parameters["symbols"].integer<std::int32_t>(1, ProductionRules::kMaxSymbols)),
        axiom_(parameters["axiom"].number(1e-15, 1e18)) {
    parameters.check(first_ > 0 || symbols_ > 1, "must have a symbol above zero");
    const std::vector<Parameters> rules = parameters["rules"].items();
    const std::vector<int> ranges = parameters["ranges"].integers<int>(1, kMaxTreeDepth);
    parameters.check(!ranges.empty() && rules.size() == ranges.size(),
                     "must have one set of rules for each range, and at least one range");
    for (std::size_t range = 0; range < ranges.size(); ++range) {
      parameters["ranges"].check(ranges[range] > depth(), "must rise");
      rules_.emplace_back(rules[range], symbols_, -first_ / step_);
      range_of_scale_.resize(ranges[range] + 1, range);
    }
  }

  int depth() const { return static_cast<int>(range_of_scale_.size()) - 1; }
  double axiom() const { return axiom_; }
  double largest() const { return value(symbols_ - 1) * axiom_ / value(nearest(axiom_)); }

  // A block's leaves times `unit`, as whole numbers. `masses` scales each of its trees' axioms.
  void produce(Key key, std::uint64_t block, const double* masses, double unit,
               std::int32_t* out) const {
    const TreeSpan span(depth(), block);
    alignas(32) std::int32_t symbols[kBlockSize];
    for (std::size_t tree = 0; tree < span.count; ++tree) symbols[tree] = root(masses[tree]);
    const auto split = [this](int scale, auto... arguments) {
      rules_[range_of_scale_[scale]].split(arguments...);
    };
    expand_block(key, depth(), block, symbols, split, symbols);

    const RandomRounding<kBlockSize> rounding(key.child("rounding", block));
    for (std::size_t tree = 0; tree < span.count; ++tree) {
      // Undoes the rounding of the root to a symbol, which would shift the mean.
      const double scale = unit * masses[tree] * axiom_ / value(root(masses[tree]));
      rounding.apply_to_symbols(symbols, symbols_ - 1, scale * step_, scale * first_,
                                tree << span.levels, (tree + 1) << span.levels, out);
    }
  }

 private:
  double value(std::int32_t symbol) const { return first_ + step_ * symbol; }

  // Zero produces nothing, so it is never a root.
  std::int32_t nearest(double amount) const {
    const double symbol = std::round((amount - first_) / step_);
    return static_cast<std::int32_t>(std::clamp(symbol, first_ > 0 ? 0.0 : 1.0, symbols_ - 1.0));
  }

  // The alphabet's ends cannot split, so a root goes at most half way to them.
  std::int32_t root(double mass) const {
    const double low = std::min(axiom_, (axiom_ + first_) / 2);
    const double high = std::max(axiom_, (axiom_ + value(symbols_ - 1)) / 2);
    return nearest(std::clamp(mass * axiom_, low, high));
  }

  double first_, step_;
  std::int32_t symbols_;
  double axiom_;
  std::vector<ProductionRules> rules_;
  std::vector<std::size_t> range_of_scale_{0};
};

class LSystem final : public IntervalModel {
 public:
  LSystem(const Parameters& parameters, double load)
      : IntervalModel(parameters, parameters.has("sizes")),
        arrivals_(parameters["arrivals"]),
        roots_(parameters["roots"]),
        load_(load) {
    if (parameters.has("sizes")) sizes_.emplace(parameters["sizes"]);
    require(arrivals_.largest() * load * interval() <= kMaxCount,
            "an interval would hold more than 2^30 packets; lower the load or the interval");
    require(!sizes_ || sizes_->largest() <= kMaxCount, "sizes must be at most 2^30 bytes");
  }

  double packet_rate() const override { return arrivals_.axiom() * load_; }
  double mean_size() const override {
    return sizes_ ? sizes_->axiom() : IntervalModel::mean_size();
  }
  Access access() const override { return Access::seekable; }

 private:
  std::unique_ptr<CountSeries> count_series(Key key) const override {
    return stateless_series([this, key](std::uint64_t block, std::int32_t* counts) {
      const TreeSpan span(arrivals_.depth(), block);
      double masses[kBlockSize / 2];
      roots_.fill(key, span.first, span.count, masses);
      arrivals_.produce(key, block, masses, load_ * interval(), counts);
    });
  }

  void interval_sizes(Key key, std::uint64_t block, std::int32_t* sizes) const override {
    double masses[kBlockSize / 2];
    std::fill_n(masses, TreeSpan(sizes_->depth(), block).count, 1.0);
    sizes_->produce(key, block, masses, 1, sizes);
  }

  Grammar arrivals_;  // packets per second
  std::optional<Grammar> sizes_;
  RootMasses roots_;
  double load_;
};

}  // namespace burstkit::detail
