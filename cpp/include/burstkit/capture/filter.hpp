// Which packets of a capture to keep, and which length to take as their size.
#pragma once

#include <cstdint>
#include <optional>

#include "burstkit/capture/headers.hpp"

namespace burstkit::detail {

struct Network {
  Address address, mask;

  bool contains(const Address& other) const {
    return Address{other.high & mask.high, other.low & mask.low} == address;
  }
};

enum class Length { by_link, wire, ip };

struct PacketFilter {
  std::optional<Network> host;
  std::optional<std::uint16_t> port;
  std::optional<std::uint8_t> protocol;
  // Towards or away from the host and port; with neither, as the capture recorded it.
  Direction direction = Direction::unknown;
  // Since the first packet of the capture; the stop is excluded.
  std::optional<std::int64_t> start_ns, stop_ns;
  Length length = Length::by_link;

  bool needs_ip() const { return host || port || protocol; }
  bool needs_recorded_direction() const {
    return direction != Direction::unknown && !host && !port;
  }
  bool is_active() const {
    return needs_ip() || direction != Direction::unknown || start_ns || stop_ns;
  }

  bool covers(std::int64_t elapsed_ns) const {
    return (!start_ns || elapsed_ns >= *start_ns) && (!stop_ns || elapsed_ns < *stop_ns);
  }

  // Either direction: a handshake can be timed only from both.
  bool matches_conversation(const IpPacket& packet) const {
    if (!needs_ip()) return true;
    if (packet.version == 0 || (protocol && packet.protocol != *protocol)) return false;
    if (port && !packet.has_ports()) return false;
    return matches(packet.source()) || matches(packet.destination());
  }

  bool matches_direction(const IpPacket& packet, Direction recorded) const {
    if (direction == Direction::unknown) return true;
    if (needs_recorded_direction()) return recorded == direction;
    return matches(direction == Direction::in ? packet.destination() : packet.source());
  }

 private:
  bool matches(const Endpoint& end) const {
    return (!host || host->contains(end.address)) && (!port || end.port == *port);
  }
};

}  // namespace burstkit::detail
