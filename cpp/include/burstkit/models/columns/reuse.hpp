// How soon keys come back: the depths in the LRU stack of Mattson, Gecsei, Slutz and Traiger,
// "Evaluation techniques for storage hierarchies".
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/support/interrupt.hpp"

namespace burstkit::detail::columns {

// For each use, how many other keys were used since its key last was; -1 at a key's first use.
// Keys are numbered from 0 to below `count`. A Fenwick tree counts the rows that are still their
// key's latest, in O(log n) a row.
inline void reuse_depths(const std::int64_t* keys, std::size_t count, std::int64_t* depths) {
  std::vector<std::uint32_t> latest(count), superseded(count + 1);
  for (std::size_t row = 1, repeats = 0; row <= count; ++row) {
    if (row % 65536 == 0) interruption_point();
    std::uint32_t& last = latest[static_cast<std::size_t>(keys[row - 1])];
    depths[row - 1] = -1;
    if (last != 0) {
      std::size_t superseded_since = repeats++;
      for (std::size_t at = last; at > 0; at &= at - 1) superseded_since -= superseded[at];
      depths[row - 1] = static_cast<std::int64_t>(row - 1 - last - superseded_since);
      for (std::size_t at = last; at <= count; at += at & (0 - at)) ++superseded[at];
    }
    last = static_cast<std::uint32_t>(row);
  }
}

}  // namespace burstkit::detail::columns
