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

#include "burstkit/models/parts/crown.hpp"
#include "burstkit/models/parts/interval_model.hpp"
#include "burstkit/models/parts/production_rules.hpp"
#include "burstkit/models/parts/roots.hpp"
#include "burstkit/models/parts/tree.hpp"
#include "burstkit/random/rounding.hpp"

namespace burstkit::detail {

// One L-System: an equidistant alphabet, an axiom, and rules for each range of scales.
class Grammar {
 public:
  using Symbol = ProductionRules::Symbol;
  using Crown = GrownCrown<Symbol>;

  // Rates keep each tree's total. Sizes keep to their alphabet, and their mean over many trees.
  enum class Keeps { total, alphabet };

  Grammar(const Parameters& parameters, Keeps keeps)
      : keeps_(keeps),
        first_(parameters["first"].number(0, 1e15)),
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
    shape_ = CrownShape(parameters, depth());
  }

  int depth() const { return static_cast<int>(range_of_scale_.size()) - 1; }
  double length() const {
    return std::ldexp(static_cast<double>(shape_.branches()), shape_.branch_depth());
  }
  double axiom() const { return axiom_; }
  double largest() const {
    const double most_correction = shape_.levels() > 0 && keeps_ == Keeps::total ? 2 : 1;
    return most_correction * value(symbols_ - 1) * axiom_ / value(nearest(axiom_));
  }

  // A block's leaves times `unit`, as whole numbers. `roots` scales each tree's axiom.
  void produce(Key key, std::uint64_t block, const RootMasses& roots, double unit, Crown& crown,
               std::int32_t* out) const {
    const BranchSpan span(shape_, block);
    const auto split = [this](int scale, auto... arguments) { rules(scale).split(arguments...); };
    double scales[kBlockSize / 2];
    roots.fill(key, span.first_tree, span.trees, scales);
    alignas(32) Symbol symbols[kBlockSize];
    for (std::size_t tree = 0; tree < span.trees; ++tree) {
      const double mass = scales[tree];
      const auto top = static_cast<Symbol>(root(mass));
      double mean = value(top);
      if (shape_.levels() == 0) {
        symbols[tree] = top;
      } else {
        shape_.grow(key, span.first_tree + tree, top, split, crown);
        span.place(tree, crown, symbols);
        if (keeps_ == Keeps::total) mean = first_ + step_ * crown.mean;
      }
      // Undoes the rounding of the root to a symbol, which would shift the mean.
      scales[tree] = unit * mass * axiom_ / mean;
    }
    alignas(32) std::uint32_t words[kBlockSize];
    expand_block(key, shape_.branch_depth(), block, symbols, split, symbols, words);

    const Key rounding_key = key.child("rounding", block);
    std::unique_ptr<RandomRounding<kBlockSize>> wide_rounding;  // an optional would be zeroed
    for (std::size_t tree = 0; tree < span.trees; ++tree) {
      const std::size_t begin = span.before(tree) << span.branches.levels;
      const std::size_t end = span.before(tree + 1) << span.branches.levels;
      const double first = scales[tree] * first_, step = scales[tree] * step_;
      if (SymbolRounding::suits(first + step * (symbols_ - 1))) {
        SymbolRounding(rounding_key, first, step, symbols_ - 1)
            .apply<ProductionRules::kLowestSpareBit>(symbols + begin, words + begin, end - begin,
                                                     out + begin);
      } else {
        if (!wide_rounding)
          wide_rounding = std::make_unique<RandomRounding<kBlockSize>>(rounding_key);
        wide_rounding->apply(symbols, narrow(step), narrow(first), begin, end, out);
      }
    }
  }

 private:
  static float narrow(double x) { return static_cast<float>(std::min(x, 1e30)); }
  const ProductionRules& rules(int scale) const { return rules_[range_of_scale_[scale]]; }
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

  Keeps keeps_;
  double first_, step_;
  std::int32_t symbols_;
  double axiom_;
  std::vector<ProductionRules> rules_;
  std::vector<std::size_t> range_of_scale_{0};
  CrownShape shape_;
};

class LSystem final : public IntervalModel {
 public:
  LSystem(const Parameters& parameters, double load)
      : IntervalModel(parameters, parameters.has("sizes")),
        arrivals_(parameters["arrivals"], Grammar::Keeps::total),
        roots_(parameters["roots"]),
        load_(load) {
    if (parameters.has("sizes")) sizes_.emplace(parameters["sizes"], Grammar::Keeps::alphabet);
    require(arrivals_.largest() * load * interval() <= kMaxCount,
            "an interval would hold more than 2^30 packets; lower the load or the interval");
    require(!sizes_ || sizes_->largest() <= kMaxCount, "sizes must be at most 2^30 bytes");
  }

  double packet_rate() const override { return arrivals_.axiom() * load_; }
  double mean_size() const override {
    return sizes_ ? sizes_->axiom() : IntervalModel::mean_size();
  }
  Access access() const override { return Access::seekable; }

  // Rules may lean to one side.
  Phases phases() const override {
    return phases_over(std::max(arrivals_.length(), sizes_ ? sizes_->length() : 0));
  }

 private:
  std::unique_ptr<CountSeries> count_series(Key key) const override {
    return stateless_series(
        [this, key, crown = Grammar::Crown()](std::uint64_t block, std::int32_t* counts) mutable {
          arrivals_.produce(key, block, roots_, load_ * interval(), crown, counts);
        });
  }

  void interval_sizes(Key key, std::uint64_t block, std::int32_t* sizes) const override {
    Grammar::Crown crown;
    sizes_->produce(key, block, RootMasses(), 1, crown, sizes);
  }

  Grammar arrivals_;  // packets per second
  std::optional<Grammar> sizes_;
  RootMasses roots_;
  double load_;
};

}  // namespace burstkit::detail
