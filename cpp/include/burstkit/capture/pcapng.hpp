// pcapng: sections of typed blocks. Each section has its own byte order and interfaces, and each
// interface its own link type, clock resolution and clock offset.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "burstkit/capture/collector.hpp"
#include "burstkit/capture/erf.hpp"
#include "burstkit/support/error.hpp"

namespace burstkit::detail {

namespace pcapng {
inline constexpr std::uint32_t section_header = 0x0a0d0d0a, interface_description = 1,
                               obsolete_packet = 2, simple_packet = 3, enhanced_packet = 6,
                               byte_order_magic = 0x1a2b3c4d;
inline constexpr std::uint16_t option_flags = 2, option_resolution = 9, option_offset = 14;
}  // namespace pcapng

// Converts ticks of 10^-n or 2^-n seconds to nanoseconds in integers, rounding down.
class InterfaceClock {
 public:
  InterfaceClock(std::uint8_t resolution, std::int64_t offset_seconds) {
    const unsigned exponent = resolution & 127;
    const bool binary = resolution >= 128;
    require(exponent <= (binary ? 63 : 19), "an interface has an impossible clock resolution");
    require(offset_seconds > -max_seconds && offset_seconds < max_seconds,
            "an interface has a clock offset of more than 146 years");
    offset_ns_ = offset_seconds * static_cast<std::int64_t>(ns_per_second);
    if (binary) {
      shift_ = exponent;
    } else {
      for (unsigned digit = exponent; digit < 9; ++digit) multiplier_ *= 10;
      for (unsigned digit = 9; digit < exponent; ++digit) divisor_ *= 10;
    }
    max_ticks_ = max_stamp_ns / multiplier_;
  }

  std::optional<std::int64_t> nanoseconds(std::uint64_t ticks) const {
    if (shift_) {
      if (ticks >> *shift_ >= max_seconds) return std::nullopt;
      ticks = from_binary(ticks, *shift_);
    } else if (divisor_ > 1) {
      ticks /= divisor_;
    }
    if (ticks > max_ticks_) return std::nullopt;
    const std::int64_t time_ns = static_cast<std::int64_t>(ticks * multiplier_) + offset_ns_;
    return time_ns <= max_stamp_ns ? std::optional(time_ns) : std::nullopt;
  }

 private:
  static constexpr std::uint64_t ns_per_second = 1'000'000'000;
  static constexpr std::int64_t max_seconds = max_stamp_ns / ns_per_second;

  static std::uint64_t from_binary(std::uint64_t ticks, unsigned shift) {
    const std::uint64_t seconds = ticks >> shift, fraction = ticks - (seconds << shift);
    // fraction * 10^9 may need 93 bits, so multiply its halves apart.
    const std::uint64_t high = (fraction >> 32) * ns_per_second;
    const std::uint64_t low = (fraction & 0xffffffff) * ns_per_second;
    return seconds * ns_per_second +
           (shift < 32 ? low >> shift : (high + (low >> 32)) >> (shift - 32));
  }

  std::uint64_t multiplier_ = 1, divisor_ = 1, max_ticks_ = 0;
  std::optional<unsigned> shift_;
  std::int64_t offset_ns_ = 0;
};

class PcapngFormat {
 public:
  static constexpr std::size_t max_interfaces = 65'536;

  // The bytes used, or 0 if `data` does not hold the whole of the next block.
  BURSTKIT_INLINE std::size_t read_record(Bytes data, Collector& collector) {
    if (data.size() < 12) return 0;
    const std::uint32_t type = data.u32(0, order_);
    if (type == pcapng::section_header) open_section(data);
    require(in_section_, "there is no pcapng section header");
    const std::uint32_t length = data.u32(4, order_);
    if (length < 12 || length % 4 != 0 || length > max_record_bytes) refuse(length);
    if (data.size() < length) return 0;
    require(data.u32(length - 4, order_) == length, "a block's two length fields disagree");

    const Bytes body = data.from(8).first(length - 12);
    if (type == pcapng::enhanced_packet) {
      read_packet(body, body.u32(0, order_), collector);
    } else if (type == pcapng::obsolete_packet) {
      read_packet(body, body.u16(0, order_), collector);
    } else if (type == pcapng::simple_packet) {
      ++collector.skipped.without_time;
    } else if (type == pcapng::interface_description) {
      add_interface(body);
    } else if (type == pcapng::section_header) {
      require(body.u16(4, order_) == 1, "a section is not of pcapng version 1");
    }
    return length;
  }

 private:
  struct Interface {
    Link link;
    InterfaceClock clock;
  };

  static std::size_t padded(std::size_t length) { return (length + 3) / 4 * 4; }

  [[noreturn]] static void refuse(std::uint32_t length) {
    throw Error("a block claims " + std::to_string(length) +
                " bytes, which is not a multiple of 4 from 12 to the limit of " +
                std::to_string(max_record_bytes));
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
    order_ = block.u32(8) == pcapng::byte_order_magic ? ByteOrder::big : ByteOrder::little;
    require(block.u32(8, order_) == pcapng::byte_order_magic, "a section has no byte-order mark");
    in_section_ = true;
    interfaces_.clear();
  }

  void add_interface(Bytes body) {
    require(body.size() >= 8, "an interface block is too short");
    require(interfaces_.size() < max_interfaces, "a section has more than 65536 interfaces");
    const Bytes resolution = find_option(body.from(8), pcapng::option_resolution);
    const Bytes offset = find_option(body.from(8), pcapng::option_offset);
    const InterfaceClock clock(resolution.size() != 0 ? resolution.u8(0) : std::uint8_t{6},
                               static_cast<std::int64_t>(offset.u64(0, order_)));
    interfaces_.push_back({link_of(body.u16(0, order_)), clock});
  }

  BURSTKIT_INLINE void read_packet(Bytes body, std::uint32_t index, Collector& collector) const {
    const std::size_t captured = body.u32(12, order_);
    require(body.size() >= 20 && captured <= body.size() - 20, "a packet is longer than its block");
    require(index < interfaces_.size(), "a packet names an interface that was not described");
    const Interface& source = interfaces_[index];
    if (source.link == Link::erf) return ErfFormat::add(body.from(20).first(captured), collector);
    const std::uint64_t ticks = std::uint64_t{body.u32(4, order_)} << 32 | body.u32(8, order_);
    const std::optional<std::int64_t> time_ns = source.clock.nanoseconds(ticks);
    if (!time_ns) {
      ++collector.skipped.time_out_of_range;
      return;
    }
    const Bytes options = body.from(20 + padded(captured));
    const unsigned way = find_option(options, pcapng::option_flags).u32(0, order_) & 3;
    collector.add({*time_ns, body.u32(16, order_), source.link, body.from(20).first(captured),
                   way == 1 ? Direction::in : (way == 2 ? Direction::out : Direction::unknown)});
  }

  ByteOrder order_ = ByteOrder::little;
  bool in_section_ = false;
  std::vector<Interface> interfaces_;
};

}  // namespace burstkit::detail
