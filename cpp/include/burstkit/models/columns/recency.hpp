// Keys in order of their last use: the LRU stack of Mattson, Gecsei, Slutz and Traiger,
// "Evaluation techniques for storage hierarchies".
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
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

// A full stack of a fixed number of keys. The top 16 stay in their slots, and one word holds their
// order. Below them, depths up to 256, 4096 and so on each form a ring, so that a key comes up in
// one move for each ring above it. A ring's oldest key fills the hole, so within a ring the order
// is approximate.
class RecencyStack {
 public:
  explicit RecencyStack(std::uint32_t capacity) : keys_(capacity) {
    for (std::uint32_t first = kTop, i = 0; first < capacity; first *= kTop) {
      rings_[i++] = {first, std::min(first * kTop, capacity) - first, 0};
    }
  }

  // How many rings there are down to a depth.
  static std::uint32_t rings_to(std::uint32_t depth) {
    std::uint32_t rings = 0;
    for (; depth >= kTop; depth /= kTop) ++rings;
    return rings;
  }

  // Fills it with the keys from 0 up, the highest on top, and returns how many they are.
  std::uint32_t refill() {
    std::iota(keys_.rbegin(), keys_.rend(), std::uint32_t{0});
    for (Ring& ring : rings_) ring.newest = 0;
    order_ = 0xFEDCBA9876543210;
    return static_cast<std::uint32_t>(keys_.size());
  }

  // Moves the key at `depth` to the top, and returns its place there.
  std::uint32_t& lift(std::uint32_t depth, std::uint32_t rings) {
    std::uint32_t* const keys = keys_.data();
    const std::uint32_t shift = 4 * std::min(depth, kTop - 1);
    const std::uint64_t slot = order_ >> shift & 15, above = (std::uint64_t{1} << shift) - 1;
    order_ = (order_ & ~above << 4) | (order_ & above) << 4 | slot;
    if (rings == 0) return keys[slot];

    Ring& own = rings_[rings - 1];
    std::uint32_t hole = own.newest + (depth - own.first);
    hole = own.first + hole - (own.length & (0u - (hole >= own.length)));
    std::uint32_t falling = std::exchange(keys[slot], keys[hole]);
    for (std::uint32_t i = 0; i + 1 < rings; ++i) std::swap(falling, keys[rings_[i].turn()]);
    const std::uint32_t oldest = own.turn();
    keys[hole] = keys[oldest];
    keys[oldest] = falling;
    return keys[slot];
  }

 private:
  static constexpr std::uint32_t kTop = 16;

  struct Ring {
    std::uint32_t first, length, newest;

    // Makes the oldest key's place that of the newest, and returns it. A mask stands in for a
    // branch, which would often be mispredicted.
    std::uint32_t turn() { return first + (newest += (length & (0u - (newest == 0))) - 1); }
  };

  std::vector<std::uint32_t> keys_;
  std::uint64_t order_ = 0;  // four bits for the slot at each depth
  Ring rings_[4] = {};       // enough for 2^20 keys
};

}  // namespace burstkit::detail::columns
