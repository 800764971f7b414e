// What is known of a row before one of its columns is drawn, and a tree that sorts rows by it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <vector>

#include "burstkit/models/generator.hpp"
#include "burstkit/models/parameters.hpp"
#include "burstkit/support/math.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail::columns {

inline constexpr std::size_t kBlockRows = 1024;
inline constexpr std::size_t kShortRows = 16, kLongRows = 256;
// Gap and size: of the row, and their means over its short and its long stretch of the block.
inline constexpr std::size_t kTrafficFeatures = 6;

// One value for each row of a block. The rows at its ends stand in for their missing neighbours.
class Feature {
 public:
  std::int16_t* data() { return padded_ + kPad; }
  const std::int16_t* data() const { return padded_ + kPad; }

  void close(std::size_t count) {
    data()[-1] = data()[0];
    data()[count] = data()[count - 1];
  }

 private:
  static constexpr std::size_t kPad = 16;  // keeps the values aligned for vectors

  alignas(32) std::int16_t padded_[kBlockRows + 2 * kPad] = {};
};

// A float's leading bits: a logarithm with 128 steps to the octave.
BURSTKIT_INLINE std::int16_t coarse(float value) {
  return static_cast<std::int16_t>(bit_cast<std::uint32_t>(value) >> 16);
}

// Fills the first kTrafficFeatures. Gaps are taken back to a load of one, at which they were
// fitted.
BURSTKIT_INLINE void describe_traffic(const Batch* batch, std::int64_t previous_ns, double load,
                                      Feature* features) {
  const std::size_t count = batch->size();
  const std::int64_t* const times_ns = batch->times_ns();
  const std::uint32_t* const sizes = batch->sizes();
  // By way of a double's bits, since AVX2 cannot convert them. Gaps of over 52 days wrap around.
  const auto gap = [load](std::int64_t gap_ns, double share) {
    const auto biased =
        (static_cast<std::uint64_t>(gap_ns) << 12 >> 12) | bit_cast<std::uint64_t>(0x1p52);
    return coarse(static_cast<float>((bit_cast<double>(biased) - 0x1p52) * (load * share)));
  };
  std::int16_t* const gaps = features[0].data();
  gaps[0] = gap(times_ns[0] - previous_ns, 1);
  for (std::size_t i = 1; i < count; ++i) gaps[i] = gap(times_ns[i] - times_ns[i - 1], 1);
  for (std::size_t i = 0; i < count; ++i)
    features[1].data()[i] = coarse(static_cast<float>(sizes[i]));

  const auto fill_means = [&](auto length, Feature* means) {
    for (std::size_t first = 0; first < count; first += length) {
      const std::size_t end = std::min(first + length, count);
      const std::int64_t span_ns = times_ns[end - 1] - (first ? times_ns[first - 1] : previous_ns);
      std::int64_t bytes = 0;
      for (std::size_t i = first; i < end; ++i) bytes += sizes[i];
      const double share = 1 / static_cast<double>(end - first);
      std::fill_n(means[0].data() + first, length(), gap(span_ns, share));
      std::fill_n(means[1].data() + first, length(),
                  coarse(static_cast<float>(static_cast<double>(bytes) * share)));
    }
  };
  fill_means(std::integral_constant<std::size_t, kShortRows>(), features + 2);
  fill_means(std::integral_constant<std::size_t, kLongRows>(), features + 4);
  for (std::size_t i = 0; i < kTrafficFeatures; ++i) features[i].close(count);
}

// Every row starts in leaf 0. Split n moves to leaf n + 1 those rows of one leaf whose feature, or
// that of a neighbouring row, is above a threshold. A pass over the block for each split is several
// times quicker than a walk for each row, since it is made of vector compares.
class ContextTree {
 public:
  static constexpr std::size_t kMaxLeaves = 256;

  // `features` of them are known when the tree is asked.
  ContextTree(const Parameters& parameters, std::size_t features) {
    const auto leaves = parameters["leaves"].integers<std::int16_t>(0, kMaxLeaves - 1);
    const auto asked = parameters["features"].integers<std::size_t>(0, features - 1);
    const auto shifts = parameters["shifts"].integers<int>(-1, 1);
    const auto thresholds = parameters["thresholds"].integers<std::int16_t>(0, INT16_MAX);
    const std::size_t count = leaves.size();
    parameters.check(count < kMaxLeaves && asked.size() == count && shifts.size() == count &&
                         thresholds.size() == count,
                     "must have four lists of one length, up to 255");
    for (std::size_t i = 0; i < count; ++i) {
      splits_.push_back({asked[i], shifts[i], leaves[i], thresholds[i]});
    }
  }

  std::size_t leaves() const { return splits_.size() + 1; }

  // Writes kBlockRows leaves.
  void classify(const Feature* features, std::int16_t* leaves) const {
    std::fill_n(leaves, kBlockRows, std::int16_t{0});
    std::int16_t added = 0;
    for (const Split& split : splits_) {
      dispatch<apply>(features[split.feature].data() + split.shift, split.threshold, split.leaf,
                      ++added, leaves);
    }
  }

 private:
  struct Split {
    std::size_t feature;
    int shift;
    std::int16_t leaf, threshold;
  };

  static BURSTKIT_INLINE void apply(const std::int16_t* values, std::int16_t threshold,
                                    std::int16_t leaf, std::int16_t added, std::int16_t* leaves) {
    BURSTKIT_VECTOR_LOOP
    for (std::size_t i = 0; i < kBlockRows; ++i) {
      const std::int16_t own = leaves[i] == leaf ? added : 0;
      const std::int16_t moved = values[i] > threshold ? own : 0;
      leaves[i] = std::max(leaves[i], moved);
    }
  }

  std::vector<Split> splits_;
};

// The place of the column that a part of the model draws.
inline std::size_t place_of(const Parameters& parameters, const std::vector<Column>& columns,
                            Column::Kind kind) {
  const auto place = parameters["column"].integer<std::size_t>(0, columns.size() - 1);
  parameters["column"].check(columns[place].kind == kind, "names a column of another kind");
  return place;
}

}  // namespace burstkit::detail::columns
