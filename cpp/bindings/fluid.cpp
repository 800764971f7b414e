#include "burstkit/queue/fluid.hpp"

#include <pybind11/stl.h>

#include "common.hpp"

namespace burstkit::bindings {
namespace {

using Numbers = std::vector<double>;

std::vector<QueueStats> run(const Array<std::int64_t>& counts, const Array<std::int64_t>& bytes,
                            double interval, const Numbers& rates, const Numbers& buffers,
                            const Numbers& packet_limits, bool delays, const Numbers& quantiles,
                            const Numbers& tail_levels) {
  detail::require(counts.size() == bytes.size(), "counts and bytes differ in length");
  detail::require(rates.size() == buffers.size() && rates.size() == packet_limits.size(),
                  "rates and buffers differ in length");
  std::vector<Link> links;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    links.push_back({rates[i], buffers[i], packet_limits[i]});
  }
  const auto rows = static_cast<std::size_t>(counts.size());
  const detail::Fluid fluid(counts.data(), bytes.data(), rows, interval);
  const LongCall call;
  std::vector<QueueStats> stats = fluid.losses(links);
  for (std::size_t i = 0; delays && i < links.size(); ++i) {
    fluid.add_delays(links[i], {quantiles, tail_levels}, stats[i]);
  }
  return stats;
}

}  // namespace

void bind_fluid(py::module_ module) { module.def("run", &run); }

}  // namespace burstkit::bindings
