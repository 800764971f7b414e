// Independent models merged into one stream.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "burstkit/model.hpp"
#include "burstkit/models/parts/time_order.hpp"
#include "burstkit/models/shared_columns.hpp"
#include "burstkit/models/totals.hpp"
#include "burstkit/source.hpp"

namespace burstkit::detail {

// Merges a window of time at once: it reads each part's packets in turn, and sorts them. Packets at
// the same nanosecond come in the order of their parts.
//
// The window follows the pace of the packets. It at most doubles, since a part may be silent for
// years and looking ahead costs time. A burst that would overfill it ends it early.
class MergeGenerator final : public Generator {
 public:
  MergeGenerator(std::vector<Source> sources, const SharedColumns& shared, std::int64_t start_ns)
      : shared_(shared),
        wanted_(std::max(kLeastWanted, kWantedPerPart * sources.size())),
        order_(kMostOverWanted * wanted_ + kLeastRead * sources.size()),
        window_(shared.columns().size()),
        begin_ns_(start_ns) {
    double packet_rate = 0, span_ns = static_cast<double>(order_.longest_span_ns());
    std::size_t most_columns = 0;
    for (Source& source : sources) {
      const Model& model = source.model();
      packet_rate += model.packet_rate();
      span_ns = std::min(span_ns, static_cast<double>(model.interval_ns()) * kFirstIntervals);
      most_columns = std::max(most_columns, model.columns().size());
      parts_.push_back({std::move(source), Batch(window_.columns())});
    }
    untranslated_ = Batch(most_columns);
    set_span(std::min(span_ns, static_cast<double>(wanted_) / packet_rate * 1e9));
  }

  std::int64_t next(Batch& batch) override {
    if (given_ == window_.size()) fill_window();
    const std::size_t count = std::min(kBatchPackets, window_.size() - given_);
    order_.take(window_, given_, count, batch);
    given_ += count;
    return given_ < window_.size() ? batch.times_ns()[count - 1] : begin_ns_;
  }

  std::uint64_t skip(std::int64_t time_ns) override {
    std::uint64_t skipped = 0;
    for (Part& part : parts_) {
      const std::size_t held = part.held_before(time_ns);
      part.position += held;
      skipped += held + part.source.skip(time_ns);
    }
    begin_ns_ = std::max(begin_ns_, time_ns);
    return skipped;
  }

 private:
  // Packets in a window: enough to pay for visiting every part, and few enough to stay in cache.
  static constexpr std::size_t kWantedPerPart = 32, kLeastWanted = 1024;
  static constexpr std::size_t kMostOverWanted = 3, kLeastRead = 128, kBatchPackets = 512;
  static constexpr double kFirstIntervals = 2048;

  struct Part {
    Source source;
    Batch held;                // rows that were read for a window which ended before them
    std::size_t position = 0;  // in `held`
    std::size_t from_held = 0, from_source = 0;  // its rows in this window

    std::size_t held_before(std::int64_t time_ns) const {
      const std::int64_t* const first = held.times_ns() + position;
      return std::lower_bound(first, held.times_ns() + held.size(), time_ns) - first;
    }
  };

  void fill_window() {
    std::int64_t end_ns = begin_ns_ + std::min(span_ns_, kMaxTimeNs - begin_ns_);
    std::size_t cut_by = 0;  // the part whose burst ended the window
    window_.resize(0);
    for (std::size_t part = 0; part < parts_.size(); ++part) {
      const std::size_t room = kMostOverWanted * wanted_;
      const std::size_t most = std::max(kLeastRead, room - std::min(room, window_.size()));
      if (read(part, most, end_ns) == most) {
        end_ns = window_.times_ns()[window_.size() - 1];
        cut_by = part;
      }
    }
    if (cut_by > 0) put_back(cut_by, end_ns);
    order_.sort(window_, begin_ns_, end_ns);
    given_ = 0;

    const double share = static_cast<double>(window_.size()) / static_cast<double>(wanted_);
    set_span(static_cast<double>(end_ns - begin_ns_) / std::max(share, 0.5));
    begin_ns_ = end_ns;
  }

  void set_span(double span_ns) {
    const auto longest_ns = static_cast<double>(order_.longest_span_ns());
    span_ns_ = static_cast<std::int64_t>(std::clamp(span_ns, 1.0, longest_ns));
  }

