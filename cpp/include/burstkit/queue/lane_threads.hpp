// Shares the work of a LaneBank among threads, with no effect on any result.
//
// A long block is split in time. Later parts guess that the queues start empty, and keep their
// figures segment by segment. A queue forgets its past whenever it empties, so the guess soon
// comes true; segments that began from a wrong backlog are run again. Short blocks, and overloaded
// queues, which never empty, are split by lane instead.
//
// Waiting rooms and histograms are too large to keep for each segment. A bank that has them is
// split only where the guess is right from the first packet.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "burstkit/queue/lane.hpp"
#include "burstkit/queue/lane_bank.hpp"
#include "burstkit/support/parallel.hpp"

namespace burstkit::detail {

inline void split_by_lane(LaneBank& bank, PacketSpan packets, std::size_t threads) {
  constexpr std::size_t kLeastWork = std::size_t{1} << 19;  // as long as starting a few threads
  const std::size_t lanes = bank.lanes.size();
  const std::size_t parts = std::min(threads, 1 + (lanes - 1) / LanePack<true>::kWidth);
  if (parts == 1 || lanes * packets.count < kLeastWork || !bank.is_plain())
    return bank.offer(packets);
  const Offered before = bank.offered;
  // Neighbours cost alike, so dealing them out in turn balances the parts.
  parallel_for(parts, parts, [&](std::size_t index, std::size_t) {
    LaneBank part{{}, before, bank.waits_wanted};
    for (std::size_t lane = index; lane < lanes; lane += parts) {
      part.lanes.push_back(bank.lanes[lane]);
    }
    part.offer(packets);
    for (std::size_t lane = index; lane < lanes; lane += parts) {
      bank.lanes[lane] = part.lanes[lane / parts];
    }
    if (index == 0) bank.offered = part.offered;
  });
}

// Whole segments, run from empty queues before the true backlogs are known.
class GuessedRun {
 public:
  GuessedRun(const LaneBank& bank, PacketSpan packets, std::int64_t previous_ns)
      : packets_(packets), previous_ns_(previous_ns), bank_(bank) {}

  void run() {
    LaneBank bank = bank_;  // this thread's own memory
    bank.offered.packets = kQueueSegment;
    bank.offered.last_ns = previous_ns_;
    for (Lane& lane : bank.lanes) lane.backlog = 0;
    if (bank.probes) bank.probes->clear();
    steps_.reserve(packets_.count / kQueueSegment * bank.lanes.size());
    for (std::size_t done = 0; done < packets_.count; done += kQueueSegment) {
      bank.offered.bytes = 0;
      for (Lane& lane : bank.lanes) {
        lane.most_found = 0;
        lane.closed = {};
        lane.lost_packets = lane.lost_bytes = 0;
      }
      bank.offer(packets_.slice(done, kQueueSegment));
      bytes_.push_back(bank.offered.bytes);
      for (const Lane& lane : bank.lanes) {
        steps_.push_back(
            {lane.backlog, lane.most_found, lane.closed, lane.lost_packets, lane.lost_bytes});
      }
    }
    bank_ = std::move(bank);
  }

  // Moves a bank that has reached these packets past them.
  void apply_to(LaneBank& bank) const {
    const std::size_t lanes = bank.lanes.size();
    const auto gap = static_cast<double>(elapsed_ns(previous_ns_, packets_.times_ns[0]));
    const double size = packets_.sizes[0] * kNanobitsPerByte;
    const auto drains = [&](const Lane& lane) {
      const Arrival arrival = arrive(lane.backlog, gap * lane.rate, size);
      return arrival.found == 0 && arrival.joined == size;
    };
    const bool began_empty = std::all_of(bank.lanes.begin(), bank.lanes.end(), drains);
    if (!bank.is_plain() && !began_empty) return bank.offer(packets_);
    bank.rooms = bank_.rooms;
    if (bank.probes) bank.probes->append(*bank_.probes);
    for (std::size_t segment = 0; segment < bytes_.size(); ++segment) {
      const PacketSpan packets = packets_.slice(segment * kQueueSegment, kQueueSegment);
      bool guessed_right = segment > 0;
      for (std::size_t lane = 0; guessed_right && lane < lanes; ++lane) {
        guessed_right = bank.lanes[lane].backlog == steps_[(segment - 1) * lanes + lane].backlog;
      }
      if (!began_empty && !guessed_right) {
        bank.offer(packets);
        continue;
      }
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        steps_[segment * lanes + lane].apply_to(bank.lanes[lane]);
      }
      bank.offered.packets += kQueueSegment;
      bank.offered.bytes += bytes_[segment];
      bank.offered.last_ns = packets.times_ns[kQueueSegment - 1];
    }
  }

 private:
  // What one segment did to one lane.
  struct Step {
    double backlog;
    double most_found;
    WorkSums sums;
    std::uint64_t lost_packets;
    std::uint64_t lost_bytes;

    void apply_to(Lane& lane) const {
      lane.backlog = backlog;
      lane.most_found = std::max(lane.most_found, most_found);
      lane.closed = lane.closed + sums;
      lane.lost_packets += lost_packets;
      lane.lost_bytes += lost_bytes;
    }
  };

  PacketSpan packets_;
  std::int64_t previous_ns_;
  LaneBank bank_;
  std::vector<Step> steps_;  // by segment, then by lane
  std::vector<std::uint64_t> bytes_;
};

