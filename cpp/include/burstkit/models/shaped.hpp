// Any model, made to follow a load curve: its time passes faster where the load is higher.
//
// Every row of the base is kept, in order, with its size and columns. A base with measured gaps
// keeps its link and its finest scales too (gaps.hpp). One that only scatters packets over
// intervals has neither, so its clock is simply scaled, which leaves a Poisson process Poisson.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "burstkit/model.hpp"
#include "burstkit/models/parts/placement.hpp"
#include "burstkit/models/shaping/gaps.hpp"
#include "burstkit/models/shaping/timetable.hpp"
#include "burstkit/models/shaping/wander.hpp"
#include "burstkit/models/totals.hpp"
#include "burstkit/source.hpp"

namespace burstkit::detail {

class Shaped final : public Model {
 public:
  // make(document, load) builds the base.
  template <class Make>
  Shaped(const Parameters& parameters, double load, const Make& make)
      : curve_(make_curve(parameters["curve"])) {
    const double level = parameters["level"].number(1e-6, 1e6);
    const bool has_gaps = parameters.has("gaps");
    base_ = make(parameters["base"], has_gaps ? 1 : level * load);
    schedule_ = {base_.get(), curve_.get(), has_gaps ? level * load : 1, shaping::kMostCellNs, 1};
    if (has_gaps) {
      const Parameters gaps = parameters["gaps"];
      // A caller's load may be meant for a faster link: it leaves this one at most half full.
      const double utilization =
          gaps["ns_per_byte"].number(0, 1e18) * base_->bit_rate() / 8e9 * level * curve_->mean();
      gaps_.emplace(gaps, std::max(1.0, load * utilization / std::max(utilization, 0.5)));
      const double cell_packets = gaps["cell_packets"].number(1, kMostCellPackets / 16);
      schedule_.cell_ns = static_cast<std::int64_t>(
          std::clamp(cell_packets / base_->packet_rate() * 1e9, 1.0, double{shaping::kMostCellNs}));
    }
    const double most_ns =
        static_cast<double>(curve_->step_ns()) * curve_->most() * schedule_.scale;
    require(most_ns <= kEraNs, "at this load, one step would take over 36 years of the base model");
    schedule_.era_steps = static_cast<std::uint64_t>(std::min(kEraNs / most_ns, kEraSteps));
  }

  double packet_rate() const override {
    return base_->packet_rate() * schedule_.scale * curve_->mean();
  }
  double mean_size() const override { return base_->mean_size(); }
  std::int64_t interval_ns() const override { return base_->interval_ns(); }
  Access access() const override { return base_->access(); }
  const std::vector<Column>& columns() const override { return base_->columns(); }

  // A late start also goes through the steps of its era.
  Cuts cuts() const override {
    return {1, base_->cuts().anywhere(base_->packet_rate()).waste + 2 * Cuts::kUsualWaste};
  }

  std::unique_ptr<Generator> open(Key key, std::int64_t start_ns) const override {
    return std::make_unique<Run>(*this, key, start_ns);
  }

  // A step has the totals of its window of the base, less what the link drops.
  bool add_totals(Key key, const Bins& bins) const override {
    const std::int64_t step_ns = curve_->step_ns();
    if (!bins.hold_whole(step_ns) || access() != Access::seekable || !is_crowded(*this, step_ns) ||
        (!bins.bytes && may_overflow(schedule_.scale * curve_->most()))) {
      return false;
    }
    shaping::Timetable place(schedule_, key, bins.start_ns);
    for (std::int64_t now_ns = bins.start_ns; now_ns < bins.edge_ns(bins.size);) {
      interruption_point();
      place.move_to(now_ns);
      const bool by_cell = weighs_cells(place);
      const shaping::Window from = by_cell ? place.base_cell() : place.base_step();
      const shaping::Window to = by_cell ? place.cell() : place.step_window();
      now_ns = to.end_ns;
      if (from.length_ns() == 0) continue;
      std::int64_t packets = 0, bytes = 0;
      const Bins one{from.begin_ns, from.length_ns(), 1, &packets, bins.bytes ? &bytes : nullptr};
      detail::add_totals(base_, place.base_seed(), one);
      Tally sum{static_cast<std::uint64_t>(packets), static_cast<double>(bytes)};
      if (by_cell) sum = gaps_->carried(sum, to);
      bins.add(static_cast<std::uint64_t>(to.begin_ns / step_ns), step_ns,
               static_cast<std::int64_t>(sum.packets), sum.bytes);
    }
    return true;
  }

