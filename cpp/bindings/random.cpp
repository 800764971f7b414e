// The random layer, exposed so that tests can hold it to known answers and to theory.
#include <pybind11/stl.h>

#include "burstkit/random/alias.hpp"
#include "burstkit/random/exponential.hpp"
#include "burstkit/random/halving.hpp"
#include "burstkit/random/poisson.hpp"
#include "burstkit/random/pools.hpp"
#include "burstkit/random/stream.hpp"
#include "common.hpp"

namespace burstkit::bindings {
namespace {

template <class Transform>
Array<std::uint32_t> draw(std::uint64_t key, std::uint32_t count, const Transform& transform) {
  std::vector<std::uint32_t> words(detail::RandomStream::padded(count));
  detail::RandomStream(detail::Key(key)).fill(words.data(), count);
  transform(words);
  return Array<std::uint32_t>(count, words.data());
}

}  // namespace

void bind_random(py::module_ module) {
  module.def("philox", [](detail::PhiloxWords counter, std::uint64_t key) {
    return detail::philox(counter, key);
  });
  module.def("child_key", [](std::uint64_t key, std::string_view purpose, std::uint64_t index) {
    return detail::Key(key).child(purpose, index).bits();
  });
  module.def("words",
             [](std::uint64_t key, std::uint32_t count) { return draw(key, count, [](auto&) {}); });
  module.def("fixed_exponentials", [](std::uint64_t key, std::uint32_t count) {
    return draw(key, count, [](auto& words) {
      detail::dispatch<detail::to_fixed_exponentials>(words.data(), words.size());
    });
  });
  module.def("alias", [](std::uint64_t key, std::uint32_t count, std::vector<double> weights) {
    const detail::AliasTable table(weights);
    return draw(key, count, [&](auto& words) {
      for (std::uint32_t& word : words) word = table(word);
    });
  });
  module.def("paretos", [](std::uint64_t key, std::uint32_t count, double shape) {
    detail::require(shape >= 1, "the shape must be at least 1");
    detail::ParetoPool pool(detail::Key{key}, shape);
    Array<double> values(count);
    std::generate_n(values.mutable_data(), count, [&] { return pool.next(); });
    return values;
  });
  module.def("halves", [](std::uint64_t key, std::uint32_t count, std::int32_t trials) {
    detail::Draws draws{detail::Key(key)};
    Array<std::int32_t> values(count);
    std::generate_n(values.mutable_data(), count, [&] { return detail::draw_half(draws, trials); });
    return values;
  });
  module.def("poisson", [](std::uint64_t key, std::uint32_t count, double mean) {
    detail::Draws draws{detail::Key(key)};
    std::vector<std::int64_t> counts(count);
    for (std::int64_t& each : counts) each = detail::draw_poisson(draws, mean);
    return Array<std::int64_t>(count, counts.data());
  });
  module.def("poisson_log_mass", &detail::poisson_log_mass);
  module.def("log", &detail::portable::log);
  module.def("exp", &detail::portable::exp);
}

}  // namespace burstkit::bindings
