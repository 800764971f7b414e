// Equal spans of time, and the packets and bytes counted in each.
#pragma once

#include <cstddef>
#include <cstdint>

#include "burstkit/support/error.hpp"

namespace burstkit::detail {

struct Bins {
  std::int64_t start_ns, step_ns;
  std::size_t size;
  std::int64_t* counts;
  std::int64_t* bytes;  // null if they are not wanted

  // Whether each bin is made of whole intervals of this length.
  bool hold_whole(std::int64_t interval_ns) const {
    return start_ns % interval_ns == 0 && step_ns % interval_ns == 0;
  }

  std::int64_t edge_ns(std::size_t bin) const {
    return start_ns + static_cast<std::int64_t>(bin) * step_ns;
  }

  // The number of the first such interval, and of the one after the last.
  std::uint64_t first(std::int64_t interval_ns) const { return start_ns / interval_ns; }
  std::uint64_t end(std::int64_t interval_ns) const { return edge_ns(size) / interval_ns; }

  // Adds the traffic of the interval with this number.
  void add(std::uint64_t interval, std::int64_t interval_ns, std::int64_t packets,
           double packet_bytes) const {
    const std::int64_t since_ns = static_cast<std::int64_t>(interval) * interval_ns - start_ns;
    add(static_cast<std::size_t>(since_ns / step_ns), packets, packet_bytes);
  }

  void add(std::size_t bin, std::int64_t packets, double packet_bytes) const {
    constexpr std::int64_t kMost = std::int64_t{1} << 53;
    counts[bin] += packets;
    const bool fits = bytes == nullptr || static_cast<double>(bytes[bin]) + packet_bytes <= kMost;
    require(fits && counts[bin] <= kMost, "an interval would hold more than 2^53 packets or bytes");
    if (bytes != nullptr) bytes[bin] += static_cast<std::int64_t>(packet_bytes);
  }
};

}  // namespace burstkit::detail
