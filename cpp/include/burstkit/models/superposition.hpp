// Independent models merged into one stream.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "burstkit/model.hpp"
#include "burstkit/models/shared_columns.hpp"
#include "burstkit/models/totals.hpp"
#include "burstkit/source.hpp"

namespace burstkit::detail {

// Merges by a heap. Packets at the same nanosecond come in the order of their parts.
//
// A part may be silent for years, so its next packet is sought only so far ahead. If there is none,
// the end of that silence takes its place in the heap, and the next search goes twice as far.
class MergeGenerator final : public Generator {
 public:
  MergeGenerator(std::vector<Source> sources, const SharedColumns& shared, std::int64_t start_ns)
      : sources_(std::move(sources)),
        shared_(shared),
        width_(shared.columns().size()),
        cells_(sources_.size() * width_),
        silence_ns_(sources_.size(), 1) {
    for (std::uint32_t part = 0; part < sources_.size(); ++part) {
      heap_.push_back({start_ns, 0, part});
      const std::int64_t interval_ns = sources_[part].model().interval_ns();
      reach_ns_.push_back(std::min(interval_ns, kMaxTimeNs / kReachIntervals) * kReachIntervals);
    }
  }

  std::int64_t next(Batch& batch) override {
    if (is_silence(heap_.front())) replace_top(following(heap_.front()));
    batch.resize(kBatchPackets);
    std::size_t count = 0;
    for (; count < kBatchPackets && !is_silence(heap_.front()); ++count) {
      batch.times_ns()[count] = heap_.front().time_ns;
      batch.sizes()[count] = heap_.front().size;
      for (std::size_t i = 0; i < width_; ++i) {
        batch.cells(i)[count] = cells_[heap_.front().part * width_ + i];
      }
      replace_top(following(heap_.front()));
    }
    batch.resize(count);
    return heap_.front().time_ns;
  }

  std::uint64_t skip(std::int64_t time_ns) override {
    std::uint64_t skipped = 0;
    for (Source& source : sources_) skipped += source.skip(time_ns);
    for (Head& head : heap_) {
      if (head.time_ns >= time_ns) continue;
      skipped += !is_silence(head);
      head.time_ns = time_ns;
      silence_ns_[head.part] = 1;
    }
    std::make_heap(heap_.begin(), heap_.end(), later);
    return skipped;
  }

 private:
  static constexpr std::size_t kBatchPackets = 256;
  static constexpr std::int64_t kReachIntervals = 2048;

  struct Head {
    std::int64_t time_ns;
    std::uint32_t size, part;
  };

  static bool later(const Head& a, const Head& b) {
    return a.time_ns != b.time_ns ? a.time_ns > b.time_ns : a.part > b.part;
  }

  bool is_silence(const Head& head) const { return silence_ns_[head.part] != 0; }

  Head following(const Head& head) {
    std::int64_t& silence_ns = silence_ns_[head.part];
    const std::int64_t ahead_ns =
        std::min(std::max(reach_ns_[head.part], silence_ns), kMaxTimeNs - head.time_ns);
    if (const auto packet = sources_[head.part].next_before(head.time_ns + ahead_ns)) {
      silence_ns = 0;
      if (width_ > 0) hold_cells(head.part);
      return {packet->time_ns, packet->size, head.part};
    }
    silence_ns += ahead_ns;
    return {head.time_ns + ahead_ns, 0, head.part};
  }

  void hold_cells(std::size_t part) {
    const auto cell_of = [&](std::size_t column) { return sources_[part].cell(column); };
    shared_.translate(part, cell_of, &cells_[part * width_]);
  }

  void replace_top(const Head& head) {
    std::size_t hole = 0;
    for (std::size_t child = 1; child < heap_.size(); child = 2 * hole + 1) {
      child += child + 1 < heap_.size() && later(heap_[child], heap_[child + 1]);
      if (!later(head, heap_[child])) break;
      heap_[hole] = heap_[child];
      hole = child;
    }
    heap_[hole] = head;
  }

  std::vector<Source> sources_;
  const SharedColumns& shared_;
  std::size_t width_;
  std::vector<Cell> cells_;               // per part, those of its packet in the heap
  std::vector<std::int64_t> reach_ns_;    // per part, how far a first search goes
  std::vector<std::int64_t> silence_ns_;  // how far it has gone in vain; 0 if it found a packet
  std::vector<Head> heap_;                // each part's next packet, already taken from its source
};

class Superposition final : public Model {
 public:
  explicit Superposition(std::vector<ModelPtr> parts) : parts_(std::move(parts)), shared_(parts_) {
    for (const ModelPtr& part : parts_) {
      packet_rate_ += part->packet_rate();
      byte_rate_ += part->packet_rate() * part->mean_size();
      interval_ns_ = std::min(interval_ns_, part->interval_ns());
      epoch_ns_ = std::max(epoch_ns_, part->epoch_ns());
      access_ = std::min(access_, part->access());
      phases_.period_ns = std::max(phases_.period_ns, part->phases().period_ns);
    }
  }

  double packet_rate() const override { return packet_rate_; }
  double mean_size() const override { return byte_rate_ / packet_rate_; }
  std::int64_t interval_ns() const override { return interval_ns_; }
  Access access() const override { return access_; }
  Phases phases() const override { return phases_; }
  std::int64_t epoch_ns() const override { return epoch_ns_; }
  const std::vector<Column>& columns() const override { return shared_.columns(); }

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
  std::int64_t interval_ns_ = kMaxTimeNs, epoch_ns_ = 0;
  Access access_ = Access::seekable;
  Phases phases_;
};

}  // namespace burstkit::detail