  // The base is counted between the same places in its own time, an era at a time. That is exact
  // at the beginning of a cell, but for what the link drops.
  bool add_outline(Key key, Outline& outline) const override {
    std::vector<std::int64_t>& edges_ns = outline.edges_ns;
    const std::int64_t step_ns = curve_->step_ns();
    const auto era_steps = static_cast<std::int64_t>(schedule_.era_steps);
    shaping::Timetable place(schedule_, key, edges_ns[0]);
    for (std::size_t next = 0; next < edges_ns.size();) {
      interruption_point();
      const std::uint64_t seed = place.base_seed();
      const std::int64_t end_step = (place.cell().begin_ns / step_ns / era_steps + 1) * era_steps;
      std::size_t cell = next > 0 ? next - 1 : 0;
      Outline era;
      if (next > 0) era.edges_ns.push_back(place.base_step().begin_ns);
      for (; next < edges_ns.size() && edges_ns[next] / step_ns < end_step; ++next) {
        place.move_to(edges_ns[next]);
        const shaping::Window from = place.base_cell(), to = place.cell();
        if (outline.movable && next > 0 && next + 1 < edges_ns.size()) {
          edges_ns[next] = std::max(to.begin_ns, edges_ns[0]);
        }
        const double into_ns = static_cast<double>(edges_ns[next] - to.begin_ns) * ratio(from, to);
        era.edges_ns.push_back(from.begin_ns + static_cast<std::int64_t>(into_ns));
      }
      if (next < edges_ns.size()) {
        place.move_to(end_step * step_ns - 1);
        era.edges_ns.push_back(place.base_step().end_ns);
        place.move_to(end_step * step_ns);
      }
      fill_outline(base_, seed, era);
      for (const std::uint64_t count : era.counts) outline.counts[cell++] += count;
    }
    return true;
  }

 private:
  static constexpr std::size_t kMostCellPackets = std::size_t{1} << 26, kBatchPackets = 1024;
  static constexpr double kEraSteps = 1024, kEraNs = 0x1p60;

  bool may_overflow(double load) const { return gaps_ && gaps_->may_overflow(load); }

  // Totals allow for what the link drops cell by cell, unless a step has so many that their cost
  // would follow the packets.
  bool weighs_cells(const shaping::Timetable& place) const {
    return may_overflow(place.load()) && place.cells() <= 32;
  }

  static double ratio(shaping::Window a, shaping::Window b) {
    return static_cast<double>(a.length_ns()) / static_cast<double>(b.length_ns());
  }

  static std::unique_ptr<const shaping::LoadCurve> make_curve(const Parameters& parameters) {
    const std::string& kind = parameters["kind"].choice({"table", "wander", "cycle"});
    if (kind == "table") return std::make_unique<shaping::TableCurve>(parameters);
    if (kind == "wander") return std::make_unique<shaping::WanderCurve>(parameters);
    return std::make_unique<shaping::CalendarCurve>(parameters);
  }

  class Run final : public Generator {
   public:
    Run(const Shaped& model, Key key, std::int64_t start_ns)
        : model_(model), place_(model.schedule_, key, start_ns) {
      source_.emplace(model.base_, place_.base_seed(), base_time_before(start_ns));
    }

