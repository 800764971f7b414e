// Kant, "On Aggregate Traffic Generation with Multifractal Properties".
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <vector>

#include "burstkit/models/parts/interval_model.hpp"
#include "burstkit/models/parts/occupancy.hpp"
#include "burstkit/models/parts/tree.hpp"
#include "burstkit/random/halving.hpp"
#include "burstkit/random/rounding.hpp"

namespace burstkit::detail {

// Shares out the arrivals of 2^levels slots: by the cascade on the top levels, uniformly below.
class IntegerCascade {
 public:
  static constexpr int kMaxLevels = 20;

  explicit IntegerCascade(const Parameters& parameters)
      : levels_(parameters["levels"].integer<int>(0, kMaxLevels)),
        spreads_(parameters["spreads"].numbers(0, 1)) {
    parameters["spreads"].check(spreads_.size() <= static_cast<std::size_t>(levels_),
                                "must have at most one value for each level");
  }

  int levels() const { return levels_; }
  bool splits_evenly() const { return std::count(spreads_.begin(), spreads_.end(), 0.0) > 0; }

  // `counts` holds the totals of the block's trees, and then its leaves.
  void expand(Key key, std::uint64_t block, std::int32_t* counts) const {
    const auto split = [&](int scale, const std::int32_t* parents, const std::uint32_t* words,
                           std::size_t count, std::int32_t* children) {
      const std::uint64_t first = block * kBlockSize >> scale;
      const auto level = static_cast<std::size_t>(levels_ - scale);
      if (level < spreads_.size()) {
        return dispatch<share_out>(spreads_[level], first, parents, words, count, children);
      }
      Draws draws(key.child("uniform", level).child("from", first));
      for (std::size_t i = 0; i < count; ++i) {
        children[2 * i] = draw_half(draws, parents[i]);
        children[2 * i + 1] = parents[i] - children[2 * i];
      }
    };
    expand_block(key, levels_, block, counts, split, counts);
  }

 private:
  // Equation 8 with a uniform generator. The rounded share goes left and right in turn.
  static BURSTKIT_INLINE void share_out(double spread, std::uint64_t first,
                                        const std::int32_t* __restrict parents,
                                        const std::uint32_t* __restrict words, std::size_t count,
                                        std::int32_t* __restrict children) {
    for (std::size_t i = 0; i < count; ++i) {
      const double share = 0.5 + spread * 0x1p-32 * (static_cast<std::int32_t>(words[i]) + 0.5);
      const auto rounded = static_cast<std::int32_t>(parents[i] * share + 0.5);
      const std::int32_t odd = -static_cast<std::int32_t>((first + i) & 1);
      const std::int32_t left = rounded + (odd & (parents[i] - rounded - rounded));
      children[2 * i] = left;
      children[2 * i + 1] = parents[i] - left;
    }
  }

  int levels_;
  std::vector<double> spreads_;  // from the top level down
};

class MGInfinitySeries final : public CountSeries {
 public:
  MGInfinitySeries(const Customers& customers, const IntegerCascade& cascade, Key key)
      : occupancy_(customers, key), cascade_(cascade), key_(key.child("cascade")) {}

  void fill(std::uint64_t block, std::int32_t* counts) override {
    const int levels = cascade_.levels();
    if (levels > kBlockLevels) {
      const std::int32_t total = tree_total(block >> (levels - kBlockLevels), counts);
      counts[0] = total;
    } else {
      occupancy_.fill(block, counts);
      if (levels == 0) return;
      for (std::size_t tree = 0; tree < kBlockSize >> levels; ++tree) {
        counts[tree] = capped(sum(counts + (tree << levels), std::size_t{1} << levels));
      }
    }
    cascade_.expand(key_, block, counts);
  }

 private:
  static std::int64_t sum(const std::int32_t* counts, std::size_t count) {
    return std::accumulate(counts, counts + count, std::int64_t{0});
  }

  // Twice the largest mean that is allowed, so over twenty standard deviations above it.
  static std::int32_t capped(std::int64_t total) {
    return static_cast<std::int32_t>(std::min<std::int64_t>(total, kMaxCount));
  }

  // For a tree of several blocks, which all need its total.
  std::int32_t tree_total(std::uint64_t tree, std::int32_t* scratch) {
    if (tree_ != tree) {
      const std::uint64_t blocks = std::uint64_t{1} << (cascade_.levels() - kBlockLevels);
      std::int64_t total = 0;
      for (std::uint64_t block = tree * blocks; block < (tree + 1) * blocks; ++block) {
        interruption_point();
        occupancy_.fill(block, scratch);
        total += sum(scratch, kBlockSize);
      }
      tree_ = tree;
      total_ = capped(total);
    }
    return total_;
  }

  Occupancy occupancy_;
  const IntegerCascade& cascade_;
  Key key_;
  std::optional<std::uint64_t> tree_;
  std::int32_t total_ = 0;
};

class MGInfinity final : public IntervalModel {
 public:
  MGInfinity(const Parameters& parameters, double load)
      : IntervalModel(parameters),
        mean_(load * parameters["mean_count"].number(1e-9, kMaxMean)),
        cascade_(parameters),
        customers_(checked_customers(parameters)) {
    parameters.reserve_table(customers_.table_bytes());
  }

  double packet_rate() const override { return mean_ / interval(); }
  Access access() const override { return Access::seekable; }

  // A late start finds the customers who are still there, and counts a whole tree.
  Cuts cuts() const override {
    return {interval_ns(), 4 * Cuts::kUsualWaste + (4 << cascade_.levels())};
  }

  // An even split gives the odd packet to the left and the right in turn.
  Phases phases() const override {
    return phases_over(cascade_.splits_evenly() ? 2 << cascade_.levels() : 1);
  }

 private:
  static constexpr double kMaxMean = 1 << 22;

  Customers checked_customers(const Parameters& parameters) const {
    require(mean_ <= kMaxMean && mean_ * (1 << cascade_.levels()) <= kMaxCount / 2,
            "a slot may hold 2^22 packets on average, and 2^levels slots 2^29; lower the load, "
            "the interval or the levels");
    const double beta = 2 - 2 * parameters["hurst"].number(0.501, 0.999);
    // Above this, equation 5 gives a stay of one slot a negative probability.
    const double most = 1 / (2 - portable::pow(2, -beta));
    return Customers(mean_, parameters["correlation"].number(0, most + 1e-12), beta);
  }

  std::unique_ptr<CountSeries> count_series(Key key) const override {
    return std::make_unique<MGInfinitySeries>(customers_, cascade_, key);
  }

  double mean_;  // packets a slot
  IntegerCascade cascade_;
  Customers customers_;
};

}  // namespace burstkit::detail
