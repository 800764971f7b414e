#pragma once

#include "burstkit/model.hpp"
#include "burstkit/models/parameters.hpp"

namespace burstkit::bindings {

ModelPtr build_model(const detail::Value& document, double load);

}  // namespace burstkit::bindings
