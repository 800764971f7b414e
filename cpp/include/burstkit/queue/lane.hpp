// The state of one queue, and the Lindley recursion that moves it.
//
// Work is counted in nanobits, because a link of r bit/s drains exactly r of them per nanosecond.
// With a whole rate, every quantity is then a whole number and an exact fit is seen as one: up to
// 1.1 MB of work at any such rate, and 72 MB at a multiple of 1 Mbit/s.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>

#include "burstkit/queue/link.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

inline constexpr double kNanobitsPerByte = 8e9;
inline constexpr const char* kPacketsOutOfOrder =
    "packets must reach the queue in time order, and chunks must share one time axis";

// Sums are closed at every multiple of these packet counts, wherever the caller's chunks end. That
// fixes their rounding, so queues can share a round's sums and threads can work on other segments.
inline constexpr std::size_t kQueueRound = 256;
inline constexpr std::size_t kQueueSegment = 16 * kQueueRound;

// A round's lost bytes fit below this bit, so one addition counts both a drop and its bytes.
inline constexpr int kDropCountShift = 48;

// The traffic offered so far.
struct Offered {
  std::uint64_t packets = 0;
  std::uint64_t bytes = 0;
  std::int64_t first_ns = 0;
  std::int64_t last_ns = 0;

  void open(std::int64_t time_ns) {
    if (packets == 0) first_ns = last_ns = time_ns;
  }

  std::size_t left_in_round() const { return kQueueRound - packets % kQueueRound; }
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

// Compilers like to make a maximum into a branch, which traffic mispredicts.
BURSTKIT_INLINE double larger(double one, double other) {
#if BURSTKIT_HAS_AVX2 && !defined(__AVX__)
  __asm__("maxsd {%1, %0|%0, %1}" : "+x"(one) : "x"(other));
  return one;
#elif BURSTKIT_HAS_AVX2
  __asm__("vmaxsd {%2, %1, %0|%0, %1, %2}" : "=x"(one) : "x"(one), "x"(other));
  return one;
#else
  return one > other ? one : other;
#endif
}

BURSTKIT_INLINE double smaller(double one, double other) {
#if BURSTKIT_HAS_AVX2 && !defined(__AVX__)
  __asm__("minsd {%1, %0|%0, %1}" : "+x"(one) : "x"(other));
  return one;
#else
  return one < other ? one : other;
#endif
}

// `joined` does not wait for `found`, which nearly halves the chain from one packet to the next.
BURSTKIT_INLINE Arrival arrive(double backlog, double drained, double size) {
  return {larger(backlog - drained, 0), larger(backlog + (size - drained), size)};
}

// Over admitted packets: the work that each found, and the same times its own size.
struct WorkSums {
  double found = 0;
  double weighted = 0;

  WorkSums operator+(const WorkSums& other) const {
    return {found + other.found, weighted + other.weighted};
  }
};

struct Lane {
  explicit Lane(const Link& link) : rate(link.rate), limit(link.buffer * kNanobitsPerByte) {
    check_link(link);
  }

  void count_drops(std::uint64_t marks) {
    lost_packets += marks >> kDropCountShift;
    lost_bytes += marks & ((std::uint64_t{1} << kDropCountShift) - 1);
  }

  // Call after every run of packets, with the totals that include them.
  void close_sums(const Offered& offered) {
    if (offered.packets % kQueueRound == 0) in_segment = in_segment + std::exchange(in_round, {});
    if (offered.packets % kQueueSegment == 0) closed = closed + std::exchange(in_segment, {});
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
    const WorkSums sums = closed + (in_segment + in_round);
    QueueStats stats;
    stats.packets = offered.packets;
    stats.bytes = offered.bytes;
    stats.lost_packets = lost_packets;
    stats.lost_bytes = lost_bytes;
    stats.duration = static_cast<double>(elapsed_ns(offered.first_ns, offered.last_ns)) / 1e9;
    stats.utilization = share(8 * static_cast<double>(offered.bytes), rate * stats.duration);
    stats.loss_ratio = share(lost_packets, offered.packets);
    stats.byte_loss_ratio = share(lost_bytes, offered.bytes);
    stats.mean_wait = admitted > 0 ? seconds(share(sums.found, admitted)) : nan;
    stats.max_wait = admitted > 0 ? seconds(most_found) : nan;
    // Little's law: the area under the queue length is the sum of the waits.
    stats.mean_queue_packets = share(sums.found, capacity(offered));
    stats.mean_queue_bytes = share(sums.weighted, capacity(offered)) / kNanobitsPerByte;
    return stats;
  }

  double rate;
  double limit;
  double backlog = 0;  // just after the last arrival
  double most_found = 0;
  WorkSums in_round;
  WorkSums in_segment;
  WorkSums closed;
  std::uint64_t lost_packets = 0;
  std::uint64_t lost_bytes = 0;
};

}  // namespace burstkit::detail
