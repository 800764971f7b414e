// A stable radix sort of rows by time, whose cost does not depend on how the times cluster.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "burstkit/models/generator.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

// The bits that it takes to write a value.
inline int bit_length(std::uint64_t value) {
  int bits = 0;
  for (; value != 0; value >>= 1) ++bits;
  return bits;
}

class TimeOrder {
 public:
  // A key holds a row's time above its place, so the most rows limit the span of their times.
  explicit TimeOrder(std::size_t most_rows) : row_bits_(bit_length(most_rows)) {}

  std::int64_t longest_span_ns() const { return std::int64_t{1} << (62 - row_bits_); }

  // Finds the order of rows whose times lie from `begin_ns` to `last_ns`.
  void sort(const Batch& rows, std::int64_t begin_ns, std::int64_t last_ns) {
    const std::size_t count = rows.size();
    const int bits = bit_length(static_cast<std::uint64_t>(last_ns - begin_ns));
    begin_ns_ = begin_ns;
    // Where a row is only a size, and there is room, the key carries the size itself.
    holds_sizes_ = rows.columns() == 0 && bits <= 32;
    keys_.resize(count);
    spare_.resize(count);
    std::uint64_t* const keys = keys_.data();
    const std::int64_t* const times_ns = rows.times_ns();
    const std::uint32_t* const sizes = rows.sizes();
    const int shift = time_shift();
    const auto fill = [&](const auto& low_bits) {
      for (std::size_t row = 0; row < count; ++row) {
        keys[row] = static_cast<std::uint64_t>(times_ns[row] - begin_ns) << shift | low_bits(row);
      }
    };
    holds_sizes_ ? fill([&](std::size_t row) { return sizes[row]; })
                 : fill([](std::size_t row) { return row; });
    const int widest = std::clamp(bit_length(count), 4, kMostDigitBits);
    const int passes = (bits + widest - 1) / widest;
    for (int pass = 0; pass < passes; ++pass) {
      const int low = bits * pass / passes, high = bits * (pass + 1) / passes;
      dispatch<distribute>(keys_.data(), count, shift + low, high - low, spare_.data());
      keys_.swap(spare_);
    }
  }

  // Replaces `out` with `count` of those rows in order, from the one of rank `first`.
  void take(const Batch& rows, std::size_t first, std::size_t count, Batch& out) const {
    out.resize(count);
    const std::uint64_t* const keys = keys_.data() + first;
    dispatch<unpack>(keys, count, time_shift(), begin_ns_, out.times_ns(), out.sizes());
    if (holds_sizes_) return;
    const std::uint64_t mask = (std::uint64_t{1} << row_bits_) - 1;
    const auto gather = [&](const auto* from, auto* to) {
      for (std::size_t at = 0; at < count; ++at) to[at] = from[keys[at] & mask];
    };
    gather(rows.sizes(), out.sizes());
    for (std::size_t i = 0; i < rows.columns(); ++i) gather(rows.cells(i), out.cells(i));
  }

 private:
  static constexpr int kMostDigitBits = 12;

  int time_shift() const { return holds_sizes_ ? 32 : row_bits_; }

  static BURSTKIT_INLINE void unpack(const std::uint64_t* __restrict keys, std::size_t count,
                                     int shift, std::int64_t begin_ns,
                                     std::int64_t* __restrict times_ns,
                                     std::uint32_t* __restrict sizes) {
    for (std::size_t at = 0; at < count; ++at) {
      times_ns[at] = begin_ns + static_cast<std::int64_t>(keys[at] >> shift);
      sizes[at] = static_cast<std::uint32_t>(keys[at]);
    }
  }

  static BURSTKIT_INLINE void distribute(const std::uint64_t* keys, std::size_t count, int shift,
                                         int bits, std::uint64_t* out) {
    const std::size_t digits = std::size_t{1} << bits, mask = digits - 1;
    std::uint32_t places[std::size_t{1} << kMostDigitBits];
    std::fill_n(places, digits, 0);
    for (std::size_t at = 0; at < count; ++at) ++places[keys[at] >> shift & mask];
    std::uint32_t before = 0;
    for (std::size_t digit = 0; digit < digits; ++digit) {
      before += std::exchange(places[digit], before);
    }
    for (std::size_t at = 0; at < count; ++at) out[places[keys[at] >> shift & mask]++] = keys[at];
  }

  int row_bits_;
  bool holds_sizes_ = false;
  std::int64_t begin_ns_ = 0;
  std::vector<std::uint64_t> keys_, spare_;
};

}  // namespace burstkit::detail
