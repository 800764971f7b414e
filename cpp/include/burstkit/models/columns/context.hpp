// What is known of a row before one of its columns is drawn.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/generator.hpp"
#include "burstkit/models/parameters.hpp"
#include "burstkit/random/stream.hpp"
#include "burstkit/support/math.hpp"
#include "burstkit/support/simd.hpp"

// Before a loop of look-ups, which would otherwise spend half of its time on counting.
#if defined(__GNUC__) && !defined(__clang__)
#define BURSTKIT_UNROLLED _Pragma("GCC unroll 4")
#else
#define BURSTKIT_UNROLLED
#endif

namespace burstkit::detail::columns {

inline constexpr std::size_t kBlockRows = 1024;
inline constexpr std::size_t kShortRows = 32, kLongRows = 256;

// A code from -128 to 127 for each row of a block. The rows at its ends stand in for their missing
// neighbours.
class Feature {
 public:
  std::int8_t* data() { return padded_ + kPad; }
  const std::int8_t* data() const { return padded_ + kPad; }

  void close(std::size_t count) {
    data()[-1] = data()[0];
    data()[count] = data()[count - 1];
  }

 private:
  static constexpr std::size_t kPad = 32;  // keeps the codes aligned for vectors

  alignas(32) std::int8_t padded_[kBlockRows + 2 * kPad] = {};
};

// For each feature so far, whether any tree asks about it. The others are not worked out.
using Asked = std::vector<bool>;

// Adds features, and returns the number of the first.
inline std::size_t add_features(Asked& asked, std::size_t count) {
  asked.resize(asked.size() + count);
  return asked.size() - count;
}

// From 1 to kBlockRows rows whose columns are being drawn.
struct Block {
  RowArrays rows;
  std::size_t count;
  RandomStream& random;
  Feature* features;
  const Asked& asked;
  std::uint64_t salt;  // of the run
  double row;          // about the number of rows in the run before the block

  // Sixteen random bits for each of kBlockRows rows.
  BURSTKIT_INLINE void fill_random(std::int32_t* out) const {
    constexpr std::size_t kHalf = kBlockRows / 2;
    alignas(32) std::uint32_t words[kHalf];
    random.fill(words, kHalf);
    for (std::size_t i = 0; i < kHalf; ++i) {
      out[i] = static_cast<std::int32_t>(words[i] & 0xFFFF);
      out[kHalf + i] = static_cast<std::int32_t>(words[i] >> 16);
    }
  }
};

// Codes for values of any size: 224 over one range of logarithms, for the bulk, and 31 over the
// next, for the tail. A logarithm here is a float's leading 16 bits, which rise by 128 in an
// octave.
class LogScale {
 public:
  explicit LogScale(const Parameters& parameters) {
    const auto ends = parameters.integers<std::int16_t>(0, INT16_MAX);
    parameters.check(ends.size() == 3 && ends[0] < ends[1] && ends[1] < ends[2],
                     "must be three rising numbers");
    low_ = ends[0];
    knee_ = static_cast<std::int16_t>(ends[1] - low_);
    high_ = ends[2];
    bulk_step_ = static_cast<std::uint16_t>(256 * 224 / knee_);
    tail_step_ = static_cast<std::uint16_t>(256 * 31 / (ends[2] - ends[1]));
  }

  BURSTKIT_INLINE std::int8_t operator()(float value) const {
    const auto logarithm = static_cast<std::int16_t>(bit_cast<std::int32_t>(value) >> 16);
    const auto above = static_cast<std::int16_t>(std::min(std::max(logarithm, low_), high_) - low_);
    const std::int16_t bulk = std::min(above, knee_);
    const auto tail = static_cast<std::uint16_t>(above - bulk);
    const auto code = static_cast<std::uint16_t>(static_cast<std::uint16_t>(bulk) * bulk_step_ +
                                                 tail * tail_step_);
    return static_cast<std::int8_t>((code >> 8) - 128);
  }

