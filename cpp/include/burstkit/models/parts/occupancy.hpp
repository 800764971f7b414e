// The customers in a discrete-time M/G/infinity queue at each slot: Poisson, with autocorrelation
// alpha k^-beta.
//
// Service times have infinite variance, so no list of those in service is kept. Customers of
// different service times are independent Poisson processes, and each kind is keyed by when it
// arrives: stays of up to a block by the block, and longer ones, an octave of lengths at a time, by
// cells as long as the longest. A slot then depends on two blocks and on two cells an octave. Cells
// before time 0 exist like any other, which is the stationary start.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "burstkit/models/parts/tree.hpp"
#include "burstkit/random/alias.hpp"
#include "burstkit/random/poisson.hpp"
#include "burstkit/support/interrupt.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail {

// Who arrives, and for how long.
class Customers {
 public:
  static constexpr int kOctaves = 60 - kBlockLevels;  // longer stays are taken to be for ever
  static constexpr std::int64_t kBlock = kBlockSize;

  Customers(double mean, double alpha, double beta) : beta_(beta), scale_(mean * alpha) {
    std::vector<double> rare(kBlock);
    double longer = mean * (1 - alpha);
    for (std::int64_t stay = 1; stay <= kBlock; ++stay) {
      const double rest = std::min(longer, arrivals_beyond(static_cast<double>(stay)));
      const double rate = longer - rest;
      longer = rest;
      if (rate >= kCommon) {
        common_.push_back({stay, PoissonTable(rate)});
      } else {
        rare_rate_ += rare[stay - 1] = rate;
      }
    }
    if (rare_rate_ > 0) rare_.emplace(rare);
  }

  std::size_t table_bytes() const {
    std::size_t bytes = rare_ ? rare_->bytes() : 0;
    for (const Common& kind : common_) bytes += sizeof(Common) + kind.arrivals.bytes();
    return bytes;
  }

  // Adds 1 where each stay of up to a block begins, and takes 1 where it ends. `steps` covers this
  // block and the next.
  void add_short_stays(Key key, std::int32_t* steps) const {
    RandomStream stream(key);
    alignas(32) std::uint32_t words[kBlockSize];
    for (const Common& kind : common_) {
      stream.fill(words, kBlockSize);
      for (std::uint32_t& word : words) word = static_cast<std::uint32_t>(kind.arrivals(word));
      for (std::size_t i = 0; i < kBlockSize; ++i) steps[i] += words[i];
      for (std::size_t i = 0; i < kBlockSize; ++i) steps[i + kind.stay] -= words[i];
    }
    Draws draws(key.child("rare"));
    for (auto left = draw_poisson(draws, rare_rate_ * kBlock); left > 0; left -= kBlock / 2) {
      const auto count = static_cast<std::size_t>(std::min(left, kBlock / 2));
      stream.fill(words, 2 * count);
      for (std::size_t i = 0; i < count; ++i) {
        const std::uint32_t slot = words[2 * i] % kBlockSize;
        ++steps[slot];
        --steps[slot + 1 + (*rare_)(words[2 * i + 1])];
      }
    }
  }

  static std::int64_t cell_slots(int octave) { return 2 * kBlock << octave; }

  // Calls visit(begin, end) for each stay in an octave of lengths that begins in a cell.
  template <class Visit>
  void visit_long_stays(Key key, int octave, std::int64_t cell, const Visit& visit) const {
    const std::int64_t slots = cell_slots(octave);
    const auto longest = static_cast<double>(slots);
    const double low = arrivals_beyond(longest), high = arrivals_beyond(longest / 2);
    Draws draws(key.child("cell", static_cast<std::uint64_t>(cell)));
    for (auto left = draw_poisson(draws, (high - low) * longest); left > 0; --left) {
      if (left % 4096 == 0) interruption_point();
      const auto begin = cell * slots + static_cast<std::int64_t>(draws.uniform() * longest);
      const double rate = low + (high - low) * draws.uniform();
      const double stay = portable::pow(rate / (scale_ * beta_), -1 / (1 + beta_)) + 0.5;
      visit(begin, begin + std::clamp(static_cast<std::int64_t>(stay), slots / 2 + 1, slots));
    }
  }

