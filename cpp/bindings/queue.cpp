#include <pybind11/stl.h>

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "buffers.hpp"
#include "burstkit/queue/overflows.hpp"
#include "burstkit/queue/sampled.hpp"
#include "burstkit/queue/servers.hpp"
#include "burstkit/queue/sweep.hpp"
#include "common.hpp"

namespace burstkit::bindings {
namespace {

using Numbers = std::vector<double>;

// Many pools fed with the same requests, as a FifoSweep is with packets.
class PoolSweep {
 public:
  PoolSweep(const std::vector<Service>& services, const Numbers& quantiles, std::size_t threads)
      : threads_(threads) {
    for (const Service& service : services) pools_.emplace_back(service, quantiles);
  }

  std::size_t size() const { return pools_.size(); }

  void offer(const std::int64_t* times_ns, const double* work, const std::uint32_t* sizes,
             std::size_t count, double* waits) {
    detail::parallel_for(size(), threads_, [&](std::size_t pool, std::size_t) {
      pools_[pool].offer(times_ns, work, sizes, count, waits ? waits + pool * count : nullptr);
    });
  }

  std::vector<QueueStats> stats() const {
    std::vector<QueueStats> all;
    for (const ServerPool& pool : pools_) all.push_back(pool.stats());
    return all;
  }

 private:
  std::vector<ServerPool> pools_;
  std::size_t threads_;
};

// Python threads may share a sweep, and offer() runs without the GIL.
template <class Sweep>
class Shared {
 public:
  Shared(Sweep sweep, bool per_packet) : sweep_(std::move(sweep)), per_packet_(per_packet) {}

