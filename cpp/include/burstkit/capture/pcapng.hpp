// pcapng: sections of typed blocks. Each section has its own byte order and interfaces, and each
// interface its own link type, clock resolution and clock offset.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "burstkit/capture/collector.hpp"
#include "burstkit/capture/erf.hpp"
#include "burstkit/support/error.hpp"

namespace burstkit::detail {

namespace pcapng {
inline constexpr std::uint32_t kSectionHeader = 0x0a0d0d0a, kInterfaceDescription = 1,
                               kObsoletePacket = 2, kSimplePacket = 3, kInterfaceStatistics = 5,
                               kEnhancedPacket = 6, kByteOrderMagic = 0x1a2b3c4d;
inline constexpr std::uint16_t kOptionFlags = 2, kOptionResolution = 9, kOptionOffset = 14;
inline constexpr std::uint16_t kOptionDropCount = 4, kOptionInterfaceDrops = 5,
                               kOptionSystemDrops = 7;
}  // namespace pcapng

// Converts ticks of 10^-n or 2^-n seconds to nanoseconds in integers, rounding down.
class InterfaceClock {
 public:
  InterfaceClock(std::uint8_t resolution, std::int64_t offset_seconds) {
    const unsigned exponent = resolution & 127;
    const bool binary = resolution >= 128;
    require(exponent <= (binary ? 63 : 19), "an interface has an impossible clock resolution");
    require(offset_seconds > -kMaxSeconds && offset_seconds < kMaxSeconds,
            "an interface has a clock offset of more than 146 years");
    offset_ns_ = offset_seconds * static_cast<std::int64_t>(kNsPerSecond);
    if (binary) {
      shift_ = exponent;
    } else {
      for (unsigned digit = exponent; digit < 9; ++digit) multiplier_ *= 10;
      for (unsigned digit = 9; digit < exponent; ++digit) divisor_ *= 10;
    }
    max_ticks_ = kMaxStampNs / multiplier_;
  }

  std::optional<std::int64_t> nanoseconds(std::uint64_t ticks) const {
    if (shift_) {
      if (ticks >> *shift_ >= kMaxSeconds) return std::nullopt;
      ticks = from_binary(ticks, *shift_);
    } else if (divisor_ > 1) {
      ticks /= divisor_;
    }
    if (ticks > max_ticks_) return std::nullopt;
    const std::int64_t time_ns = static_cast<std::int64_t>(ticks * multiplier_) + offset_ns_;
    return time_ns <= kMaxStampNs ? std::optional(time_ns) : std::nullopt;
  }

 private:
  static constexpr std::uint64_t kNsPerSecond = 1'000'000'000;
  static constexpr std::int64_t kMaxSeconds = kMaxStampNs / kNsPerSecond;

  static std::uint64_t from_binary(std::uint64_t ticks, unsigned shift) {
    const std::uint64_t seconds = ticks >> shift, fraction = ticks - (seconds << shift);
    // fraction * 10^9 may need 93 bits, so multiply its halves apart.
    const std::uint64_t high = (fraction >> 32) * kNsPerSecond;
    const std::uint64_t low = (fraction & 0xffffffff) * kNsPerSecond;
    return seconds * kNsPerSecond +
           (shift < 32 ? low >> shift : (high + (low >> 32)) >> (shift - 32));
  }

  std::uint64_t multiplier_ = 1, divisor_ = 1, max_ticks_ = 0;
  std::optional<unsigned> shift_;
  std::int64_t offset_ns_ = 0;
};

class PcapngFormat {
 public:
  static constexpr std::size_t kMaxInterfaces = 65'536;

  // The bytes used, or 0 if `data` does not hold the whole of the next block.
  BURSTKIT_INLINE std::size_t read_record(Bytes data, Collector& collector) {
    if (data.size() < 12) return 0;
    const std::uint32_t type = data.u32(0, order_);
    if (type == pcapng::kSectionHeader) open_section(data);
    require(in_section_, "there is no pcapng section header");
    const std::uint32_t length = data.u32(4, order_);
    if (length < 12 || length % 4 != 0 || length > kMaxRecordBytes) refuse(length);
    if (data.size() < length) return 0;
    require(data.u32(length - 4, order_) == length, "a block's two length fields disagree");

    const Bytes body = data.from(8).first(length - 12);
    if (type == pcapng::kEnhancedPacket) {
      read_packet(body, body.u32(0, order_), collector);
    } else if (type == pcapng::kObsoletePacket) {
      read_packet(body, body.u16(0, order_), collector);
      const std::uint16_t drops = body.u16(2, order_);  // all ones if they were not counted
      if (drops != 0xffff) interfaces_[body.u16(0, order_)].add_drops(drops, 0, collector);
    } else if (type == pcapng::kInterfaceStatistics) {
      read_statistics(body, collector);
    } else if (type == pcapng::kSimplePacket) {
      ++collector.skipped.without_time;
    } else if (type == pcapng::kInterfaceDescription) {
      add_interface(body);
    } else if (type == pcapng::kSectionHeader) {
      require(body.u16(4, order_) == 1, "a section is not of pcapng version 1");
    }
    return length;
  }

