// Turns the records of any capture format into rows: packets, or flows.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "burstkit/capture/artefacts.hpp"
#include "burstkit/capture/filter.hpp"
#include "burstkit/capture/flow_table.hpp"
#include "burstkit/capture/pseudo_headers.hpp"
#include "burstkit/capture/tcp_timer.hpp"

namespace burstkit::detail {

inline constexpr std::size_t kMaxRecordBytes = std::size_t{1} << 24;
inline constexpr std::int64_t kMaxStampNs = (std::int64_t{1} << 62) - 1;  // in the year 2116

struct Record {
  std::int64_t time_ns;  // within kMaxStampNs of zero
  std::uint32_t wire_length;
  LinkType link;
  Bytes frame;
  Direction direction = Direction::unknown;
  bool is_cell = false;  // so the wire length says nothing of the packet
};

// Packets left out for a reason that the user did not ask for.
struct Skipped {
  std::uint64_t without_time = 0, time_out_of_range = 0, without_ip = 0, unknown_link = 0,
                without_direction = 0, without_first_fragment = 0;
};

// How the capture differs from the wire.
struct Findings {
  std::uint64_t dropped = 0, overfull_stamps = 0, pseudo_header_bytes = 0;
  std::uint64_t offloaded = 0, largest_offloaded = 0;
  std::uint64_t inspected = 0, copies = 0;  // copies are sought in a sample of the packets
};

enum class Output { packets, packets_with_columns, flows };

struct PacketColumns {
  static constexpr std::uint16_t kNotIp = 256;

  std::uint64_t flow;  // the hash of the five-tuple; 0 if there is none
  std::uint16_t protocol;
  bool is_inbound;
};

// One collector may serve several files, so that connections and the time window span them.
class Collector {
 public:
  static constexpr std::uint32_t kLeastMtu = 576;

  explicit Collector(const PacketFilter& filter = {}, Output output = Output::packets,
                     std::size_t max_open_flows = FlowTable::kMaxOpen)
      : flows(max_open_flows),
        filter_(filter),
        output_(output),
        is_plain_(!filter.is_active() && output == Output::packets) {}

  BURSTKIT_INLINE void add(const Record& record) {
    if (++timed_packets >= plain_until_ || record.is_cell || record.link >= LinkType::wifi ||
        record.wire_length > OffloadFinder::kLargestUsualFrame) {
      return add_with_care(Record(record));  // a copy, so that the usual path needs no stack
    }
    if (may_matter(record.link, record.frame))
      follow_tcp(record.time_ns, record.link, record.frame);
    keep(record.time_ns, record.wire_length);
  }

  std::vector<std::int64_t> times_ns;
  std::vector<std::uint32_t> sizes;
  std::vector<PacketColumns> columns;
  FlowTable flows;
  std::uint64_t timed_packets = 0;
  Skipped skipped;
  Findings findings;
  TcpTimer tcp;

 private:
  static constexpr std::uint32_t kLargestCut = 1 << 19;  // the most that Linux offloads
  static constexpr std::uint64_t kPeriod = 32768;

  struct Decoded {
    std::int64_t time_ns;
    IpPacket ip;
    FiveTuple tuple;
    Direction recorded;
    bool is_made_up;
  };

  // The start, and then a run of 64 packets in every period. A copy comes soon after its original.
  BURSTKIT_INLINE bool is_in_sample() const {
    return timed_packets % kPeriod < 64 || timed_packets < 1024;
  }

  BURSTKIT_INLINE void keep(std::int64_t time_ns, std::uint32_t size) {
    times_ns.push_back(time_ns);
    sizes.push_back(size);
  }

  // The usual frames, IPv4 without options in Ethernet with at most one tag, need no decoding.
  BURSTKIT_INLINE bool may_matter(LinkType link, Bytes frame) const {
    if (link == LinkType::ethernet) {
      if (is_usual_at(14, frame)) return matters_at(14, frame);
      if (is_usual_at(18, frame) && frame.u16(12) == 0x8100) return matters_at(18, frame);
    }
    return tcp.may_matter(decode_ip(link, frame));
  }
  static BURSTKIT_INLINE bool is_usual_at(std::size_t ip, Bytes frame) {
    return frame.size() >= ip + 34 && frame.u32(ip - 2) >> 8 == (kEthertypeIpv4 << 8 | 0x45);
  }
  BURSTKIT_INLINE bool matters_at(std::size_t ip, Bytes frame) const {
    return frame.u8(ip + 9) == kProtocolTcp &&
           tcp.may_matter(frame.u8(ip + 33), frame.u32(ip + 28));
  }

  void follow_tcp(std::int64_t time_ns, LinkType link, Bytes frame) {
    const IpPacket packet = decode_ip(link, frame);
    if (tcp.may_matter(packet)) follow_tcp(time_ns, packet);
  }
  void follow_tcp(std::int64_t time_ns, const IpPacket& packet) {
    if (packet.tcp_flags() & kTcpSyn) offload_.note_syn(packet);
    tcp.follow(time_ns, packet);
  }

