// Which packets of a capture to keep, and which length to take as their size.
#pragma once

#include <cstdint>
#include <optional>

#include "burstkit/capture/conversation.hpp"

namespace burstkit::detail {

struct Network {
  Address address, mask;

  bool contains(const Address& other) const {
    return Address{other.high & mask.high, other.low & mask.low} == address;
  }
};

enum class Length {
  by_link,  // as `wire`, but as `ip` for ATM cells
  wire,     // as the file records it
  link,     // the same without a pseudo-header
  ip
};

struct PacketFilter {
  std::optional<Network> host;
  std::optional<std::uint16_t> port;
  std::optional<std::uint8_t> protocol;
  // Towards or away from the host and port; with neither, as the capture recorded it.
  Direction direction = Direction::unknown;
  // Since the first packet of the capture; the stop is excluded.
  std::optional<std::int64_t> start_ns, stop_ns;
  Length length = Length::by_link;
  std::optional<std::uint32_t> mtu;  // larger datagrams are cut to it
  bool deduplicate = false;

  bool needs_ip() const { return host || port || protocol; }
  bool needs_recorded_direction() const {
    return direction != Direction::unknown && !host && !port;
  }
  bool is_active() const {
    return needs_ip() || direction != Direction::unknown || start_ns || stop_ns ||
           length == Length::link || length == Length::ip || mtu || deduplicate;
  }

  bool covers(std::int64_t elapsed_ns) const {
    return (!start_ns || elapsed_ns >= *start_ns) && (!stop_ns || elapsed_ns < *stop_ns);
  }

  // Either direction: a handshake can be timed only from both.
  bool matches_conversation(const FiveTuple& tuple) const {
    if ((protocol && tuple.protocol != *protocol) || (port && !tuple.has_ports)) return false;
    return matches(tuple.source) || matches(tuple.destination);
  }

  // Whether a packet without ports might have matched with them.
  bool lacks_only_ports(const FiveTuple& tuple) const {
    if (!port || tuple.has_ports || !carries_ports(tuple.protocol)) return false;
    if (protocol && tuple.protocol != *protocol) return false;
    return !host || host->contains(tuple.source.address) ||
           host->contains(tuple.destination.address);
  }

  bool matches_direction(const FiveTuple& tuple, Direction recorded) const {
    if (direction == Direction::unknown) return true;
    if (needs_recorded_direction()) return recorded == direction;
    return matches(direction == Direction::in ? tuple.destination : tuple.source);
  }

  // Unknown unless the host and port single out one end.
  Direction direction_of(const FiveTuple& tuple) const {
    const bool from = matches(tuple.source), to = matches(tuple.destination);
    return from == to ? Direction::unknown : (from ? Direction::out : Direction::in);
  }

 private:
  bool matches(const Endpoint& end) const {
    return (!host || host->contains(end.address)) && (!port || end.port == *port);
  }
};

}  // namespace burstkit::detail
