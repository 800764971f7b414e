// Signs that a capture holds packets that the wire did not: copies, and offloaded segments.
#pragma once

#include <cstdint>

#include "burstkit/capture/conversation.hpp"

namespace burstkit::detail {

// A mirror port gives a packet as it enters the switch and again as it leaves. A router between
// the two changes the link's header, the hop limit and IP's checksum, so those are not compared.
class CopyFinder {
 public:
  static constexpr std::int64_t kWindowNs = 5'000'000;

  enum class Verdict {
    original,
    alike,  // but a sender may well repeat such a packet, as it does an acknowledgement
    copy
  };

  Verdict judge(std::int64_t time_ns, const IpPacket& packet) {
    // With no checksum or counter left, as after anonymising, all packets of a size look the same.
    if (packet.protocol != kProtocolTcp && packet.transport.u16(6) == 0 && !is_numbered(packet))
      return Verdict::original;
    const std::uint64_t hash = fingerprint(packet);
    const std::int64_t* const seen_ns = recent_.find(hash);
    if (!seen_ns || time_ns - *seen_ns > kWindowNs || *seen_ns - time_ns > kWindowNs) {
      recent_.put(hash, time_ns);
      return Verdict::original;
    }
    if (is_numbered(packet)) return Verdict::copy;
    recent_.erase(hash);  // so that a train of equal packets loses only every second one
    return Verdict::alike;
  }

 private:
  static std::uint64_t fingerprint(const IpPacket& packet) {
    const unsigned offset = packet.version == 4  ? packet.header.u16(6)
                            : packet.fragment_at ? packet.header.u16(packet.fragment_at + 2u)
                                                 : 0;
    std::uint64_t hash = std::uint64_t{packet.identification()} << 32 | offset << 16;
    hash = hash_in(hash_in(hash | packet.protocol, packet.length()), packet.source().address);
    hash = hash_in(hash, packet.destination().address);
    // No further than the datagram goes: a link pads a short frame with anything.
    const Bytes datagram = packet.length() ? packet.header.first(packet.length()) : packet.header;
    const Bytes start = datagram.from(packet.header.size() - packet.transport.size());
    for (std::size_t at = 0; at < 32; at += 4) hash = hash_in(hash, start.u32(at));
    return hash;
  }

  // Whether anything that was compared changes from one packet of a sender to the next.
  static bool is_numbered(const IpPacket& packet) {
    if (packet.identification() != 0) return true;
    if (packet.protocol == kProtocolTcp) return packet.length() > packet.headers_length();
    return packet.transport.u64(24) != 0 && packet.transport.u64(16) != 0;
  }

  RecentValues<std::int64_t, 1 << 14> recent_;
};

// A frame from an address reserved for documentation (RFC 7042), as burstkit's own are, was never
// on a wire.
inline bool is_made_up(LinkType link, Bytes frame) {
  return link == LinkType::ethernet && frame.u64(6) >> 24 == 0x00'00'5e'00'53;
}

// With offload, a host captures one large segment where its network card sends or got many.
class OffloadFinder {
 public:
  static constexpr std::uint32_t kLargestUsualFrame = 1600, kLargestMtu = 9216;

  // Notes the maximum segment size that a SYN announces.
  void note_syn(const IpPacket& packet) {
    constexpr unsigned kEnd = 0, kPadding = 1, kSegmentSize = 2;
    Bytes options = packet.transport.first(4u * (packet.transport.u8(12) >> 4)).from(20);
    while (options.u8(0) != kEnd && options.u8(0) != kSegmentSize) {
      options = options.from(options.u8(0) == kPadding ? 1 : std::max<unsigned>(options.u8(1), 2));
    }
    if (options.u16(2) != 0) announced_.put(hash_of(packet.source()), options.u16(2));
  }

  // Larger than any MTU, or than the receiver said that it takes.
  bool is_offloaded(const IpPacket& packet, std::uint32_t ip_length) {
    if (ip_length > kLargestMtu || packet.length() == 0) return true;
    if (packet.protocol != kProtocolTcp) return false;
    const std::uint16_t* const most = announced_.find(hash_of(packet.destination()));
    return most && ip_length > packet.headers_length() + *most;
  }

 private:
  static std::uint64_t hash_of(const Endpoint& end) { return hash_in(end.port, end.address); }

  RecentValues<std::uint16_t, 1 << 12> announced_;
};

}  // namespace burstkit::detail
