// Turns the records of any capture format into times and sizes.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "burstkit/capture/filter.hpp"
#include "burstkit/capture/headers.hpp"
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
                without_direction = 0;
};

// One collector may serve several files, so that connections and the time window span them.
class Collector {
 public:
  explicit Collector(const PacketFilter& filter = {})
      : filter_(filter), filtering_(filter.is_active() || filter.length == Length::ip) {}

  BURSTKIT_INLINE void add(const Record& record) {
    ++timed_packets;
    if (filtering_ || record.is_cell) return add_selectively(record);
    // Decoding again for the few segments that matter lets the first result stay in registers.
    if (tcp.may_matter(decode_ip(record.link, record.frame))) {
      follow_tcp(record.time_ns, record.link, record.frame);
    }
    keep(record.time_ns, record.wire_length);
  }

  std::vector<std::int64_t> times_ns;
  std::vector<std::uint32_t> sizes;
  std::uint64_t timed_packets = 0;
  Skipped skipped;
  TcpTimer tcp;

 private:
  BURSTKIT_INLINE void keep(std::int64_t time_ns, std::uint32_t size) {
    times_ns.push_back(time_ns);
    sizes.push_back(size);
  }

  void follow_tcp(std::int64_t time_ns, LinkType link, Bytes frame) {
    tcp.follow(time_ns, decode_ip(link, frame));
  }

  void add_selectively(Record record) {
    if (!first_ns_) first_ns_ = record.time_ns;
    if (!filter_.covers(record.time_ns - *first_ns_)) return;
    const bool ip_length =
        filter_.length == Length::ip || (filter_.length == Length::by_link && record.is_cell);
    if (record.link == LinkType::unknown && (ip_length || filter_.needs_ip())) {
      ++skipped.unknown_link;
      return;
    }
    const IpPacket packet = decode_ip(record.link, record.frame);
    if (!filter_.matches_conversation(packet)) return;
    if (tcp.may_matter(packet)) tcp.follow(record.time_ns, packet);

    Direction direction = record.direction;
    if (direction == Direction::unknown) direction = recorded_direction(record.link, record.frame);
    if (direction == Direction::unknown && filter_.needs_recorded_direction()) {
      ++skipped.without_direction;
    }
    if (!filter_.matches_direction(packet, direction)) return;

    if (!ip_length) return keep(record.time_ns, record.wire_length);
    if (packet.version == 0) {
      ++skipped.without_ip;
      return;
    }
    const auto link_header = static_cast<std::uint32_t>(record.frame.size() - packet.header.size());
    const std::uint32_t rest = record.wire_length - std::min(link_header, record.wire_length);
    keep(record.time_ns, packet.length() != 0 ? packet.length() : rest);
  }

  PacketFilter filter_;
  bool filtering_;
  std::optional<std::int64_t> first_ns_;
};

}  // namespace burstkit::detail
