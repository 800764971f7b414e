#include <pybind11/stl.h>

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "burstkit/queue/sweep.hpp"
#include "common.hpp"

namespace burstkit::bindings {
namespace {

using Numbers = std::vector<double>;

// Python threads may share a sweep, and offer() runs without the GIL.
class SharedSweep {
 public:
  SharedSweep(const std::vector<Link>& links, const SweepOptions& options)
      : sweep_(links, options), per_packet_(options.detail == QueueDetail::per_packet) {}

  std::optional<Array<double>> offer(const Array<std::int64_t>& times_ns,
                                     const Array<std::uint32_t>& sizes) {
    detail::require(times_ns.size() == sizes.size(), "times and sizes differ in length");
    const auto lock = claim();
    const auto count = static_cast<std::size_t>(sizes.size());
    std::optional<Array<double>> waits;
    if (per_packet_) waits.emplace(std::vector<std::size_t>{sweep_.size(), count});
    double* const rows = waits ? waits->mutable_data() : nullptr;
    {
      const LongCall call;
      sweep_.offer(times_ns.data(), sizes.data(), count, rows);
    }
    return waits;
  }

  std::vector<QueueStats> stats() {
    const auto lock = claim();
    return sweep_.stats();
  }

 private:
  std::unique_lock<std::mutex> claim() {
    std::unique_lock<std::mutex> lock(mutex_, std::try_to_lock);
    detail::require(lock.owns_lock(), "the sweep is in use by another thread");
    return lock;
  }

  FifoSweep sweep_;
  bool per_packet_;
  std::mutex mutex_;
};

std::unique_ptr<SharedSweep> make_sweep(const Numbers& rates, const Numbers& buffers,
                                        const Numbers& packet_limits, QueueDetail level,
                                        Numbers quantiles, Numbers tail_levels,
                                        std::size_t threads) {
  detail::require(rates.size() == buffers.size() && rates.size() == packet_limits.size(),
                  "rates and buffers differ in length");
  std::vector<Link> links;
  for (std::size_t index = 0; index < rates.size(); ++index) {
    links.push_back({rates[index], buffers[index], packet_limits[index]});
  }
  return std::make_unique<SharedSweep>(
      links, SweepOptions{level, {std::move(quantiles), std::move(tail_levels)}, threads});
}

}  // namespace

void bind_queue(py::module_ module) {
  py::enum_<QueueDetail>(module, "Detail")
      .value("loss", QueueDetail::loss)
      .value("summary", QueueDetail::summary)
      .value("per_packet", QueueDetail::per_packet);

  py::class_<QueueStats>(module, "Stats")
      .def_readonly("packets", &QueueStats::packets)
      .def_readonly("bytes", &QueueStats::bytes)
      .def_readonly("lost_packets", &QueueStats::lost_packets)
      .def_readonly("lost_bytes", &QueueStats::lost_bytes)
      .def_readonly("loss_ratio", &QueueStats::loss_ratio)
      .def_readonly("byte_loss_ratio", &QueueStats::byte_loss_ratio)
      .def_readonly("mean_wait", &QueueStats::mean_wait)
      .def_readonly("max_wait", &QueueStats::max_wait)
      .def_readonly("mean_queue_packets", &QueueStats::mean_queue_packets)
      .def_readonly("mean_queue_bytes", &QueueStats::mean_queue_bytes)
      .def_readonly("wait_quantiles", &QueueStats::wait_quantiles)
      .def_readonly("tail", &QueueStats::tail);

  py::class_<SharedSweep>(module, "Sweep")
      .def(py::init(&make_sweep))
      .def("offer", &SharedSweep::offer)
      .def("stats", &SharedSweep::stats);
}

}  // namespace burstkit::bindings
