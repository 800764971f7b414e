// Raw fractional Gaussian noise, and the table samplers for tests to hold to theory.
#include <vector>

#include "burstkit/random/fractional_noise.hpp"
#include "burstkit/random/normal.hpp"
#include "burstkit/random/shares.hpp"
#include "common.hpp"

namespace burstkit::bindings {
namespace {

// Fills each row with an independent run.
void fractional(double hurst, std::uint64_t seed, Array<double> out) {
  detail::require(hurst > 0 && hurst < 1, "hurst must be between 0 and 1");
  detail::require(out.ndim() == 2 && out.shape(1) <= 1 << 27, "a run has at most 2^27 values");
  const auto runs = static_cast<std::size_t>(out.shape(0));
  const auto length = static_cast<std::size_t>(out.shape(1));
  double* const data = out.mutable_data();
  const LongCall call;
  const detail::FractionalNoise<double> noise(hurst, length);
  std::vector<double> circle(noise.circle_for(length));
  for (std::size_t run = 0; run < runs; ++run) {
    detail::interruption_point();
    noise.sample(detail::Key(seed).child("noise", run), circle.data());
    std::copy_n(circle.data(), length, data + run * length);
  }
}

Array<float> lower_values(const detail::InverseCdf& table, const Array<std::uint32_t>& words) {
  Array<float> out(words.size());
  table.lower_values(words.data(), static_cast<std::size_t>(words.size()), out.mutable_data());
  return out;
}

}  // namespace

void bind_noise(py::module_ module) {
  using namespace py::literals;

  module.def("fractional", &fractional, "hurst"_a, "seed"_a, "out"_a.noconvert());
  module.def("normals", [](std::uint64_t key, std::uint32_t count) {
    std::vector<std::uint32_t> words(detail::RandomStream::padded(count));
    detail::RandomStream stream{detail::Key(key)};
    Array<float> out(count);
    detail::fill_normals(stream, words.data(), count, out.mutable_data());
    return out;
  });
  module.def("beta_shares", [](double shape, const Array<std::uint32_t>& words) {
    detail::require(shape >= 1e-3 && shape <= 1e9, "shape must be from 1e-3 to 1e9");
    return lower_values(detail::beta_shares(shape), words);
  });
  module.def("truncated_normal_shares", [](double variance, const Array<std::uint32_t>& words) {
    detail::require(variance >= 0 && variance <= 1.0 / 12, "variance must be from 0 to 1/12");
    return lower_values(detail::truncated_normal_shares(4 * variance), words);
  });
}

}  // namespace burstkit::bindings