  void add_with_care(const Record& record) {
    if (is_plain_ && !is_in_sample()) plain_until_ = (timed_packets / kPeriod + 1) * kPeriod;
    if (!first_ns_) first_ns_ = record.time_ns;
    if (!filter_.covers(record.time_ns - *first_ns_)) return;
    const bool by_ip =
        filter_.length == Length::ip || (filter_.length == Length::by_link && record.is_cell);
    const auto [link, frame, pseudo_header] = record.link >= LinkType::wifi
                                                  ? unwrap(record.link, record.frame)
                                                  : Unwrapped{record.link, record.frame};
    if (link == LinkType::unknown && (by_ip || filter_.needs_ip() || output_ == Output::flows)) {
      ++skipped.unknown_link;
      return;
    }
    Decoded packet{
        record.time_ns, decode_ip(link, frame), {}, record.direction, is_made_up(link, frame)};
    if (packet.recorded == Direction::unknown) packet.recorded = recorded_direction(link, frame);
    if (!passes(packet)) return;
    if (by_ip && packet.ip.version == 0) {
      ++skipped.without_ip;
      return;
    }

    const auto wire_without = [&](std::size_t bytes) {
      return record.wire_length -
             static_cast<std::uint32_t>(std::min<std::size_t>(bytes, record.wire_length));
    };
    std::uint32_t ip_length = packet.ip.version == 0 ? 0 : packet.ip.length();
    if (packet.ip.version != 0 && ip_length == 0) {
      ip_length = wire_without(record.frame.size() - packet.ip.header.size());
    }
    std::uint32_t size = record.wire_length;
    if (by_ip) {
      size = ip_length;
    } else if (filter_.length == Length::link) {
      size = wire_without(pseudo_header + stand_in_excess(link, frame));
    } else {
      findings.pseudo_header_bytes += size - wire_without(pseudo_header);
    }
    cut_and_keep(packet, size, ip_length);
  }

  // Applies the filters, and follows TCP in both directions of what they keep.
  BURSTKIT_INLINE bool passes(Decoded& packet) {
    const IpPacket& ip = packet.ip;
    if (ip.version == 0) {
      if (filter_.needs_ip()) return false;
    } else if (filter_.needs_ip() || output_ != Output::packets) {
      fragments_.find(ip, packet.tuple);
      if (!filter_.matches_conversation(packet.tuple)) {
        if (ip.is_later_fragment() && filter_.lacks_only_ports(packet.tuple)) {
          ++skipped.without_first_fragment;
        }
        return false;
      }
    }
    if (is_unwanted_copy(packet)) return false;
    if (tcp.may_matter(ip)) follow_tcp(packet.time_ns, ip);
    if (packet.recorded == Direction::unknown && filter_.needs_recorded_direction()) {
      ++skipped.without_direction;
    }
    return filter_.matches_direction(packet.tuple, packet.recorded);
  }

  BURSTKIT_INLINE bool is_unwanted_copy(const Decoded& packet) {
    if (packet.ip.version == 0 || !(filter_.deduplicate || is_in_sample())) return false;
    const CopyFinder::Verdict verdict = copies_.judge(packet.time_ns, packet.ip);
    if (filter_.deduplicate) return verdict != CopyFinder::Verdict::original;
    ++findings.inspected;
    findings.copies += verdict == CopyFinder::Verdict::copy;
    return false;
  }

  // Each piece repeats the headers, as it does when a network card cuts a segment.
  BURSTKIT_INLINE void cut_and_keep(const Decoded& packet, std::uint32_t size,
                                    std::uint32_t ip_length) {
    ip_length = std::min(ip_length, size);
    if (filter_.mtu && ip_length > *filter_.mtu && ip_length <= kLargestCut) {
      const std::uint32_t headers = std::min(packet.ip.headers_length(), *filter_.mtu / 2);
      const std::uint32_t link_header = size - ip_length, room = *filter_.mtu - headers;
      for (; ip_length > *filter_.mtu; ip_length -= room, size -= room) {
        keep(packet, link_header + *filter_.mtu);
      }
    } else if (!filter_.mtu && !packet.is_made_up &&
               ip_length > OffloadFinder::kLargestUsualFrame &&
               offload_.is_offloaded(packet.ip, ip_length)) {
      ++findings.offloaded;
      findings.largest_offloaded = std::max<std::uint64_t>(findings.largest_offloaded, size);
    }
    keep(packet, size);
  }

  BURSTKIT_INLINE void keep(const Decoded& packet, std::uint32_t size) {
    if (output_ != Output::flows) keep(packet.time_ns, size);
    if (output_ != Output::packets) keep_conversation(packet, size);
  }

  void keep_conversation(const Decoded& packet, std::uint32_t size) {
    if (packet.ip.version == 0) {
      if (output_ == Output::flows) return;
      return columns.push_back({0, PacketColumns::kNotIp, packet.recorded == Direction::in});
    }
    const FiveTuple& tuple = packet.tuple;
    const std::uint64_t hash = tuple.hash();
    const bool from_client = roles_.is_from_client(tuple, hash, packet.ip.tcp_flags());
    if (output_ == Output::flows) {
      return flows.add(packet.time_ns, size, packet.ip, hash, tuple.protocol, from_client);
    }
    Direction way = filter_.direction;
    if (way == Direction::unknown) way = filter_.direction_of(tuple);
    if (way == Direction::unknown) way = packet.recorded;
    columns.push_back(
        {hash, tuple.protocol, way == Direction::unknown ? !from_client : way == Direction::in});
  }

  PacketFilter filter_;
  Output output_;
  bool is_plain_;
  std::uint64_t plain_until_ = 0;  // the next packet that is filtered or in the sample
  std::optional<std::int64_t> first_ns_;
  FragmentPorts fragments_;
  Roles roles_;
  CopyFinder copies_;
  OffloadFinder offload_;
};

}  // namespace burstkit::detail