// The bank stands at the start of a segment, and so does each of the `edges` of the parts.
inline void split_by_time(LaneBank& bank, PacketSpan packets,
                          const std::vector<std::size_t>& edges) {
  const std::size_t parts = edges.size() - 1;
  std::vector<GuessedRun> later;
  for (std::size_t part = 1; part < parts; ++part) {
    later.emplace_back(bank, packets.slice(edges[part], edges[part + 1] - edges[part]),
                       packets.times_ns[edges[part] - 1]);
  }
  parallel_for(parts, parts, [&](std::size_t part, std::size_t) {
    part == 0 ? bank.offer(packets.slice(0, edges[1])) : later[part - 1].run();
  });
  for (const GuessedRun& run : later) run.apply_to(bank);
}

// The whole segments of some packets that are shared out at a time, and among how many threads.
struct Shares {
  static constexpr std::size_t kMostSteps = std::size_t{1} << 17;  // 6 MB of guesses

  Shares(const LaneBank& bank, std::size_t packets, std::size_t threads)
      : segments(std::min(packets / kQueueSegment, kMostSteps / bank.lanes.size())),
        parts(std::min(threads, segments / (bank.is_plain() ? 32 : 64))) {}

  std::vector<std::size_t> even_edges() const {
    std::vector<std::size_t> edges;
    for (std::size_t part = 0; part <= parts; ++part) {
      edges.push_back(segments * part / parts * kQueueSegment);
    }
    return edges;
  }

  // Edges near those, at which the slowest link would be idle even if it had no limit. Where it
  // stays busy there are fewer.
  std::vector<std::size_t> idle_edges(const LaneBank& bank, PacketSpan packets) const {
    constexpr std::size_t kEarly = 8;  // segments before its place that the search for one begins
    double backlog = 0;                // at least what the next packet finds
    for (const Lane& lane : bank.lanes) backlog = std::max(backlog, lane.backlog);
    const auto pass = [&](std::size_t first, std::size_t count) {
      const std::uint32_t* const sizes = packets.sizes + first;
      const double work = kNanobitsPerByte * static_cast<double>(std::accumulate(
                                                 sizes, sizes + count, std::uint64_t{0}));
      const auto gap = elapsed_ns(packets.times_ns[first], packets.times_ns[first + count]);
      const double drained = static_cast<double>(gap) * bank.lanes[0].rate;
      backlog = larger(backlog + (work - drained), count == 1 ? 0 : work);
    };
    std::vector<std::size_t> edges{0};
    for (std::size_t next = 1, part = 1; next + kEarly < segments && part < parts; ++next) {
      const std::size_t end = next * kQueueSegment;
      if (next + kEarly < segments * part / parts) {
        pass(end - kQueueSegment, kQueueSegment);
        continue;
      }
      for (std::size_t packet = end - kQueueSegment; packet < end; ++packet) pass(packet, 1);
      if (backlog > 0) continue;
      edges.push_back(end);
      while (next + kEarly >= segments * part / parts) ++part;
    }
    edges.push_back(segments * kQueueSegment);
    return edges;
  }

  std::size_t segments, parts;
};

// How many times faster threads would take a bank that is not plain through its first packets.
inline double gain_by_time(const LaneBank& bank, PacketSpan packets, std::size_t threads) {
  const Shares shares(bank, packets.count, threads);
  if (shares.parts < 2) return 1;
  std::vector<std::size_t> lengths = shares.idle_edges(bank, packets);
  std::adjacent_difference(lengths.begin(), lengths.end(), lengths.begin());
  return static_cast<double>(shares.segments * kQueueSegment) /
         static_cast<double>(*std::max_element(lengths.begin(), lengths.end()));
}

// Judged from a sample of the sizes, since a wrong answer costs only time.
inline bool empties_often(const LaneBank& bank, PacketSpan packets) {
  constexpr std::size_t kStride = 509;
  double bytes = 0;
  for (std::size_t index = 0; index < packets.count; index += kStride)
    bytes += packets.sizes[index];
  const std::uint64_t span = elapsed_ns(packets.times_ns[0], packets.times_ns[packets.count - 1]);
  return bytes * kStride * kNanobitsPerByte < 0.95 * static_cast<double>(span) * bank.lanes[0].rate;
}

// The bank has at least one lane.
inline void offer_on_threads(LaneBank& bank, PacketSpan packets, std::size_t threads) {
  while (packets.count > 0) {
    const std::size_t lead = (0 - bank.offered.packets) % kQueueSegment;
    const Shares shares(bank, packets.count - std::min(lead, packets.count), threads);
    // Many lanes keep more threads busy than a block this short could.
    const std::size_t lane_parts = bank.is_plain() ? std::min(threads, bank.lanes.size() / 32) : 1;
    if (shares.parts < 2 || shares.parts < lane_parts) return split_by_lane(bank, packets, threads);
    bank.offer(packets.slice(0, lead));
    const PacketSpan block = packets.slice(lead, shares.segments * kQueueSegment);
    if (!bank.is_plain()) {
      split_by_time(bank, block, shares.idle_edges(bank, block));
    } else if (empties_often(bank, block)) {
      split_by_time(bank, block, shares.even_edges());
    } else {
      split_by_lane(bank, block, threads);
    }
    packets = packets.slice(lead + block.count, packets.count - lead - block.count);
  }
}

}  // namespace burstkit::detail
