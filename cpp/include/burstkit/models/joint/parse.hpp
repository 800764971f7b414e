// The per-packet work of fitting the joint model: cutting a trace into stretches, and measuring
// them.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/random/key.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit::detail::joint {

// Packets [first, end) were cut into [first, cut) and [cut, end).
struct Split {
  std::int64_t first, cut, end;
};

// The packet after the longest gap. Gaps count for less near the ends, which keeps the tree
// shallow, and `lean` (from -1 to 1) favours one side. Only [low, high) is considered.
inline std::int64_t best_cut(const std::int64_t* times_ns, std::int64_t first, std::int64_t end,
                             std::int64_t low, std::int64_t high, double lean) {
  const auto count = static_cast<double>(end - first);
  const double slope = 2 * lean / count;
  double best = -1, before = static_cast<double>(low - first);
  std::int64_t cut = low;
  for (std::int64_t at = low; at < high; ++at, ++before) {
    const double gap =
        static_cast<double>(times_ns[at] - times_ns[at - 1] + 1) * (1 - lean + slope * before);
    const double score = gap * gap * (before * (count - before));
    if (score > best) {
      best = score;
      cut = at;
    }
  }
  return cut;
}

// Cuts every stretch of more than `longest_uncut` packets, in O(n log n) time. Each key gives a
// different tree where gaps are of similar length.
inline std::vector<Split> parse(const std::int64_t* times_ns, std::int64_t packets,
                                std::int64_t longest_uncut, Key key) {
  constexpr int kMaxUnevenDepth = 48;
  struct Pending {
    std::int64_t first, end;
    int depth;
  };
  std::vector<Split> splits;
  std::vector<Pending> pending{{0, packets, 0}};
  while (!pending.empty()) {
    const auto [first, end, depth] = pending.back();
    pending.pop_back();
    if (end - first <= longest_uncut) continue;
    if (end - first > 4096) interruption_point();
    const std::int64_t margin = depth < kMaxUnevenDepth ? 0 : (end - first) / 4;
    const double lean = key.child("lean", splits.size()).uniform() - 0.5;
    const std::int64_t cut = best_cut(times_ns, first, end, first + 1 + margin, end - margin, lean);
    splits.push_back({first, cut, end});
    pending.push_back({cut, end, depth + 1});
    pending.push_back({first, cut, depth + 1});
  }
  return splits;
}

inline constexpr std::size_t kDrainRates = 4;
using PerRate = std::array<double, kDrainRates>;

// What a stretch alone does to an unlimited queue, in bytes.
struct Backlogs {
  PerRate peak;
  PerRate opening;  // the most by which arrivals from its start get ahead of the drain
  PerRate closing;  // left just after its last packet
};

inline Backlogs backlogs(const std::int64_t* times_ns, const std::uint32_t* sizes,
                         std::int64_t first, std::int64_t end, const PerRate& bytes_per_ns) {
  Backlogs result{};
  PerRate lowest{};
  double arrived = 0;
  for (std::int64_t at = first; at < end; ++at) {
    const auto elapsed = static_cast<double>(times_ns[at] - times_ns[first]);
    const double size = sizes[at];
    for (std::size_t k = 0; k < kDrainRates; ++k) {
      const double ahead = arrived - elapsed * bytes_per_ns[k];
      lowest[k] = std::min(lowest[k], ahead);
      result.opening[k] = std::max(result.opening[k], ahead + size);
      result.closing[k] = ahead + size - lowest[k];
      result.peak[k] = std::max(result.peak[k], result.closing[k]);
    }
    arrived += size;
  }
  return result;
}

}  // namespace burstkit::detail::joint
