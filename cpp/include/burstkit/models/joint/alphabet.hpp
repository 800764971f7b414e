// The joint model's alphabet: k-d trees that cut the space of traits into symbols.
//
// A symbol owns a range of choices, which are rules or patterns. The file lists the nodes in
// preorder: a fork has a trait and the highest value that goes to its first branch, and a symbol
// has trait -1 and the number of its choices.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "burstkit/models/parameters.hpp"

namespace burstkit::detail::joint {

// Packets, bytes per packet, idle ticks per packet, burstiness, and the size of the tilt.
using Traits = std::array<float, 5>;

// Look-ups made together. Each is a chain of dependent loads, and the chains overlap.
inline constexpr std::size_t kGroup = 8;

class Alphabet {
 public:
  struct Node {
    float threshold;
    std::uint32_t trait;
    std::array<std::uint32_t, 2> next;  // a symbol leads to itself
  };
  struct Symbol {
    std::uint32_t first = 0, count = 0;
  };

  Alphabet(const Parameters& parameters, std::size_t trees) {
    const auto traits = parameters["traits"].integers<int>(-1, int{std::tuple_size_v<Traits>} - 1);
    const std::vector<double>& values = parameters["values"].numbers(0, 1e30);
    parameters.check(traits.size() == values.size(), "must have as many traits as values");

    const auto read = [&](const auto& self, int depth) -> void {
      const auto at = static_cast<std::uint32_t>(nodes_.size());
      parameters.check(at < traits.size(), "ends before its trees are complete");
      parameters.check(depth <= kMaxDepth, "has a tree more than 64 deep");
      const double value = values[at];
      if (traits[at] < 0) {
        parameters.check(
            value >= 1 && value <= kMaxChoices - choices_ && value == std::floor(value),
            "must give each symbol a whole number of choices, and a million in all");
        nodes_.push_back({std::numeric_limits<float>::infinity(), 0, {at, at}});
        symbols_.push_back({choices_, static_cast<std::uint32_t>(value)});
        choices_ += symbols_.back().count;
        return;
      }
      nodes_.push_back({static_cast<float>(value), static_cast<std::uint32_t>(traits[at]), {}});
      symbols_.emplace_back();
      for (std::size_t branch = 0; branch < 2; ++branch) {
        nodes_[at].next[branch] = static_cast<std::uint32_t>(nodes_.size());
        self(self, depth + 1);
      }
    };
    for (std::size_t tree = 0; tree < trees; ++tree) {
      roots_.push_back(static_cast<std::uint32_t>(nodes_.size()));
      read(read, 0);
      ends_.push_back(choices_);
    }
    parameters.check(nodes_.size() == traits.size(), "goes on after its trees are complete");
  }

  std::uint32_t root(std::size_t tree) const { return roots_[tree]; }

  const Node& node(std::uint32_t place) const { return nodes_[place]; }
  const Symbol& symbol(std::uint32_t place) const { return symbols_[place]; }

  // The first place, from this one down, that is not a fork on packets.
  std::uint32_t past_lengths(std::uint32_t place, float packets) const {
    while (nodes_[place].trait == 0 && nodes_[place].next[0] != place) {
      place = nodes_[place].next[packets > nodes_[place].threshold];
    }
    return place;
  }

  // The lowest and the highest threshold above zero on a trait other than packets.
  std::array<float, 2> range_of_forks(std::uint32_t trait) const {
    float lowest = 1e30F, highest = 0;
    for (const Node& fork : nodes_) {
      if (fork.trait != trait || fork.threshold == 0) continue;
      lowest = std::min(lowest, fork.threshold);
      highest = std::max(highest, fork.threshold);
    }
    return {lowest, std::max(lowest, highest)};
  }

  // The choices in this tree and those before it.
  std::size_t choices_through(std::size_t tree) const { return ends_[tree]; }

  // Moves each of `places` from a root down to the symbol for its traits.
  template <std::size_t count>
  void find(const std::array<Traits, count>& traits,
            std::array<std::uint32_t, count>& places) const {
    for (std::uint32_t moved = 1; moved != 0;) {
      moved = 0;
      for (std::size_t lane = 0; lane < count; ++lane) {
        const Node& node = nodes_[places[lane]];
        const std::uint32_t next = node.next[traits[lane][node.trait] > node.threshold];
        moved |= next ^ places[lane];
        places[lane] = next;
      }
    }
  }

  // The symbol for these traits in the first tree.
  std::uint32_t find(const Traits& traits, std::uint32_t from = 0) const {
    std::array<std::uint32_t, 1> place{from};
    find<1>({{traits}}, place);
    return place[0];
  }

  // One of a symbol's choices, all equally likely.
  std::size_t choose(std::uint32_t place, std::uint32_t random) const {
    const Symbol& symbol = symbols_[place];
    return symbol.first + static_cast<std::size_t>(std::uint64_t{random} * symbol.count >> 32);
  }

 private:
  static constexpr int kMaxDepth = 64;
  static constexpr std::uint32_t kMaxChoices = 1'000'000;

  std::vector<Node> nodes_;
  std::vector<Symbol> symbols_;  // in step with nodes_
  std::vector<std::uint32_t> roots_, ends_;
  std::uint32_t choices_ = 0;
};

}  // namespace burstkit::detail::joint
