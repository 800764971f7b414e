// Round-trip times and connection durations from TCP's flags, in bounded memory.
//
// A round trip runs from the last SYN to the handshake's final ACK, which is right wherever on the
// path the capture was taken. A connection lasts from that SYN to the first FIN or RST.
#pragma once

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "burstkit/capture/headers.hpp"

namespace burstkit::detail {

// Every value until it is full; then every second one, every fourth, and so on.
class ThinnedSample {
 public:
  static constexpr std::size_t kCapacity = std::size_t{1} << 19;

  void add(std::int64_t value) {
    if (seen_++ % stride_ != 0) return;
    values_.push_back(value);
    if (values_.size() < kCapacity) return;
    for (std::size_t i = 0; i < kCapacity / 2; ++i) values_[i] = values_[2 * i];
    values_.resize(kCapacity / 2);
    stride_ *= 2;
  }
  const std::vector<std::int64_t>& values() const { return values_; }
  std::uint64_t seen() const { return seen_; }

 private:
  std::vector<std::int64_t> values_;
  std::uint64_t seen_ = 0, stride_ = 1;
};

class TcpTimer {
 public:
  static constexpr std::size_t kMaxConnections = std::size_t{1} << 18;

  // Nearly every segment is a plain ACK whose number no handshake awaits, and costs no look-up.
  BURSTKIT_INLINE bool may_matter(const IpPacket& packet) const {
    if (packet.protocol != kProtocolTcp || packet.transport.size() < 14) return false;
    return may_matter(packet.transport.u8(13), packet.transport.u32(8));
  }
  BURSTKIT_INLINE bool may_matter(std::uint8_t flags, std::uint32_t ack_number) const {
    if ((flags & (kTcpSyn | kTcpFin | kTcpRst)) != 0) return true;
    return awaiting_ != 0 && awaited_[slot(ack_number)] != 0;
  }

  void follow(std::int64_t time_ns, const IpPacket& packet) {
    const Endpoint from = packet.source(), to = packet.destination();
    const std::uint8_t flags = packet.transport.u8(13);
    const std::uint32_t sequence = packet.transport.u32(4);
    if ((flags & (kTcpSyn | kTcpAck)) == kTcpSyn) return open(time_ns, from, to, sequence);
    if (flags & kTcpSyn) return await_final_ack(connections_.find({to, from}), sequence + 1);

    auto found = connections_.find({from, to});
    if (found != connections_.end() && (flags & (kTcpAck | kTcpRst)) == kTcpAck &&
        found->second.final_ack == packet.transport.u32(8)) {
      stop_waiting(found->second);
      found->second.established = true;
      if (time_ns > found->second.syn_ns) round_trips_.add(time_ns - found->second.syn_ns);
    }
    if ((flags & (kTcpFin | kTcpRst)) == 0) return;
    if (found == connections_.end()) found = connections_.find({to, from});
    if (found == connections_.end()) return;
    if (found->second.established && time_ns > found->second.syn_ns) {
      durations_.add(time_ns - found->second.syn_ns);
    }
    forget(found);
  }

  std::uint64_t handshakes() const { return round_trips_.seen(); }
  const std::vector<std::int64_t>& round_trips_ns() const { return round_trips_.values(); }
  const std::vector<std::int64_t>& durations_ns() const { return durations_.values(); }

 private:
  static constexpr std::size_t kSlots = 4096;

  struct Connection {
    std::int64_t syn_ns = 0;
    std::uint32_t syn_sequence = 0;
    std::optional<std::uint32_t> final_ack;  // between the SYN-ACK and the ACK that answers it
    bool established = false;
  };
  // Keyed by (client, server). A tree, so that no capture can make look-ups slow.
  using Connections = std::map<std::pair<Endpoint, Endpoint>, Connection>;

  static std::size_t slot(std::uint32_t ack_number) { return ack_number % kSlots; }

  void open(std::int64_t time_ns, const Endpoint& from, const Endpoint& to,
            std::uint32_t sequence) {
    if (connections_.size() >= kMaxConnections) forget_half();
    const auto [found, is_new] = connections_.try_emplace({from, to});
    Connection& connection = found->second;
    if (is_new || connection.syn_sequence != sequence) {
      stop_waiting(connection);
      connection = {time_ns, sequence, std::nullopt, false};
    } else if (!connection.established) {
      connection.syn_ns = time_ns;
    }
  }

  void await_final_ack(Connections::iterator found, std::uint32_t number) {
    if (found == connections_.end() || found->second.established) return;
    stop_waiting(found->second);
    found->second.final_ack = number;
    ++awaited_[slot(number)];
    ++awaiting_;
  }

  void stop_waiting(Connection& connection) {
    if (!connection.final_ack) return;
    --awaited_[slot(*connection.final_ack)];
    --awaiting_;
    connection.final_ack.reset();
  }

  Connections::iterator forget(Connections::iterator found) {
    stop_waiting(found->second);
    return connections_.erase(found);
  }

  // Unanswered SYNs go first, so that a scan or a flood does not push out real connections.
  void forget_half() {
    const auto rank = [](const Connection& c) { return std::pair(c.established, c.syn_ns); };
    std::vector<std::pair<bool, std::int64_t>> ranks;
    ranks.reserve(connections_.size());
    for (const auto& entry : connections_) ranks.push_back(rank(entry.second));
    const auto middle = ranks.begin() + static_cast<std::ptrdiff_t>(ranks.size() / 2);
    std::nth_element(ranks.begin(), middle, ranks.end());
    for (auto at = connections_.begin(); at != connections_.end();) {
      at = rank(at->second) <= *middle ? forget(at) : std::next(at);
    }
  }

  Connections connections_;
  std::vector<std::uint32_t> awaited_ = std::vector<std::uint32_t>(kSlots);  // by ACK number
  std::size_t awaiting_ = 0;
  ThinnedSample round_trips_, durations_;
};

}  // namespace burstkit::detail
