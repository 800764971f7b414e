// Trees whose length is no power of two, so that one can be as long as the data.
//
// Such a tree is a crown over a row of full subtrees, its branches. At the crown's last scale only
// some nodes split, evenly spread; each of the others is one branch.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <string>

#include "burstkit/models/parameters.hpp"
#include "burstkit/models/parts/tree.hpp"

namespace burstkit::detail {

inline constexpr int kMaxCrownLevels = 8;
inline constexpr std::size_t kMaxBranches = std::size_t{1} << kMaxCrownLevels;

// The crown last grown under one key, which the next block is likely to need again.
template <class Node>
struct GrownCrown {
  std::optional<std::uint64_t> tree;
  double mean = 0;          // of the tops
  Node tops[kMaxBranches];  // of each branch
};

// A full tree has a crown of no levels, and one branch.
class CrownShape {
 public:
  CrownShape() = default;

  // Reads the "length" of a tree of `depth` scales, if it has one.
  CrownShape(const Parameters& tree, int depth) : depth_(depth) {
    if (!tree.has("length")) return;
    const std::int64_t full = std::int64_t{1} << depth;
    const auto length = tree["length"].integer<std::int64_t>(full / 2 + 1, full);
    if (length == full) return;
    levels_ = std::min(depth, kMaxCrownLevels);
    const std::int64_t branch = full >> levels_;
    tree["length"].check(length % branch == 0, "must be a multiple of " + std::to_string(branch));
    branches_ = static_cast<std::size_t>(length / branch);
  }

  int levels() const { return levels_; }
  int branch_depth() const { return depth_ - levels_; }
  std::size_t branches() const { return branches_; }

  // Split is as for expand_block, but a node must be a mean per leaf, since widths differ.
  template <class Node, class Split>
  void grow(Key key, std::uint64_t tree, Node root, const Split& split,
            GrownCrown<Node>& crown) const {
    if (crown.tree == tree) return;
    std::uint32_t words[kMaxBranches];
    RandomStream(key.child("crown", tree)).fill(words, std::size_t{1} << levels_);
    // As in a heap, node i has the children 2i and 2i + 1.
    Node nodes[2 * kMaxBranches];
    nodes[1] = root;
    for (int level = 0; level < levels_; ++level) {
      const std::size_t count = std::size_t{1} << level;
      split(depth_ - level, nodes + count, words + count, count, nodes + 2 * count);
    }
    // The random phase gives every node the same chance to split, so none has more weight.
    const int shift = levels_ - 1;
    const std::size_t last_parents = std::size_t{1} << shift;
    std::size_t reached = words[0] & (last_parents - 1);
    for (std::size_t node = last_parents; node < 2 * last_parents; ++node) {
      const std::size_t branch = reached >> shift;
      reached += branches_;
      const std::size_t splits = (reached >> shift) - branch - 1;
      crown.tops[branch] = nodes[node << splits];
      crown.tops[branch + 1] = nodes[2 * node + 1];  // if it does not split, never read
    }
    using Sum = decltype(root + root);  // wider than a narrow whole number
    const double sum = std::accumulate(crown.tops, crown.tops + branches_, Sum{});
    crown.mean = sum / static_cast<double>(branches_);
    crown.tree = tree;
  }

 private:
  int depth_ = 0, levels_ = 0;
  std::size_t branches_ = 1;
};

// The trees that a block touches, and which of its branches are theirs.
struct BranchSpan {
  BranchSpan(const CrownShape& shape, std::uint64_t block)
      : branches(shape.branch_depth(), block),
        per_tree(shape.branches()),
        first_tree(branches.first / per_tree),
        hidden(static_cast<std::size_t>(branches.first % per_tree)),
        trees((hidden + branches.count - 1) / per_tree + 1) {}

  // The block's branches before those of its tree number `tree`.
  std::size_t before(std::size_t tree) const {
    return tree == 0 ? 0 : std::min(tree * per_tree - hidden, branches.count);
  }

  // Puts that tree's tops in their places among the block's.
  template <class Node>
  void place(std::size_t tree, const GrownCrown<Node>& crown, Node* tops) const {
    const std::size_t begin = before(tree);
    std::copy_n(crown.tops + (tree == 0 ? hidden : 0), before(tree + 1) - begin, tops + begin);
  }

  TreeSpan branches;
  std::size_t per_tree;
  std::uint64_t first_tree;
  std::size_t hidden;  // the first tree's branches in earlier blocks
  std::size_t trees;
};

}  // namespace burstkit::detail
