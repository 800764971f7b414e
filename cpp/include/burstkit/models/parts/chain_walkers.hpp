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
#include "burstkit/random/alias_rows.hpp"
#include "burstkit/random/stream.hpp"
#include "burstkit/support/math.hpp"
#include "burstkit/support/simd.hpp"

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

class StepWalker {
 public:
  // `unit` turns a rate into a mean count.
  StepWalker(const MarkovChain& chain, double unit) : means_(scaled_rates(chain, unit)) {
    while (std::size_t{1} << bits_ < chain.states()) ++bits_;
    for (std::size_t state = 0; state < chain.states(); ++state) {
      append_alias_row({chain.row(state), chain.row(state) + chain.states()}, 1u << bits_, rows_);
    }
  }

  // A step waits for the one before it, so several chains walk together to fill the wait.
  template <std::size_t kChains>
  static void walk(const StepWalker* walkers, std::uint32_t* states, RandomStream& stream,
                   double* means) {
    alignas(32) std::uint32_t words[kChains * kRun];
    for (std::size_t done = 0; done < kBlockSize; done += kRun) {
      stream.fill(words, kChains * kRun);
      dispatch<walk_run<kChains>>(walkers, states, words, means + done);
    }
  }

 private:
  static constexpr std::size_t kRun = 256;

  template <std::size_t kChains>
  static BURSTKIT_INLINE void walk_run(const StepWalker* walkers, std::uint32_t* __restrict states,
                                       const std::uint32_t* words, double* __restrict means) {
    for (std::size_t i = 0; i < kRun; ++i) {
      double mean = means[i];
      for (std::size_t k = 0; k < kChains; ++k) {
        const StepWalker& walker = walkers[k];
        const std::uint32_t word = words[kChains * i + k], mask = (1u << walker.bits_) - 1;
        const std::uint32_t entry = walker.rows_[states[k] << walker.bits_ | (word & mask)];
        states[k] = alias_outcome(entry, word, mask);
        mean += walker.means_[states[k]];
      }
      means[i] = mean;
    }
  }

  int bits_ = 0;
  std::vector<std::uint32_t> rows_;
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
