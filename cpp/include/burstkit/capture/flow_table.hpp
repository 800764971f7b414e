// Sums packets into connections, and gives those out in the order in which they began.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <limits>
#include <random>
#include <unordered_map>
#include <vector>

#include "burstkit/capture/headers.hpp"

namespace burstkit::detail {

struct Flow {
  std::int64_t first_ns, last_ns;
  std::uint64_t hash;                    // of its five-tuple
  std::uint32_t sent = 0, received = 0;  // bytes from the client and to it; their sum fits too
  std::uint32_t packets = 0;
  std::uint8_t protocol = 0;
};

class FlowTable {
 public:
  static constexpr std::size_t kMaxOpen = std::size_t{1} << 19;
  static constexpr std::int64_t kIdleNs = 300'000'000'000;  // ends a flow that is not TCP

  explicit FlowTable(std::size_t max_open = kMaxOpen) : max_open_(max_open) {}

  void add(std::int64_t time_ns, std::uint32_t size, const IpPacket& packet, std::uint64_t hash,
           std::uint8_t protocol, bool from_client) {
    const auto found = rows_.find(hash);
    Open* open = found == rows_.end() ? nullptr : &open_[found->second - first_row_];
    const std::uint8_t flags = packet.tcp_flags();
    const bool opens = (flags & (kTcpSyn | kTcpAck)) == kTcpSyn;
    const std::uint32_t sequence = packet.transport.u32(4);
    if (!open || (opens && open->reopened_by(sequence)) ||
        (protocol != kProtocolTcp && time_ns - open->flow.last_ns > kIdleNs)) {
      open = &begin(time_ns, hash, protocol);
    } else if (size >
               std::numeric_limits<std::uint32_t>::max() - open->flow.sent - open->flow.received) {
      ++too_large;
      open = &begin(time_ns, hash, protocol);
    }
    if (opens) open->has_syn = true, open->syn_sequence = sequence;
    if ((flags & (kTcpSyn | kTcpAck)) == (kTcpSyn | kTcpAck) && !open->has_syn) {
      open->has_syn = true, open->syn_sequence = packet.transport.u32(8) - 1;
    }
    open->closed |= (flags & (kTcpFin | kTcpRst)) != 0;
    Flow& flow = open->flow;
    flow.first_ns = std::min(flow.first_ns, time_ns);
    flow.last_ns = std::max(flow.last_ns, time_ns);
    (from_client ? flow.sent : flow.received) += size;
    ++flow.packets;
  }

  // At the end of the capture: moves up to `count` more flows to `finished`.
  void finish(std::size_t count) {
    for (; count > 0 && !open_.empty(); --count) finish_oldest();
  }

  std::vector<Flow> finished;
  // Connections that go on in another row: past 4 GiB, or busy when their place was needed.
  std::uint64_t too_large = 0, too_long = 0;

 private:
  struct Open {
    Flow flow;
    std::uint32_t syn_sequence = 0;
    bool has_syn = false, closed = false;

    // A SYN that is sent again has the same number.
    bool reopened_by(std::uint32_t sequence) const { return !has_syn || sequence != syn_sequence; }
  };
  // No capture can aim at one bucket, and no result depends on the salt.
  struct Salted {
    Salted() : salt(of_process()) {}
    static std::uint64_t of_process() {
      static const std::uint64_t drawn = std::random_device()();
      return drawn;
    }
    std::uint64_t salt;
    std::size_t operator()(std::uint64_t hash) const noexcept { return hash_in(salt, hash); }
  };

  Open& begin(std::int64_t time_ns, std::uint64_t hash, std::uint8_t protocol) {
    if (open_.size() >= max_open_) {
      const Open& oldest = open_.front();
      if (!oldest.closed && oldest.flow.last_ns > open_[open_.size() / 2].flow.first_ns) ++too_long;
      finish_oldest();
    }
    rows_[hash] = first_row_ + open_.size();
    open_.push_back({{time_ns, time_ns, hash, 0, 0, 0, protocol}});
    return open_.back();
  }

  void finish_oldest() {
    finished.push_back(open_.front().flow);
    const auto found = rows_.find(finished.back().hash);
    if (found->second == first_row_) rows_.erase(found);
    open_.pop_front();
    ++first_row_;
  }

  std::size_t max_open_;
  std::deque<Open> open_;
  std::uint64_t first_row_ = 0;
  std::unordered_map<std::uint64_t, std::uint64_t, Salted> rows_;  // each five-tuple's latest
};

}  // namespace burstkit::detail
