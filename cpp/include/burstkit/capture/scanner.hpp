// Walks a capture that arrives in blocks of any size. The caller owns files and decompression.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>

#include "burstkit/capture/erf.hpp"
#include "burstkit/capture/pcap.hpp"
#include "burstkit/capture/pcapng.hpp"

namespace burstkit::detail {

class Scanner {
 public:
  // `head` is as much of the start of the file as is at hand.
  explicit Scanner(std::string_view format, Bytes head = {}) {
    if (format == "pcapng") {
      format_ = PcapngFormat();
    } else if (format == "erf") {
      format_ = ErfFormat();
    } else {
      require(format == "pcap", "a capture's format is pcap, pcapng or erf");
      format_ = PcapFormat(PcapFormat::find_extra_header(head));
    }
  }

  // Reads every whole record and returns the bytes used. The next call starts with the rest.
  std::size_t scan(Bytes block, Collector& collector) {
    return std::visit([&](auto& format) { return walk(format, block, collector); }, format_);
  }

 private:
  template <class Format>
  std::size_t walk(Format& format, Bytes block, Collector& collector) {
    std::size_t used = 0;
    try {
      while (const std::size_t length = format.read_record(block.from(used), collector)) {
        used += length;
        block.prefetch(used + 8 * length);  // each record's place depends on a load from the last
      }
    } catch (const Error& error) {
      throw Error("at byte " + std::to_string(position_ + used) + ", " + error.what());
    }
    position_ += used;
    return used;
  }

  std::variant<PcapFormat, PcapngFormat, ErfFormat> format_;
  std::uint64_t position_ = 0;
};

}  // namespace burstkit::detail
