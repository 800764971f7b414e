#include <algorithm>

#include "burstkit/models/joint/parse.hpp"
#include "burstkit/packet.hpp"
#include "common.hpp"

namespace burstkit::bindings {
namespace {

namespace joint = detail::joint;

void check_times(const Array<std::int64_t>& times_ns) {
  const std::int64_t* const begin = times_ns.data();
  detail::require(std::all_of(begin, begin + times_ns.size(),
                              [](std::int64_t time) { return time >= 0 && time <= kMaxTimeNs; }),
                  "times must be from 0 to 146 years");
}

Array<std::int64_t> parse(const Array<std::int64_t>& times_ns, std::int64_t longest_uncut,
                          std::uint64_t seed) {
  check_times(times_ns);
  detail::require(longest_uncut >= 1, "a single packet cannot be cut");
  std::vector<joint::Split> splits;
  {
    const LongCall call;
    splits = joint::parse(times_ns.data(), times_ns.size(), longest_uncut, detail::Key(seed));
  }
  Array<std::int64_t> result({static_cast<py::ssize_t>(splits.size()), py::ssize_t{3}});
  std::int64_t* out = result.mutable_data();
  for (const joint::Split& split : splits) {
    for (const std::int64_t index : {split.first, split.cut, split.end}) *out++ = index;
  }
  return result;
}

joint::Atoms atoms_of(const Array<std::int64_t>& firsts_ns, const Array<std::int64_t>& lasts_ns,
                      const Array<std::int64_t>& bytes_before) {
  detail::require(
      lasts_ns.size() == firsts_ns.size() && bytes_before.size() == firsts_ns.size() + 1,
      "the arrays do not match in length");
  return {firsts_ns.data(), lasts_ns.data(), bytes_before.data(), firsts_ns.size()};
}

Array<double> backlogs_met(const Array<std::int64_t>& firsts_ns,
                           const Array<std::int64_t>& lasts_ns,
                           const Array<std::int64_t>& bytes_before, double bytes_per_ns) {
  const joint::Atoms atoms = atoms_of(firsts_ns, lasts_ns, bytes_before);
  Array<double> result({py::ssize_t{2}, firsts_ns.size()});
  double* const out = result.mutable_data();
  const LongCall call;
  joint::backlogs_met(atoms, bytes_per_ns, out, out + atoms.count);
  return result;
}

Array<double> backlogs(const Array<std::int64_t>& firsts_ns, const Array<std::int64_t>& lasts_ns,
                       const Array<std::int64_t>& bytes_before, const Array<std::int64_t>& firsts,
                       const Array<std::int64_t>& ends, const Array<double>& bytes_per_ns) {
  constexpr auto kRates = static_cast<py::ssize_t>(joint::kDrainRates);
  const py::ssize_t count = firsts.size();
  const joint::Atoms atoms = atoms_of(firsts_ns, lasts_ns, bytes_before);
  detail::require(ends.size() == count && bytes_per_ns.size() == count * kRates,
                  "the arrays do not match in length");
  Array<double> result({count, py::ssize_t{3}, kRates});
  double* out = result.mutable_data();
  const LongCall call;
  for (py::ssize_t i = 0; i < count; ++i) {
    const std::int64_t first = firsts.data()[i], end = ends.data()[i];
    detail::require(0 <= first && first < end && end <= atoms.count,
                    "a stretch must lie inside the trace");
    detail::interruption_point();
    joint::PerRate rates;
    std::copy_n(bytes_per_ns.data() + i * kRates, kRates, rates.begin());
    const joint::Backlogs found = joint::backlogs(atoms, first, end, rates);
    for (const joint::PerRate& row : {found.peak, found.opening, found.closing}) {
      out = std::copy(row.begin(), row.end(), out);
    }
  }
  return result;
}

}  // namespace

void bind_joint(py::module_ module) {
  module.def("parse", &parse);
  module.def("backlogs", &backlogs);
  module.def("backlogs_met", &backlogs_met);
}

}  // namespace burstkit::bindings
