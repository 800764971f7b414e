// Whole runs of packets or counts, on several threads.
#pragma once

#include <algorithm>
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

// Cuts `units` steps of `unit_ns` into enough windows to even out bursts between the threads, yet
// each worth opening a source for. No cut falls inside an interval, which is placed as a whole: a
// crowded one would be drawn again for every window. The same goes for an epoch.
inline std::vector<std::int64_t> window_edges(const Model& model, std::int64_t start_ns,
                                              std::int64_t units, std::int64_t unit_ns,
                                              std::size_t threads) {
  const double packets = model.packet_rate() * 1e-9 * static_cast<double>(units * unit_ns);
  const double most = threads == 1 ? 1 : 32 * static_cast<double>(threads);
  const auto windows = static_cast<std::int64_t>(std::clamp(packets / 65536, 1.0, most));
  std::vector<std::int64_t> edges_ns{start_ns};
  for (std::int64_t i = 1; i < windows; ++i) {
    std::int64_t edge = start_ns + (units / windows * i + std::min(i, units % windows)) * unit_ns;
    if (unit_ns == 1 && model.epoch_ns() > 0) {
      edge -= edge % model.epoch_ns();
    } else {
      edge -= edge % model.interval_ns();
    }
    if (edge > edges_ns.back()) edges_ns.push_back(edge);
  }
  edges_ns.push_back(start_ns + units * unit_ns);
  return edges_ns;
}

// The packets of [start_ns, stop_ns). A first pass counts each window, so that in the second every
// thread writes straight into its own part of the result.
class ParallelRun {
 public:
  ParallelRun(ModelPtr model, std::uint64_t seed, std::int64_t start_ns, std::int64_t stop_ns,
              std::size_t threads)
      : model_(std::move(model)), seed_(seed), threads_(threads) {
    require(0 <= start_ns && start_ns <= stop_ns && stop_ns <= kMaxTimeNs && threads > 0,
            "a run must lie between 0 and 146 years, and have a thread");
    edges_ns_ = window_edges(*model_, start_ns, stop_ns - start_ns, 1, threads);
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
  const auto edges_ns =
      window_edges(*model, start_ns, static_cast<std::int64_t>(count), interval_ns, threads);
  for_each_window(model, seed, edges_ns, threads, [&](std::size_t window, Source& source) {
    for (std::int64_t time = edges_ns[window]; time < edges_ns[window + 1]; time += interval_ns) {
      const std::uint64_t packets = source.skip(time + interval_ns);
      require(packets <= INT32_MAX, "an interval holds more than 2^31 packets");
      out[(time - start_ns) / interval_ns] = static_cast<std::int32_t>(packets);
    }
  });
}

}  // namespace burstkit::detail
