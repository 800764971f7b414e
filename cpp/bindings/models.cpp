#include <pybind11/stl.h>

#include <mutex>
#include <optional>

#include "burstkit/models/columns/reuse.hpp"
#include "burstkit/models/synthesis.hpp"
#include "burstkit/models/totals.hpp"
#include "burstkit/phase.hpp"
#include "burstkit/source.hpp"
#include "common.hpp"
#include "registry.hpp"
#include "values.hpp"

namespace burstkit::bindings {
namespace {

struct Engine {
  ModelPtr model;
};

// Two Python threads may call one source once the GIL is released.
struct SharedSource {
  SharedSource(const ModelPtr& model, std::uint64_t seed, std::int64_t start_ns)
      : source(model, seed, start_ns) {}

  Source source;
  std::mutex in_use;
};

std::size_t checked_threads(std::size_t threads) {
  detail::require(threads >= 1 && threads <= 1024, "threads must be from 1 to 1024");
  return threads;
}

// Where rows are written: Python's arrays, checked while the GIL is held.
struct Output {
  Output(const Model& model, Array<std::int64_t>& time_array, Array<std::uint32_t>& size_array,
         const py::list& column_arrays)
      : times_ns(time_array.mutable_data()),
        sizes(size_array.mutable_data()),
        capacity(static_cast<std::size_t>(std::min(time_array.size(), size_array.size()))) {
    detail::require(column_arrays.size() == model.columns().size(), "each column needs an array");
    for (const py::handle each : column_arrays) {
      detail::require(model.columns()[columns.size()].is_whole ? Array<std::int64_t>::check_(each)
                                                               : Array<double>::check_(each),
                      "a column's array has the wrong type");
      auto array = py::reinterpret_borrow<py::array>(each);
      columns.push_back(static_cast<Cell*>(array.mutable_data()));
      capacity = std::min(capacity, static_cast<std::size_t>(array.size()));
    }
  }

