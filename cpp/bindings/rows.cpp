#include <algorithm>
#include <cstdint>

#include "common.hpp"

namespace burstkit::bindings {
namespace {

void add_to_bins(const Array<std::int64_t>& time_array, const Array<std::uint32_t>& size_array,
                 Array<std::int64_t> count_array, Array<std::int64_t> sum_array,
                 std::int64_t begin_ns, std::uint64_t interval_ns) {
  detail::require(time_array.size() == size_array.size() && interval_ns > 0,
                  "each row needs a time and a size, and each bin a length");
  const std::int64_t* const times_ns = time_array.data();
  const std::uint32_t* const sizes = size_array.data();
  std::int64_t* const counts = count_array.mutable_data();
  std::int64_t* const sums = sum_array.mutable_data();
  const py::ssize_t rows = time_array.size();
  const auto bins = static_cast<std::uint64_t>(std::min(count_array.size(), sum_array.size()));
  const py::gil_scoped_release released;
  for (py::ssize_t row = 0; row < rows;) {
    // Unsigned, so that a time before an edge lies far past it.
    auto edge_ns = static_cast<std::uint64_t>(begin_ns);
    const auto since_edge = [&] { return static_cast<std::uint64_t>(times_ns[row]) - edge_ns; };
    const std::uint64_t bin = since_edge() / interval_ns;
    detail::require(bin < bins, "a row lies outside the bins");
    edge_ns += bin * interval_ns;
    const py::ssize_t first = row;
    std::int64_t bytes = sizes[row++];
    for (; row < rows && since_edge() < interval_ns; ++row) bytes += sizes[row];
    counts[bin] += row - first;
    sums[bin] += bytes;
  }
}

}  // namespace

void bind_rows(py::module_ module) {
  using namespace py::literals;
  module.def("add_to_bins", &add_to_bins, "times_ns"_a, "sizes"_a, "counts"_a.noconvert(),
             "sums"_a.noconvert(), "begin_ns"_a, "interval_ns"_a);
}

}  // namespace burstkit::bindings
