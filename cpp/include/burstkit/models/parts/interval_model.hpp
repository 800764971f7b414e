// The base of models that say how many packets fall in each interval.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "burstkit/model.hpp"
#include "burstkit/models/parameters.hpp"
#include "burstkit/models/parts/interval_generator.hpp"
#include "burstkit/support/parallel.hpp"

namespace burstkit::detail {

// Reads the parameters interval_ns, placement and, if there is one, size_distribution.
// A subclass gives packet_rate(), access() and count_series(); if it has sizes of its own and no
// size_distribution, also mean_size() and interval_sizes().
class IntervalModel : public Model, private IntervalSizes {
 public:
  std::int64_t interval_ns() const final { return layout_.interval_ns; }
  double mean_size() const override { return layout_.sizes->mean(); }
  Phases phases() const override { return phases_over(1); }

  std::unique_ptr<Generator> open(Key key, std::int64_t start_ns) const final {
    const std::uint64_t block = start_ns / interval_ns() / kBlockSize;
    return std::make_unique<IntervalGenerator>(layout_, static_cast<const IntervalSizes&>(*this),
                                               key, count_series(key.child("counts")),
                                               first_block(block));
  }

  bool direct_counts(Key key, std::uint64_t first, std::size_t count, std::int32_t* out,
                     std::size_t threads) const final {
    const std::uint64_t last = first + count;
    const std::uint64_t begin = first_block(first / kBlockSize), end = (last - 1) / kBlockSize + 1;
    // A task is at most two megabytes of output, so that the threads end together.
    const std::uint64_t share = std::min<std::uint64_t>((end - begin) / threads / 2 + 1, 256);
    const std::uint64_t step = threads > 1 && access() == Access::seekable ? share : end - begin;
    const auto tasks = static_cast<std::size_t>((end - begin + step - 1) / step);
    parallel_for(tasks, threads, [&](std::size_t task, std::size_t) {
      const auto series = count_series(key.child("counts"));
      alignas(32) std::int32_t counts[kBlockSize];
      const std::uint64_t from = begin + spread_out(task, tasks, threads) * step;
      for (std::uint64_t block = from; block < std::min(from + step, end); ++block) {
        interruption_point();
        const std::uint64_t low = std::max<std::uint64_t>(block * kBlockSize, first);
        const std::uint64_t high = std::min<std::uint64_t>((block + 1) * kBlockSize, last);
        const bool whole = low + kBlockSize == high;
        series->fill(block, whole ? out + (low - first) : counts);
        if (!whole && low < high) {
          std::copy_n(counts + low % kBlockSize, high - low, out + (low - first));
        }
      }
    });
    return true;
  }

  bool add_totals(Key key, const Bins& bins) const final {
    if (!layout_.can_total(bins, interval_ns(), packet_rate())) return false;
    const auto series = count_series(key.child("counts"));
    alignas(32) std::int32_t counts[kBlockSize], sizes[kBlockSize] = {};
    const std::uint64_t first = bins.first(interval_ns()), end = bins.end(interval_ns());
    for (std::uint64_t block = first_block(first / kBlockSize); block * kBlockSize < end; ++block) {
      interruption_point();
      series->fill(block, counts);
      if (block < first / kBlockSize) continue;
      if (!layout_.sizes) interval_sizes(key.child("sizes"), block, sizes);
      const std::uint64_t high = std::min<std::uint64_t>((block + 1) * kBlockSize, end);
      for (auto i = std::max<std::uint64_t>(block * kBlockSize, first); i < high; ++i) {
        const std::int32_t count = counts[i % kBlockSize];
        bins.add(i, interval_ns(), count, layout_.bytes(key, i, count, sizes[i % kBlockSize]));
      }
    }
    return true;
  }

 protected:
  explicit IntervalModel(const Parameters& parameters, bool has_own_sizes = false) {
    layout_.interval_ns = parameters["interval_ns"].integer<std::int64_t>(1, kMaxIntervalNs);
    const bool even = parameters["placement"].choice({"uniform", "even"}) == "even";
    layout_.placement = even ? Placement::even : Placement::uniform;
    if (!has_own_sizes) layout_.sizes.emplace(parameters["size_distribution"]);
  }

  double interval() const { return static_cast<double>(interval_ns()) / 1e9; }

  // For expected counts that repeat after this many intervals. Packets that are placed evenly
  // also favour some moments within an interval.
  Phases phases_over(double intervals) const {
    const bool even = layout_.placement == Placement::even;
    if (intervals == 1 && !even) return {};
    return Phases::of(intervals * static_cast<double>(interval_ns()), even ? 1 : interval_ns());
  }

  // A seekable model's series is asked for blocks in any order; any other's for 0, 1, 2, ...
  virtual std::unique_ptr<CountSeries> count_series(Key key) const = 0;

  void interval_sizes(Key, std::uint64_t, std::int32_t*) const override {
    throw Error("this model has no sizes of its own");
  }

 private:
  static constexpr std::int64_t kMaxIntervalNs = 1'000'000'000'000'000;  // a block fits an int64

  std::uint64_t first_block(std::uint64_t wanted) const {
    return access() == Access::seekable ? wanted : 0;
  }

  IntervalLayout layout_;
};

// The series of a model whose blocks are independent: fill(block, counts) is any callable.
template <class Fill>
std::unique_ptr<CountSeries> stateless_series(Fill fill) {
  struct Series final : CountSeries {
    explicit Series(Fill given) : call(std::move(given)) {}
    void fill(std::uint64_t block, std::int32_t* counts) override { call(block, counts); }
    Fill call;
  };
  return std::make_unique<Series>(std::move(fill));
}

}  // namespace burstkit::detail