  std::int64_t* times_ns;
  std::uint32_t* sizes;
  std::vector<Cell*> columns;
  std::size_t capacity;
};

std::size_t read(SharedSource& shared, Array<std::int64_t> times_ns, Array<std::uint32_t> sizes,
                 std::int64_t until_ns, const py::list& columns) {
  const Output out(shared.source.model(), times_ns, sizes, columns);
  const std::unique_lock lock(shared.in_use, std::try_to_lock);
  detail::require(lock.owns_lock(), "another thread is reading this stream");
  const LongCall call;
  return shared.source.read(out.times_ns, out.sizes, out.capacity, until_ns, out.columns.data());
}

std::uint64_t skip(SharedSource& shared, std::int64_t until_ns) {
  const std::unique_lock lock(shared.in_use, std::try_to_lock);
  detail::require(lock.owns_lock(), "another thread is reading this stream");
  const LongCall call;
  return shared.source.skip(until_ns);
}

auto outline(const Engine& engine, std::uint64_t seed, std::vector<std::int64_t> edges_ns,
             bool movable) {
  detail::Outline made{std::move(edges_ns), movable, {}};
  const LongCall call;
  detail::fill_outline(engine.model, seed, made);
  return std::pair(made.edges_ns, made.counts);
}

// Nothing, if one thread would be as quick.
std::optional<detail::ParallelRun> plan(const Engine& engine, std::uint64_t seed,
                                        std::int64_t start_ns, std::int64_t stop_ns,
                                        std::size_t threads) {
  detail::require(0 <= start_ns && start_ns <= stop_ns && stop_ns <= kMaxTimeNs,
                  "a run must lie between 0 and 146 years");
  const Model& model = *engine.model;
  if (checked_threads(threads) == 1 || model.access() == Access::sequential) return std::nullopt;
  auto edges_ns =
      detail::window_edges(model.packet_rate(), model.cuts(), start_ns, stop_ns, threads);
  if (edges_ns.size() == 2) return std::nullopt;
  const LongCall call;
  return detail::ParallelRun(engine.model, seed, std::move(edges_ns), threads);
}

void write(const detail::ParallelRun& run, Array<std::int64_t> times_ns, Array<std::uint32_t> sizes,
           const py::list& columns) {
  const Output out(run.model(), times_ns, sizes, columns);
  detail::require(out.capacity >= run.size(), "the arrays are too short for the run");
  const LongCall call;
  run.write(out.times_ns, out.sizes, out.columns);
}

py::list describe_columns(const Engine& engine) {
  constexpr const char* kKinds[] = {"number", "category", "key"};
  py::list described;
  for (const Column& column : engine.model->columns()) {
    py::list labels;
    for (const Label& label : column.labels)
      labels.append(py::make_tuple(label.text, label.is_json));
    described.append(py::make_tuple(column.name, kKinds[static_cast<int>(column.kind)],
                                    column.is_whole, labels));
  }
  return described;
}

void counts(const Engine& engine, std::uint64_t seed, std::uint64_t first, Array<std::int32_t> out,
            std::size_t threads) {
  std::int32_t* const data = out.mutable_data();
  const auto count = static_cast<std::size_t>(out.size());
  const LongCall call;
  detail::write_counts(engine.model, seed, first, count, data, checked_threads(threads));
}

// `totals` has a row of counts and perhaps one of bytes.
void add_totals(const Engine& engine, std::uint64_t seed, std::int64_t start_ns,
                std::int64_t step_ns, std::vector<Array<std::int64_t>> totals) {
  detail::require(!totals.empty() && totals.front().size() == totals.back().size(),
                  "counts and bytes must be equally long");
  const detail::Bins bins{start_ns, step_ns, static_cast<std::size_t>(totals[0].size()),
                          totals[0].mutable_data(),
                          totals.size() > 1 ? totals.back().mutable_data() : nullptr};
  const LongCall call;
  detail::add_totals(engine.model, seed, bins);
}

Array<std::int64_t> reuse_depths(const Array<std::int64_t>& keys) {
  const std::int64_t* const first = keys.data();
  const auto count = static_cast<std::size_t>(keys.size());
  const auto numbered = [&](std::int64_t key) { return key >= 0 && key < keys.size(); };
  detail::require(count < UINT32_MAX && std::all_of(first, first + count, numbered),
                  "keys must be numbered from 0, and be fewer than 2^32");
  Array<std::int64_t> depths(keys.size());
  std::int64_t* const out = depths.mutable_data();
  const LongCall call;
  detail::columns::reuse_depths(first, count, out);
  return depths;
}

const char* access_name(Access access) {
  if (access == Access::seekable) return "seekable";
  return access == Access::skippable ? "skippable" : "sequential";
}

}  // namespace

void bind_models(py::module_ module) {
  using namespace py::literals;

  module.def("reuse_depths", &reuse_depths);

  py::class_<SharedSource>(module, "Source")
      .def("skip", &skip, "until_ns"_a)
      .def("read", &read, "times_ns"_a.noconvert(), "sizes"_a.noconvert(), "until_ns"_a,
           "columns"_a = py::list());

  py::class_<detail::ParallelRun>(module, "Run")
      .def_property_readonly("size", &detail::ParallelRun::size)
      .def("write", &write, "times_ns"_a.noconvert(), "sizes"_a.noconvert(), "columns"_a);

  py::class_<Engine>(module, "Engine")
      .def(py::init([](const py::dict& document, double load) {
        const detail::Value value = to_value(document);
        const LongCall call;
        return Engine{build_model(value, load)};
      }))
      .def_property_readonly("packet_rate", [](const Engine& e) { return e.model->packet_rate(); })
      .def_property_readonly("mean_size", [](const Engine& e) { return e.model->mean_size(); })
      .def_property_readonly("interval_ns", [](const Engine& e) { return e.model->interval_ns(); })
      .def_property_readonly("cuts",
                             [](const Engine& e) {
                               const detail::Cuts cuts = e.model->cuts();
                               return std::pair(cuts.step_ns, cuts.waste);
                             })
      .def_property_readonly("access",
                             [](const Engine& e) { return access_name(e.model->access()); })
      .def_property_readonly("columns", &describe_columns)
      .def_property_readonly("period_ns",
                             [](const Engine& e) { return e.model->phases().period_ns; })
      .def("with_random_phase", [](const Engine& e) { return Engine{with_random_phase(e.model)}; })
      .def("random_phase_ns",
           [](const Engine& e, std::uint64_t seed) { return random_phase_ns(*e.model, seed); })
      .def("counts", &counts, "seed"_a, "first"_a, "out"_a.noconvert(), "threads"_a)
      .def("outline", &outline, "seed"_a, "edges_ns"_a, "movable"_a)
      .def("add_totals", &add_totals, "seed"_a, "start_ns"_a, "step_ns"_a, "totals"_a.noconvert())
      .def("open",
           [](const Engine& engine, std::uint64_t seed, std::int64_t start_ns) {
             const LongCall call;
             return std::make_unique<SharedSource>(engine.model, seed, start_ns);
           })
      .def("plan", &plan);
}

}  // namespace burstkit::bindings
