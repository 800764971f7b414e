// A drop-tail queue fed by totals per interval, each flowing in evenly. The cost follows the rows.
//
// Within a row the backlog moves in a straight line until it is empty or full, and then stays, so
// every figure has a closed form. Bursts inside a row are unknown, and all figures are optimistic.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/queue/link.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit::detail {

class Fluid {
 public:
  // The arrays must outlive this. A link's limit in packets is taken at the mean size.
  Fluid(const std::int64_t* counts, const std::int64_t* bytes, std::size_t rows, double interval)
      : counts_(counts), bytes_(bytes), rows_(rows), interval_(interval) {
    for (std::size_t row = 0; row < rows; ++row) {
      offered_.packets += static_cast<std::uint64_t>(counts[row]);
      offered_.bytes += static_cast<std::uint64_t>(bytes[row]);
    }
    require(offered_.packets > 0 && offered_.bytes > 0,
            "the series is empty, so there is nothing to queue");
    offered_.duration = static_cast<double>(rows) * interval;
    offered_.resolved_quantile = 1;
  }

  // Fills in the losses alone, for all links in one pass.
  std::vector<QueueStats> losses(const std::vector<Link>& links) const {
    const std::size_t count = links.size();
    std::vector<double> drains, rooms, backlogs(count), bytes(count), packets(count);
    std::vector<double> episodes(count), fresh(count, 1.0);  // fresh: no loss since it was empty
    for (const Link& link : links) {
      check_link(link);
      drains.push_back(link.rate / 8 * interval_);
      rooms.push_back(room(link));
    }
    for (std::size_t row = 0; row < rows_; ++row) {
      if (row % 64 == 0) interruption_point();
      const double inflow = static_cast<double>(bytes_[row]), per_byte = packets_per_byte(row);
      for (std::size_t i = 0; i < count; ++i) {
        const double unbounded = std::max(backlogs[i] + (inflow - drains[i]), 0.0);
        backlogs[i] = std::min(unbounded, rooms[i]);
        bytes[i] += unbounded - backlogs[i];
        packets[i] += (unbounded - backlogs[i]) * per_byte;
        const double begins = unbounded > rooms[i] ? fresh[i] : 0.0;
        episodes[i] += begins;
        fresh[i] = unbounded > 0 ? fresh[i] - begins : 1.0;
      }
    }
    std::vector<QueueStats> all(count, offered_);
    for (std::size_t i = 0; i < count; ++i) {
      all[i].loss_episodes = static_cast<std::uint64_t>(episodes[i]);
      all[i].lost_bytes = static_cast<std::uint64_t>(bytes[i] + 0.5);
      all[i].lost_packets = static_cast<std::uint64_t>(packets[i] + 0.5);
      all[i].byte_loss_ratio = bytes[i] / static_cast<double>(offered_.bytes);
      all[i].loss_ratio = packets[i] / static_cast<double>(offered_.packets);
    }
    return all;
  }

  // Fills in the rest.
  void add_delays(const Link& link, const QueueProbes& probes, QueueStats& stats) const {
    check_probes(probes);
    double seconds = 0, admitted = 0, byte_seconds = 0, waiting = 0, most = 0;
    for_each_leg(link, [&](const Leg& leg) {
      seconds += leg.seconds;
      admitted += leg.packets;
      byte_seconds += leg.seconds * (leg.from + leg.to) / 2;
      waiting += leg.packets * (leg.from + leg.to) / 2;
      most = std::max(most, leg.to);
    });
    const double per_second = link.rate / 8;
    stats.utilization = static_cast<double>(offered_.bytes) / per_second / offered_.duration;
    stats.mean_wait = waiting / admitted / per_second;
    stats.max_wait = most / per_second;
    stats.mean_queue_bytes = byte_seconds / seconds;
    stats.mean_queue_packets = waiting / per_second / seconds;  // Little's law
    for (const double level : probes.tail_levels) {
      stats.tail.push_back(above(link, level, &Leg::seconds) / seconds);
    }
    for (const double quantile : probes.quantiles) {
      const double allowed = (1 - quantile) * admitted;
      double low = 0, high = above(link, 0, &Leg::packets) <= allowed ? 0 : most;
      while (high - low > 1e-3 * high + 1e-3) {
        const double middle = (low + high) / 2;
        (above(link, middle, &Leg::packets) <= allowed ? high : low) = middle;
      }
      stats.wait_quantiles.push_back(high / per_second);
    }
  }

 private:
  // A time in which the backlog goes straight from one level to another.
  struct Leg {
    double from, to, seconds, packets;
  };

  double room(const Link& link) const {
    const double size = static_cast<double>(offered_.bytes) / static_cast<double>(offered_.packets);
    return std::min(link.buffer, (link.buffer_packets + 1) * size);
  }

  double packets_per_byte(std::size_t row) const {
    if (bytes_[row] == 0) return 0;
    return static_cast<double>(counts_[row]) / static_cast<double>(bytes_[row]);
  }

  template <class Visit>
  void for_each_leg(const Link& link, const Visit& visit) const {
    const double drain = link.rate / 8 * interval_, full = room(link);
    double backlog = 0;
    for (std::size_t row = 0; row < rows_; ++row) {
      if (row % 4096 == 0) interruption_point();
      const auto inflow = static_cast<double>(bytes_[row]);
      const double next = std::clamp(backlog + (inflow - drain), 0.0, full);
      const double moving =
          next == backlog ? 0 : std::min((next - backlog) / (inflow - drain), 1.0);
      const double per_byte = packets_per_byte(row);
      visit(Leg{backlog, next, moving * interval_, moving * inflow * per_byte});
      visit(Leg{next, next, (1 - moving) * interval_,
                (1 - moving) * std::min(inflow, drain) * per_byte});
      backlog = next;
    }
    visit(Leg{backlog, 0, backlog / drain * interval_, 0});
  }

  // The seconds, or the packets admitted, while the backlog is above a level.
  double above(const Link& link, double level, double Leg::* weight) const {
    double total = 0;
    for_each_leg(link, [&](const Leg& leg) {
      const double low = std::min(leg.from, leg.to), high = std::max(leg.from, leg.to);
      if (high > level) total += leg.*weight * (low >= level ? 1 : (high - level) / (high - low));
    });
    return total;
  }

  const std::int64_t *counts_, *bytes_;
  std::size_t rows_;
  double interval_;
  QueueStats offered_;
};

}  // namespace burstkit::detail