  std::int32_t draw_permanent(Key key) const {
    const double longest = static_cast<double>(cell_slots(kOctaves - 1));
    Draws draws(key);
    return static_cast<std::int32_t>(
        draw_poisson(draws, scale_ * (1 + beta_) * portable::pow(longest, -beta_)));
  }

 private:
  // With this many arrivals a slot, counting them is cheaper than placing each.
  static constexpr double kCommon = 0.5;

  struct Common {
    std::int64_t stay;
    PoissonTable arrivals;
  };

  // Arrivals per slot that stay longer than `stay` (equation 5). From a block on, the derivative
  // gives the difference to seven digits, does not cancel, and can be inverted.
  double arrivals_beyond(double stay) const {
    if (stay >= kBlock) return scale_ * beta_ * portable::pow(stay + 0.5, -1 - beta_);
    return scale_ * (portable::pow(stay, -beta_) - portable::pow(stay + 1, -beta_));
  }

  double beta_, scale_;
  std::vector<Common> common_;
  std::optional<AliasTable> rare_;
  double rare_rate_ = 0;
};

// One realisation. Blocks may be asked for in any order; in sequence they share some work.
class Occupancy {
 public:
  Occupancy(const Customers& customers, Key key)
      : customers_(customers), key_(key), permanent_(customers.draw_permanent(key.child("ever"))) {}

  void fill(std::uint64_t block, std::int32_t* counts) {
    alignas(32) std::int32_t steps[2 * kBlockSize];
    if (next_block_ != block) {
      carried_.fill(0);
      carry_over(block - 1, steps);
      steady_.fill({});
    }
    carry_over(block, steps);
    next_block_ = block + 1;
    for (int octave = 0; octave < Customers::kOctaves; ++octave) {
      add_long_stays(octave, static_cast<std::int64_t>(block * kBlockSize), steps);
    }
    std::int32_t present = permanent_;
    for (std::size_t i = 0; i < kBlockSize; ++i) counts[i] = present += steps[i];
  }

 private:
  // An octave's customers, who neither come nor go before a slot.
  struct Steady {
    std::int64_t until = 0;
    std::int32_t present = 0;
  };

  // Gives the block's steps from short stays, and keeps those that fall in the next.
  void carry_over(std::uint64_t block, std::int32_t* steps) {
    std::int32_t* const later = std::copy(carried_.begin(), carried_.end(), steps);
    std::fill_n(later, kBlockSize, 0);
    customers_.add_short_stays(key_.child("short", block), steps);
    std::copy_n(later, kBlockSize, carried_.begin());
    std::int32_t leaving = 0;
    for (const std::int32_t step : carried_) leaving -= step;
    carried_[0] += leaving;
  }

  void add_long_stays(int octave, std::int64_t first, std::int32_t* steps) {
    const std::int64_t last = first + Customers::kBlock;
    Steady& steady = steady_[octave];
    if (last <= steady.until) {
      steps[0] += steady.present;
      return;
    }
    const std::int64_t cell = first / Customers::cell_slots(octave);
    steady = {(cell + 1) * Customers::cell_slots(octave), 0};
    const auto step = [&](std::int64_t slot, std::int32_t change) {
      if (slot >= last) {
        steady.until = std::min(steady.until, slot);
      } else {
        steps[std::max<std::int64_t>(slot - first, 0)] += change;
        steady.present += change;
      }
    };
    const Key key = key_.child("long", static_cast<std::uint64_t>(octave));
    for (const std::int64_t each : {cell - 1, cell}) {
      customers_.visit_long_stays(key, octave, each, [&](std::int64_t begin, std::int64_t end) {
        step(begin, 1);
        step(end, -1);
      });
    }
  }

  const Customers& customers_;
  Key key_;
  std::int32_t permanent_;
  std::optional<std::uint64_t> next_block_;
  std::array<std::int32_t, kBlockSize> carried_{};
  std::array<Steady, Customers::kOctaves> steady_{};
};

}  // namespace burstkit::detail
