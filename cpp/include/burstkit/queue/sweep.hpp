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
    const bool fit_lanes = links.size() > 1 && options_.probes.tail_levels.empty() &&
                           options_.detail != QueueDetail::per_packet;
    std::vector<std::size_t> in_bytes, in_packets;
    double places = 0;
    for (std::size_t index = 0; index < links.size(); ++index) {
      const Link& link = links[index];
      detail::check_link(link);
      if (fit_lanes && link.buffer_packets == kUnlimited) {
        in_bytes.push_back(index);
      } else if (fit_lanes && suits_room(link) && (places += link.buffer_packets) <= kAllPlaces) {
        in_packets.push_back(index);
      } else {
        singles_.push_back({Fifo(link, options_.probes), index});
      }
    }
    if (options_.probes.empty()) plain_ = bank_of(links, std::exchange(in_bytes, {}));
    deal(links, std::move(in_bytes));
    deal(links, std::move(in_packets));
  }

  std::size_t size() const { return size_; }

  // With QueueDetail::per_packet, `waits` may point to size() rows of `count` values to fill.
  void offer(const std::int64_t* times_ns, const std::uint32_t* sizes, std::size_t count,
             double* waits = nullptr) {
    detail::require(waits == nullptr || options_.detail == QueueDetail::per_packet,
                    "this sweep was not made to give each packet's wait");
    const detail::PacketSpan packets{times_ns, sizes, count};
    if (!plain_.links.empty()) detail::offer_on_threads(plain_.bank, packets, options_.threads);
    const bool worth_threads = count * (size_ - plain_.links.size()) >= kLeastWorkForThreads;
    const auto run = [&](std::size_t task, std::size_t) {
      if (task < banks_.size()) return banks_[task].bank.offer(packets);
      Single& single = singles_[task - banks_.size()];
      single.fifo.offer(times_ns, sizes, count, waits ? waits + single.link * count : nullptr);
    };
    detail::parallel_for(banks_.size() + singles_.size(), worth_threads ? options_.threads : 1,
                         run);
  }

  // One per link, in the order given.
  std::vector<QueueStats> stats() const {
    std::vector<QueueStats> all(size_);
    for (const Single& single : singles_) all[single.link] = single.fifo.stats();
    plain_.report(all);
    for (const Bank& bank : banks_) bank.report(all);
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

  // A lane's memory follows its limit, where a Fifo's follows its longest queue.
  static constexpr double kMostPlaces = 1 << 14, kAllPlaces = 1 << 21;

  struct alignas(64) Single {
    Fifo fifo;
    std::size_t link;
  };

  struct alignas(64) Bank {
    detail::LaneBank bank;
    std::vector<std::size_t> links;  // one for each lane

    void report(std::vector<QueueStats>& all) const {
      std::vector<QueueStats> own = bank.stats();
      for (std::size_t lane = 0; lane < own.size(); ++lane) all[links[lane]] = std::move(own[lane]);
    }
  };

  static bool suits_room(const Link& link) {
    return link.buffer == kUnlimited && link.buffer_packets >= detail::kLeastLanePlaces &&
           link.buffer_packets <= kMostPlaces;
  }

  static void sort(const std::vector<Link>& links, std::vector<std::size_t>& chosen) {
    const auto order = [&](std::size_t index) {
      return std::tie(links[index].rate, links[index].buffer, links[index].buffer_packets);
    };
    std::sort(chosen.begin(), chosen.end(),
              [&](std::size_t one, std::size_t other) { return order(one) < order(other); });
  }

  // The chosen links all have limits in bytes, or all in packets.
  Bank bank_of(const std::vector<Link>& links, std::vector<std::size_t> chosen) const {
    sort(links, chosen);
    detail::LaneBank bank;
    std::vector<std::size_t> places;
    for (const std::size_t index : chosen) {
      const Link& link = links[index];
      bank.lanes.emplace_back(link);
      if (link.buffer_packets != kUnlimited) {
        places.push_back(static_cast<std::size_t>(link.buffer_packets));
      }
    }
    if (!places.empty()) bank.rooms.emplace(places);
    if (!options_.probes.empty()) bank.probes.emplace(options_.probes, chosen.size());
    bank.waits_wanted = bank.rooms || options_.detail != QueueDetail::loss;
    return {std::move(bank), std::move(chosen)};
  }

  // A bank for each thread. Neighbours cost alike, so dealing them out in turn balances the banks.
  void deal(const std::vector<Link>& links, std::vector<std::size_t> chosen) {
    constexpr std::size_t kWidth = detail::LanePack<true>::kWidth;
    sort(links, chosen);
    const std::size_t parts = std::min(options_.threads, (chosen.size() + kWidth - 1) / kWidth);
    for (std::size_t part = 0; part < parts; ++part) {
      std::vector<std::size_t> dealt;
      for (std::size_t at = part; at < chosen.size(); at += parts) dealt.push_back(chosen[at]);
      banks_.push_back(bank_of(links, std::move(dealt)));
    }
  }

  SweepOptions options_;
  std::size_t size_;
  Bank plain_;  // limits in bytes and no probes, which threads can also share by time
  std::vector<Bank> banks_;
  std::vector<Single> singles_;
};

}  // namespace burstkit
