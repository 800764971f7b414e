// The double conservative cascade, as in sections 5 and 6 of Salvador, Nogueira and Valadas,
// "Modeling Multifractal IP Traffic: Characterization of Packet Arrivals and Packet Sizes using
// Stochastic L-Systems".
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "burstkit/models/parts/interval_model.hpp"
#include "burstkit/models/parts/multiplicative.hpp"
#include "burstkit/models/parts/roots.hpp"
#include "burstkit/random/shares.hpp"

namespace burstkit::detail {

class Cascade final : public IntervalModel {
 public:
  Cascade(const Parameters& parameters, double load)
      : IntervalModel(parameters, parameters.has("sizes")),
        packet_rate_(parameters["packet_rate"].number(1e-9, 1e12) * load),
        arrivals_(tree_of(parameters["variances"], parameters)),
        roots_(parameters["roots"]) {
    require_room_for_bursts(packet_rate_ * interval() * arrivals_.peakedness());
    if (!parameters.has("sizes")) return;
    const Parameters sizes = parameters["sizes"];
    const double least = sizes["min"].number(0, kMaxCount);
    const double most = sizes["max"].number(least, kMaxCount);
    mean_size_ = sizes["mean"].number(least, most);
    sizes_ = tree_of(sizes["variances"], parameters);
    sizes_->bound_leaves(least, most);
  }

  double packet_rate() const override { return packet_rate_; }
  double mean_size() const override { return sizes_ ? mean_size_ : IntervalModel::mean_size(); }
  Access access() const override { return Access::seekable; }

 private:
  static MultiplicativeTree tree_of(const Parameters& list, const Parameters& model) {
    const std::vector<double>& variances = list.numbers(0, 1.0 / 12);
    MultiplicativeTree::reserve_scales(list, variances.size());
    MultiplicativeTree tree;
    for (const double variance : variances) {
      tree.add_scale(truncated_normal_shares(4 * variance), 4 * variance);
    }
    tree.read_length(model);
    return tree;
  }

  std::unique_ptr<CountSeries> count_series(Key key) const override {
    return stateless_series([this, key, crown = MultiplicativeTree::Crown()](
                                std::uint64_t block, std::int32_t* counts) mutable {
      arrivals_.whole_leaves(key, block, roots_, packet_rate_ * interval(), crown, counts);
    });
  }

  void interval_sizes(Key key, std::uint64_t block, std::int32_t* sizes) const override {
    MultiplicativeTree::Crown crown;
    sizes_->whole_leaves(key, block, RootMasses(), mean_size_, crown, sizes);
  }

  double packet_rate_;
  MultiplicativeTree arrivals_;
  RootMasses roots_;
  std::optional<MultiplicativeTree> sizes_;
  double mean_size_ = 0;
};

}  // namespace burstkit::detail
