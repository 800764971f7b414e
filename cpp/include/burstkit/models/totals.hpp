// A run's packets and bytes in bins, without the packets wherever the model allows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/bins.hpp"
#include "burstkit/source.hpp"

namespace burstkit::detail {

// Whether such a span holds so many packets that it repays seeking, and that their bytes may be
// taken as a whole.
inline bool is_crowded(const Model& model, std::int64_t span_ns) {
  return model.packet_rate() * static_cast<double>(span_ns) / 1e9 >= 16384;
}

inline void add_totals(const ModelPtr& model, std::uint64_t seed, const Bins& bins) {
  require(bins.start_ns >= 0 && bins.start_ns <= kMaxTimeNs && bins.step_ns > 0 &&
              bins.size <= static_cast<std::uint64_t>((kMaxTimeNs - bins.start_ns) / bins.step_ns),
          "the intervals asked for reach past the limit of 146 years");
  if (bins.size == 0 || model->add_totals(Key(seed), bins)) return;

  const bool roughly = is_crowded(*model, bins.step_ns);
  Source source(model, seed, bins.start_ns);
  for (std::size_t bin = 0; bin < bins.size; ++bin) {
    const std::int64_t end_ns = bins.edge_ns(bin + 1);
    const Tally sum = bins.bytes ? source.tally(end_ns, roughly) : Tally{source.skip(end_ns), 0};
    bins.add(bin, static_cast<std::int64_t>(sum.packets), sum.bytes + 0.5);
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
