// The models compile here, apart from pybind11, so that neither waits for the other.
#include "registry.hpp"

#include "burstkit/models/registry.hpp"

namespace burstkit::bindings {

ModelPtr build_model(const detail::Value& document, double load) {
  return detail::make_model(detail::Parameters(document), load);
}

}  // namespace burstkit::bindings
