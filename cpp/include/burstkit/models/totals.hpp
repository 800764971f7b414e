// A run's packets and bytes in bins, without the packets wherever the model allows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "burstkit/models/bins.hpp"
#include "burstkit/source.hpp"

namespace burstkit::detail {

inline void add_totals(const ModelPtr& model, std::uint64_t seed, const Bins& bins) {
  require(bins.start_ns >= 0 && bins.start_ns <= kMaxTimeNs && bins.step_ns > 0 &&
              bins.size <= static_cast<std::uint64_t>((kMaxTimeNs - bins.start_ns) / bins.step_ns),
          "the intervals asked for reach past the limit of 146 years");
  if (bins.size == 0 || model->add_totals(Key(seed), bins)) return;

  constexpr std::size_t kPackets = 1024;
  std::int64_t times_ns[kPackets];
  std::uint32_t sizes[kPackets];
  Source source(model, seed, bins.start_ns);
  for (std::size_t bin = 0; bin < bins.size; ++bin) {
    if (bins.bytes == nullptr) {
      bins.add(bin, static_cast<std::int64_t>(source.skip(bins.edge_ns(bin + 1))), 0);
      continue;
    }
    for (std::size_t count = kPackets; count == kPackets;) {
      count = source.read(times_ns, sizes, kPackets, bins.edge_ns(bin + 1));
      const std::uint64_t bytes = std::accumulate(sizes, sizes + count, std::uint64_t{0});
      bins.add(bin, static_cast<std::int64_t>(count), static_cast<double>(bytes));
    }
  }
}

inline void fill_outline(const ModelPtr& model, std::uint64_t seed, Outline& outline) {
  const std::vector<std::int64_t>& edges_ns = outline.edges_ns;
  require(!edges_ns.empty() && std::is_sorted(edges_ns.begin(), edges_ns.end()) &&
              edges_ns.front() >= 0 && edges_ns.back() <= kMaxTimeNs,
          "an outline's edges must be in order, from 0 to 146 years");
  outline.counts.assign(edges_ns.size() - 1, 0);
  if (model->add_outline(Key(seed), outline)) return;
  Source source(model, seed, edges_ns.front());
  for (std::size_t cell = 0; cell < outline.counts.size(); ++cell) {
    outline.counts[cell] = source.skip(edges_ns[cell + 1]);
  }
}

}  // namespace burstkit::detail
