// A tree that sorts rows by their context.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/columns/context.hpp"

namespace burstkit::detail::columns {

// Every row starts in leaf 0. Split n moves to leaf n + 1 those rows of one leaf whose feature, or
// that of a neighbouring row, is above a threshold. A pass over the rows for each split is many
// times quicker than a walk for each row, since it is made of vector compares.
class ContextTree {
 public:
  static constexpr std::size_t kMaxLeaves = 256;

  ContextTree(const Parameters& parameters, Asked& asked) {
    const auto leaves = parameters["leaves"].integers<std::uint8_t>(0, kMaxLeaves - 1);
    const auto features = parameters["features"].integers<std::size_t>(0, asked.size() - 1);
    const auto shifts = parameters["shifts"].integers<int>(-1, 1);
    const auto thresholds = parameters["thresholds"].integers<std::int8_t>(INT8_MIN, INT8_MAX);
    const std::size_t count = leaves.size();
    parameters.check(count < kMaxLeaves && features.size() == count && shifts.size() == count &&
                         thresholds.size() == count,
                     "must have four lists of one length, up to 255");
    for (std::size_t i = 0; i < count; ++i) {
      splits_.push_back(
          {features[i], shifts[i], thresholds[i], leaves[i], static_cast<std::uint8_t>(i + 1)});
      asked[features[i]] = true;
    }
  }

  std::size_t leaves() const { return splits_.size() + 1; }

  // Writes kBlockRows leaves.
  void classify(const Feature* features, std::uint8_t* leaves) const {
#if BURSTKIT_HAS_AVX2
    if (use_avx2()) return classify_avx2(features, leaves);
#endif
    std::fill_n(leaves, kBlockRows, std::uint8_t{0});
    for (const Split split : splits_) {
      const std::int8_t* const codes = features[split.feature].data() + split.shift;
      for (std::size_t i = 0; i < kBlockRows; ++i) {
        const std::uint8_t moved = codes[i] > split.threshold ? split.to : leaves[i];
        leaves[i] = leaves[i] == split.from ? moved : leaves[i];
      }
    }
  }

 private:
  struct Split {
    std::size_t feature;
    int shift;
    std::int8_t threshold;
    std::uint8_t from, to;
  };

#if BURSTKIT_HAS_AVX2
  // The leaves of 256 rows stay in registers through all the splits.
  BURSTKIT_TARGET_AVX2 void classify_avx2(const Feature* features, std::uint8_t* out) const {
    for (std::size_t first = 0; first < kBlockRows; first += 256) {
      __m256i leaves[8] = {};
      for (const Split& split : splits_) {
        const std::int8_t* const codes = features[split.feature].data() + split.shift + first;
        const __m256i threshold = _mm256_set1_epi8(split.threshold);
        const __m256i from = _mm256_set1_epi8(static_cast<char>(split.from));
        const __m256i to = _mm256_set1_epi8(static_cast<char>(split.to));
        for (std::size_t i = 0; i < 8; ++i) {
          const __m256i code = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(codes) + i);
          const __m256i moves = _mm256_and_si256(_mm256_cmpeq_epi8(leaves[i], from),
                                                 _mm256_cmpgt_epi8(code, threshold));
          leaves[i] = _mm256_max_epu8(leaves[i], _mm256_and_si256(moves, to));
        }
      }
      for (std::size_t i = 0; i < 8; ++i) {
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(out + first) + i, leaves[i]);
      }
    }
  }
#endif

  std::vector<Split> splits_;
};

}  // namespace burstkit::detail::columns
