// Turns blocks of counts into batches of packets.
//
// A batch is a run of intervals chosen by the counts alone and keyed by its first interval, so it
// is the same wherever the generator was opened. A crowded interval is made in pieces.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "burstkit/models/bins.hpp"
#include "burstkit/models/generator.hpp"
#include "burstkit/models/parts/placement.hpp"
#include "burstkit/models/parts/sizes.hpp"
#include "burstkit/models/parts/tree.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit::detail {

// One realisation's packets per interval.
class CountSeries {
 public:
  virtual ~CountSeries() = default;
  // Writes kBlockSize counts, each from 0 to kMaxCount.
  virtual void fill(std::uint64_t block, std::int32_t* counts) = 0;
};

class IntervalSizes {
 public:
  // Writes the size of the packets in each of a block's intervals.
  virtual void interval_sizes(Key key, std::uint64_t block, std::int32_t* sizes) const = 0;

 protected:
  ~IntervalSizes() = default;
};

struct IntervalLayout {
  std::int64_t interval_ns = 1;
  Placement placement = Placement::uniform;
  std::optional<SizeDistribution> sizes;  // without it, sizes are per interval

  // Whether the bins can be filled from the counts of intervals `row_ns` long.
  bool can_total(const Bins& bins, std::int64_t row_ns, double packet_rate) const {
    const double mean_count = packet_rate * static_cast<double>(row_ns) / 1e9;
    return bins.hold_whole(row_ns) && (!bins.bytes || !sizes || sizes->can_total(mean_count));
  }

  double bytes(Key key, std::uint64_t row, std::int64_t count, std::int32_t own_size) const {
    const auto packets = static_cast<double>(count);
    return sizes ? sizes->total(key, row, packets) : packets * static_cast<std::uint32_t>(own_size);
  }
};

class IntervalGenerator final : public Generator {
 public:
  IntervalGenerator(const IntervalLayout& layout, const IntervalSizes& sizer, Key key,
                    std::unique_ptr<CountSeries> series, std::uint64_t block)
      : layout_(layout), sizer_(sizer), key_(key), series_(std::move(series)), next_block_(block) {}

  std::int64_t next(Batch& batch) override {
    if (position_ == kBlockSize) load_block();
    if (!layout_.sizes && !has_sizes_) {
      sizes_.resize(kBlockSize);
      sizer_.interval_sizes(key_.child("sizes"), next_block_ - 1, sizes_.data());
      has_sizes_ = true;
    }
    const Run run = next_run();
    if (run.packets > kPiece) return next_piece(batch);

    batch.resize(run.packets);
    if (run.packets > 0) {
      const Key key = key_.child("batch", interval_number());
      const double* sums = running_spacings(key, layout_.placement, run.packets + run.busy);
      dispatch<place_intervals>(layout_.placement, &counts_[position_],
                                layout_.sizes ? nullptr : &sizes_[position_], run.end - position_,
                                time_at(position_), layout_.interval_ns, sums, batch.times_ns(),
                                batch.sizes());
      if (layout_.sizes) layout_.sizes->fill(key.child("sizes"), batch.sizes(), run.packets);
    }
    position_ = run.end;
    return time_at(position_);
  }

  std::uint64_t skip(std::int64_t time_ns) override {
    std::uint64_t skipped = 0;
    while (piece_ == 0) {
      if (position_ == kBlockSize) {
        if (time_at(position_) >= time_ns) break;
        interruption_point();
        load_block();
      }
      const Run run = time_at(kBlockSize) <= time_ns ? rest_of_block() : next_run();
      if (time_at(run.end) > time_ns) break;
      skipped += run.packets;
      position_ = run.end;
    }
    return skipped;
  }

  Tally tally(std::int64_t time_ns) override {
    if (!layout_.sizes) return {};
    const std::uint64_t packets = skip(time_ns);
    const double bytes =
        layout_.sizes->total(key_, interval_number(), static_cast<double>(packets));
    return {packets, std::floor(bytes)};
  }

 private:
  static constexpr std::size_t kBatchPackets = 1024;
  static constexpr std::size_t kPiece = 4096;

  struct Run {
    std::size_t end, packets, busy;
  };

  void load_block() {
    counts_.resize(kBlockSize);
    series_->fill(next_block_++, counts_.data());
    position_ = 0;
    has_sizes_ = false;
  }

  std::uint64_t interval_number() const { return (next_block_ - 1) * kBlockSize + position_; }

  std::int64_t time_at(std::size_t position) const {
    const std::uint64_t interval = (next_block_ - 1) * kBlockSize + position;
    return static_cast<std::int64_t>(interval) * layout_.interval_ns;
  }

  // At least one interval, and then as many as fit in a batch.
  Run next_run() const {
    Run run{position_, 0, 0};
    do {
      run.packets += static_cast<std::size_t>(counts_[run.end]);
      run.busy += counts_[run.end] != 0;
      ++run.end;
    } while (run.end < kBlockSize && run.packets + counts_[run.end] <= kBatchPackets);
    return run;
  }

  Run rest_of_block() const {
    Run run{kBlockSize, 0, 0};
    for (std::size_t i = position_; i < kBlockSize; ++i) {
      run.packets += static_cast<std::uint32_t>(counts_[i]);
    }
    return run;
  }

  // The spacings are drawn twice: first for their total, then piece by piece for the times.
  std::int64_t next_piece(Batch& batch) {
    const Key key = key_.child("crowd", interval_number());
    const auto packets = static_cast<std::size_t>(counts_[position_]);
    const auto spacings_of = [&](std::size_t piece, std::size_t count) {
      return running_spacings(key.child("piece", piece), layout_.placement, count);
    };
    if (piece_ == 0) {
      double units = 0;
      for (std::size_t piece = 0; piece * kPiece <= packets; ++piece) {
        interruption_point();
        const std::size_t count = std::min(kPiece, packets + 1 - piece * kPiece);
        units += spacings_of(piece, count)[count] - kIntegerBias;
      }
      crowd_units_ = units;
      units_done_ = 0;
    }
    const std::size_t count = std::min(kPiece, packets - piece_ * kPiece);
    const double* sums = spacings_of(piece_, count);
    const Spread spread(layout_.placement, crowd_units_, layout_.interval_ns);
    batch.resize(count);
    dispatch<scale_to_times>(sums + 1, count, kIntegerBias - units_done_, spread.ns_per_unit,
                             time_at(position_) - spread.lead_ns, batch.times_ns());
    units_done_ += sums[count] - kIntegerBias;
    if (layout_.sizes) {
      layout_.sizes->fill(key.child("sizes", piece_), batch.sizes(), count);
    } else {
      std::fill_n(batch.sizes(), count, static_cast<std::uint32_t>(sizes_[position_]));
    }
    if (++piece_ * kPiece < packets) return batch.times_ns()[count - 1];
    piece_ = 0;
    return time_at(++position_);
  }

  const IntervalLayout& layout_;
  const IntervalSizes& sizer_;
  Key key_;
  std::unique_ptr<CountSeries> series_;
  std::vector<std::int32_t> counts_, sizes_;
  std::uint64_t next_block_;
  std::size_t position_ = kBlockSize;
  bool has_sizes_ = false;
  std::size_t piece_ = 0;
  double crowd_units_ = 0, units_done_ = 0;
};

}  // namespace burstkit::detail
