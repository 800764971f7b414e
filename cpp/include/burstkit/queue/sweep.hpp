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
      : options_(std::move(options)), links_(links) {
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
    if (!in_bytes.empty()) whole_.push_back(bank_of(std::move(in_bytes)));
    if (!in_packets.empty()) whole_.push_back(bank_of(std::move(in_packets)));
  }

  std::size_t size() const { return links_.size(); }

  // With QueueDetail::per_packet, `waits` may point to size() rows of `count` values to fill.
  void offer(const std::int64_t* times_ns, const std::uint32_t* sizes, std::size_t count,
             double* waits = nullptr) {
    detail::require(waits == nullptr || options_.detail == QueueDetail::per_packet,
                    "this sweep was not made to give each packet's wait");
    const detail::PacketSpan packets{times_ns, sizes, count};
    if (count > 0 && !std::exchange(has_begun_, true)) deal_banks(packets);
    std::size_t others = size();
    for (Bank& whole : whole_) {
      detail::offer_on_threads(whole.bank, packets, options_.threads);
      others -= whole.links.size();
    }
    const bool worth_threads = count * others >= kLeastWorkForThreads;
    const auto run = [&](std::size_t task, std::size_t) {
      if (task < dealt_.size()) return dealt_[task].bank.offer(packets);
      Single& single = singles_[task - dealt_.size()];
      single.fifo.offer(times_ns, sizes, count, waits ? waits + single.link * count : nullptr);
    };
    detail::parallel_for(dealt_.size() + singles_.size(), worth_threads ? options_.threads : 1,
                         run);
  }

  // One per link, in the order given.
  std::vector<QueueStats> stats() const {
    std::vector<QueueStats> all(size());
    for (const Single& single : singles_) all[single.link] = single.fifo.stats();
    for (const Bank& bank : whole_) bank.report(all);
    for (const Bank& bank : dealt_) bank.report(all);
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

  // The chosen links all have limits in bytes, or all in packets.
  Bank bank_of(std::vector<std::size_t> chosen) const {
    const auto order = [&](std::size_t index) {
      return std::tie(links_[index].rate, links_[index].buffer, links_[index].buffer_packets);
    };
    std::sort(chosen.begin(), chosen.end(),
              [&](std::size_t one, std::size_t other) { return order(one) < order(other); });
    detail::LaneBank bank;
    std::vector<std::size_t> places;
    for (const std::size_t index : chosen) {
      const Link& link = links_[index];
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

  // Only a plain bank can be split by lane once it has begun. Any other is dealt out for good,
  // unless these first packets show that threads can share it by time.
  void deal_banks(detail::PacketSpan packets) {
    constexpr std::size_t kWidth = detail::LanePack<true>::kWidth;
    constexpr double kGainOfDealing = 0.7;  // for each thread, since each repeats some shared work
    for (Bank& whole : std::exchange(whole_, {})) {
      const std::vector<std::size_t>& links = whole.links;
      const std::size_t parts = std::min(options_.threads, (links.size() + kWidth - 1) / kWidth);
      const double gain = std::max(kGainOfDealing * static_cast<double>(parts), 1.0);
      if (whole.bank.is_plain() || options_.threads == 1 ||
          detail::gain_by_time(whole.bank, packets, options_.threads) > gain) {
        whole_.push_back(std::move(whole));
        continue;
      }
      // Neighbours cost alike, so dealing them out in turn balances the banks.
      for (std::size_t part = 0; part < parts; ++part) {
        std::vector<std::size_t> own;
        for (std::size_t at = part; at < links.size(); at += parts) own.push_back(links[at]);
        dealt_.push_back(bank_of(std::move(own)));
      }
    }
  }

  SweepOptions options_;
  std::vector<Link> links_;
  bool has_begun_ = false;
  std::vector<Bank> whole_;  // each is shared among all the threads
  std::vector<Bank> dealt_;  // each is one task
  std::vector<Single> singles_;
};

}  // namespace burstkit