  // Adds up to `most` of a part's rows to the window, and returns how many.
  std::size_t read(std::size_t index, std::size_t most, std::int64_t end_ns) {
    Part& part = parts_[index];
    part.from_held = std::min(most, part.held_before(end_ns));
    part.from_source = 0;
    if (part.from_held > 0) window_.append(part.held, part.position, part.from_held);
    part.position += part.from_held;
    if (part.position < part.held.size()) return part.from_held;
    if (window_.columns() == 0) {
      part.from_source = part.source.read(window_, most - part.from_held, end_ns);
    } else {
      untranslated_.resize(0);
      part.from_source = part.source.read(untranslated_, most - part.from_held, end_ns);
      shared_.append(index, untranslated_, window_);
    }
    return part.from_held + part.from_source;
  }

  // The parts before `cut_by` were read past the window's end, and get those rows back.
  void put_back(std::size_t cut_by, std::int64_t end_ns) {
    std::size_t from = 0, to = 0;
    for (std::size_t index = 0; index < parts_.size(); ++index) {
      Part& part = parts_[index];
      const std::int64_t* const times_ns = window_.times_ns() + from;
      const std::size_t count = part.from_held + part.from_source;
      const std::size_t kept =
          index < cut_by ? std::upper_bound(times_ns, times_ns + count, end_ns) - times_ns : count;
      if (part.from_source == 0) {
        part.position -= count - kept;
      } else {
        part.held = Batch(window_.columns());
        part.position = 0;
        if (kept < count) part.held.append(window_, from + kept, count - kept);
      }
      for (std::size_t row = 0; row < kept; ++row) window_.copy_row(to++, window_, from + row);
      from += count;
    }
    window_.resize(to);
  }

  const SharedColumns& shared_;
  std::vector<Part> parts_;
  std::size_t wanted_;
  TimeOrder order_;
  Batch window_, untranslated_;
  std::size_t given_ = 0;                // of the window
  std::int64_t begin_ns_, span_ns_ = 1;  // of the next window
};

class Superposition final : public Model {
 public:
  explicit Superposition(std::vector<ModelPtr> parts) : parts_(std::move(parts)), shared_(parts_) {
    for (const ModelPtr& part : parts_) {
      packet_rate_ += part->packet_rate();
      byte_rate_ += part->packet_rate() * part->mean_size();
      interval_ns_ = std::min(interval_ns_, part->interval_ns());
      access_ = std::min(access_, part->access());
      phases_.period_ns = std::max(phases_.period_ns, part->phases().period_ns);
    }
  }

  double packet_rate() const override { return packet_rate_; }
  double mean_size() const override { return byte_rate_ / packet_rate_; }
  std::int64_t interval_ns() const override { return interval_ns_; }
  Access access() const override { return access_; }
  Phases phases() const override { return phases_; }
  const std::vector<Column>& columns() const override { return shared_.columns(); }

  // Every part pays for a cut. A merged packet takes at least twice the time of a part's.
  Cuts cuts() const override {
    Cuts all{parts_[0]->cuts().step_ns, 0};
    for (const ModelPtr& part : parts_) {
      const Cuts own = part->cuts();
      all.waste += (own.step_ns == all.step_ns ? own : own.anywhere(part->packet_rate())).waste / 2;
    }
    return all;
  }

  std::unique_ptr<Generator> open(Key key, std::int64_t start_ns) const override {
    if (parts_.size() == 1) return parts_[0]->open(key.child("part", 0), start_ns);
    std::vector<Source> sources;
    for (const ModelPtr& part : parts_) {
      sources.emplace_back(part, key.child("part", sources.size()).bits(), start_ns);
    }
    return std::make_unique<MergeGenerator>(std::move(sources), shared_, start_ns);
  }

  bool add_totals(Key key, const Bins& bins) const override {
    for (std::size_t part = 0; part < parts_.size(); ++part) {
      detail::add_totals(parts_[part], key.child("part", part).bits(), bins);
    }
    return true;
  }

 private:
  std::vector<ModelPtr> parts_;
  SharedColumns shared_;
  double packet_rate_ = 0, byte_rate_ = 0;
  std::int64_t interval_ns_ = kMaxTimeNs;
  Access access_ = Access::seekable;
  Phases phases_;
};

}  // namespace burstkit::detail
