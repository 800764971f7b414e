// Endace's Extensible Record Format: no file header, and a 16-byte header before each frame.
#pragma once

#include <cstdint>

#include "burstkit/capture/collector.hpp"
#include "burstkit/support/error.hpp"

namespace burstkit::detail {

class ErfFormat {
 public:
  // The bytes used, or 0 if `data` does not hold the whole of the next record.
  BURSTKIT_INLINE std::size_t read_record(Bytes data, Collector& collector) const {
    if (data.size() < kHeaderLength) return 0;
    require(has_valid_header(data), "a record has no valid ERF type and length");
    const std::size_t length = data.u16(10);
    if (data.size() < length) return 0;
    add(data.first(length), collector);
    return length;
  }

  // Also for the ERF records that pcap and pcapng carry as frames, perhaps cut short.
  static void add(Bytes record, Collector& collector) {
    require(record.size() >= kHeaderLength, "an ERF record is cut inside its header");
    const Payload payload = payload_of(record.u8(8) & 127);
    if (!payload.is_packet) return;
    if (counts_losses(record.u8(8) & 127)) collector.findings.dropped += record.u16(12);
    Bytes frame = record.from(kHeaderLength);
    for (bool extended = record.u8(8) >= 128; extended; frame = frame.from(8)) {
      extended = frame.u8(0) >= 128;
    }
    // Seconds in 32.32 fixed point.
    const std::uint64_t stamp = record.u64(0, ByteOrder::little), ns = 1'000'000'000;
    const std::uint64_t time_ns =
        (stamp >> 32) * ns + (((stamp & 0xffffffff) * ns + (1u << 31)) >> 32);
    collector.add({static_cast<std::int64_t>(time_ns), record.u16(14), payload.link,
                   frame.from(payload.offset), Direction::unknown, payload.is_cell});
  }

  // ERF has no magic number, so look for a chain of valid headers whose times are close.
  static bool is_plausible(Bytes data) {
    constexpr std::int64_t kYear = 365 * 86'400, kIn1990 = 20 * kYear;
    std::int64_t previous = 0;
    int records = 0;
    for (; records < 16 && data.size() >= kHeaderLength; data = data.from(data.u16(10))) {
      if (!has_valid_header(data)) return false;
      if ((data.u8(8) & 127) == kPadding) continue;
      const std::int64_t seconds = data.u32(4, ByteOrder::little);
      if (records > 0 && (seconds > previous + kYear || seconds < previous - kYear)) {
        return records > 2;
      }
      if (records == 0 && data.u16(10) > data.size()) return false;
      previous = seconds;
      ++records;
    }
    return records > 1 || previous > kIn1990;
  }

 private:
  static constexpr std::size_t kHeaderLength = 16;
  static constexpr unsigned kLastType = 29, kPadding = 48;

  struct Payload {
    LinkType link = LinkType::unknown;
    std::size_t offset = 0;
    bool is_cell = false, is_packet = true;
  };

  static bool has_valid_header(Bytes data) {
    const unsigned type = data.u8(8) & 127;
    return ((type >= 1 && type <= kLastType) || type == kPadding) && data.u16(10) >= kHeaderLength;
  }

  // The other types keep a filter's colour in that field.
  static bool counts_losses(unsigned type) {
    return type <= 9 || type == 12 || type == 18 || (type >= 21 && type <= 25);
  }

  static Payload payload_of(unsigned type) {
    switch (type) {
      case 2:  // Ethernet, plain and coloured, after two bytes of padding
      case 11:
      case 16:
      case 20:
        return {LinkType::ethernet, 2};
      case 1:  // packet over SONET
      case 10:
      case 15:
      case 19:
        return {LinkType::hdlc};
      case 5:  // multi-channel HDLC
      case 17:
        return {LinkType::hdlc, 4};
      case 3:  // an ATM cell
        return {LinkType::atm, 0, true};
      case 7:  // a multi-channel ATM cell
        return {LinkType::atm, 4, true};
      case 4:  // an AAL5 frame
        return {LinkType::atm};
      case 9:  // a multi-channel AAL5 frame
        return {LinkType::atm, 4};
      case 22:
      case 23:
        return {LinkType::raw_ip};
      case 13:  // counters and metadata
      case 14:
      case 27:
      case kPadding:
        return {LinkType::unknown, 0, false, false};
      default:
        return {};
    }
  }
};

}  // namespace burstkit::detail
