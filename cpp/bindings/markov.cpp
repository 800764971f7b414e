// Markov chains as matrices: stationary distributions and Kronecker superposition.
#include "burstkit/models/parts/markov_chain.hpp"
#include "common.hpp"
#include "values.hpp"

namespace burstkit::bindings {
namespace {

constexpr std::size_t kMaxExplicitStates = 1 << 15;

Array<double> to_array(const std::vector<double>& values) {
  return Array<double>(static_cast<py::ssize_t>(values.size()), values.data());
}

std::vector<detail::MarkovChain> to_chains(const py::list& chains) {
  const detail::Value value = to_value(chains);
  const LongCall call;
  return detail::read_chains(detail::Parameters(value, "chains"));
}

Array<double> stationary(const py::dict& chain) {
  const detail::Value value = to_value(chain);
  return to_array([&] {
    const LongCall call;
    return detail::MarkovChain(detail::Parameters(value)).stationary;
  }());
}

double mean_rate(const py::list& chains) { return detail::mean_clipped_rate(to_chains(chains)); }

py::tuple superpose(const py::list& list) {
  const std::vector<detail::MarkovChain> chains = to_chains(list);
  detail::JointStates joint;
  for (const detail::MarkovChain& chain : chains) {
    detail::require(joint.rates.size() * chain.states() <= kMaxExplicitStates,
                    "an explicit chain has at most 32,768 states");
    joint.add(chain);
  }
  const std::size_t states = joint.rates.size();
  Array<double> transitions({states, states});
  double* const data = transitions.mutable_data();
  {
    const LongCall call;
    detail::kronecker_transitions(chains, states, data);
  }
  return py::make_tuple(transitions, to_array(joint.rates), to_array(joint.stationary));
}

}  // namespace

void bind_markov(py::module_ module) {
  module.attr("MAX_STATES") = detail::MarkovChain::kMaxStates;
  module.attr("MAX_EXPLICIT_STATES") = kMaxExplicitStates;
  module.def("stationary", &stationary);
  module.def("mean_rate", &mean_rate);
  module.def("superpose", &superpose);
}

}  // namespace burstkit::bindings
