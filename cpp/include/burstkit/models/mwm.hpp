// Crouse, Riedi, Ribeiro and Baraniuk, "Network Traffic Modeling using a Multifractal Wavelet
// Model". Haar synthesis with multipliers A gives a child the share (1 + A) / 2 of its parent's
// sum (eq. 11), so the model is a multiplicative tree.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "burstkit/model.hpp"
#include "burstkit/models/parts/gap_tree.hpp"
#include "burstkit/models/parts/interval_model.hpp"
#include "burstkit/models/parts/multiplicative.hpp"
#include "burstkit/random/shares.hpp"

namespace burstkit::detail {

// From beta "shapes" or, in their place, lists of equally likely "multipliers".
inline MultiplicativeTree mwm_tree(const Parameters& parameters) {
  MultiplicativeTree tree;
  if (!parameters.has("multipliers")) {
    const std::vector<double>& shapes = parameters["shapes"].numbers(1e-3, 1e9);
    MultiplicativeTree::reserve_scales(parameters["shapes"], shapes.size());
    const auto binomial = parameters["binomial_scales"].integer<std::size_t>(0, shapes.size());
    for (std::size_t i = 0; i < shapes.size(); ++i) {
      const double variance = 1 / (2 * shapes[i] + 1);  // eq. 13
      const bool is_beta = i + binomial < shapes.size();
      tree.add_scale(is_beta ? beta_shares(shapes[i]) : discrete_shares({std::sqrt(variance)}),
                     variance);
    }
    return tree;
  }
  parameters.check(!parameters.has("shapes"), "must have shapes or multipliers, not both");
  const std::vector<Parameters> scales = parameters["multipliers"].items();
  MultiplicativeTree::reserve_scales(parameters["multipliers"], scales.size());
  for (const Parameters& scale : scales) {
    const std::vector<double>& magnitudes = scale.numbers(0, 1);
    scale.check(!magnitudes.empty() && InverseCdf::kMaxSteps % magnitudes.size() == 0,
                "must have 1, 2, 4, ... or 128 values");
    double energy = 0;
    for (const double each : magnitudes) energy += each * each;
    tree.add_scale(discrete_shares(magnitudes), energy / static_cast<double>(magnitudes.size()));
  }
  return tree;
}

class MwmOnCounts final : public IntervalModel {
 public:
  MwmOnCounts(const Parameters& parameters, double load)
      : IntervalModel(parameters),
        packet_rate_(parameters["packet_rate"].number(1e-9, 1e12) * load),
        tree_(mwm_tree(parameters)),
        roots_(parameters["roots"]) {
    tree_.read_length(parameters);
    require_room_for_bursts(packet_rate_ * interval() * tree_.peakedness());
  }

  double packet_rate() const override { return packet_rate_; }
  Access access() const override { return Access::seekable; }

 private:
  std::unique_ptr<CountSeries> count_series(Key key) const override {
    return stateless_series([this, key, crown = MultiplicativeTree::Crown()](
                                std::uint64_t block, std::int32_t* counts) mutable {
      tree_.whole_leaves(key, block, roots_, packet_rate_ * interval(), crown, counts);
    });
  }

  double packet_rate_;
  MultiplicativeTree tree_;
  RootMasses roots_;
};

class MwmOnGaps final : public Model {
 public:
  MwmOnGaps(const Parameters& parameters, double load)
      : packet_rate_(parameters["packet_rate"].number(1e-9, 1e12) * load),
        interval_ns_(parameters["interval_ns"].integer<std::int64_t>(1, 1'000'000'000'000'000)),
        tree_(mwm_tree(parameters)),
        roots_(parameters["roots"]),
        sizes_(parameters["size_distribution"]) {
    parameters.check(!parameters.has("length"), "may have a length only on counts");
  }

  double packet_rate() const override { return packet_rate_; }
  double mean_size() const override { return sizes_.mean(); }
  std::int64_t interval_ns() const override { return interval_ns_; }
  Access access() const override { return Access::seekable; }

  // Time 0 is at a packet, and so more likely in a burst than a random moment is. With fixed
  // roots, so is the start of every tree.
  Phases phases() const override {
    const int scales = tree_.depth() + (roots_.fixed() ? 0 : RootMasses::kLevels);
    return Phases::of(std::ldexp(1e9 / packet_rate_, scales), 1);
  }

  std::unique_ptr<Generator> open(Key key, std::int64_t start_ns) const override {
    return std::make_unique<GapTreeGenerator>(tree_, roots_, sizes_, 1e9 / packet_rate_, key,
                                              start_ns);
  }

 private:
  double packet_rate_;
  std::int64_t interval_ns_;
  MultiplicativeTree tree_;
  RootMasses roots_;
  SizeDistribution sizes_;
};

inline ModelPtr make_mwm(const Parameters& parameters, double load) {
  if (parameters["on"].choice({"gaps", "counts"}) == "gaps") {
    return std::make_shared<MwmOnGaps>(parameters, load);
  }
  return std::make_shared<MwmOnCounts>(parameters, load);
}

}  // namespace burstkit::detail
