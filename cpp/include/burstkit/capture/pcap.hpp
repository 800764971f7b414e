// Classic pcap: a 24-byte file header, then a short header before each frame.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <string>

#include "burstkit/capture/collector.hpp"
#include "burstkit/capture/erf.hpp"
#include "burstkit/support/error.hpp"

namespace burstkit::detail {

inline constexpr std::uint32_t kPcapMagicUs = 0xa1b2c3d4, kPcapMagicNs = 0xa1b23c4d;

class PcapFormat {
 public:
  explicit PcapFormat(std::size_t extra_header = 0) : extra_header_(extra_header) {}

  // Nokia's and Red Hat's variants lengthen each record's header and keep the magic number. Gives
  // the bytes that they add, from the first records of a file.
  static std::size_t find_extra_header(Bytes head) {
    if (!is_magic(head.u32(0, order_of(head)))) return 0;
    for (const std::size_t extra : {0u, 4u, 8u}) {
      PcapFormat format(extra);
      const std::size_t used = format.read_file_header(head);
      if (used != 0 && format.is_chain(head.from(used))) return extra;
    }
    return 0;
  }

  // The bytes used, or 0 if `data` does not hold the whole of the next record.
  BURSTKIT_INLINE std::size_t read_record(Bytes data, Collector& collector) {
    // The constant bound lets the compiler drop those of each field.
    if (data.size() < 16 || data.size() < record_header_) return 0;
    const std::uint32_t seconds = data.u32(0, order_), fraction = data.u32(4, order_);
    // Files joined with cat have a file header where a record would be.
    if (magic_ == 0 ||
        (seconds == magic_ && data.u16(4, order_) == 2 && data.u16(6, order_) == 4)) {
      return read_file_header(data);
    }
    const std::uint32_t captured = data.u32(8, order_), wire_length = data.u32(12, order_);
    if (captured > max_captured_) refuse(captured);
    if (data.size() - record_header_ < captured) return 0;
    if ((seconds | fraction | captured | wire_length) == 0) {  // the zeros that a crash leaves
      ++collector.skipped.without_time;
    } else if (link_ == LinkType::erf) {
      ErfFormat::add(data.from(record_header_).first(captured), collector);
    } else {
      if (fraction * tick_ns_ > kSecond) ++collector.findings.overfull_stamps;
      const std::int64_t time_ns = seconds * kSecond + fraction * tick_ns_;
      collector.add({time_ns, wire_length, link_, data.from(record_header_).first(captured)});
    }
    return record_header_ + captured;
  }

 private:
  static constexpr std::uint32_t kMagicPatched = 0xa1b2cd34;  // Kuznetzov's, with longer headers
  static constexpr std::int64_t kSecond = 1'000'000'000;

  static ByteOrder order_of(Bytes file) {
    return file.u8(0) == 0xa1 ? ByteOrder::big : ByteOrder::little;
  }
  static bool is_magic(std::uint32_t word) {
    return word == kPcapMagicUs || word == kPcapMagicNs || word == kMagicPatched;
  }

  // Whether the first records follow one another and could all be true.
  bool is_chain(Bytes data) const {
    constexpr std::int64_t kYear = 365 * 86'400;
    const std::int64_t first_seconds = data.u32(0, order_);
    int records = 0;
    for (; records < 16 && data.size() >= record_header_; ++records) {
      const std::uint32_t captured = data.u32(8, order_), wire_length = data.u32(12, order_);
      if (data.u32(4, order_) * tick_ns_ > kSecond || wire_length == 0 || captured > wire_length ||
          captured > max_captured_ || std::abs(data.u32(0, order_) - first_seconds) > kYear) {
        return false;
      }
      data = data.from(record_header_ + captured);
    }
    return records > 1 || extra_header_ == 0;
  }

  std::size_t read_file_header(Bytes data) {
    constexpr std::size_t kLength = 24, kUsualLimit = 262'144;
    if (data.size() < kLength) return 0;
    order_ = order_of(data);
    const std::uint32_t magic = data.u32(0, order_);
    require(is_magic(magic), "there is no pcap file header");
    magic_ = magic;
    tick_ns_ = magic == kPcapMagicNs ? 1 : 1000;
    record_header_ = (magic == kMagicPatched ? 24 : 16) + extra_header_;
    // Writers do exceed a small snap length that they declare.
    max_captured_ = std::clamp<std::size_t>(data.u32(16, order_), kUsualLimit, kMaxRecordBytes);
    link_ = link_of(data.u32(20, order_) & 0xffff);
    return kLength;
  }

  [[noreturn]] void refuse(std::uint32_t captured) const {
    throw Error("a record claims " + std::to_string(captured) + " bytes, and the limit is " +
                std::to_string(max_captured_));
  }

  ByteOrder order_ = ByteOrder::little;
  std::uint32_t magic_ = 0;
  std::int64_t tick_ns_ = 1000;
  std::size_t record_header_ = 16, max_captured_ = 0, extra_header_;
  LinkType link_ = LinkType::unknown;
};

}  // namespace burstkit::detail
