// What goes into a queue simulation, and what comes out.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "burstkit/support/error.hpp"

namespace burstkit {

inline constexpr double kUnlimited = std::numeric_limits<double>::infinity();
inline constexpr double unlimited = kUnlimited;  // the name in release 0.1

// Losses and long waits come in clusters, so a figure is only as good as the number of separate
// busy periods behind it. With this many, it is known to within a factor of two or three.
inline constexpr std::size_t kEnoughEpisodes = 5;

// An output link behind a drop-tail buffer. A packet must pass both limits.
struct Link {
  double rate = 0;                     // bit/s
  double buffer = kUnlimited;          // bytes of unfinished work, the arriving packet included
  double buffer_packets = kUnlimited;  // packets waiting, not counting the one in service
};

// Distributions to measure. Each costs time per packet, so none is measured unless asked for.
struct QueueProbes {
  std::vector<double> quantiles;    // of the wait, each from 0 to 1
  std::vector<double> tail_levels;  // bytes of unfinished work
  bool loss_episodes = false;

  bool empty() const { return quantiles.empty() && tail_levels.empty() && !loss_episodes; }
};

// Waits are in seconds, over admitted packets, and NaN if there are none. Time averages run from
// the first arrival until the last has come and the link is idle.
struct QueueStats {
  std::uint64_t packets = 0;
  std::uint64_t bytes = 0;
  std::uint64_t lost_packets = 0;
  std::uint64_t lost_bytes = 0;
  double loss_ratio = 0;
  double byte_loss_ratio = 0;
  double mean_wait = 0;
  double max_wait = 0;
  double mean_queue_packets = 0;       // time average of the packets that await service
  double mean_queue_bytes = 0;         // and of their bytes
  std::vector<double> wait_quantiles;  // one per quantile, within 0.4%
  std::vector<double> tail;            // per level, the share of time with more unfinished work

  double duration = 0;              // seconds from the first arrival to the last
  double utilization = 0;           // the work offered in that time, over what could be done
  std::uint64_t late_packets = 0;   // those that waited past a ServerPool's deadline
  std::uint64_t loss_episodes = 0;  // if probed: the busy periods with a drop
  double resolved_quantile = 0;     // with quantiles: the highest that kEnoughEpisodes reach
};

namespace detail {

inline void check_link(const Link& link) {
  require(link.rate >= 1e-6 && link.rate <= 1e18, "rate must be from 1e-6 to 1e18 bit/s");
  require(link.buffer >= 0, "buffer must be zero or more");
  require(link.buffer_packets >= 0 && link.buffer_packets == std::floor(link.buffer_packets),
          "buffer_packets must be a whole number, zero or more");
}

inline void check_probes(const QueueProbes& probes) {
  for (const double quantile : probes.quantiles) {
    require(quantile >= 0 && quantile <= 1, "quantiles must be from 0 to 1");
  }
  for (const double level : probes.tail_levels) {
    require(level >= 0, "tail levels must be zero or more");
  }
}

}  // namespace detail
}  // namespace burstkit
