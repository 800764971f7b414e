// Several like servers behind one first-come, first-served queue.
//
// A request goes to the server that is free soonest (Kiefer and Wolfowitz, "On the theory of queues
// with many servers"), so the whole state is when each falls free. A request costs log2(servers).
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "burstkit/queue/distributions.hpp"
#include "burstkit/queue/lane.hpp"
#include "burstkit/queue/link.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit {

inline constexpr std::size_t kMaxServers = std::size_t{1} << 20;

struct Service {
  std::size_t servers = 1;
  double speed = 1;              // the work that one server does in a second
  double places = kUnlimited;    // requests that may wait, not counting those in service
  double deadline = kUnlimited;  // a wait of more seconds than this counts as late
};

namespace detail {

// When each server falls free, in nanoseconds: a heap, filled up with servers that never do.
class FreeTimes {
 public:
  explicit FreeTimes(std::size_t servers) : servers_(servers) {
    require(servers >= 1 && servers <= kMaxServers, "servers must be from 1 to 1,048,576");
    while ((std::size_t{2} << depth_) <= servers) ++depth_;
    heap_.assign(std::size_t{2} << depth_, kUnlimited);
    set_all(0);
  }

  double soonest() const { return heap_[1]; }
  double latest() const { return *std::max_element(&heap_[1], &heap_[1] + servers_); }
  void set_all(double time) { std::fill_n(&heap_[1], servers_, time); }

  double work_after(double time) const {
    double work = 0;
    for (std::size_t node = 1; node <= servers_; ++node) work += std::max(heap_[node] - time, 0.0);
    return work;
  }

  // Keeps the soonest server busy until `time`. The path of smaller children is sorted, so the new
  // time is merged into it with no branch to mispredict.
  BURSTKIT_INLINE void occupy(double time) {
    double* const heap = heap_.data();
    std::size_t node = 1;
    for (int level = 0; level < depth_; ++level) {
      const double left = heap[2 * node], right = heap[2 * node + 1];
      const double child = smaller(left, right);
      heap[node] = smaller(time, child);
      time = larger(time, child);
      node = 2 * node + static_cast<std::size_t>(right < left);
    }
    heap[node] = time;
  }

 private:
  std::size_t servers_;
  int depth_ = 0;
  std::vector<double> heap_;  // from index 1
};

}  // namespace detail

// Times are nanoseconds from zero up, and never fall. Bad input throws Error, and the requests
// before it stay counted.
class ServerPool {
 public:
  explicit ServerPool(const Service& service, std::vector<double> quantiles = {})
      : service_(service), free_(service.servers), distributions_({std::move(quantiles), {}}) {
    detail::require(service.speed > 0 && std::isfinite(1e9 / service.speed),
                    "a server's speed must be above zero");
    detail::require(service.places >= 0 && service.places == std::floor(service.places),
                    "the places to wait must be a whole number, zero or more");
  }

  // The seconds until the request's service starts, or nothing if it is turned away.
  std::optional<double> offer(std::int64_t time_ns, double work, std::uint32_t size = 0) {
    double wait = -1;
    run<true>(&time_ns, &work, &size, 1, &wait);
    return wait >= 0 ? std::optional<double>(wait) : std::nullopt;
  }

  // Sizes only enter the figures in bytes. If `waits` is given, it receives each request's wait,
  // or NaN for one that is turned away.
  void offer(const std::int64_t* times_ns, const double* work, const std::uint32_t* sizes,
             std::size_t count, double* waits = nullptr) {
    const bool detailed = waits || service_.places != kUnlimited || !distributions_.empty();
    for (std::size_t done = 0; done < count; done += detail::kQueueSegment) {
      detail::interruption_point();
      const std::size_t step = std::min(count - done, detail::kQueueSegment);
      if (detailed) {
        run<true>(times_ns + done, work + done, sizes + done, step, waits ? waits + done : nullptr);
      } else {
        run<false>(times_ns + done, work + done, sizes + done, step, nullptr);
      }
    }
  }

  // As if no more requests came. More may be offered afterwards.
  QueueStats stats() const {
    // At one bit a second, a link's unfinished work in nanobits is a wait in nanoseconds.
    detail::Lane lane(Link{1});
    const auto span = static_cast<double>(tally_.offered.last_ns - tally_.offered.first_ns);
    lane.backlog = std::max(free_.latest() - span, 0.0);
    lane.most_found = tally_.longest;
    lane.closed = {tally_.waits.found, tally_.waits.weighted * detail::kNanobitsPerByte};
    lane.lost_packets = tally_.lost;
    lane.lost_bytes = tally_.lost_bytes;
    QueueStats stats = lane.stats(tally_.offered);
    stats.late_packets = tally_.late;
    const double able = service_.speed * static_cast<double>(service_.servers) * stats.duration;
    stats.utilization = able > 0 ? tally_.work / able : 0;
    distributions_.report(lane, tally_.offered, stats);
    return stats;
  }

 private:
  struct Tally {
    detail::Offered offered;
    detail::WorkSums waits;
    double longest = 0, work = 0;
    std::uint64_t late = 0, lost = 0, lost_bytes = 0;
  };

  template <bool detailed>
  void run(const std::int64_t* times_ns, const double* work, const std::uint32_t* sizes,
           std::size_t count, double* waits) {
    detail::require(times_ns[0] >= 0, "request times must not be negative");
    tally_.offered.open(times_ns[0]);
    Tally tally = tally_;  // a copy that nothing aliases stays in registers
    const double ns_per_work = 1e9 / service_.speed, deadline = service_.deadline * 1e9;
    std::size_t index = 0;
    for (; index < count && times_ns[index] >= tally.offered.last_ns; ++index) {
      const double length = work[index] * ns_per_work;
      if (!(length >= 0 && length < kUnlimited)) break;
      const auto now = static_cast<double>(times_ns[index] - tally.offered.first_ns);
      const double start = detail::larger(free_.soonest(), now), wait = start - now;
      tally.offered.last_ns = times_ns[index];
      tally.offered.bytes += sizes[index];
      tally.work += work[index];
      if (detailed && service_.places != kUnlimited && !takes_place(now, start)) {
        ++tally.lost;
        tally.lost_bytes += sizes[index];
        if (waits) waits[index] = std::numeric_limits<double>::quiet_NaN();
        continue;
      }
      free_.occupy(start + length);
      tally.waits = tally.waits + detail::WorkSums{wait, wait * sizes[index]};
      tally.longest = detail::larger(tally.longest, wait);
      tally.late += static_cast<std::uint64_t>(wait > deadline);
      if (detailed) distributions_.admit({wait, wait});
      if (detailed && waits) waits[index] = wait / 1e9;
    }
    tally.offered.packets += index;
    tally_ = tally;
    if (index == count) return;
    detail::require(times_ns[index] >= tally.offered.last_ns, detail::kPacketsOutOfOrder);
    throw Error("a request's work must be a finite number, zero or more");
  }

  bool takes_place(double now, double start) {
    if (start == now) return true;
    while (!starts_.empty() && starts_.front() <= now) starts_.pop_front();
    if (static_cast<double>(starts_.size()) >= service_.places) return false;
    starts_.push_back(start);
    return true;
  }

  Service service_;
  detail::FreeTimes free_;
  std::deque<double> starts_;  // of the requests that wait, if places are limited
  Tally tally_;
  detail::Distributions distributions_;
};

}  // namespace burstkit
