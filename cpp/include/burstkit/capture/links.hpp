// Steps over the link layer of a frame, however short it was cut.
#pragma once

#include <cstdint>

#include "burstkit/capture/bytes.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

enum class LinkType {
  unknown,
  ethernet,
  linux_sll,
  linux_sll2,
  loopback,
  raw_ip,
  hdlc,
  ppp,
  pppoe,
  llc,
  fddi,
  atm,
  erf,
  // From here on, a frame goes through `unwrap` before it is decoded.
  wifi,
  radiotap,
  prism,
  ppi,
  pktap,
  nflog,
};
enum class Direction { unknown, in, out };

// From the LINKTYPE_ numbers that pcap and pcapng share.
inline LinkType link_of(std::uint32_t number) {
  using L = LinkType;
  constexpr struct {
    std::uint32_t number;
    LinkType link;
  } kLinks[] = {{0, L::loopback},   {1, L::ethernet},    {9, L::ppp},     {10, L::fddi},
                {12, L::raw_ip},    {14, L::raw_ip},     {50, L::hdlc},   {51, L::pppoe},
                {100, L::llc},      {101, L::raw_ip},    {104, L::hdlc},  {105, L::wifi},
                {108, L::loopback}, {113, L::linux_sll}, {119, L::prism}, {127, L::radiotap},
                {163, L::prism},    {192, L::ppi},       {197, L::erf},   {228, L::raw_ip},
                {229, L::raw_ip},   {239, L::nflog},     {258, L::pktap}, {276, L::linux_sll2}};
  for (const auto& known : kLinks) {
    if (known.number == number) return known.link;
  }
  return L::unknown;
}

// Linux cooked headers say whether this host sent the packet.
inline Direction recorded_direction(LinkType link, Bytes frame) {
  constexpr unsigned kOutgoing = 4;
  if (link != LinkType::linux_sll && link != LinkType::linux_sll2) return Direction::unknown;
  const unsigned type = link == LinkType::linux_sll ? frame.u16(0) : frame.u8(10);
  return type == kOutgoing ? Direction::out : Direction::in;
}

// Each `after_` function gives the IP packet that follows a header, or nothing if none does.

inline Bytes after_mpls(Bytes labels) {
  while (labels.size() >= 4 && (labels.u8(2) & 1) == 0) labels = labels.from(4);
  return labels.from(4);
}

// RFC 1661 and 1662: the address and control bytes may be left out, and the protocol be one byte.
inline Bytes after_ppp(Bytes frame) {
  if (frame.u16(0) == 0xff03) frame = frame.from(2);
  const bool is_short = (frame.u8(0) & 1) != 0;
  const unsigned protocol = is_short ? frame.u8(0) : frame.u16(0);
  const Bytes rest = frame.from(is_short ? 1 : 2);
  if (protocol == 0x281 || protocol == 0x283) return after_mpls(rest);
  return protocol == 0x21 || protocol == 0x57 ? rest : Bytes();
}

// LLC, then a SNAP header whose last two bytes are an EtherType (RFC 1042 and IEEE 802.1H).
inline bool is_snap(Bytes llc) {
  return llc.u32(0) == 0xaaaa0300 && (llc.u16(4) == 0 || llc.u16(4) == 0xf8);
}

inline constexpr std::uint16_t kEthertypeIpv4 = 0x0800, kEthertypeIpv6 = 0x86dd;

// Steps over VLAN tags, SNAP, MPLS labels and PPPoE.
BURSTKIT_INLINE Bytes after_ethertype(std::uint16_t type, Bytes rest) {
  constexpr std::uint16_t kLongest = 1500;  // in IEEE 802.3 the field is a length, and LLC follows
  while (type != kEthertypeIpv4 && type != kEthertypeIpv6) {
    if (type == 0x8100 || type == 0x88a8 || type == 0x9100) {
      type = rest.u16(2);
      rest = rest.from(4);
    } else if ((type <= kLongest || type == 0x8870) && is_snap(rest)) {
      type = rest.u16(6);
      rest = rest.from(8);
    } else if (type == 0x8847 || type == 0x8848) {
      return after_mpls(rest);
    } else {
      return type == 0x8864 ? after_ppp(rest.from(6)) : Bytes();
    }
  }
  return rest;
}

inline Bytes after_llc(Bytes llc) { return after_ethertype(0, llc); }

inline Bytes after_rarer_link(LinkType link, Bytes frame) {
  switch (link) {
    case LinkType::linux_sll:
      return after_ethertype(frame.u16(14), frame.from(16));
    case LinkType::linux_sll2:
      return after_ethertype(frame.u16(0), frame.from(20));
    case LinkType::loopback:  // the family's number varies by system; IP's version does not
      return frame.from(4);
    case LinkType::hdlc:  // Cisco's, or PPP
      return frame.u16(2) < kEthertypeIpv4 ? after_ppp(frame.from(2))
                                           : after_ethertype(frame.u16(2), frame.from(4));
    case LinkType::ppp:
      return after_ppp(frame);
    case LinkType::pppoe:
      return after_ppp(frame.from(6));
    case LinkType::llc:
      return after_llc(frame);
    case LinkType::fddi:
      return after_llc(frame.from(13));
    case LinkType::atm:  // the cell header, then LLC (RFC 2684)
      return after_llc(frame.from(4));
    default:
      return {};
  }
}

BURSTKIT_INLINE Bytes after_link_header(LinkType link, Bytes frame) {
  if (link == LinkType::ethernet) return after_ethertype(frame.u16(12), frame.from(14));
  return link == LinkType::raw_ip ? frame : after_rarer_link(link, frame);
}

}  // namespace burstkit::detail
