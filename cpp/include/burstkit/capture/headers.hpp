// Finds the IP and transport headers in a frame, however short it was cut.
#pragma once

#include <algorithm>
#include <cstdint>
#include <tuple>

#include "burstkit/capture/bytes.hpp"
#include "burstkit/capture/links.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

// IPv6, or IPv4 mapped to ::ffff:a.b.c.d.
struct Address {
  std::uint64_t high = 0, low = 0;

  static Address from_ipv4(std::uint32_t address) { return {0, 0xffff00000000u | address}; }
  bool operator==(const Address& other) const { return high == other.high && low == other.low; }
};

// Folds a word into a hash. It is not proof against an attacker, so no run time may depend on it.
inline std::uint64_t hash_in(std::uint64_t hash, std::uint64_t word) {
  hash = (hash ^ word) * 0x9e3779b97f4a7c15;
  hash = (hash ^ hash >> 32) * 0xd6e8feb86659fd93;
  return hash ^ hash >> 29;
}
inline std::uint64_t hash_in(std::uint64_t hash, const Address& address) {
  return hash_in(hash_in(hash, address.high), address.low);
}

struct Endpoint {
  Address address;
  std::uint16_t port = 0;

  auto key() const { return std::tie(address.high, address.low, port); }
  bool operator<(const Endpoint& other) const { return key() < other.key(); }
};

inline constexpr std::uint8_t kProtocolTcp = 6, kProtocolUdp = 17;
inline constexpr std::uint8_t kTcpFin = 1, kTcpSyn = 2, kTcpRst = 4, kTcpAck = 16;

inline bool carries_ports(std::uint8_t protocol) {
  constexpr std::uint8_t kDccp = 33, kSctp = 132, kUdpLite = 136;
  return protocol == kProtocolTcp || protocol == kProtocolUdp || protocol == kDccp ||
         protocol == kSctp || protocol == kUdpLite;
}

struct IpPacket {
  unsigned version = 0;  // 4 or 6; 0 if the frame has no IP header that we can find
  std::uint8_t protocol = 0;
  std::uint16_t fragment_at = 0;  // where IPv6's fragment header is, if there is one
  Bytes header;                   // from the IP header to the end of what was captured
  Bytes transport;                // empty in all but the first fragment

  // Zero where segmentation offload or a jumbogram left the field unset.
  std::uint32_t length() const {
    if (version == 4) return header.u16(2);
    constexpr std::uint8_t kNoNextHeader = 59;
    return header.u16(4) == 0 && protocol != kNoNextHeader ? 0 : header.u16(4) + 40u;
  }
  bool has_ports() const { return transport.size() >= 4 && carries_ports(protocol); }
  // The IP and transport headers, which every piece of an offloaded segment repeats.
  std::uint32_t headers_length() const {
    const auto network = static_cast<std::uint32_t>(
        version == 4 ? 4 * (header.u8(0) & 15u) : header.size() - transport.size());
    if (protocol == kProtocolTcp) return network + std::max(20u, 4u * (transport.u8(12) >> 4));
    return network + (protocol == kProtocolUdp ? 8 : 0);
  }
  std::uint8_t tcp_flags() const { return protocol == kProtocolTcp ? transport.u8(13) : 0; }

  bool is_fragment() const { return version == 4 ? (header.u16(6) & 0x3fff) != 0 : fragment_at; }
  bool is_later_fragment() const {
    if (version == 4) return (header.u16(6) & 0x1fff) != 0;
    return fragment_at != 0 && header.u16(fragment_at + 2u) >> 3 != 0;
  }
  std::uint32_t identification() const {
    if (version == 4) return header.u16(4);
    return fragment_at != 0 ? header.u32(fragment_at + 4u) : 0;
  }

  Endpoint source() const { return {address(12, 8), transport.u16(0)}; }
  Endpoint destination() const { return {address(16, 24), transport.u16(2)}; }

 private:
  Address address(std::size_t in_ipv4, std::size_t in_ipv6) const {
    if (version == 4) return Address::from_ipv4(header.u32(in_ipv4));
    return {header.u64(in_ipv6), header.u64(in_ipv6 + 8)};
  }
};

inline IpPacket decode_ipv6(Bytes header) {
  constexpr std::uint8_t kHopByHop = 0, kRouting = 43, kFragment = 44, kAuthentication = 51,
                         kDestination = 60;
  std::uint8_t next = header.u8(6);
  std::uint16_t fragment_at = 0;
  Bytes rest = header.from(40);
  while (rest.size() >= 8) {
    std::size_t length = 8;
    if (next == kHopByHop || next == kRouting || next == kDestination) {
      length += std::size_t{8} * rest.u8(1);
    } else if (next == kAuthentication) {
      length += std::size_t{4} * rest.u8(1);
    } else if (next != kFragment) {
      break;
    } else {
      fragment_at = static_cast<std::uint16_t>(header.size() - rest.size());
      if (rest.u16(2) >> 3 != 0) length = rest.size();
    }
    next = rest.u8(0);
    rest = rest.from(length);
  }
  return {6, next, fragment_at, header, rest};
}

BURSTKIT_INLINE IpPacket decode_ip(LinkType link, Bytes frame) {
  const Bytes header = after_link_header(link, frame);
  const unsigned version = header.u8(0) >> 4, words = header.u8(0) & 15;
  if (version == 4 && words >= 5 && header.size() >= 20) {
    const bool first_fragment = (header.u16(6) & 0x1fff) == 0;
    return {4, header.u8(9), 0, header, first_fragment ? header.from(4 * words) : Bytes()};
  }
  return version == 6 && header.size() >= 40 ? decode_ipv6(header) : IpPacket();
}

}  // namespace burstkit::detail
