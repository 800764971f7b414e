// Endless fractional Gaussian noise in constant memory, any block on demand.
//
// Sums of fGn are again fGn. So each block is drawn exactly and then conditioned on the sums of its
// sixteen parts, which are values of a coarser noise made in the same way. A block keeps its exact
// law, and so do the sums across blocks; only detail finer than a part is lost at a block's edge.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/parts/tree.hpp"
#include "burstkit/random/fractional_noise.hpp"

namespace burstkit::detail {

class NestedNoise {
  static constexpr std::size_t kParts = 16;
  static constexpr std::size_t kPartSize = kBlockSize / kParts;
  static constexpr std::size_t kCoarseLevels = 3;  // the dependence spans 2^32 values

 public:
  // The latest block of each coarser noise. It saves work and changes no value.
  struct Memo {
    std::array<std::uint64_t, kCoarseLevels> blocks{UINT64_MAX, UINT64_MAX, UINT64_MAX};
    std::array<std::array<float, kBlockSize>, kCoarseLevels> values;
  };

  // The gains, and about two arrays as long as the noise's circle.
  static constexpr std::size_t kTableBytes = (kParts + 4) * kBlockSize * sizeof(float);

  explicit NestedNoise(double hurst)
      : noise_(hurst, kBlockSize),
        part_deviation_(static_cast<float>(portable::pow(kPartSize, hurst))),
        gains_(regression_on_parts(hurst)) {}

  // Writes kBlockSize values of mean 0 and variance 1.
  void fill(Key key, std::uint64_t block, Memo& memo, float* out, std::size_t level = 0) const {
    const std::uint64_t parent = block / kPartSize;
    if (level < kCoarseLevels && memo.blocks[level] != parent) {
      fill(key.child("coarser"), parent, memo, memo.values[level].data(), level + 1);
      memo.blocks[level] = parent;
    }
    alignas(32) float circle[FractionalNoise<float>::circle_for(kBlockSize)];
    noise_.sample(key.child("block", block), circle);
    if (level == kCoarseLevels) {
      std::copy_n(circle, kBlockSize, out);
    } else {
      const float* sums = &memo.values[level][block % kPartSize * kParts];
      dispatch<condition>(circle, sums, part_deviation_, gains_.data(), out);
    }
  }

 private:
  // A Gaussian sample plus the regression on what its sums miss has the conditional law.
  static BURSTKIT_INLINE void condition(const float* __restrict free, const float* sums,
                                        float part_deviation, const float* __restrict gains,
                                        float* __restrict out) {
    constexpr std::size_t kLanes = 16;
    float missing[kParts];
    for (std::size_t part = 0; part < kParts; ++part) {
      float lanes[kLanes] = {};
      for (std::size_t i = part * kPartSize; i < (part + 1) * kPartSize; i += kLanes) {
        BURSTKIT_VECTOR_LOOP
        for (std::size_t k = 0; k < kLanes; ++k) lanes[k] += free[i + k];
      }
      missing[part] = sums[part] * part_deviation;
      for (const float lane : lanes) missing[part] -= lane;
    }
    std::copy_n(free, kBlockSize, out);
    for (const float* miss = missing; miss < missing + kParts; miss += 2, gains += 2 * kBlockSize) {
      for (std::size_t i = 0; i < kBlockSize; ++i) {
        out[i] += miss[0] * gains[i] + miss[1] * gains[kBlockSize + i];
      }
    }
  }

  // Row p has each value's coefficient on the sum of part p.
  static std::vector<float> regression_on_parts(double hurst) {
    std::vector<double> powers(kBlockSize + 1);
    for (std::size_t i = 0; i <= kBlockSize; ++i) {
      powers[i] = portable::pow(static_cast<double>(i), 2 * hurst);
    }
    // Twice the covariance of value i with the sum of all before `edge`, but for a constant.
    const auto up_to = [&](std::size_t edge, std::size_t i) {
      return edge > i ? powers[edge - i] - powers[edge - i - 1]
                      : powers[i - edge] - powers[i - edge + 1];
    };
    // Each row: a sum's covariance with every value, and then with every sum.
    std::vector<std::vector<double>> rows(kParts, std::vector<double>(kBlockSize + kParts));
    for (std::size_t part = 0; part < kParts; ++part) {
      for (std::size_t i = 0; i < kBlockSize; ++i) {
        rows[part][i] = up_to((part + 1) * kPartSize, i) - up_to(part * kPartSize, i);
        rows[part][kBlockSize + i / kPartSize] += rows[part][i];
      }
    }
    // Gauss-Jordan elimination; a covariance matrix needs no pivoting.
    for (std::size_t pivot = 0; pivot < kParts; ++pivot) {
      const double diagonal = rows[pivot][kBlockSize + pivot];
      for (double& entry : rows[pivot]) entry /= diagonal;
      for (std::size_t part = 0; part < kParts; ++part) {
        const double factor = part == pivot ? 0 : rows[part][kBlockSize + pivot];
        for (std::size_t i = 0; i < kBlockSize + kParts; ++i) {
          rows[part][i] -= factor * rows[pivot][i];
        }
      }
    }
    std::vector<float> gains;
    for (const std::vector<double>& row : rows) {
      for (std::size_t i = 0; i < kBlockSize; ++i) gains.push_back(static_cast<float>(row[i]));
    }
    return gains;
  }

  FractionalNoise<float> noise_;
  float part_deviation_;
  std::vector<float> gains_;
};

}  // namespace burstkit::detail
