// A finite Markov chain with a packet rate in each state, and the superposition of several.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include "burstkit/models/parameters.hpp"
#include "burstkit/support/error.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit::detail {

// By the elimination of Grassmann, Taksar and Heyman, "Regenerative analysis and steady state
// distributions for Markov chains". It never subtracts, so slow chains lose no digits. A state that
// cannot be reached, or cannot be left, gives an entry that is not above zero.
inline std::vector<double> stationary_distribution(std::vector<double> matrix, std::size_t states) {
  for (std::size_t last = states - 1; last > 0; --last) {
    interruption_point();
    const double* const leaving = &matrix[last * states];
    const double outflow = std::accumulate(leaving, leaving + last, 0.0);
    if (!(outflow > 0)) return std::vector<double>(states, 0.0);
    for (std::size_t from = 0; from < last; ++from) {
      double* const row = &matrix[from * states];
      const double share = row[last] /= outflow;
      for (std::size_t to = 0; to < last; ++to) row[to] += share * leaving[to];
    }
  }
  std::vector<double> shares(states, 0.0);
  shares[0] = 1;
  for (std::size_t to = 1; to < states; ++to) {
    for (std::size_t from = 0; from < to; ++from) {
      shares[to] += shares[from] * matrix[from * states + to];
    }
  }
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share /= total;
  return shares;
}

struct MarkovChain {
  static constexpr std::size_t kMaxStates = 1024;

  explicit MarkovChain(const Parameters& parameters)
      : rates(parameters["rates"].numbers(-1e18, 1e18)) {
    parameters["rates"].check(!rates.empty() && states() <= kMaxStates,
                              "must have from 1 to 1024 states");
    const std::vector<Parameters> rows = parameters["transitions"].items();
    parameters["transitions"].check(rows.size() == states(), "must have one row for each rate");
    for (const Parameters& row : rows) {
      const std::vector<double>& entries = row.numbers(0, 1 + 1e-6);
      row.check(entries.size() == states(), "must have one entry for each rate");
      const double total = std::accumulate(entries.begin(), entries.end(), 0.0);
      row.check(std::abs(total - 1) <= 1e-6, "must sum to one");
      for (const double entry : entries) transitions.push_back(entry / total);
    }
    stationary = stationary_distribution(transitions, states());
    parameters["transitions"].check(
        std::all_of(stationary.begin(), stationary.end(), [](double share) { return share > 0; }),
        "must be irreducible: every state must be reachable from every other");
  }

  std::size_t states() const { return rates.size(); }
  const double* row(std::size_t state) const { return &transitions[state * states()]; }

  std::vector<double> rates;        // per second; below zero where other chains make up for it
  std::vector<double> transitions;  // per interval, row by row
  std::vector<double> stationary;
};

inline std::vector<MarkovChain> read_chains(const Parameters& list) {
  const std::vector<Parameters> items = list.items();
  list.check(!items.empty() && items.size() <= 32, "must hold from 1 to 32 chains");
  return {items.begin(), items.end()};
}

// The joint states of independent chains, the last chain's changing fastest. Rates are the
// Kronecker sum, which may be below zero, and the stationary distribution is the Kronecker product.
struct JointStates {
  void add(const MarkovChain& chain) {
    JointStates joint{{}, {}};
    for (std::size_t i = 0; i < rates.size(); ++i) {
      for (std::size_t state = 0; state < chain.states(); ++state) {
        joint.rates.push_back(rates[i] + chain.rates[state]);
        joint.stationary.push_back(stationary[i] * chain.stationary[state]);
      }
    }
    *this = std::move(joint);
  }

  std::vector<double> rates{0.0}, stationary{1.0};
};

// Writes the Kronecker product of the chains' transition matrices, which has `states` rows.
inline void kronecker_transitions(const std::vector<MarkovChain>& chains, std::size_t states,
                                  double* out) {
  for (std::size_t from = 0; from < states; ++from, out += states) {
    interruption_point();
    out[0] = 1;
    std::size_t width = 1;
    for (const MarkovChain& chain : chains) {
      const std::size_t size = chain.states();
      const double* const row = chain.row(from / (states / width / size) % size);
      // From the end, so that each entry is read before the wider row covers it.
      for (std::size_t i = width; i-- > 0;) {
        const double factor = out[i];
        for (std::size_t to = 0; to < size; ++to) out[i * size + to] = factor * row[to];
      }
      width *= size;
    }
  }
}

// Two independent chains as one.
inline MarkovChain superposed(const MarkovChain& first, const MarkovChain& second) {
  JointStates joint;
  joint.add(first);
  joint.add(second);
  MarkovChain chain = first;
  chain.rates = std::move(joint.rates);
  chain.stationary = std::move(joint.stationary);
  chain.transitions.resize(chain.states() * chain.states());
  kronecker_transitions({first, second}, chain.states(), chain.transitions.data());
  return chain;
}

// The stationary mean of max(0, sum of the chains' rates). The chains form two groups, and one
// sweep over both in order of rate stands in for a visit to every pair of states.
inline double mean_clipped_rate(const std::vector<MarkovChain>& chains) {
  double lowest = 0, mean = 0;
  for (const MarkovChain& chain : chains) {
    lowest += *std::min_element(chain.rates.begin(), chain.rates.end());
    mean +=
        std::inner_product(chain.rates.begin(), chain.rates.end(), chain.stationary.begin(), 0.0);
  }
  if (lowest >= 0) return mean;

  JointStates groups[2];
  for (const MarkovChain& chain : chains) {
    JointStates& smaller = groups[groups[1].rates.size() < groups[0].rates.size()];
    require(smaller.rates.size() * chain.states() <= 1 << 18,
            "chains whose rates can sum to less than zero have too many joint states; use fewer "
            "chains or states, or rates that are not negative");
    smaller.add(chain);
  }
  std::vector<std::array<double, 2>> sorted[2];  // rate, then share
  for (int group = 0; group < 2; ++group) {
    for (std::size_t i = 0; i < groups[group].rates.size(); ++i) {
      sorted[group].push_back({groups[group].rates[i], groups[group].stationary[i]});
    }
    std::sort(sorted[group].begin(), sorted[group].end());
  }
  double clipped = 0, share_above = 0, rate_above = 0;
  auto partner = sorted[1].rbegin();
  for (const auto& [rate, share] : sorted[0]) {
    for (; partner != sorted[1].rend() && rate + partner->front() > 0; ++partner) {
      const auto [partner_rate, partner_share] = *partner;
      share_above += partner_share;
      rate_above += partner_share * partner_rate;
    }
    clipped += share * (rate * share_above + rate_above);
  }
  return clipped;
}

}  // namespace burstkit::detail
