// Packets whose gaps are the leaves of a row of multiplicative trees.
//
// A node's mass is the time that its packets take, so a split cuts a span of time in two. Walking
// down by time finds any moment's block, and walking down by number finds that block's span.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "burstkit/models/generator.hpp"
#include "burstkit/models/parts/multiplicative.hpp"
#include "burstkit/models/parts/placement.hpp"
#include "burstkit/models/parts/roots.hpp"
#include "burstkit/models/parts/sizes.hpp"
#include "burstkit/packet.hpp"

namespace burstkit::detail {

class GapTreeGenerator final : public Generator {
 public:
  GapTreeGenerator(const MultiplicativeTree& tree, const RootMasses& roots,
                   const SizeDistribution& sizes, double mean_gap_ns, Key key,
                   std::int64_t start_ns)
      : tree_(tree),
        roots_(roots),
        sizes_(sizes),
        key_(key),
        top_(std::max(tree.depth() + (roots.fixed() ? 0 : RootMasses::kLevels), kBlockLevels)),
        top_ns_(std::ldexp(mean_gap_ns, top_)),
        phase_ns_(mean_gap_ns * key.child("phase").uniform()),
        block_(block_before(start_ns)) {}

  std::int64_t next(Batch& batch) override {
    const std::uint64_t block = block_++;
    const Span span = descend(block >> (top_ - kBlockLevels),
                              [block](std::uint64_t middle, double) { return block >= middle; });
    alignas(32) float gaps[kBlockSize];
    relative_gaps(block, gaps);

    // Each packet comes at the start of its gap.
    double offsets[kBlockSize], total = 0;
    for (std::size_t i = 0; i < kBlockSize; ++i) {
      offsets[i] = total;
      total += gaps[i];
    }
    const std::int64_t begin = whole_ns(span.begin_ns), end = whole_ns(span.end_ns);
    const double unit_ns = (span.end_ns - span.begin_ns) / total;
    const auto longest = static_cast<double>(end - begin);
    batch.resize(kBlockSize);
    std::int64_t* const times = batch.times_ns();
    if (longest < kIntegerBias) {
      dispatch<stamp>(offsets, unit_ns, longest, begin, times);
    } else {
      for (std::size_t i = 0; i < kBlockSize; ++i) {
        const auto offset = static_cast<std::int64_t>(std::min(offsets[i] * unit_ns, longest));
        times[i] = begin + std::min(offset, end - begin);
      }
    }
    sizes_.fill(key_.child("sizes", block), batch.sizes(), kBlockSize);
    return end;
  }

  std::uint64_t skip(std::int64_t time_ns) override {
    const std::uint64_t block = std::max(block_before(time_ns), block_);
    return (block - std::exchange(block_, block)) * kBlockSize;
  }

  Tally tally(std::int64_t time_ns) override {
    const std::uint64_t packets = skip(time_ns);
    return {packets, std::floor(sizes_.total(key_, block_, static_cast<double>(packets)))};
  }

 private:
  struct Span {
    std::uint64_t block;
    double begin_ns, end_ns;
  };

  // Rounds down as a cast does, but vectorises.
  static BURSTKIT_INLINE void stamp(const double* __restrict offsets, double unit_ns,
                                    double longest, std::int64_t begin_ns,
                                    std::int64_t* __restrict times_ns) {
    for (std::size_t i = 0; i < kBlockSize; ++i) {
      const double scaled = offsets[i] * unit_ns, offset = longest < scaled ? longest : scaled;
      const double nearest = offset + kIntegerBias;
      const auto too_late = bit_cast<std::uint64_t>(offset - (nearest - kIntegerBias)) >> 63;
      times_ns[i] = begin_ns + (bit_cast<std::int64_t>(nearest) - kIntegerBiasBits -
                                static_cast<std::int64_t>(too_late));
    }
  }

  static std::int64_t whole_ns(double time_ns) {
    return static_cast<std::int64_t>(std::min(time_ns, static_cast<double>(kMaxTimeNs)));
  }

  // From top-level node number `top` to a block. go_right(first block on the right, its time).
  template <class Choose>
  Span descend(std::uint64_t top, const Choose& go_right) const {
    Span span{top << (top_ - kBlockLevels), phase_ns_ + static_cast<double>(top) * top_ns_,
              phase_ns_ + static_cast<double>(top + 1) * top_ns_};
    for (int scale = top_; scale > kBlockLevels; --scale) {
      const std::uint64_t middle = span.block + (std::uint64_t{1} << (scale - kBlockLevels - 1));
      const double left_ns = (span.end_ns - span.begin_ns) * left_share(scale, middle);
      const double cut_ns = std::min(span.begin_ns + left_ns, span.end_ns);
      span = go_right(middle, cut_ns) ? Span{middle, cut_ns, span.end_ns}
                                      : Span{span.block, span.begin_ns, cut_ns};
    }
    return span;
  }

  double left_share(int scale, std::uint64_t middle) const {
    if (scale > tree_.depth()) {
      return roots_.left_share(key_, scale - tree_.depth(), TreeSpan(tree_.depth(), middle).first);
    }
    return tree_.left_share(scale, static_cast<std::uint32_t>(key_.child("node", middle).bits()));
  }

  // A block such that all those before it end before `time_ns`, even after rounding.
  std::uint64_t block_before(std::int64_t time_ns) const {
    const double early_ns = static_cast<double>(time_ns) * (1 - 0x1p-48) - 1;
    const auto top = static_cast<std::uint64_t>(std::max(early_ns - phase_ns_, 0.0) / top_ns_);
    return descend(top, [early_ns](std::uint64_t, double cut_ns) { return cut_ns < early_ns; })
        .block;
  }

  // The block's gaps in any unit: its span is already known.
  void relative_gaps(std::uint64_t block, float* gaps) const {
    const TreeSpan span(tree_.depth(), block);
    double masses[kBlockSize / 2];
    masses[0] = 1;
    if (span.count > 1) roots_.fill(key_, span.first, span.count, masses);
    tree_.leaves(key_, span.levels, block, masses, 1, gaps);
  }

  const MultiplicativeTree& tree_;
  const RootMasses& roots_;
  const SizeDistribution& sizes_;
  Key key_;
  int top_;  // the scale at which every node takes the same time, top_ns_
  double top_ns_;
  double phase_ns_;  // without it, every source would send a packet as each tree begins
  std::uint64_t block_;
};

}  // namespace burstkit::detail
