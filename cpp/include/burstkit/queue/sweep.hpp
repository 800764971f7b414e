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
    std::vector<std::size_t> in_lanes;
    for (std::size_t index = 0; index < links.size(); ++index) {
      detail::check_link(links[index]);
      if (fit_lanes && links[index].buffer_packets == unlimited) {
        in_lanes.push_back(index);
      } else {
        singles_.push_back({Fifo(links[index], options_.probes), index});
      }
    }
    deal_lanes(links, in_lanes);
  }

  std::size_t size() const { return size_; }

  // With QueueDetail::per_packet, `waits` may point to size() rows of `count` values to fill.
  void offer(const std::int64_t* times_ns, const std::uint32_t* sizes, std::size_t count,
             double* waits = nullptr) {
    detail::require(waits == nullptr || options_.detail == QueueDetail::per_packet,
                    "this sweep was not made to give each packet's wait");
    const std::size_t threads = count * size_ < least_work_for_threads ? 1 : options_.threads;
    const auto run = [&](std::size_t task, std::size_t) {
      if (task >= banks_.size()) {
        Single& single = singles_[task - banks_.size()];
        single.fifo.offer(times_ns, sizes, count, waits ? waits + single.link * count : nullptr);
      } else if (options_.detail == QueueDetail::loss) {
        banks_[task].lanes.offer<false>(times_ns, sizes, count);
      } else {
        banks_[task].lanes.offer<true>(times_ns, sizes, count);
      }
    };
    detail::parallel_for(banks_.size() + singles_.size(), threads, run);
  }

  // One per link, in the order given.
  std::vector<QueueStats> stats() const {
    std::vector<QueueStats> all(size_);
    for (const Single& single : singles_) all[single.link] = single.fifo.stats();
    for (const Bank& bank : banks_) {
      for (std::size_t lane = 0; lane < bank.links.size(); ++lane) {
        all[bank.links[lane]] = bank.lanes.stats(lane);
      }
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
  static constexpr std::size_t least_work_for_threads = std::size_t{1} << 18;

  struct alignas(64) Single {
    Fifo fifo;
    std::size_t link;
  };

  struct Bank {
    detail::LaneBank lanes;
    std::vector<std::size_t> links;
  };

  // One bank per thread. Neighbours cost alike, so dealing them out in turn balances the banks.
  void deal_lanes(const std::vector<Link>& links, std::vector<std::size_t> order) {
    std::sort(order.begin(), order.end(), [&](std::size_t one, std::size_t other) {
      return std::tie(links[one].rate, links[one].buffer) <
             std::tie(links[other].rate, links[other].buffer);
    });
    constexpr std::size_t width = detail::LanePack<true>::width;
    const std::size_t banks = std::min(options_.threads, (order.size() + width - 1) / width);
    for (std::size_t bank = 0; bank < banks; ++bank) {
      std::vector<detail::Lane> lanes;
      std::vector<std::size_t> dealt;
      for (std::size_t rank = bank; rank < order.size(); rank += banks) {
        lanes.emplace_back(links[order[rank]]);
        dealt.push_back(order[rank]);
      }
      banks_.push_back({detail::LaneBank(std::move(lanes)), std::move(dealt)});
    }
  }

  SweepOptions options_;
  std::size_t size_;
  std::vector<Bank> banks_;
  std::vector<Single> singles_;
};

}  // namespace burstkit
