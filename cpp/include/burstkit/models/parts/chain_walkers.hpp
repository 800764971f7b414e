// Two exact ways to walk a Markov chain over a block, adding each state's mean to `means`: a table
// look-up per step for a chain that moves often, and a geometric stay per visit for one that rests.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/parts/markov_chain.hpp"
#include "burstkit/models/parts/tree.hpp"
#include "burstkit/random/alias.hpp"
#include "burstkit/random/stream.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail {

// The chance of leaving `state`, summed so that a tiny one keeps its digits.
inline double leaving_chance(const MarkovChain& chain, std::size_t state) {
  double chance = 0;
  for (std::size_t to = 0; to < chain.states(); ++to)
    chance += to == state ? 0 : chain.row(state)[to];
  return chance;
}

inline std::vector<double> scaled_rates(const MarkovChain& chain, double unit) {
  std::vector<double> means = chain.rates;
  for (double& mean : means) mean *= unit;
  return means;
}

// Each transition probability is right to 2^-32.
class StepWalker {
 public:
  // `unit` turns a rate into a mean count.
  StepWalker(const MarkovChain& chain, double unit) : means_(scaled_rates(chain, unit)) {
    while (mask_ + 1 < chain.states()) mask_ = 2 * mask_ + 1;
    const std::size_t width = mask_ + 1;
    entries_.resize(width * width);
    for (std::size_t state = 0; state < chain.states(); ++state) {
      std::vector<double> weights(chain.row(state), chain.row(state) + chain.states());
      weights.resize(width);
      const std::vector<AliasColumn> columns = alias_columns(weights);
      for (std::size_t i = 0; i < width; ++i) {
        const double threshold = std::clamp(columns[i].keep * 0x1p32, 0.0, 0x1p32 - 1);
        entries_[state * width + i] =
            (static_cast<std::uint32_t>(threshold) & ~mask_) | columns[i].alias;
      }
    }
  }

  // A step waits for the one before it, so several chains walk together to fill the wait.
  template <std::size_t kChains>
  static void walk(const StepWalker* walkers, std::uint32_t* states, RandomStream& stream,
                   double* means) {
    alignas(32) std::uint32_t words[kChains * kBlockSize];
    stream.fill(words, kChains * kBlockSize);
    std::uint32_t now[kChains];
    std::copy_n(states, kChains, now);
    for (std::size_t i = 0; i < kBlockSize; ++i) {
      double mean = means[i];
      for (std::size_t k = 0; k < kChains; ++k) {
        now[k] = walkers[k].step(now[k], words[kChains * i + k]);
        mean += walkers[k].means_[now[k]];
      }
      means[i] = mean;
    }
    std::copy_n(now, kChains, states);
  }

 private:
  // The word's low bits choose a column of the state's alias table. An entry has the column's
  // threshold in its high bits and its alias in the low ones.
  std::uint32_t step(std::uint32_t state, std::uint32_t word) const {
    const std::uint32_t entry = entries_[state * (mask_ + 1) + (word & mask_)];
    return ((word | mask_) < entry ? word : entry) & mask_;
  }

  std::uint32_t mask_ = 0;
  std::vector<std::uint32_t> entries_;
  std::vector<double> means_;
};

class StayWalker {
 public:
  StayWalker(const MarkovChain& chain, double unit) : means_(scaled_rates(chain, unit)) {
    for (std::size_t state = 0; state < chain.states(); ++state) {
      const double leave = leaving_chance(chain, state);
      log_stay_.push_back(leave < 1e-6 ? -leave * (1 + leave / 2) : portable::log(1 - leave));
      std::vector<double> others(chain.row(state), chain.row(state) + chain.states());
      others[state] = leave > 0 ? 0 : 1;
      jumps_.emplace_back(others);
    }
  }

  // A geometric stay has no memory, so each block draws the rest of the current one afresh.
  void walk(std::uint32_t& state, Draws& draws, double* means) const {
    for (std::size_t done = 0, entered = 0; done < kBlockSize; entered = 1) {
      const double log_chance = portable::log(draws.uniform());
      const std::size_t room = kBlockSize - done - entered;
      const bool outlasts = log_chance <= log_stay_[state] * static_cast<double>(room + 1);
      const std::size_t stays =
          outlasts ? room : std::min(room, static_cast<std::size_t>(log_chance / log_stay_[state]));
      const double mean = means_[state];
      for (const std::size_t end = done + entered + stays; done < end; ++done) means[done] += mean;
      if (done < kBlockSize) state = jumps_[state](draws.word());
    }
  }

 private:
  std::vector<double> means_, log_stay_;
  std::vector<AliasTable> jumps_;
};

}  // namespace burstkit::detail
