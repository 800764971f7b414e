// Which conversation a packet belongs to, and which end of it is the client. Memory is bounded.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "burstkit/capture/headers.hpp"

namespace burstkit::detail {

// A value for each hash. The table grows to `slots`, and from then on forgets a hash once four
// newer ones have come to its set.
template <class Value, std::size_t slots>
class RecentValues {
 public:
  Value* find(std::uint64_t hash) {
    Entry* const entry = entry_of(hash);
    return entry ? &entry->value : nullptr;
  }
  void put(std::uint64_t hash, const Value& value) {
    if (Entry* const entry = entry_of(hash)) {
      entry->value = value;
      return;
    }
    while (sets_.size() < slots / kWays && set_of(hash).back().used) grow();
    push({hash, value, true});
  }
  void erase(std::uint64_t hash) {
    if (Entry* const entry = entry_of(hash)) entry->used = false;
  }

 private:
  static constexpr std::size_t kWays = 4;

  struct Entry {
    std::uint64_t hash = 0;
    Value value{};
    bool used = false;
  };
  using Set = std::array<Entry, kWays>;

  Set& set_of(std::uint64_t hash) { return sets_[hash & (sets_.size() - 1)]; }

  void push(const Entry& entry) {
    Set& set = set_of(entry.hash);
    std::copy_backward(set.begin(), set.end() - 1, set.end());
    set.front() = entry;
  }

  void grow() {
    for (const Set& set : std::exchange(sets_, std::vector<Set>(2 * sets_.size()))) {
      for (auto entry = set.rbegin(); entry != set.rend(); ++entry) {
        if (entry->used) push(*entry);
      }
    }
  }

  Entry* entry_of(std::uint64_t hash) {
    for (Entry& entry : set_of(hash)) {
      if (entry.hash == hash && entry.used) return &entry;
    }
    return nullptr;
  }

  std::vector<Set> sets_ = std::vector<Set>(1);
};

struct FiveTuple {
  Endpoint source, destination;  // their ports are 0 unless has_ports
  std::uint8_t protocol = 0;
  bool has_ports = false;

  bool ascends() const { return source < destination; }

  // The same in both directions.
  std::uint64_t hash() const {
    const auto& [low, high] = std::minmax(source, destination);
    const std::uint64_t rest =
        std::uint64_t{protocol} << 32 | std::uint64_t{low.port} << 16 | high.port;
    return hash_in(hash_in(hash_in(1, rest), low.address), high.address);
  }
};

// Only the first fragment of a datagram has its ports, so they are remembered for the others.
class FragmentPorts {
 public:
  BURSTKIT_INLINE void find(const IpPacket& packet, FiveTuple& tuple) {
    tuple.source = packet.source();
    tuple.destination = packet.destination();
    tuple.protocol = packet.protocol;
    tuple.has_ports = packet.has_ports();
    if (!tuple.has_ports) tuple.source.port = tuple.destination.port = 0;
    if (packet.is_fragment()) follow(packet, tuple);
  }

 private:
  void follow(const IpPacket& packet, FiveTuple& tuple) {
    // In IPv6 the protocol may lie behind more headers, and is no part of a datagram's identity.
    const std::uint64_t protocol = packet.version == 4 ? packet.protocol : 0;
    const std::uint64_t datagram =
        hash_in(hash_in(hash_in(protocol << 32, packet.identification()), tuple.source.address),
                tuple.destination.address);
    if (!packet.is_later_fragment()) {
      firsts_.put(datagram, tuple);
    } else if (const FiveTuple* first = firsts_.find(datagram)) {
      tuple = *first;
    }
  }

  RecentValues<FiveTuple, 1 << 14> firsts_;
};

// The client sends the SYN. With no handshake in the capture, it is the end with the higher class
// of port (well known, registered, ephemeral), or else the end that sends first.
class Roles {
 public:
  bool is_from_client(const FiveTuple& tuple, std::uint64_t hash, std::uint8_t tcp_flags) {
    const int lead = port_class(tuple.source.port) - port_class(tuple.destination.port);
    const bool* const client_is_lower = remembered_.find(hash);
    const bool has_syn = (tcp_flags & kTcpSyn) != 0;
    if (client_is_lower && !has_syn) return *client_is_lower == tuple.ascends();
    const bool from_client = has_syn ? (tcp_flags & kTcpAck) == 0 : lead >= 0;
    // Most conversations need no slot, since their ports tell.
    if (client_is_lower || lead == 0 || from_client != (lead > 0)) {
      remembered_.put(hash, from_client == tuple.ascends());
    }
    return from_client;
  }

 private:
  static int port_class(std::uint16_t port) { return (port >= 1024) + (port >= 32768); }

  RecentValues<bool, 1 << 18> remembered_;
};

}  // namespace burstkit::detail
