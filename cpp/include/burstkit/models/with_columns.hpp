// Another model's packets, with columns added.
//
// A column remembers earlier rows. So that a run can still start anywhere, time is cut into epochs
// and that memory is set afresh at each: reaching a time costs at most the rows of one epoch.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "burstkit/model.hpp"
#include "burstkit/models/columns/drawing.hpp"
#include "burstkit/models/synthesis.hpp"
#include "burstkit/models/totals.hpp"
#include "burstkit/source.hpp"

namespace burstkit::detail {

class WithColumns final : public Model {
 public:
  WithColumns(ModelPtr base, const Parameters& parameters, double load)
      : base_(std::move(base)), drawing_(parameters, load) {
    parameters["base"].check(base_->columns().empty(), "must have no columns of its own");
    // A block of rows is read ahead, so in all but empty traffic only the epoch's end stops that.
    const double longest_ns = 0x1p24 * static_cast<double>(base_->interval_ns());
    const double epoch_ns =
        std::min(drawing_.epoch_rows() / base_->packet_rate() * 1e9, longest_ns);
    epoch_ns_ =
        static_cast<std::int64_t>(std::clamp(epoch_ns, 1.0, static_cast<double>(kMaxTimeNs)));
  }

  double packet_rate() const override { return base_->packet_rate(); }
  double mean_size() const override { return base_->mean_size(); }
  std::int64_t interval_ns() const override { return base_->interval_ns(); }
  Access access() const override { return base_->access(); }
  const std::vector<Column>& columns() const override { return drawing_.columns(); }
  Phases phases() const override { return base_->phases(); }
  Cuts cuts() const override { return {epoch_ns_, base_->cuts().anywhere(packet_rate()).waste}; }

  std::unique_ptr<Generator> open(Key key, std::int64_t start_ns) const override {
    return std::make_unique<Run>(*this, key, start_ns);
  }

  bool direct_counts(Key key, std::uint64_t first, std::size_t count, std::int32_t* out,
                     std::size_t threads) const override {
    write_counts(base_, key.bits(), first, count, out, threads);
    return true;
  }

  bool add_totals(Key key, const Bins& bins) const override {
    detail::add_totals(base_, key.bits(), bins);
    return true;
  }

  bool add_outline(Key key, Outline& outline) const override {
    fill_outline(base_, key.bits(), outline);
    return true;
  }

 private:
  class Run final : public Generator {
   public:
    Run(const WithColumns& model, Key key, std::int64_t start_ns)
        : model_(model),
          key_(key),
          epoch_(start_ns / model.epoch_ns_),
          source_(model.base_, key.bits(), begin_ns()),
          cells_(model.columns().size()) {}

    // Blocks are counted from the epoch's beginning, so they do not depend on the start.
    std::int64_t next(Batch& batch) override {
      batch.resize(0);
      if (std::exchange(has_jumped_, false)) return begin_ns();
      batch.append(held_, 0, held_.size());
      held_.resize(0);
      source_.read(batch, kBlockRows - batch.size(), end_ns());
      for (std::size_t i = 0; i < cells_.size(); ++i) cells_[i] = batch.cells(i);
      if (batch.size() > 0) draw(batch.times_ns(), batch.sizes(), batch.size());
      if (batch.size() == kBlockRows) return batch.times_ns()[kBlockRows - 1];
      ++epoch_;
      has_begun_ = false;
      return begin_ns();
    }

    std::size_t write(RowArrays out, std::size_t first, std::size_t end,
                      std::int64_t until_ns) override {
      for (; end - first >= kBlockRows && held_.size() == 0; first += kBlockRows) {
        std::int64_t* const times_ns = out.times_ns + first;
        std::uint32_t* const sizes = out.sizes + first;
        const std::size_t count =
            source_.read(times_ns, sizes, kBlockRows, std::min(until_ns, end_ns()));
        if (count < kBlockRows) {
          held_.resize(count);
          std::copy_n(times_ns, count, held_.times_ns());
          std::copy_n(sizes, count, held_.sizes());
          break;
        }
        for (std::size_t i = 0; i < cells_.size(); ++i) cells_[i] = out.columns[i] + first;
        draw(times_ns, sizes, count);
      }
      return first;
    }

    std::uint64_t skip(std::int64_t time_ns) override {
      if (!jump_to(time_ns)) return 0;
      const std::uint64_t held = drop_held().packets;
      return held + source_.skip(begin_ns());
    }

    Tally tally(std::int64_t time_ns) override {
      if (!jump_to(time_ns)) return {};
      Tally passed = drop_held();
      passed += source_.tally(begin_ns(), true);
      return passed;
    }

   private:
    static constexpr std::size_t kBlockRows = columns::kBlockRows;

    std::int64_t begin_ns() const { return std::min(epoch_ * model_.epoch_ns_, kMaxTimeNs); }
    std::int64_t end_ns() const {
      return begin_ns() + std::min(model_.epoch_ns_, kMaxTimeNs - begin_ns());
    }

    // Moves on to the epoch of that time, if it is a later one.
    bool jump_to(std::int64_t time_ns) {
      if (time_ns / model_.epoch_ns_ <= epoch_) return false;
      epoch_ = time_ns / model_.epoch_ns_;
      has_begun_ = false;
      return has_jumped_ = true;
    }

    Tally drop_held() {
      const Tally dropped = Tally::of(held_.sizes(), held_.size());
      held_.resize(0);
      return dropped;
    }

    void draw(std::int64_t* times_ns, std::uint32_t* sizes, std::size_t count) {
      if (!std::exchange(has_begun_, true)) {
        model_.drawing_.begin_epoch(state_, key_.child("columns"),
                                    static_cast<std::uint64_t>(epoch_), begin_ns());
      }
      model_.drawing_.draw(state_, {times_ns, sizes, cells_.data()}, count);
    }

    const WithColumns& model_;
    Key key_;
    std::int64_t epoch_;
    Source source_;
    std::vector<Cell*> cells_;  // where the columns of the block go
    Batch held_;                // the first rows of a block that write() could not finish
    columns::Drawing::State state_;
    bool has_begun_ = false;
    bool has_jumped_ = true;  // and may be asked for no rows at all, if it only counts them
  };

  ModelPtr base_;
  columns::Drawing drawing_;
  std::int64_t epoch_ns_;
};

}  // namespace burstkit::detail
