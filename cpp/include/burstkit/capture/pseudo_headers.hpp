// Takes off what a capturing driver put before a frame, and which no link carried.
#pragma once

#include <algorithm>
#include <cstdint>

#include "burstkit/capture/links.hpp"

namespace burstkit::detail {

struct Unwrapped {
  LinkType link;  // unknown if the frame is encrypted, or its header makes no sense
  Bytes frame;
  std::size_t pseudo_header = 0;  // bytes
};

// The payload of an IEEE 802.11 data frame. Other frames hold no IP, and give an empty one.
inline Unwrapped unwrap_wifi(Bytes frame, std::size_t pseudo_header) {
  const unsigned kind = frame.u8(0), flags = frame.u8(1);
  if ((kind & 0x4c) != 0x08) return {LinkType::llc, {}, pseudo_header};
  const bool four_addresses = (flags & 3) == 3, has_qos = (kind & 0x80) != 0;
  std::size_t length = 24 + (four_addresses ? 6 : 0) + (has_qos ? (flags & 0x80 ? 6 : 2) : 0);
  if (!is_snap(frame.from(length))) length = (length + 3) / 4 * 4;  // some drivers pad the header
  const Bytes payload = frame.from(length);
  return {is_snap(payload) ? LinkType::llc : LinkType::unknown, payload, pseudo_header};
}

// Linux's netfilter log: fields of a length and a type, of which one is the packet.
inline std::size_t nflog_header_length(Bytes frame) {
  constexpr unsigned kPayload = 9;
  const ByteOrder order = frame.u8(6) == 0 ? ByteOrder::big : ByteOrder::little;
  std::size_t at = 4;
  while (frame.u16(at, order) >= 4 && frame.u16(at + 2, order) != kPayload) {
    at += (frame.u16(at, order) + 3u) / 4 * 4;
  }
  return at + 4;
}

inline Unwrapped unwrap(LinkType link, Bytes frame) {
  constexpr ByteOrder kLittle = ByteOrder::little;
  std::size_t length = 0;
  LinkType inner = LinkType::wifi;
  switch (link) {
    case LinkType::wifi:
      return unwrap_wifi(frame, 0);
    case LinkType::radiotap:
      length = frame.u16(2, kLittle);
      break;
    case LinkType::prism:  // or AVS; in the byte order of the host, so the smaller reading is right
      length = std::min(frame.u32(4), frame.u32(4, kLittle));
      break;
    case LinkType::ppi:
      length = frame.u16(2, kLittle);
      inner = link_of(frame.u32(4, kLittle));
      break;
    case LinkType::pktap:
      length = frame.u32(0, kLittle);
      inner = link_of(frame.u32(8, kLittle));
      break;
    case LinkType::nflog:
      length = nflog_header_length(frame);
      inner = LinkType::raw_ip;
      break;
    default:
      return {link, frame};
  }
  if (length < 8) return {LinkType::unknown, {}};
  if (inner == LinkType::wifi) return unwrap_wifi(frame.from(length), length);
  return {inner < LinkType::erf ? inner : LinkType::unknown, frame.from(length), length};
}

// What a header that stands in for the link's own adds to a frame. On Ethernet that has 14 bytes.
inline std::size_t stand_in_excess(LinkType link, Bytes frame) {
  constexpr unsigned kEthernet = 1;
  if (link == LinkType::linux_sll) return frame.u16(2) == kEthernet ? 2 : 16;
  if (link == LinkType::linux_sll2) return frame.u16(8) == kEthernet ? 6 : 20;
  return link == LinkType::loopback ? 4 : 0;
}

}  // namespace burstkit::detail
