// The per-packet work of fitting the joint model: cutting a trace into stretches, and measuring
// them.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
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

// Single packets, or groups of them whose bytes arrive evenly from their first time to their last.
struct Atoms {
  const std::int64_t* firsts_ns;
  const std::int64_t* lasts_ns;
  const std::int64_t* bytes_before;  // one more than there are atoms
  std::int64_t count;
};

// Of the atoms [first, end).
inline Backlogs backlogs(const Atoms& atoms, std::int64_t first, std::int64_t end,
                         const PerRate& bytes_per_ns) {
  Backlogs result{};
  PerRate lowest{};
  const auto arrive = [&](std::int64_t atoms_before, std::int64_t time_ns, const auto& note) {
    const auto elapsed = static_cast<double>(time_ns - atoms.firsts_ns[first]);
    const auto arrived =
        static_cast<double>(atoms.bytes_before[atoms_before] - atoms.bytes_before[first]);
    for (std::size_t k = 0; k < kDrainRates; ++k) note(k, arrived - elapsed * bytes_per_ns[k]);
  };
  for (std::int64_t at = first; at < end; ++at) {
    arrive(at, atoms.firsts_ns[at],
           [&](std::size_t k, double ahead) { lowest[k] = std::min(lowest[k], ahead); });
    arrive(at + 1, atoms.lasts_ns[at], [&](std::size_t k, double ahead) {
      result.opening[k] = std::max(result.opening[k], ahead);
      result.closing[k] = ahead - lowest[k];
      result.peak[k] = std::max(result.peak[k], result.closing[k]);
    });
  }
  for (double& closing : result.closing) closing = std::max(closing, 0.0);
  return result;
}

// The backlog that each atom arrives to, and the same with time reversed.
inline void backlogs_met(const Atoms& atoms, double bytes_per_ns, double* before, double* after) {
  const auto ahead = [&](std::int64_t atoms_before, std::int64_t time_ns) {
    return static_cast<double>(atoms.bytes_before[atoms_before]) -
           static_cast<double>(time_ns - atoms.firsts_ns[0]) * bytes_per_ns;
  };
  double lowest = std::numeric_limits<double>::infinity(), highest = -lowest;
  for (std::int64_t at = 0, back = atoms.count - 1; back >= 0; ++at, --back) {
    const double early = ahead(at, atoms.firsts_ns[at]);
    const double late = ahead(back + 1, atoms.lasts_ns[back]);
    before[at] = early - (lowest = std::min(lowest, early));
    after[back] = (highest = std::max(highest, late)) - late;
  }
}

}  // namespace burstkit::detail::joint
