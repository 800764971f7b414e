// Traffic as a monitor sees it: in each interval, the load of a cycle times a burst.
//
// An interval may hold more packets than an IntervalGenerator can count. Such a model's intervals
// are cut into equal slices, which share the packets evenly.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "burstkit/model.hpp"
#include "burstkit/models/cycle/bursts.hpp"
#include "burstkit/models/parts/carry.hpp"
#include "burstkit/models/parts/interval_model.hpp"

namespace burstkit::detail {

class Cycle final : public Model, private IntervalSizes {
 public:
  Cycle(const Parameters& parameters, double load)
      : interval_ns_(parameters["interval_ns"].integer<std::int64_t>(1, 1'000'000'000'000'000)),
        packet_rate_(parameters["packet_rate"].number(1e-9, 1e12) * load),
        curve_(parameters["curve"]),
        bursts_(parameters["bursts"], curve_.calendar().day() / interval()) {
    const bool even = parameters["placement"].choice({"uniform", "even"}) == "even";
    layout_.placement = even ? Placement::even : Placement::uniform;
    if (parameters.has("size_distribution")) {
      mean_size_ = layout_.sizes.emplace(parameters["size_distribution"]).mean();
    } else {
      mean_size_ = parameters["mean_size"].number(1e-9, kMaxCount);
    }
    if (parameters.has("row_sizes")) {
      row_sizes_ = parameters["row_sizes"].integers<std::int32_t>(0, kMaxCount);
      parameters["row_sizes"].check(row_sizes_.size() == bursts_.rows(),
                                    "needs one for each ratio");
    }
    cut_into_slices();
  }

  double packet_rate() const override { return packet_rate_; }
  double mean_size() const override { return mean_size_; }
  std::int64_t interval_ns() const override { return interval_ns_; }
  Access access() const override { return Access::seekable; }

  std::unique_ptr<Generator> open(Key key, std::int64_t start_ns) const override {
    auto series = stateless_series([this, key](std::uint64_t block, std::int32_t* counts) {
      for_slices(rows_key(key), block, [&](std::size_t i, const Row& row, std::int64_t slice) {
        const std::int64_t extra = row.count % slices_;
        counts[i] = static_cast<std::int32_t>(row.count / slices_ + (slice < extra));
      });
    });
    return std::make_unique<IntervalGenerator>(layout_, static_cast<const IntervalSizes&>(*this),
                                               key, std::move(series),
                                               start_ns / layout_.interval_ns / kBlockSize);
  }

  bool direct_counts(Key key, std::uint64_t first, std::size_t count, std::int32_t* out,
                     std::size_t /*threads*/) const override {
    Rows rows(*this, rows_key(key));
    for (std::size_t i = 0; i < count; ++i) {
      const std::int64_t packets = rows.at(first + i).count;
      require(packets <= INT32_MAX, "an interval holds more than 2^31 packets");
      out[i] = static_cast<std::int32_t>(packets);
    }
    return true;
  }

  bool add_totals(Key key, const Bins& bins) const override {
    if (!layout_.can_total(bins, interval_ns_, packet_rate_)) return false;
    Rows rows(*this, rows_key(key));
    for (std::uint64_t i = bins.first(interval_ns_), end = bins.end(interval_ns_); i < end; ++i) {
      const Row row = rows.at(i);
      bins.add(i, interval_ns_, row.count, layout_.bytes(key, i, row.count, row.size));
    }
    return true;
  }

 private:
  struct Row {
    std::int64_t count;
    std::int32_t size;  // unless sizes have a distribution
  };

  class Rows {
   public:
    Rows(const Cycle& model, Key key)
        : model_(model),
          loads_(model.curve_, key.child("curve")),
          bursts_(model.bursts_, key.child("bursts")),
          dither_(key.child("dither").bits()) {}

    Row at(std::uint64_t row) {
      if (row % kBlockSize == 0) interruption_point();
      const double seconds = (static_cast<double>(row) + 0.5) * model_.interval();
      const auto burst = bursts_.at(model_.curve_.calendar().days_at(seconds));
      const double mean = model_.packet_rate_ * model_.interval() * loads_.at(seconds);
      const double packets =
          std::min(mean * burst.ratio, static_cast<double>(model_.slices_ * kMaxCount));
      // Steps of the golden ratio round up as often as is fair, with little noise over many rows.
      const double dither = Key(dither_ + row * 0x9E3779B97F4A7C15).uniform();
      if (model_.layout_.sizes || !model_.row_sizes_.empty()) {
        const std::int32_t size = model_.row_sizes_.empty() ? 0 : model_.row_sizes_[burst.row];
        return {static_cast<std::int64_t>(std::min(packets + dither, std::ceil(packets))), size};
      }
      // Only bytes were measured, and they are cut into as few packets as will hold them.
      const double count = std::ceil(packets);
      const double size = count == 0 ? 0 : packets * model_.mean_size_ / count + dither;
      return {static_cast<std::int64_t>(count), static_cast<std::int32_t>(size)};
    }

   private:
    const Cycle& model_;
    CycleCurve::Loads loads_;
    CycleBursts::Draw bursts_;
    std::uint64_t dither_;
  };

  double interval() const { return static_cast<double>(interval_ns_) / 1e9; }

  // The key that an IntervalGenerator passes to interval_sizes, which must see the same rows.
  static Key rows_key(Key key) { return key.child("sizes"); }

  void cut_into_slices() {
    constexpr std::int64_t kMostSlices = 1 << 20;
    const double burst = packet_rate_ * interval() * bursts_.highest_ratio();
    layout_.interval_ns = interval_ns_;
    for (const int factor : {2, 3, 5}) {
      while (8 * burst * curve_.most() > static_cast<double>(slices_ * kMaxCount) &&
             layout_.interval_ns % factor == 0 && slices_ < kMostSlices) {
        layout_.interval_ns /= factor;
        slices_ *= factor;
      }
    }
    require_room_for_bursts(burst / static_cast<double>(slices_));
  }

  // Calls visit(index in the block, row, slice of the row) for a block of slices.
  template <class Visit>
  void for_slices(Key key, std::uint64_t block, const Visit& visit) const {
    Rows rows(*this, key);
    const auto slices = static_cast<std::uint64_t>(slices_);
    Row row{};
    for (std::size_t i = 0; i < kBlockSize; ++i) {
      const std::uint64_t slice = block * kBlockSize + i;
      if (i == 0 || slice % slices == 0) row = rows.at(slice / slices);
      visit(i, row, static_cast<std::int64_t>(slice % slices));
    }
  }

  void interval_sizes(Key key, std::uint64_t block, std::int32_t* sizes) const override {
    for_slices(key, block,
               [&](std::size_t i, const Row& row, std::int64_t) { sizes[i] = row.size; });
  }

  std::int64_t interval_ns_, slices_ = 1;
  double packet_rate_, mean_size_ = 0;
  CycleCurve curve_;
  CycleBursts bursts_;
  std::vector<std::int32_t> row_sizes_;
  IntervalLayout layout_;  // of the slices
};

}  // namespace burstkit::detail
