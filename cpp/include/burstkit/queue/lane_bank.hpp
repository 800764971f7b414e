// Many queues on one thread.
//
// If a queue drops nothing in a round, then every queue with the same rate, the same state and a
// larger buffer has the very same round. Lanes are therefore run from the smallest buffer up, and
// those that would repeat a result copy it. Large buffers cost time only while they differ.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "burstkit/queue/lane.hpp"
#include "burstkit/queue/lane_kernels.hpp"
#include "burstkit/queue/lane_probes.hpp"
#include "burstkit/queue/lane_rooms.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit::detail {

// A view of packets.
struct PacketSpan {
  const std::int64_t* times_ns;
  const std::uint32_t* sizes;
  std::size_t count;

  PacketSpan slice(std::size_t first, std::size_t length) const {
    return {times_ns + first, sizes + first, length};
  }
};

class LaneBank {
 public:
  std::vector<Lane> lanes;  // sorted by rate, then by limit
  Offered offered;
  bool waits_wanted = true;             // it must be, with either of the next two
  std::optional<LaneRooms> rooms = {};  // if the limits are in packets
  std::optional<LaneProbes> probes = {};

  // Whether a lane is all that there is to know of its queue.
  bool is_plain() const { return !rooms && !probes; }

  void offer(PacketSpan packets) {
    Round round;
    for (std::size_t done = 0; done < packets.count; done += round.count) {
      interruption_point();
      const PacketSpan step =
          packets.slice(done, std::min(packets.count - done, offered.left_in_round()));
      offered.open(step.times_ns[0]);
      const std::uint64_t bytes_before = offered.bytes;
      require(dispatch<load_round>(step.times_ns, step.sizes, step.count, &round, &offered),
              kPacketsOutOfOrder);
      if (rooms) rooms->begin_round(step.sizes, step.count, offered.bytes - bytes_before);
      for (std::size_t next = 0; next < lanes.size();) {
        next = waits_wanted ? run_from<true>(next, round) : run_from<false>(next, round);
      }
      if (rooms) rooms->end_round(step.count);
    }
  }

  std::vector<QueueStats> stats() const {
    std::vector<QueueStats> all;
    for (const Lane& lane : lanes) all.push_back(lane.stats(offered));
    if (probes) probes->report(lanes, all);
    return all;
  }

 private:
  // Runs one pack of lanes and those that repeat its last; returns the first lane still to run.
  template <bool with_waits>
  std::size_t run_from(std::size_t first, const Round& round) {
    LanePack<with_waits> pack;
    [[maybe_unused]] Trail trail;
    const std::size_t used = std::min(pack.kWidth, lanes.size() - first);
    for (std::size_t slot = 0; slot < pack.kWidth; ++slot) {
      const Lane& lane = lanes[first + std::min(slot, used - 1)];
      pack.rate[slot] = lane.rate;
      pack.limit[slot] = lane.limit;
      pack.backlog[slot] = lane.backlog;
      pack.found[slot] = lane.in_round.found;
      pack.weighted[slot] = lane.in_round.weighted;
    }
    const Lane& last = lanes[first + used - 1];
    const bool may_lead = is_calm(first + used - 1);
    if constexpr (!with_waits) {
      advance(round, pack);
    } else if (rooms) {
      rooms->advance(round, first, used, pack, probes ? &trail : nullptr);
    } else {
      probes ? advance<true, true>(round, pack, &trail) : advance(round, pack);
    }

    std::size_t next = first + used;
    if (may_lead && pack.drops[used - 1] == 0) {
      for (; next < lanes.size() && same_state(lanes[next], last) && is_calm(next); ++next) {
        store(pack, used - 1, lanes[next]);
        if (rooms) rooms->follow(next);
      }
    }
    for (std::size_t slot = 0; slot < used; ++slot) store(pack, slot, lanes[first + slot]);
    if constexpr (with_waits) {
      const bool goes_on = next < lanes.size() && lanes[next].rate == last.rate;
      if (probes) probes->add(trail, round.count, pack, first, used, next, goes_on);
    }
    return next;
  }

  bool is_calm(std::size_t lane) const {
    return !rooms || rooms->is_calm(lane, lanes[lane].backlog);
  }

  static bool same_state(const Lane& one, const Lane& other) {
    return one.rate == other.rate && one.backlog == other.backlog &&
           one.in_round.found == other.in_round.found &&
           one.in_round.weighted == other.in_round.weighted;
  }

  template <bool with_waits>
  void store(const LanePack<with_waits>& pack, std::size_t slot, Lane& lane) const {
    lane.backlog = pack.backlog[slot];
    lane.count_drops(pack.drops[slot]);
    if constexpr (with_waits) {
      lane.most_found = std::max(lane.most_found, pack.most_found[slot]);
      lane.in_round = {pack.found[slot], pack.weighted[slot]};
      lane.close_sums(offered);
    }
  }
};

}  // namespace burstkit::detail
