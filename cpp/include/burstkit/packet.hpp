#pragma once

#include <cstdint>

namespace burstkit {

// Synthetic traffic ends here, after 146 years, which leaves room to add two times.
inline constexpr std::int64_t kMaxTimeNs = std::int64_t{1} << 62;

struct Packet {
  std::int64_t time_ns;
  std::uint32_t size;  // bytes
};

}  // namespace burstkit
