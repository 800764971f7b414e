// Many FIFO queues fed with the same packets in one pass.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <tuple>
#include <utility>
#include <vector>

#include "burstkit/queue/fifo.hpp"
#include "burstkit/queue/lane_bank.hpp"
#include "burstkit/queue/lane_threads.hpp"
#include "burstkit/queue/link.hpp"
#include "burstkit/support/parallel.hpp"

namespace burstkit {

// What a sweep measures. Each level includes those before it, and is slower.
enum class QueueDetail {
  loss,       // waits and queue lengths are reported as NaN
  summary,    // all of QueueStats
  per_packet  // offer() can also give every wait
};

struct SweepOptions {
  QueueDetail detail = QueueDetail::summary;
  QueueProbes probes;
  std::size_t threads = 1;
};

// Gives, to the bit, what one Fifo per link would, whatever the blocks, threads or instruction
// set. Once offer() has thrown, its queues may have seen different packets: discard the sweep.
class FifoSweep {
 public:
  explicit FifoSweep(const std::vector<Link>& links, SweepOptions options = {})
      : options_(std::move(options)), size_(links.size()) {
    detail::require(options_.threads > 0, "threads must be at least 1");
    detail::require(options_.detail != QueueDetail::loss || options_.probes.empty(),
                    "a sweep of loss alone measures no distribution");
    const bool fit_lanes =
        links.size() > 1 && options_.probes.empty() && options_.detail != QueueDetail::per_packet;
    for (std::size_t index = 0; index < links.size(); ++index) {
      detail::check_link(links[index]);
      if (fit_lanes && links[index].buffer_packets == kUnlimited) {
        lane_links_.push_back(index);
      } else {
        singles_.push_back({Fifo(links[index], options_.probes), index});
      }
    }
    std::sort(lane_links_.begin(), lane_links_.end(), [&](std::size_t one, std::size_t other) {
      return std::tie(links[one].rate, links[one].buffer) <
             std::tie(links[other].rate, links[other].buffer);
    });
    for (const std::size_t index : lane_links_) bank_.lanes.emplace_back(links[index]);
    bank_.waits_wanted = options_.detail != QueueDetail::loss;
  }

  std::size_t size() const { return size_; }

  // With QueueDetail::per_packet, `waits` may point to size() rows of `count` values to fill.
  void offer(const std::int64_t* times_ns, const std::uint32_t* sizes, std::size_t count,
             double* waits = nullptr) {
    detail::require(waits == nullptr || options_.detail == QueueDetail::per_packet,
                    "this sweep was not made to give each packet's wait");
    if (!lane_links_.empty()) {
      detail::offer_on_threads(bank_, {times_ns, sizes, count}, options_.threads);
    }
    const bool worth_threads = count * singles_.size() >= kLeastWorkForThreads;
    const auto run = [&](std::size_t task, std::size_t) {
      Single& single = singles_[task];
      single.fifo.offer(times_ns, sizes, count, waits ? waits + single.link * count : nullptr);
    };
    detail::parallel_for(singles_.size(), worth_threads ? options_.threads : 1, run);
  }

  // One per link, in the order given.
  std::vector<QueueStats> stats() const {
    std::vector<QueueStats> all(size_);
    for (const Single& single : singles_) all[single.link] = single.fifo.stats();
    for (std::size_t lane = 0; lane < lane_links_.size(); ++lane) {
      all[lane_links_[lane]] = bank_.lanes[lane].stats(bank_.offered);
    }
    if (options_.detail == QueueDetail::loss) {
      for (QueueStats& one : all) {
        one.mean_wait = one.max_wait = one.mean_queue_packets = one.mean_queue_bytes =
            std::numeric_limits<double>::quiet_NaN();
      }
    }
    return all;
  }

 private:
  // Packets times links that take about as long as starting a thread.
  static constexpr std::size_t kLeastWorkForThreads = std::size_t{1} << 16;

  struct alignas(64) Single {
    Fifo fifo;
    std::size_t link;
  };

  SweepOptions options_;
  std::size_t size_;
  detail::LaneBank bank_;
  std::vector<std::size_t> lane_links_;
  std::vector<Single> singles_;
};

}  // namespace burstkit