  template <class... Values>
  std::optional<Array<double>> offer(const Array<std::int64_t>& times_ns,
                                     const Array<Values>&... columns) {
    detail::require(((columns.size() == times_ns.size()) && ...), "the arrays differ in length");
    const auto lock = claim();
    const auto count = static_cast<std::size_t>(times_ns.size());
    std::optional<Array<double>> waits;
    if (per_packet_) waits.emplace(std::vector<std::size_t>{sweep_.size(), count});
    double* const rows = waits ? waits->mutable_data() : nullptr;
    {
      const LongCall call;
      sweep_.offer(times_ns.data(), columns.data()..., count, rows);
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

  Sweep sweep_;
  bool per_packet_;
  std::mutex mutex_;
};

std::vector<Link> links_of(const Numbers& rates, const Numbers& buffers,
                           const Numbers& packet_limits) {
  detail::require(rates.size() == buffers.size() && rates.size() == packet_limits.size(),
                  "rates and buffers differ in length");
  std::vector<Link> links;
  for (std::size_t index = 0; index < rates.size(); ++index) {
    links.push_back({rates[index], buffers[index], packet_limits[index]});
  }
  return links;
}

auto make_sweep(const Numbers& rates, const Numbers& buffers, const Numbers& packet_limits,
                QueueDetail level, Numbers quantiles, Numbers tail_levels, std::size_t threads,
                bool loss_episodes) {
  const QueueProbes probes{std::move(quantiles), std::move(tail_levels), loss_episodes};
  return std::make_unique<Shared<FifoSweep>>(
      FifoSweep(links_of(rates, buffers, packet_limits), {level, probes, threads}),
      level == QueueDetail::per_packet);
}

auto make_pools(const std::vector<std::size_t>& servers, const Numbers& speeds,
                const Numbers& places, double deadline, bool per_packet, const Numbers& quantiles,
                std::size_t threads) {
  detail::require(servers.size() == speeds.size() && servers.size() == places.size(),
                  "servers, speeds and places differ in length");
  std::vector<Service> services;
  for (std::size_t index = 0; index < servers.size(); ++index) {
    services.push_back({servers[index], speeds[index], places[index], deadline});
  }
  return std::make_unique<Shared<PoolSweep>>(PoolSweep(services, quantiles, threads), per_packet);
}

// The end, packets, weight and fluid of each piece.
using Pieces = std::tuple<Array<std::int64_t>, Array<std::int64_t>, Array<double>, Array<double>>;

detail::SampledRun sampled_run(const Pieces& pieces, const Array<std::int64_t>& times_ns,
                               py::ssize_t amounts) {
  const auto& [ends_ns, packets, weights, fluids] = pieces;
  detail::SampledRun run{times_ns.data(), {}};
  std::int64_t left = std::min(times_ns.size(), amounts);
  for (py::ssize_t index = 0; index < ends_ns.size(); ++index) {
    const std::int64_t count = packets.at(index);
    detail::require(count >= 0 && count <= left, "the pieces hold more than the sample");
    left -= count;
    run.pieces.push_back(
        {ends_ns.at(index), static_cast<std::size_t>(count), weights.at(index), fluids.at(index)});
  }
  return run;
}

Numbers missed_on_links(const Pieces& pieces, const Array<std::int64_t>& times_ns,
                        const Array<std::uint32_t>& sizes, const Numbers& rates,
                        const Numbers& buffers, double deadline) {
  const detail::SampledRun run = sampled_run(pieces, times_ns, sizes.size());
  const auto links = links_of(rates, buffers, Numbers(rates.size(), kUnlimited));
  const LongCall call;
  return detail::missed_on_links(run, sizes.data(), links, deadline);
}

double missed_on_servers(const Pieces& pieces, const Array<std::int64_t>& times_ns,
                         const Array<double>& work, std::size_t servers, double deadline) {
  const detail::SampledRun run = sampled_run(pieces, times_ns, work.size());
  const LongCall call;
  return detail::missed_on_servers(run, work.data(), servers, deadline);
}

}  // namespace

void bind_queue(py::module_ module) {
  using namespace py::literals;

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
      .def_readonly("tail", &QueueStats::tail)
      .def_readonly("duration", &QueueStats::duration)
      .def_readonly("utilization", &QueueStats::utilization)
      .def_readonly("late_packets", &QueueStats::late_packets)
      .def_readonly("loss_episodes", &QueueStats::loss_episodes)
      .def_readonly("resolved_quantile", &QueueStats::resolved_quantile);

  py::class_<Shared<FifoSweep>>(module, "Sweep")
      .def(py::init(&make_sweep), "rates"_a, "buffers"_a, "packet_limits"_a, "detail"_a,
           "quantiles"_a, "tail_levels"_a, "threads"_a, "loss_episodes"_a = false)
      .def("offer", &Shared<FifoSweep>::offer<std::uint32_t>)
      .def("stats", &Shared<FifoSweep>::stats);

  py::class_<Shared<PoolSweep>>(module, "PoolSweep")
      .def(py::init(&make_pools))
      .def("offer", &Shared<PoolSweep>::offer<double, std::uint32_t>)
      .def("stats", &Shared<PoolSweep>::stats);

  using detail::Overflows;
  py::class_<Overflows>(module, "Overflows")
      .def(py::init<double, std::size_t>())
      .def("offer",
           [](Overflows& self, const Array<std::int64_t>& times_ns,
              const Array<std::uint32_t>& sizes) {
             detail::require(sizes.size() == times_ns.size(), "the arrays differ in length");
             const LongCall call;
             self.offer(times_ns.data(), sizes.data(), static_cast<std::size_t>(sizes.size()));
           })
      .def("kept",
           [](const Overflows& self) {
             return std::pair(copy_of(self.times_ns()), copy_of(self.sizes()));
           })
      .def_property_readonly("floor", &Overflows::floor_bytes)
      .def_property_readonly("offered", [](const Overflows& self) {
        const detail::Offered& all = self.offered();
        return std::tuple(all.packets, all.bytes, all.last_ns - all.first_ns);
      });

  module.attr("ENOUGH_EPISODES") = kEnoughEpisodes;
  module.attr("MAX_SERVERS") = kMaxServers;
  module.def("missed_on_links", &missed_on_links);
  module.def("missed_on_servers", &missed_on_servers);
}

}  // namespace burstkit::bindings