 private:
  std::int16_t low_, knee_, high_;  // the knee is counted from the low end
  std::uint16_t bulk_step_, tail_step_;
};

// The first six features: the gap and the size of the row, of its short stretch of the block, and
// of its long one. A stretch has the code of its mean gap, and the mean of its sizes' codes.
class Traffic {
 public:
  // Gaps are taken back to a load of one, at which they were fitted.
  Traffic(const Parameters& parameters, Asked& asked, double load)
      : gaps_(parameters["gap_scale"]), sizes_(parameters["size_scale"]), load_(load) {
    add_features(asked, 6);
  }

  void describe(const Block& block, std::int64_t previous_ns) const {
    dispatch<describe_rows>(*this, &block, previous_ns);
  }

 private:
  static BURSTKIT_INLINE void describe_rows(Traffic traffic, const Block* block,
                                            std::int64_t previous_ns) {
    const std::size_t count = block->count;
    const std::int64_t* const times_ns = block->rows.times_ns;
    const std::uint32_t* const sizes = block->rows.sizes;
    std::int8_t* const gap_codes = block->features[0].data();
    std::int8_t* const size_codes = block->features[1].data();
    if (block->asked[0]) {
      gap_codes[0] = traffic.gap_code(times_ns[0] - previous_ns, 1);
      for (std::size_t i = 1; i < count; ++i) {
        gap_codes[i] = traffic.gap_code(times_ns[i] - times_ns[i - 1], 1);
      }
    }
    for (std::size_t i = 0; i < count; ++i) {
      size_codes[i] = traffic.sizes_(static_cast<float>(sizes[i]));
    }
    traffic.describe_stretches<kShortRows>(*block, previous_ns, 2);
    traffic.describe_stretches<kLongRows>(*block, previous_ns, 4);
    for (std::size_t i = 0; i < 6; ++i) block->features[i].close(count);
  }

  // The last stretch of a short block is filled up with its last row's size.
  template <std::size_t length>
  BURSTKIT_INLINE void describe_stretches(const Block& block, std::int64_t previous_ns,
                                          std::size_t feature) const {
    const std::size_t count = block.count;
    for (std::size_t first = 0; block.asked[feature] && first < count; first += length) {
      const std::size_t rows = std::min(length, count - first);
      const std::int64_t end_ns = block.rows.times_ns[first + rows - 1];
      std::fill_n(block.features[feature].data() + first, length,
                  gap_code(end_ns - previous_ns, 1 / static_cast<double>(rows)));
      previous_ns = end_ns;
    }
    std::int8_t* const codes = block.features[1].data();
    std::fill(codes + count, codes + kBlockRows, codes[count - 1]);
    for (std::size_t first = 0; block.asked[feature + 1] && first < count; first += length) {
      std::uint16_t sum = 0;
      BURSTKIT_VECTOR_LOOP
      for (std::size_t i = 0; i < length; ++i) {
        sum = static_cast<std::uint16_t>(sum + codes[first + i] + 128);
      }
      std::fill_n(block.features[feature + 1].data() + first, length,
                  static_cast<std::int8_t>(static_cast<int>(sum / length) - 128));
    }
  }

  // By way of a double's bits, since AVX2 cannot convert them. Gaps of over 52 days wrap around.
  BURSTKIT_INLINE std::int8_t gap_code(std::int64_t gap_ns, double share) const {
    constexpr std::uint64_t kFraction = (std::uint64_t{1} << 52) - 1;
    const auto biased =
        (static_cast<std::uint64_t>(gap_ns) & kFraction) | bit_cast<std::uint64_t>(0x1p52);
    return gaps_(static_cast<float>((bit_cast<double>(biased) - 0x1p52) * (load_ * share)));
  }

  LogScale gaps_, sizes_;
  double load_;
};

// The place of a column that a part of the model draws.
inline std::size_t place_of(const Parameters& parameter, const std::vector<Column>& columns,
                            Column::Kind kind) {
  const auto place = parameter.integer<std::size_t>(0, columns.size() - 1);
  parameter.check(columns[place].kind == kind, "names a column of another kind");
  return place;
}

}  // namespace burstkit::detail::columns