    std::int64_t next(Batch& batch) override {
      const shaping::Window from = place_.base_cell(), to = place_.cell();
      batch.resize(0);
      if (const auto& gaps = model_.gaps_) {
        require(source_->read(batch, kMostCellPackets, from.end_ns) < kMostCellPackets,
                "the base model has a burst too large to be shaped");
        if (may_overflow()) gaps->drop_overflow(batch, to);
        gaps->retime(batch, from, to, place_.pace());
      } else if (source_->read(batch, kBatchPackets, from.end_ns) > 0) {
        dispatch<rescale>(batch.times_ns(), batch.size(), from.begin_ns, ratio(to, from),
                          to.begin_ns, static_cast<double>(to.length_ns() - 1));
        if (batch.size() == kBatchPackets) return batch.times_ns()[kBatchPackets - 1];
      }
      move_to(to.end_ns);
      return to.end_ns;
    }

    std::uint64_t skip(std::int64_t time_ns) override { return pass(time_ns, false).packets; }
    Tally tally(std::int64_t time_ns) override { return pass(time_ns, true); }

   private:
    bool may_overflow() const { return model_.may_overflow(place_.load()); }

    // With bytes, and roughly; or else an exact count.
    Tally pass(std::int64_t time_ns, bool roughly) {
      const auto pass_base = [&](std::int64_t until_ns) {
        return roughly ? source_->tally(until_ns, true) : Tally{source_->skip(until_ns), 0};
      };
      Tally sum;
      while (place_.cell().end_ns <= time_ns && place_.cell().end_ns < kMaxTimeNs) {
        interruption_point();
        if (!roughly && may_overflow()) {
          // Just what the link drops is known only from the packets.
          Batch sent(model_.columns().size());
          next(sent);
          sum.packets += sent.size();
          continue;
        }
        if (model_.weighs_cells(place_)) {
          sum += model_.gaps_->carried(pass_base(place_.base_cell().end_ns), place_.cell());
          move_to(place_.cell().end_ns);
          continue;
        }
        const std::int64_t until_ns = std::min({time_ns, place_.step_window().end_ns, kMaxTimeNs});
        const bool whole = until_ns == place_.step_window().end_ns;
        if (whole) sum += pass_base(place_.base_step().end_ns);
        move_to(until_ns);
        if (!whole) break;
      }
      sum += pass_base(base_time_before(time_ns));
      return sum;
    }

    void move_to(std::int64_t time_ns) {
      const std::uint64_t seed = place_.base_seed();
      place_.move_to(time_ns);
      if (place_.base_seed() == seed) return;
      source_.emplace(model_.base_, place_.base_seed(), place_.base_step().begin_ns);
    }

    // A time in this cell of the base, whose earlier packets all come out before `time_ns`.
    std::int64_t base_time_before(std::int64_t time_ns) const {
      const shaping::Window from = place_.base_cell(), to = place_.cell();
      if (model_.gaps_ || time_ns <= to.begin_ns) return from.begin_ns;
      const auto into_ns = static_cast<double>(std::min(time_ns, to.end_ns) - to.begin_ns - 1);
      return from.begin_ns + static_cast<std::int64_t>(into_ns * ratio(from, to));
    }

    static BURSTKIT_INLINE void rescale(std::int64_t* times_ns, std::size_t count,
                                        std::int64_t from_ns, double scale, std::int64_t to_ns,
                                        double last) {
      for (std::size_t i = 0; i < count; ++i) {
        const double scaled = shaping::exactly(times_ns[i] - from_ns) * scale;
        const double biased = (scaled < last ? scaled : last) + kIntegerBias;
        times_ns[i] = bit_cast<std::int64_t>(biased) - kIntegerBiasBits + to_ns;
      }
    }

    const Shaped& model_;
    shaping::Timetable place_;
    std::optional<Source> source_;
  };

  std::unique_ptr<const shaping::LoadCurve> curve_;
  ModelPtr base_;
  std::optional<shaping::Gaps> gaps_;
  shaping::Schedule schedule_{};
};

}  // namespace burstkit::detail
