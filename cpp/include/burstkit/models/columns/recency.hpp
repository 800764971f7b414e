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

// A full stack of a fixed number of keys. Below the top, depths up to 16, 256 and so on each form a
// ring, so that a key comes up in one move for each ring above it. A ring's oldest key fills the
// hole, so order is exact between rings and approximate within one.
class RecencyStack {
 public:
  explicit RecencyStack(std::uint32_t capacity) : keys_(capacity) {
    for (std::uint32_t first = 0, end = 1, i = 0; first < capacity; first = end, end *= kGrowth) {
      rings_[i++] = {first, std::min(end, capacity) - first, 0};
    }
  }

  // The ring that holds a depth; 0 is the top.
  static std::uint32_t ring_of(std::uint32_t depth) {
    std::uint32_t ring = 0;
    for (; depth > 0; depth /= kGrowth) ++ring;
    return ring;
  }

  // Fills it with the keys from 0 up, the highest on top, and returns how many they are.
  std::uint32_t refill() {
    std::iota(keys_.rbegin(), keys_.rend(), std::uint32_t{0});
    for (Ring& ring : rings_) ring.newest = 0;
    return static_cast<std::uint32_t>(keys_.size());
  }

  // Takes out the key at `depth`, and puts on top either it or, where `mask` is set, `other`. Masks
  // stand in for branches, which would often be mispredicted.
  std::uint32_t lift(std::uint32_t depth, std::uint32_t ring_number, std::uint32_t mask,
                     std::uint32_t other) {
    std::uint32_t* const keys = keys_.data();
    const Ring own = rings_[ring_number];
    std::uint32_t slot = own.newest + (depth - own.first);
    slot = own.first + slot - (own.length & (0u - (slot >= own.length)));
    const std::uint32_t key = (keys[slot] & ~mask) | (other & mask), oldest = own.oldest();
    rings_[ring_number].newest = oldest;
    keys[slot] = keys[own.first + oldest];
    std::uint32_t falling = keys[0];
    for (std::uint32_t i = 1; i < ring_number; ++i) {
      const Ring ring = rings_[i];
      std::swap(falling, keys[ring.first + (rings_[i].newest = ring.oldest())]);
    }
    keys[own.first + oldest] = falling;
    return keys[0] = key;
  }

 private:
  static constexpr std::uint32_t kGrowth = 16;

  struct Ring {
    std::uint32_t first, length, newest;
    std::uint32_t oldest() const { return newest - 1 + (length & (0u - (newest == 0))); }
  };

  std::vector<std::uint32_t> keys_;
  Ring rings_[6] = {};  // enough for 2^20 keys
};

}  // namespace burstkit::detail::columns
