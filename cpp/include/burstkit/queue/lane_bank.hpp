// Many byte-limited queues on one thread.
//
// If a queue drops nothing in a round, then every queue with the same rate, the same state and a
// larger buffer has the very same round. Lanes are therefore run from the smallest buffer up, and
// those that would repeat a result copy it. Large buffers cost time only while they differ.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "burstkit/queue/lane.hpp"
#include "burstkit/queue/lane_kernels.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit::detail {

class alignas(64) LaneBank {
 public:
  // The lanes are sorted by rate, then by limit.
  explicit LaneBank(std::vector<Lane> lanes) : lanes_(std::move(lanes)) {}

  template <bool with_waits>
  void offer(const std::int64_t* times_ns, const std::uint32_t* sizes, std::size_t count) {
    Round round;
    for (std::size_t done = 0; done < count; done += round.count) {
      interruption_point();
      offered_.open(times_ns[done]);
      const std::size_t step = std::min(count - done, offered_.left_in_round());
      require(dispatch<load_round>(times_ns + done, sizes + done, step, &round, &offered_),
              packets_out_of_order);
      for (std::size_t next = 0; next < lanes_.size();) next = run_from<with_waits>(next, round);
    }
  }

  QueueStats stats(std::size_t lane) const { return lanes_[lane].stats(offered_); }

 private:
  // Runs one pack of lanes and those that repeat its last; returns the first lane still to run.
  template <bool with_waits>
  std::size_t run_from(std::size_t first, const Round& round) {
    LanePack<with_waits> pack;
    const std::size_t used = std::min(pack.width, lanes_.size() - first);
    for (std::size_t slot = 0; slot < pack.width; ++slot) {
      const Lane& lane = lanes_[first + std::min(slot, used - 1)];
      pack.rate[slot] = lane.rate;
      pack.limit[slot] = lane.limit;
      pack.backlog[slot] = lane.backlog;
      pack.found[slot] = lane.open.found;
      pack.weighted[slot] = lane.open.weighted;
      pack.most_found[slot] = 0;
      pack.drops[slot] = 0;
    }
    advance(round, pack);

    std::size_t next = first + used;
    if (pack.drops[used - 1] == 0) {
      const Lane& last = lanes_[first + used - 1];
      for (; next < lanes_.size() && same_state(lanes_[next], last); ++next) {
        store(pack, used - 1, lanes_[next]);
      }
    }
    for (std::size_t slot = 0; slot < used; ++slot) store(pack, slot, lanes_[first + slot]);
    return next;
  }

  static bool same_state(const Lane& one, const Lane& other) {
    return one.rate == other.rate && one.backlog == other.backlog &&
           one.open.found == other.open.found && one.open.weighted == other.open.weighted;
  }

  template <bool with_waits>
  void store(const LanePack<with_waits>& pack, std::size_t slot, Lane& lane) const {
    lane.backlog = pack.backlog[slot];
    lane.lost_packets += pack.drops[slot] >> drop_count_shift;
    lane.lost_bytes += pack.drops[slot] & ((std::uint64_t{1} << drop_count_shift) - 1);
    if constexpr (with_waits) {
      lane.most_found = std::max(lane.most_found, pack.most_found[slot]);
      lane.open = {pack.found[slot], pack.weighted[slot]};
      if (offered_.left_in_round() == queue_round) lane.close_round();
    }
  }

  std::vector<Lane> lanes_;
  Offered offered_;
};

}  // namespace burstkit::detail
