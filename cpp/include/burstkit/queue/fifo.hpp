// One drop-tail FIFO queue, fed packet by packet or in blocks.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <utility>

#include "burstkit/queue/distributions.hpp"
#include "burstkit/queue/lane.hpp"
#include "burstkit/queue/link.hpp"
#include "burstkit/queue/single_kernel.hpp"
#include "burstkit/queue/waiting_room.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit {

// Times are nanoseconds from zero up, and never fall. A packet out of order throws Error, and
// those before it stay counted.
class Fifo {
 public:
  explicit Fifo(const Link& link, QueueProbes probes = {})
      : lane_(link), room_(link.buffer_packets), distributions_(std::move(probes)) {}

  // The seconds until the packet's service starts, or nothing if it is dropped.
  std::optional<double> offer(std::int64_t time_ns, std::uint32_t size) {
    double wait = -1;
    run<true>(&time_ns, &size, 1, &wait);
    return wait >= 0 ? std::optional<double>(wait) : std::nullopt;
  }

  // If `waits` is given, it receives each packet's wait, or NaN for a drop.
  void offer(const std::int64_t* times_ns, const std::uint32_t* sizes, std::size_t count,
             double* waits = nullptr) {
    const bool detailed = waits != nullptr || room_.limited() || !distributions_.empty();
    for (std::size_t done = 0; done < count;) {
      detail::interruption_point();
      const std::size_t step = std::min(count - done, offered_.left_in_round());
      if (detailed) {
        run<true>(times_ns + done, sizes + done, step, waits ? waits + done : nullptr);
      } else {
        run_plain(times_ns + done, sizes + done, step);
      }
      done += step;
    }
  }

  // As if no more packets came. More may be offered afterwards.
  QueueStats stats() const {
    QueueStats stats = lane_.stats(offered_);
    distributions_.report(lane_, offered_, stats);
    return stats;
  }

 private:
  void run_plain(const std::int64_t* times_ns, const std::uint32_t* sizes, std::size_t count) {
    const std::uint64_t lost = lane_.lost_packets;
    if (count < detail::kQueueRound || offered_.packets == 0 ||
        !detail::try_round(times_ns, sizes, calm_rounds_ < 3, lane_, offered_)) {
      run<false>(times_ns, sizes, count, nullptr);
    }
    calm_rounds_ = lane_.lost_packets == lost ? calm_rounds_ + 1 : 0;
  }

  // At least one packet, all in one round.
  template <bool detailed>
  void run(const std::int64_t* times_ns, const std::uint32_t* sizes, std::size_t count,
           double* waits) {
    detail::require(times_ns[0] >= 0, "packet times must not be negative");
    offered_.open(times_ns[0]);
    // Copies that nothing aliases stay in registers.
    detail::Lane lane = lane_;
    detail::Offered offered = offered_;
    std::size_t index = 0;
    for (; index < count && times_ns[index] >= offered.last_ns; ++index) {
      const auto gap = static_cast<double>(times_ns[index] - offered.last_ns);
      const double size = sizes[index] * detail::kNanobitsPerByte;
      const detail::Arrival arrival = detail::arrive(lane.backlog, gap * lane.rate, size);
      offered.last_ns = times_ns[index];
      offered.bytes += sizes[index];
      if (arrival.joined <= lane.limit &&
          (!detailed || !room_.limited() || room_.enter(arrival.found, sizes[index]))) {
        lane.backlog = arrival.joined;
        lane.in_round.found += arrival.found;
        lane.in_round.weighted += arrival.found * size;
        lane.most_found = detail::larger(lane.most_found, arrival.found);
        if (detailed) distributions_.admit(arrival);
        if (detailed && waits) waits[index] = lane.seconds(arrival.found);
      } else {
        lane.backlog = arrival.found;
        ++lane.lost_packets;
        lane.lost_bytes += sizes[index];
        if (detailed) distributions_.drop(arrival);
        if (detailed && waits) waits[index] = std::numeric_limits<double>::quiet_NaN();
      }
    }
    offered.packets += index;
    lane_ = lane;
    offered_ = offered;
    detail::require(index == count, detail::kPacketsOutOfOrder);
    lane_.close_sums(offered_);
  }

  detail::Lane lane_;
  detail::Offered offered_;
  detail::WaitingRoom room_;
  detail::Distributions distributions_;
  std::uint64_t calm_rounds_ = 0;  // since a drop; drops come in clusters
};

}  // namespace burstkit