 private:
  struct Interface {
    LinkType link;
    InterfaceClock clock;
    std::uint64_t between_packets = 0, in_statistics = 0;

    // Packets and statistics blocks may both report the same drops.
    void add_drops(std::uint64_t since_last, std::uint64_t in_all, Collector& collector) {
      const std::uint64_t known = std::max(between_packets, in_statistics);
      between_packets += since_last;
      in_statistics = std::max(in_statistics, in_all);
      collector.findings.dropped += std::max(between_packets, in_statistics) - known;
    }
  };

  static std::size_t padded(std::size_t length) { return (length + 3) / 4 * 4; }

  [[noreturn]] static void refuse(std::uint32_t length) {
    throw Error("a block claims " + std::to_string(length) +
                " bytes, which is not a multiple of 4 from 12 to the limit of " +
                std::to_string(kMaxRecordBytes));
  }

  // The value of an option; empty if it is absent.
  Bytes find_option(Bytes options, std::uint16_t wanted) const {
    while (options.size() >= 4 && options.u16(0, order_) != 0) {
      const std::size_t length = options.u16(2, order_);
      if (options.u16(0, order_) == wanted) return options.from(4).first(length);
      options = options.from(4 + padded(length));
    }
    return {};
  }

  void open_section(Bytes block) {
    order_ = block.u32(8) == pcapng::kByteOrderMagic ? ByteOrder::big : ByteOrder::little;
    require(block.u32(8, order_) == pcapng::kByteOrderMagic, "a section has no byte-order mark");
    in_section_ = true;
    interfaces_.clear();
  }

  void add_interface(Bytes body) {
    require(body.size() >= 8, "an interface block is too short");
    require(interfaces_.size() < kMaxInterfaces, "a section has more than 65536 interfaces");
    const Bytes resolution = find_option(body.from(8), pcapng::kOptionResolution);
    const Bytes offset = find_option(body.from(8), pcapng::kOptionOffset);
    const InterfaceClock clock(resolution.size() != 0 ? resolution.u8(0) : std::uint8_t{6},
                               static_cast<std::int64_t>(offset.u64(0, order_)));
    interfaces_.push_back({link_of(body.u16(0, order_)), clock});
  }

  // Some writers put all ones where they have no count.
  std::uint64_t find_count(Bytes options, std::uint16_t wanted) const {
    const std::uint64_t count = find_option(options, wanted).u64(0, order_);
    return count == ~std::uint64_t{0} ? 0 : count;
  }

  void read_statistics(Bytes body, Collector& collector) {
    const std::uint32_t index = body.u32(0, order_);
    if (index >= interfaces_.size()) return;
    const std::uint64_t drops = find_count(body.from(12), pcapng::kOptionInterfaceDrops) +
                                find_count(body.from(12), pcapng::kOptionSystemDrops);
    interfaces_[index].add_drops(0, drops, collector);
  }

  BURSTKIT_INLINE void read_packet(Bytes body, std::uint32_t index, Collector& collector) {
    const std::size_t captured = body.u32(12, order_);
    require(body.size() >= 20 && captured <= body.size() - 20, "a packet is longer than its block");
    require(index < interfaces_.size(), "a packet names an interface that was not described");
    Interface& source = interfaces_[index];
    if (source.link == LinkType::erf)
      return ErfFormat::add(body.from(20).first(captured), collector);
    const std::uint64_t ticks = std::uint64_t{body.u32(4, order_)} << 32 | body.u32(8, order_);
    const std::optional<std::int64_t> time_ns = source.clock.nanoseconds(ticks);
    if (!time_ns) {
      ++collector.skipped.time_out_of_range;
      return;
    }
    const Bytes options = body.from(20 + padded(captured));
    unsigned way = 0;
    if (options.size() != 0) {
      way = find_option(options, pcapng::kOptionFlags).u32(0, order_) & 3;
      source.add_drops(find_count(options, pcapng::kOptionDropCount), 0, collector);
    }
    collector.add({*time_ns, body.u32(16, order_), source.link, body.from(20).first(captured),
                   way == 1 ? Direction::in : (way == 2 ? Direction::out : Direction::unknown)});
  }

  ByteOrder order_ = ByteOrder::little;
  bool in_section_ = false;
  std::vector<Interface> interfaces_;
};

}  // namespace burstkit::detail
