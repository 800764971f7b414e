// Keeps the packets that can overflow a large buffer, so that a search need not make the rest
// again.
//
// No queue holds more work than an unlimited one that is no faster. Whenever that one is idle, all
// of them are, so its busy periods can be queued apart, and one that peaks within a buffer loses
// nothing there. The highest are kept, as many as fit in a fixed amount of memory.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/queue/lane.hpp"
#include "burstkit/queue/link.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit::detail {

class Overflows {
 public:
  Overflows(double rate, std::size_t capacity) : rate_(rate), capacity_(capacity) {
    check_link({rate});
    times_ns_.reserve(capacity + kBlock);
    sizes_.reserve(capacity + kBlock);
  }

  void offer(const std::int64_t* times_ns, const std::uint32_t* sizes, std::size_t count) {
    for (std::size_t done = 0; done < count && floor_ != kUnlimited; done += kBlock) {
      if (done % kQueueSegment == 0) interruption_point();
      take(times_ns + done, sizes + done, std::min(kBlock, count - done));
      if (sizes_.size() > capacity_) make_room();
    }
  }

  // From this buffer up, at this rate or more, the kept packets lose just what all of them would.
  // Below it they lose no more. It is infinite once a single busy period has outgrown the memory.
  double floor_bytes() const { return floor_ / kNanobitsPerByte; }

  const Offered& offered() const { return offered_; }
  const std::vector<std::int64_t>& times_ns() const { return times_ns_; }
  const std::vector<std::uint32_t>& sizes() const { return sizes_; }

 private:
  // Most busy periods are tiny, so they are cut apart only at the last idle moment of each block.
  static constexpr std::size_t kBlock = 256;

  struct Stretch {
    std::size_t packets;
    double peak;
  };

  void take(const std::int64_t* times_ns, const std::uint32_t* sizes, std::size_t count) {
    offered_.open(times_ns[0]);
    double backlog = backlog_, peak = 0;
    std::int64_t last_ns = offered_.last_ns, signs = 0;
    std::uint64_t bytes = 0;
    double spare[kBlock];
    for (std::size_t index = 0; index < count; ++index) {
      const auto gap = static_cast<std::int64_t>(elapsed_ns(last_ns, times_ns[index]));
      const double drained = static_cast<double>(gap) * rate_;
      spare[index] = drained - backlog;
      backlog = arrive(backlog, drained, sizes[index] * kNanobitsPerByte).joined;
      peak = larger(peak, backlog);
      last_ns = times_ns[index];
      signs |= gap | last_ns;
      bytes += sizes[index];
    }
    require(signs >= 0, kPacketsOutOfOrder);
    backlog_ = backlog;
    offered_ = {offered_.packets + count, offered_.bytes + bytes, offered_.first_ns, last_ns};

    // With a byte to spare, no rounding can carry work across the cut.
    std::size_t after = count;
    while (after > 0 && spare[after - 1] < kNanobitsPerByte) --after;
    open_.peak = std::max(open_.peak, peak);
    if (after == 0) return append(times_ns, sizes, count);
    const std::size_t cut = after - 1;
    if (open_.peak > floor_) {
      append(times_ns, sizes, cut);
      stretches_.push_back(open_);
    } else {
      resize(sizes_.size() - open_.packets);
    }
    open_ = {0, peak};
    append(times_ns + cut, sizes + cut, count - cut);
  }

  void append(const std::int64_t* times_ns, const std::uint32_t* sizes, std::size_t count) {
    times_ns_.insert(times_ns_.end(), times_ns, times_ns + count);
    sizes_.insert(sizes_.end(), sizes, sizes + count);
    open_.packets += count;
  }

  void resize(std::size_t count) {
    times_ns_.resize(count);
    sizes_.resize(count);
  }

  // Raises the floor until a third of the memory is free.
  void make_room() {
    std::vector<Stretch> ranked = stretches_;
    std::sort(ranked.begin(), ranked.end(), [](auto a, auto b) { return a.peak < b.peak; });
    std::size_t held = sizes_.size();
    for (auto next = ranked.begin(); next != ranked.end() && held > capacity_ / 3 * 2; ++next) {
      floor_ = next->peak;
      held -= next->packets;
    }
    if (held > capacity_) {
      floor_ = kUnlimited;
      return resize(0);
    }
    std::size_t from = 0, to = 0;
    const auto keep = [&](std::size_t count) {
      if (from == to) return void(to += count);
      std::copy_n(times_ns_.data() + from, count, times_ns_.data() + to);
      std::copy_n(sizes_.data() + from, count, sizes_.data() + to);
      to += count;
    };
    ranked.clear();
    for (const Stretch& stretch : stretches_) {
      if (stretch.peak > floor_) {
        keep(stretch.packets);
        ranked.push_back(stretch);
      }
      from += stretch.packets;
    }
    keep(open_.packets);
    stretches_.swap(ranked);
    resize(to);
  }

  double rate_;
  std::size_t capacity_;  // packets
  double backlog_ = 0, floor_ = 0;
  Offered offered_;
  std::vector<std::int64_t> times_ns_;
  std::vector<std::uint32_t> sizes_;
  std::vector<Stretch> stretches_;  // whole busy periods, in time order
  Stretch open_{0, 0};              // the packets after them
};

}  // namespace burstkit::detail
