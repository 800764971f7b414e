// Every model by name. Python and C++ callers both build their models here.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "burstkit/model.hpp"
#include "burstkit/models/cascade.hpp"
#include "burstkit/models/cycle.hpp"
#include "burstkit/models/fgn.hpp"
#include "burstkit/models/joint.hpp"
#include "burstkit/models/lsystem.hpp"
#include "burstkit/models/mginf.hpp"
#include "burstkit/models/mmpp.hpp"
#include "burstkit/models/mwm.hpp"
#include "burstkit/models/onoff.hpp"
#include "burstkit/models/parameters.hpp"
#include "burstkit/models/poisson.hpp"
#include "burstkit/models/shaped.hpp"
#include "burstkit/models/superposition.hpp"
#include "burstkit/models/with_columns.hpp"
#include "burstkit/phase.hpp"

namespace burstkit::detail {

inline ModelPtr make_model(const Parameters& document, double load);

inline ModelPtr make_superposition(const Parameters& parameters, double load) {
  std::vector<ModelPtr> parts;
  const std::vector<Parameters> documents = parameters["parts"].items();
  // A file of version 1 has no "phases". It keeps its packets unless joint puts them far in step.
  bool random = parameters.has("phases") && parameters["phases"].choice({"random"}) == "random";
  for (std::size_t i = 0; i < documents.size(); ++i) {
    const bool repeated = i > 0 && documents[i].same_as(documents[i - 1]);
    parts.push_back(repeated ? parts.back() : make_model(documents[i], load));
    random = random || documents[i]["model"].text() == "joint";
  }
  if (random) {
    for (ModelPtr& part : parts) part = with_random_phase(part);
  }
  return std::make_shared<Superposition>(std::move(parts));
}

inline ModelPtr construct_model(const std::string& name, const Parameters& parameters,
                                double load) {
  if (name == "joint") return std::make_shared<Joint>(parameters, load);
  if (name == "lsystem") return std::make_shared<LSystem>(parameters, load);
  if (name == "mmpp") return std::make_shared<Mmpp>(parameters, load);
  if (name == "poisson") return std::make_shared<Poisson>(parameters, load);
  if (name == "mginf") return std::make_shared<MGInfinity>(parameters, load);
  if (name == "onoff") return std::make_shared<OnOff>(parameters, load);
  if (name == "cascade") return std::make_shared<Cascade>(parameters, load);
  if (name == "mwm") return make_mwm(parameters, load);
  if (name == "fgn") return std::make_shared<Fgn>(parameters, load);
  if (name == "cycle") return std::make_shared<Cycle>(parameters, load);
  if (name == "shaped" || name == "forecast") {
    return std::make_shared<Shaped>(parameters, load, make_model);
  }
  if (name == "superposition") return make_superposition(parameters, load);
  if (name == "columns") {
    return std::make_shared<WithColumns>(make_model(parameters["base"], load), parameters, load);
  }
  throw Error("there is no model named '" + name + "' in this version of burstkit");
}

// `document` holds "model" and "parameters", as a model file does.
inline ModelPtr make_model(const Parameters& document, double load) {
  require(load >= 1e-6 && load <= 1e6, "load must be from 1e-6 to 1e6");
  ModelPtr model =
      construct_model(document["model"].text(), document["parameters"].as_root(), load);
  require(model->packet_rate() >= 1e-9 && model->packet_rate() <= 1e12,
          "the mean rate must be from 1e-9 to 1e12 packets a second");
  return model;
}

}  // namespace burstkit::detail
