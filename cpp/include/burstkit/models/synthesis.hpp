// Whole runs of packets or counts, on several threads.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <vector>

#include "burstkit/source.hpp"
#include "burstkit/support/parallel.hpp"

namespace burstkit::detail {

// Calls visit(window, source) for each window, with the source at edges_ns[window].
template <class Visit>
void for_each_window(const ModelPtr& model, std::uint64_t seed,
                     const std::vector<std::int64_t>& edges_ns, std::size_t threads,
                     const Visit& visit) {
  std::vector<std::optional<Source>> sources(threads);
  const std::size_t windows = edges_ns.size() - 1;
  const bool seekable = model->access() == Access::seekable;
  parallel_for(windows, threads, [&](std::size_t task, std::size_t worker) {
    const std::size_t window = seekable ? spread_out(task, windows, threads) : task;
    std::optional<Source>& source = sources[worker];
    if (!source || seekable) {
      source.emplace(model, seed, edges_ns[window]);
    } else {
      source->skip(edges_ns[window]);
    }
    visit(window, *source);
  });
}

// Enough windows to even out bursts between the threads, if the cuts then waste little. Otherwise
// at most one for each thread, and no more than repay their cut and the start of a thread.
inline std::int64_t window_count(double packets, double waste, std::size_t threads) {
  const auto workers = static_cast<double>(threads);
  const double each = std::min(std::floor(packets / (32 * waste * workers)), 32.0);
  if (threads > 1 && each >= 1) return static_cast<std::int64_t>(each * workers);
  return static_cast<std::int64_t>(std::clamp(packets / std::max(2 * waste, 0x1p17), 1.0, workers));
}

// The edges of the windows of [start_ns, stop_ns). The inner ones are multiples of the step.
inline std::vector<std::int64_t> window_edges(double packet_rate, Cuts cuts, std::int64_t start_ns,
                                              std::int64_t stop_ns, std::size_t threads) {
  const std::int64_t span_ns = stop_ns - start_ns;
  const std::int64_t windows =
      window_count(packet_rate * static_cast<double>(span_ns) / 1e9, cuts.waste, threads);
  std::vector<std::int64_t> edges_ns{start_ns};
  for (std::int64_t i = 1; i < windows; ++i) {
    const std::int64_t steps = (start_ns + span_ns / windows * i + cuts.step_ns / 2) / cuts.step_ns;
    const std::int64_t edge = steps * cuts.step_ns;
    if (edge > edges_ns.back() && edge < stop_ns) edges_ns.push_back(edge);
  }
  edges_ns.push_back(stop_ns);
  return edges_ns;
}

// The packets between the edges. A first pass counts each window, so that in the second every
// thread writes straight into its own part of the result.
class ParallelRun {
 public:
  ParallelRun(ModelPtr model, std::uint64_t seed, std::vector<std::int64_t> edges_ns,
              std::size_t threads)
      : model_(std::move(model)), seed_(seed), threads_(threads), edges_ns_(std::move(edges_ns)) {
    offsets_.resize(edges_ns_.size());
    const std::size_t counters = model_->access() == Access::seekable ? threads : 1;
    for_each_window(model_, seed, edges_ns_, counters, [&](std::size_t window, Source& source) {
      offsets_[window + 1] = source.skip(edges_ns_[window + 1]);
    });
    std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
  }

  std::uint64_t size() const { return offsets_.back(); }

  const Model& model() const { return *model_; }

  // Each array has room for size() items. `columns` has one for each of the model's, or none.
  void write(std::int64_t* times_ns, std::uint32_t* sizes,
             const std::vector<Cell*>& columns = {}) const {
    for_each_window(model_, seed_, edges_ns_, threads_, [&](std::size_t window, Source& source) {
      const auto first = static_cast<std::size_t>(offsets_[window]);
      const auto count = static_cast<std::size_t>(offsets_[window + 1]) - first;
      std::vector<Cell*> cells = columns;
      for (Cell*& column : cells) column += first;
      source.read(times_ns + first, sizes + first, count, edges_ns_[window + 1],
                  cells.empty() ? nullptr : cells.data());
    });
  }

 private:
  ModelPtr model_;
  std::uint64_t seed_;
  std::size_t threads_;
  std::vector<std::int64_t> edges_ns_;
  std::vector<std::uint64_t> offsets_;
};

// The packets in each of `count` of the model's intervals, from number `first`.
inline void write_counts(const ModelPtr& model, std::uint64_t seed, std::uint64_t first,
                         std::size_t count, std::int32_t* out, std::size_t threads) {
  const std::int64_t interval_ns = model->interval_ns();
  const auto limit = static_cast<std::uint64_t>(kMaxTimeNs / interval_ns);
  require(first <= limit && count <= limit - first && threads > 0,
          "the intervals asked for reach past the limit of 146 years");
  if (count == 0 || model->direct_counts(Key(seed), first, count, out, threads)) return;

  if (model->access() != Access::seekable) threads = 1;
  const std::int64_t start_ns = static_cast<std::int64_t>(first) * interval_ns;
  const std::int64_t stop_ns = start_ns + static_cast<std::int64_t>(count) * interval_ns;
  const double rate = model->packet_rate();
  const Cuts cuts{interval_ns, model->cuts().anywhere(rate).waste};
  const auto edges_ns = window_edges(rate, cuts, start_ns, stop_ns, threads);
  for_each_window(model, seed, edges_ns, threads, [&](std::size_t window, Source& source) {
    for (std::int64_t time = edges_ns[window]; time < edges_ns[window + 1]; time += interval_ns) {
      const std::uint64_t packets = source.skip(time + interval_ns);
      require(packets <= INT32_MAX, "an interval holds more than 2^31 packets");
      out[(time - start_ns) / interval_ns] = static_cast<std::int32_t>(packets);
    }
  });
}

}  // namespace burstkit::detail
