// Nogueira, Salvador, Valadas and Pacheco, "Fitting Self-Similar Traffic by a Superposition of
// MMPPs Modeling the Distribution at Multiple Time Scales".
//
// The chains are walked apart and their rates added, so the cost follows the sum of their sizes and
// not the product.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "burstkit/models/parts/chain_walkers.hpp"
#include "burstkit/models/parts/interval_model.hpp"
#include "burstkit/models/parts/markov_chain.hpp"
#include "burstkit/random/poisson_ladder.hpp"

namespace burstkit::detail {

class Mmpp final : public IntervalModel {
 public:
  Mmpp(const Parameters& parameters, double load) : IntervalModel(parameters) {
    const std::vector<MarkovChain> chains = read_chains(parameters["chains"]);
    const double unit = load * interval();
    double peak = 0;
    std::vector<MarkovChain> fast;
    for (const MarkovChain& chain : chains) {
      peak += unit * *std::max_element(chain.rates.begin(), chain.rates.end());
      if (moves_often(chain)) {
        join(chain, fast);
      } else {
        slow_.emplace_back(chain, unit);
        slow_starts_.emplace_back(chain.stationary);
      }
    }
    for (const MarkovChain& chain : fast) {
      // A row is padded to a power of two, and small chains were joined into larger ones.
      parameters.reserve_table(2 * chain.transitions.size() * sizeof(std::uint32_t));
      fast_.emplace_back(chain, unit);
      fast_starts_.emplace_back(chain.stationary);
    }
    require(peak <= PoissonLadder::kMaxMean,
            "an interval would hold more than 1e9 packets; lower the load or the interval");
    packet_rate_ = mean_clipped_rate(chains) * load;
  }

  double packet_rate() const override { return packet_rate_; }
  Access access() const override { return Access::skippable; }

 private:
  class Series final : public CountSeries {
   public:
    Series(const Mmpp& model, Key key) : model_(model), key_(key) {
      Draws draws(key.child("start"));
      for (const AliasTable& start : model.fast_starts_)
        fast_states_.push_back(start(draws.word()));
      for (const AliasTable& start : model.slow_starts_)
        slow_states_.push_back(start(draws.word()));
    }

    void fill(std::uint64_t block, std::int32_t* counts) override {
      alignas(32) double means[kBlockSize] = {};
      if (!fast_states_.empty()) walk_fast(key_.child("steps", block), means);
      if (!slow_states_.empty()) walk_slow(key_.child("stays", block), means);
      PoissonLadder::fill<kBlockSize>(key_.child("arrivals", block), means, counts);
    }

   private:
    void walk_fast(Key key, double* means) {
      using Walk = void (*)(const StepWalker*, std::uint32_t*, RandomStream&, double*);
      constexpr std::array<Walk, 3> kWalks{StepWalker::walk<1>, StepWalker::walk<2>,
                                           StepWalker::walk<3>};
      RandomStream stream(key);
      for (std::size_t first = 0; first < fast_states_.size(); first += kWalks.size()) {
        const std::size_t together = std::min(fast_states_.size() - first, kWalks.size());
        kWalks[together - 1](&model_.fast_[first], &fast_states_[first], stream, means);
      }
    }

    void walk_slow(Key key, double* means) {
      Draws draws(key);
      for (std::size_t i = 0; i < slow_states_.size(); ++i) {
        model_.slow_[i].walk(slow_states_[i], draws, means);
      }
    }

    const Mmpp& model_;
    Key key_;
    std::vector<std::uint32_t> fast_states_, slow_states_;
  };

  // A stay costs about as much as this many steps.
  static constexpr double kStepsPerStay = 48;

  static bool moves_often(const MarkovChain& chain) {
    double moves = 0;
    for (std::size_t state = 0; state < chain.states(); ++state) {
      moves += chain.stationary[state] * leaving_chance(chain, state);
    }
    return moves * kStepsPerStay > 1;
  }

  // Small chains step as one, so long as their table stays in the first-level cache.
  static void join(const MarkovChain& chain, std::vector<MarkovChain>& groups) {
    for (MarkovChain& group : groups) {
      if (group.states() * chain.states() <= 64) {
        group = superposed(group, chain);
        return;
      }
    }
    groups.push_back(chain);
  }

  std::unique_ptr<CountSeries> count_series(Key key) const override {
    return std::make_unique<Series>(*this, key);
  }

  std::vector<StepWalker> fast_;
  std::vector<StayWalker> slow_;
  std::vector<AliasTable> fast_starts_, slow_starts_;  // the stationary distributions
  double packet_rate_ = 0;
};

}  // namespace burstkit::detail
