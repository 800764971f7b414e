// A binary tree that splits each mass by an independent symmetric share, with one law per scale.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "burstkit/models/parameters.hpp"
#include "burstkit/models/parts/carry.hpp"
#include "burstkit/models/parts/crown.hpp"
#include "burstkit/models/parts/roots.hpp"
#include "burstkit/models/parts/tree.hpp"
#include "burstkit/random/inverse_cdf.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

// A split that would take a child outside [least, most] stops there, which keeps mass and symmetry.
BURSTKIT_INLINE void split_masses(const float* __restrict parents, const float* __restrict shares,
                                  const std::uint32_t* __restrict words, std::size_t count,
                                  float least, float most, float* __restrict children) {
  for (std::size_t i = 0; i < count; ++i) {
    const float lower = std::max(std::max(parents[i] * shares[i], least), parents[i] - most);
    const auto lesser = bit_cast<std::uint32_t>(lower);
    const auto greater = bit_cast<std::uint32_t>(parents[i] - lower);
    const std::uint32_t swap = (lesser ^ greater) & (0u - InverseCdf::is_upper(words[i]));
    children[2 * i] = bit_cast<float>(lesser ^ swap);
    children[2 * i + 1] = bit_cast<float>(greater ^ swap);
  }
}

class MultiplicativeTree {
 public:
  using Crown = GrownCrown<float>;

  // Call before building the tables of a list of scales.
  static void reserve_scales(const Parameters& list, std::size_t scales) {
    list.check(scales >= 1 && scales <= kMaxTreeDepth, "must have from 1 to 40 scales");
    list.reserve_table(scales * InverseCdf::table_bytes());
  }

  // Adds the next coarser scale: the law of its smaller share, and its multiplier's variance.
  void add_scale(InverseCdf shares, double variance) {
    scales_.push_back(std::move(shares));
    peakedness_ *= 1 + variance;
  }

  // Call once every scale is added. Only whole_leaves() heeds the length.
  void read_length(const Parameters& parameters) { shape_ = CrownShape(parameters, depth()); }

  // Keeps every leaf within these amounts, between which the mean must lie. A tree with a crown
  // then has that mean only on average.
  void bound_leaves(double least, double most) {
    least_ = std::max(static_cast<float>(least), least_);
    most_ = static_cast<float>(most);
  }

  int depth() const { return static_cast<int>(scales_.size()); }

  // A leaf's mean square over its squared mean.
  double peakedness() const { return peakedness_; }

  // The share of the left child in one split of 2^scale leaves.
  double left_share(int scale, std::uint32_t word) const {
    const double share = scales_[scale - 1].lower_value(word);
    return InverseCdf::is_upper(word) ? 1 - share : share;
  }

  // A block's leaves, from the finest `levels` scales. Those of tree i average mean * masses[i].
  void leaves(Key key, int levels, std::uint64_t block, const double* masses, double mean,
              float* out) const {
    const TreeSpan span(levels, block);
    for (std::size_t tree = 0; tree < span.count; ++tree) {
      const float root = std::max(static_cast<float>(mean * masses[tree]), least_);
      out[tree] = root * leaves_under(levels);
    }
    expand(key, levels, block, out);
  }

  // A block's leaves as whole numbers.
  void whole_leaves(Key key, std::uint64_t block, const RootMasses& roots, double mean,
                    Crown& crown, std::int32_t* out) const {
    const BranchSpan span(shape_, block);
    double masses[kBlockSize / 2];
    roots.fill(key, span.first_tree, span.trees, masses);
    alignas(32) float amounts[kBlockSize];
    if (shape_.levels() == 0) {
      leaves(key, depth(), block, masses, mean, amounts);
    } else {
      branch_masses(key, span, masses, mean, crown, amounts);
      expand(key, shape_.branch_depth(), block, amounts);
    }
    round_with_carry(key.child("carry", block), amounts, out);
  }

 private:
  // Each child covers `width` leaves.
  void split(int scale, float width, const float* parents, const std::uint32_t* words,
             std::size_t count, float* children) const {
    alignas(32) float shares[kBlockSize / 2];
    scales_[scale - 1].lower_values(words, count, shares);
    dispatch<split_masses>(parents, shares, words, count, least_ * width, most_ * width, children);
  }

  // Turns the masses of a block's subtrees into its leaves.
  void expand(Key key, int levels, std::uint64_t block, float* nodes) const {
    const auto split_mass = [this](int scale, auto... arguments) {
      split(scale, leaves_under(scale - 1), arguments...);
    };
    expand_block(key, levels, block, nodes, split_mass, nodes);
  }

  void branch_masses(Key key, const BranchSpan& span, const double* masses, double mean,
                     Crown& crown, float* out) const {
    const auto split_mean = [this](int scale, const float* parents, const std::uint32_t* words,
                                   std::size_t count, float* children) {
      alignas(32) float doubled[kMaxBranches / 2];
      for (std::size_t i = 0; i < count; ++i) doubled[i] = 2 * parents[i];
      split(scale, 1, doubled, words, count, children);
    };
    const float width = leaves_under(shape_.branch_depth());
    for (std::size_t tree = 0; tree < span.trees; ++tree) {
      const float root = std::max(static_cast<float>(mean * masses[tree]), least_);
      shape_.grow(key, span.first_tree + tree, root, split_mean, crown);
      span.place(tree, crown, out);
      // Nodes that stayed whole count for half, which shifts the tree's total.
      const float gain = std::isinf(most_) ? static_cast<float>(root / crown.mean) : 1;
      for (std::size_t i = span.before(tree), end = span.before(tree + 1); i < end; ++i) {
        out[i] = std::max(out[i] * gain, least_) * width;
      }
    }
  }

  static float leaves_under(int scale) { return static_cast<float>(std::int64_t{1} << scale); }

  std::vector<InverseCdf> scales_;
  CrownShape shape_;
  double peakedness_ = 1;
  float least_ = 0x1p-60f;  // times the least share, still a normal number
  float most_ = std::numeric_limits<float>::infinity();
};

}  // namespace burstkit::detail
