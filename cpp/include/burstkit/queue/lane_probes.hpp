// Wait quantiles and episodes of loss for a bank's lanes, taken from the trail of each round.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>
#include <vector>

#include "burstkit/queue/distributions.hpp"
#include "burstkit/queue/lane.hpp"
#include "burstkit/queue/lane_kernels.hpp"

namespace burstkit::detail {

BURSTKIT_INLINE void find_bins(const Trail* __restrict trail, std::size_t count,
                               std::uint32_t (*__restrict bins)[Trail::kWidth]) {
  for (std::size_t index = 0; index < count; ++index) {
    BURSTKIT_VECTOR_LOOP
    for (std::size_t slot = 0; slot < Trail::kWidth; ++slot) {
      bins[index][slot] = LogHistogram::bin_of(trail->found[index][slot]);
    }
  }
}

class LaneProbes {
 public:
  LaneProbes(QueueProbes probes, std::size_t lanes) : probes_(std::move(probes)), lanes_(lanes) {
    check_probes(probes_);
  }

  // The pack holds `used` lanes from `first`, and the lanes before `next` copy the last of them.
  // `goes_on` says that lane `next` has their rate.
  void add(const Trail& trail, std::size_t count, const LanePack<true>& pack, std::size_t first,
           std::size_t used, std::size_t next, bool goes_on) {
    if (!probes_.quantiles.empty()) count_bins(trail, count, pack, first, used, next, goes_on);
    for (std::size_t lane = first; lane < next; ++lane) {
      const std::size_t slot = std::min(lane - first, used - 1);
      Probe& probe = lanes_[lane];
      if (!probes_.quantiles.empty() && probe.peaks.heeds(pack.most_found[slot])) {
        for (std::size_t index = 0; index < count; ++index) {
          if (!std::signbit(trail.found[index][slot])) probe.peaks.add(trail.found[index][slot]);
        }
      }
      if (probes_.loss_episodes && (pack.drops[slot] != 0 || probe.episodes.losing)) {
        LossEpisodes episodes = probe.episodes;
        for (std::size_t index = 0; index < count; ++index) {
          const double found = trail.found[index][slot];
          episodes.add(found == 0, std::signbit(found));
        }
        probe.episodes = episodes;
      }
    }
  }

  void clear() { lanes_.assign(lanes_.size(), {}); }

  // Goes on with a run that began when all these queues were empty.
  void append(const LaneProbes& later) {
    for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
      Probe& probe = lanes_[lane];
      const Probe& next = later.lanes_[lane];
      probe.own += next.own;
      probe.onward += next.onward;
      probe.peaks.append(next.peaks);
      probe.episodes = {probe.episodes.count + next.episodes.count, next.episodes.losing};
    }
  }

  // Completes the stats of each lane.
  void report(const std::vector<Lane>& lanes, std::vector<QueueStats>& stats) const {
    LogHistogram shared;
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
      if (lane > 0 && lanes[lane].rate != lanes[lane - 1].rate) shared = {};
      shared += lanes_[lane].onward;
      LogHistogram found = shared;
      found += lanes_[lane].own;
      report_quantiles(probes_.quantiles, found, lanes_[lane].peaks, lanes[lane], stats[lane]);
      stats[lane].loss_episodes = lanes_[lane].episodes.count;
    }
  }

 private:
  // A round that several lanes share is counted once: it is added to the `onward` of the first,
  // and taken from that of the lane after the last.
  struct Probe {
    LogHistogram own;
    LogHistogram onward;  // also counts for every later lane of the same rate
    BusyPeaks peaks;
    LossEpisodes episodes;
  };

  void count_bins(const Trail& trail, std::size_t count, const LanePack<true>& pack,
                  std::size_t first, std::size_t used, std::size_t next, bool goes_on) {
    constexpr std::size_t kWidth = Trail::kWidth;
    alignas(32) std::uint32_t bins[kQueueRound][kWidth];
    dispatch<find_bins>(&trail, count, bins);
    const bool shared = next > first + used;
    std::uint64_t* counts[kWidth];
    for (std::size_t slot = 0; slot < used; ++slot) {
      Probe& probe = lanes_[first + slot];
      LogHistogram& histogram = shared && slot == used - 1 ? probe.onward : probe.own;
      counts[slot] = histogram.bins_up_to(pack.most_found[slot]);
      counts[slot][0] -= pack.drops[slot] >> kDropCountShift;  // they are about to count as zeros
    }
    // Lanes take turns, because one lane's next wait often falls in the bin just written.
    const auto add_rows = [&](auto width) {
      for (std::size_t index = 0; index < count; ++index) {
        for (std::size_t slot = 0; slot < width; ++slot) ++counts[slot][bins[index][slot]];
      }
    };
    used == kWidth ? add_rows(std::integral_constant<std::size_t, kWidth>()) : add_rows(used);
    if (shared && goes_on) {
      std::uint64_t* const after = lanes_[next].onward.bins_up_to(pack.most_found[used - 1]);
      for (std::size_t index = 0; index < count; ++index) --after[bins[index][used - 1]];
    }
  }

  QueueProbes probes_;
  std::vector<Probe> lanes_;
};

}  // namespace burstkit::detail
