// The state of one queue, and the Lindley recursion that moves it.
//
// Work is counted in nanobits, because a link of r bit/s drains exactly r of them per nanosecond.
// With a whole rate, every quantity is then a whole number and an exact fit is seen as one: up to
// 1.1 MB of work at any such rate, and 72 MB at a multiple of 1 Mbit/s.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "burstkit/queue/link.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

inline constexpr double nanobits_per_byte = 8e9;
inline constexpr const char* packets_out_of_order =
    "packets must reach the queue in time order, and chunks must share one time axis";

// Sums are closed at every multiple of this many packets, wherever the caller's chunks end. That
// fixes their rounding, and lets queues that agree over a round share its sums.
inline constexpr std::size_t queue_round = 256;

// The traffic offered so far.
struct Offered {
  std::uint64_t packets = 0;
  std::uint64_t bytes = 0;
  std::int64_t first_ns = 0;
  std::int64_t last_ns = 0;

  void open(std::int64_t time_ns) {
    if (packets == 0) first_ns = last_ns = time_ns;
  }

  std::size_t left_in_round() const { return queue_round - packets % queue_round; }
};

// Unsigned, so that no pair of times overflows.
BURSTKIT_INLINE std::uint64_t elapsed_ns(std::int64_t from, std::int64_t to) {
  return static_cast<std::uint64_t>(to) - static_cast<std::uint64_t>(from);
}

// The unfinished work that a packet finds, and what it would be with the packet.
struct Arrival {
  double found;
  double joined;
};

// `joined` does not wait for `found`, which nearly halves the chain from one packet to the next.
BURSTKIT_INLINE Arrival arrive(double backlog, double drained, double size) {
  const double found = backlog - drained;
  const double joined = backlog + (size - drained);
  return {found > 0 ? found : 0, joined > size ? joined : size};
}

// Over admitted packets: the work that each found, and the same times its own size.
struct WorkSums {
  double found = 0;
  double weighted = 0;
};

struct Lane {
  explicit Lane(const Link& link) : rate(link.rate), limit(link.buffer * nanobits_per_byte) {
    check_link(link);
  }

  void close_round() {
    closed = {closed.found + open.found, closed.weighted + open.weighted};
    open = {};
  }

  // The span of time averages, as the work that the link could do in it.
  double capacity(const Offered& offered) const {
    return static_cast<double>(elapsed_ns(offered.first_ns, offered.last_ns)) * rate + backlog;
  }

  double seconds(double work) const { return work / (rate * 1e9); }

  QueueStats stats(const Offered& offered) const {
    const auto share = [](auto part, auto whole) {
      return whole > 0 ? static_cast<double>(part) / static_cast<double>(whole) : 0.0;
    };
    const double nan = std::numeric_limits<double>::quiet_NaN();
    const std::uint64_t admitted = offered.packets - lost_packets;
    const double found = closed.found + open.found;
    QueueStats stats;
    stats.packets = offered.packets;
    stats.bytes = offered.bytes;
    stats.lost_packets = lost_packets;
    stats.lost_bytes = lost_bytes;
    stats.loss_ratio = share(lost_packets, offered.packets);
    stats.byte_loss_ratio = share(lost_bytes, offered.bytes);
    stats.mean_wait = admitted > 0 ? seconds(share(found, admitted)) : nan;
    stats.max_wait = admitted > 0 ? seconds(most_found) : nan;
    // Little's law: the area under the queue length is the sum of the waits.
    stats.mean_queue_packets = share(found, capacity(offered));
    stats.mean_queue_bytes =
        share(closed.weighted + open.weighted, capacity(offered)) / nanobits_per_byte;
    return stats;
  }

  double rate;
  double limit;
  double backlog = 0;  // just after the last arrival
  double most_found = 0;
  WorkSums open;
  WorkSums closed;
  std::uint64_t lost_packets = 0;
  std::uint64_t lost_bytes = 0;
};

}  // namespace burstkit::detail
