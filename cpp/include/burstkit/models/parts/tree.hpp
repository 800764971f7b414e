// Expansion of an endless row of binary trees, one block of leaves at a time.
//
// The path from the root to a block is walked depth first with one keyed draw a node; the block is
// then expanded level by level, in cache. No state passes between blocks, so they can be made in
// any order and on any thread. The cost is one split per leaf.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "burstkit/random/key.hpp"
#include "burstkit/random/stream.hpp"

namespace burstkit::detail {

inline constexpr int kBlockLevels = 11;
inline constexpr std::size_t kBlockSize = std::size_t{1} << kBlockLevels;
inline constexpr int kMaxTreeDepth = 40;

// The trees of 2^depth leaves that a block touches: one, or several if they are small.
struct TreeSpan {
  TreeSpan(int depth, std::uint64_t block)
      : levels(std::min(depth, kBlockLevels)),
        count(kBlockSize >> levels),
        first(block * count >> (depth - levels)) {}

  int levels;  // of each tree inside the block
  std::size_t count;
  std::uint64_t first;
};

// Writes kBlockSize leaves, given the roots of TreeSpan(depth, block), which may be in `leaves`.
//
// split(scale, parents, words, count, children) turns `count` parents of 2^scale leaves each, with
// one random word each, into 2 * count children in time order. The block's kBlockSize words are
// left in `words`, for a caller that has a use for bits that its splits ignore.
template <class Node, class Split>
void expand_block(Key key, int depth, std::uint64_t block, const Node* roots, const Split& split,
                  Node* leaves, std::uint32_t* words) {
  const TreeSpan span(depth, block);
  alignas(32) Node scratch[kBlockSize];
  // The buffers take turns, starting so that the last level lands in `leaves`.
  Node* parents = span.levels % 2 == 0 ? leaves : scratch;
  Node* children = span.levels % 2 == 0 ? scratch : leaves;
  if (roots != parents) std::copy_n(roots, span.count, parents);

  for (int scale = depth; scale > kBlockLevels; --scale) {
    // Numbered by its middle block, which no other node shares.
    const int below = scale - kBlockLevels - 1;
    const std::uint64_t middle = (block >> below | 1) << below;
    const auto word = static_cast<std::uint32_t>(key.child("node", middle).bits());
    split(scale, parents, &word, std::size_t{1}, children);
    parents[0] = children[block >> below & 1];
  }

  RandomStream(key.child("block", block)).fill(words, kBlockSize);
  std::size_t count = span.count;
  for (int scale = span.levels; scale > 0; --scale, count *= 2) {
    split(scale, parents, words + count, count, children);
    std::swap(parents, children);
  }
}

template <class Node, class Split>
void expand_block(Key key, int depth, std::uint64_t block, const Node* roots, const Split& split,
                  Node* leaves) {
  alignas(32) std::uint32_t words[kBlockSize];
  expand_block(key, depth, block, roots, split, leaves, words);
}

}  // namespace burstkit::detail
