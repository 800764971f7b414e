// Finds the IP and transport headers in a frame, however short it was cut.
#pragma once

#include <cstdint>
#include <tuple>

#include "burstkit/capture/bytes.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

enum class LinkType { unknown, ethernet, linux_sll, linux_sll2, loopback, raw_ip, hdlc, atm, erf };
enum class Direction { unknown, in, out };

// From the LINKTYPE_ numbers that pcap and pcapng share.
inline LinkType link_of(std::uint32_t link_type) {
  switch (link_type) {
    case 1:
      return LinkType::ethernet;
    case 113:
      return LinkType::linux_sll;
    case 276:
      return LinkType::linux_sll2;
    case 0:
    case 108:
      return LinkType::loopback;
    case 12:
    case 14:
    case 101:
    case 228:
    case 229:
      return LinkType::raw_ip;
    case 50:
    case 104:
      return LinkType::hdlc;
    case 197:
      return LinkType::erf;
    default:
      return LinkType::unknown;
  }
}

// Linux cooked headers say whether this host sent the packet.
inline Direction recorded_direction(LinkType link, Bytes frame) {
  constexpr unsigned kOutgoing = 4;
  if (link != LinkType::linux_sll && link != LinkType::linux_sll2) return Direction::unknown;
  const unsigned type = link == LinkType::linux_sll ? frame.u16(0) : frame.u8(10);
  return type == kOutgoing ? Direction::out : Direction::in;
}

// IPv6, or IPv4 mapped to ::ffff:a.b.c.d.
struct Address {
  std::uint64_t high = 0, low = 0;

  static Address from_ipv4(std::uint32_t address) { return {0, 0xffff00000000u | address}; }
  bool operator==(const Address& other) const { return high == other.high && low == other.low; }
};

struct Endpoint {
  Address address;
  std::uint16_t port = 0;

  auto key() const { return std::tie(address.high, address.low, port); }
  bool operator<(const Endpoint& other) const { return key() < other.key(); }
};

inline constexpr std::uint8_t kProtocolTcp = 6, kProtocolUdp = 17;

struct IpPacket {
  unsigned version = 0;  // 4 or 6; 0 if the frame has no IP header that we can find
  std::uint8_t protocol = 0;
  Bytes header;     // from the IP header to the end of what was captured
  Bytes transport;  // empty in all but the first fragment

  // Zero where segmentation offload or a jumbogram left the field unset.
  std::uint32_t length() const {
    if (version == 4) return header.u16(2);
    constexpr std::uint8_t kNoNextHeader = 59;
    return header.u16(4) == 0 && protocol != kNoNextHeader ? 0 : header.u16(4) + 40u;
  }
  bool has_ports() const {
    constexpr std::uint8_t kDccp = 33, kSctp = 132, kUdpLite = 136;
    return transport.size() >= 4 &&
           (protocol == kProtocolTcp || protocol == kProtocolUdp || protocol == kDccp ||
            protocol == kSctp || protocol == kUdpLite);
  }
  Endpoint source() const { return {address(12, 8), transport.u16(0)}; }
  Endpoint destination() const { return {address(16, 24), transport.u16(2)}; }

 private:
  Address address(std::size_t in_ipv4, std::size_t in_ipv6) const {
    if (version == 4) return Address::from_ipv4(header.u32(in_ipv4));
    return {header.u64(in_ipv6), header.u64(in_ipv6 + 8)};
  }
};

inline constexpr std::uint16_t kEthertypeIpv4 = 0x0800, kEthertypeIpv6 = 0x86dd;

inline bool is_ppp_ip(std::uint16_t protocol) { return protocol == 0x21 || protocol == 0x57; }

// Steps over VLAN tags, MPLS labels and PPPoE. Empty if what follows is not IP.
BURSTKIT_INLINE Bytes after_ethertype(std::uint16_t type, Bytes rest) {
  if (type == kEthertypeIpv4) return rest;
  while (type == 0x8100 || type == 0x88a8 || type == 0x9100) {
    type = rest.u16(2);
    rest = rest.from(4);
  }
  if (type == 0x8847 || type == 0x8848) {
    while (rest.size() >= 4 && (rest.u8(2) & 1) == 0) rest = rest.from(4);
    return rest.from(4);
  }
  if (type == 0x8864) return is_ppp_ip(rest.u16(6)) ? rest.from(8) : Bytes();
  return type == kEthertypeIpv4 || type == kEthertypeIpv6 ? rest : Bytes();
}

BURSTKIT_INLINE Bytes after_link_header(LinkType link, Bytes frame) {
  if (link == LinkType::ethernet) return after_ethertype(frame.u16(12), frame.from(14));
  switch (link) {
    case LinkType::linux_sll:
      return after_ethertype(frame.u16(14), frame.from(16));
    case LinkType::linux_sll2:
      return after_ethertype(frame.u16(0), frame.from(20));
    case LinkType::loopback:  // the family's number and byte order vary by system; IP's version
                              // does not
      return frame.from(4);
    case LinkType::raw_ip:
      return frame;
    case LinkType::hdlc:
      return is_ppp_ip(frame.u16(2)) ? frame.from(4) : after_ethertype(frame.u16(2), frame.from(4));
    case LinkType::atm:  // the cell header, then LLC/SNAP (RFC 2684)
      return frame.u32(4) == 0xaaaa0300 ? after_ethertype(frame.u16(10), frame.from(12)) : Bytes();
    default:
      return {};
  }
}

inline IpPacket decode_ipv6(Bytes header) {
  constexpr std::uint8_t kHopByHop = 0, kRouting = 43, kFragment = 44, kAuthentication = 51,
                         kDestination = 60;
  std::uint8_t next = header.u8(6);
  Bytes rest = header.from(40);
  while (rest.size() >= 8) {
    std::size_t length = 8;
    if (next == kHopByHop || next == kRouting || next == kDestination) {
      length += std::size_t{8} * rest.u8(1);
    } else if (next == kAuthentication) {
      length += std::size_t{4} * rest.u8(1);
    } else if (next != kFragment) {
      break;
    } else if (rest.u16(2) >> 3 != 0) {
      length = rest.size();
    }
    next = rest.u8(0);
    rest = rest.from(length);
  }
  return {6, next, header, rest};
}

BURSTKIT_INLINE IpPacket decode_ip(LinkType link, Bytes frame) {
  const Bytes header = after_link_header(link, frame);
  const unsigned version = header.u8(0) >> 4, words = header.u8(0) & 15;
  if (version == 4 && words >= 5 && header.size() >= 20) {
    const bool first_fragment = (header.u16(6) & 0x1fff) == 0;
    return {4, header.u8(9), header, first_fragment ? header.from(4 * words) : Bytes()};
  }
  return version == 6 && header.size() >= 40 ? decode_ipv6(header) : IpPacket();
}

}  // namespace burstkit::detail
