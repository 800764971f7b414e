// An alphabet laid out for quick look-ups: two or three steps in place of a dozen.
//
// Each class of lengths has its own tree, in which the forks on packets are already decided. A node
// of that tree holds three levels of forks, and one vector comparison answers all seven.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <map>
#include <utility>
#include <vector>

#include "burstkit/models/joint/alphabet.hpp"
#include "burstkit/models/joint/lanes.hpp"

namespace burstkit::detail::joint {

class WideAlphabet {
 public:
  // For stretches of `fewest` to `most` packets.
  WideAlphabet(const Alphabet& alphabet, std::uint32_t fewest, std::uint32_t most)
      : roots_(most + 1) {
    Known known;
    for (std::uint32_t low = fewest, high = 0; low <= most; low = high) {
      high = std::min(low + std::max(low / kClassesOfLength, 1U), most + 1);
      const float packets = 0.5F * static_cast<float>(low + high - 1);
      std::fill(roots_.begin() + low, roots_.begin() + high,
                add(alphabet, alphabet.root(0), packets, true, known));
    }
  }

  std::size_t table_bytes() const { return nodes_.size() * sizeof(Node); }

  // The symbols of up to kLanes chosen stretches, packed.
  void find(const ShortStretch<One>* stretches, const std::uint32_t* chosen, std::size_t count,
            std::uint32_t* symbols) const {
#if BURSTKIT_HAS_AVX2
    if (use_avx2()) return find_avx2(stretches, chosen, count, symbols);
#endif
    walk(Compare{}, stretches, chosen, count, symbols);
  }

 private:
  static constexpr std::uint32_t kClassesOfLength = 10;  // lengths within a tenth share a tree
  static constexpr std::uint32_t kNode = 1U << 31;  // an exit to a node is this plus its offset
  static constexpr std::size_t kForks = 7;

  struct alignas(64) Node {
    // The branches of fork i are 2i + 1 and 2i + 2. A threshold's last two bits name its trait.
    std::array<std::uint32_t, 8> thresholds;
    std::array<std::uint32_t, 8> exits;

    bool operator<(const Node& other) const { return std::memcmp(this, &other, sizeof other) < 0; }
  };
  using Known = std::map<Node, std::uint32_t>;  // the trees share nodes, which keeps them in cache

  // The exit for each set of answers.
  static constexpr std::array<std::uint8_t, 256> kExits = [] {
    std::array<std::uint8_t, 256> exits{};
    for (std::size_t answers = 0; answers < exits.size(); ++answers) {
      std::size_t fork = 0;
      while (fork < kForks) fork = 2 * fork + 1 + (answers >> fork & 1);
      exits[answers] = static_cast<std::uint8_t>(fork - kForks);
    }
    return exits;
  }();

  // The exit to a node for the forks below `place`. A root's exits are all nodes, so that every
  // look-up can take two steps without asking.
  std::uint32_t add(const Alphabet& alphabet, std::uint32_t place, float packets, bool is_root,
                    Known& known) {
    Node node{};
    std::array<std::uint32_t, 2 * kForks + 1> places{place};
    for (std::size_t i = 0; i < places.size(); ++i) {
      places[i] = alphabet.past_lengths(places[i], packets);
      const Alphabet::Node& fork = alphabet.node(places[i]);
      const bool is_symbol = fork.next[0] == places[i];
      if (i < kForks) {
        std::uint32_t bits;
        const float threshold = std::clamp(fork.threshold, 1e-30F, 1e31F);  // normal and finite
        std::memcpy(&bits, &threshold, sizeof bits);
        node.thresholds[i] = ((bits + 3) & ~3U) | (is_symbol ? 0 : fork.trait - 1);
        std::copy(fork.next.begin(), fork.next.end(), &places[2 * i + 1]);
      } else if (i > kForks && places[i] == places[i - 1]) {
        node.exits[i - kForks] = node.exits[i - kForks - 1];
      } else {
        node.exits[i - kForks] = is_symbol && !is_root
                                     ? packed(alphabet.symbol(places[i]))
                                     : add(alphabet, places[i], packets, false, known);
      }
    }
    const auto [entry, is_new] =
        known.emplace(node, kNode + static_cast<std::uint32_t>(table_bytes()));
    if (is_new) nodes_.push_back(node);
    return entry->second;
  }

  struct Compare {
    std::uint32_t operator()(const ShortStretch<One>& stretch, const Node& node) const {
      const float traits[] = {stretch.size, stretch.pace, stretch.burstiness, stretch.tilt};
      std::size_t fork = 0;
      for (int level = 0; level < 3; ++level) {
        float threshold;
        std::memcpy(&threshold, &node.thresholds[fork], sizeof threshold);
        fork = 2 * fork + 1 + (traits[node.thresholds[fork] & 3] > threshold);
      }
      return node.exits[fork - kForks];
    }
  };

  // Each pass takes one step of every look-up that is unfinished, so none waits for another.
  template <class Step>
  BURSTKIT_INLINE void walk(const Step& step, const ShortStretch<One>* stretches,
                            const std::uint32_t* chosen, std::size_t count,
                            std::uint32_t* symbols) const {
    const auto node_at = [nodes = reinterpret_cast<const char*>(nodes_.data())](std::size_t exit) {
      return reinterpret_cast<const Node*>(nodes + (exit - kNode));
    };
    const std::uint32_t* const roots = roots_.data();
    Lanes<const ShortStretch<One>*> lanes;
    for (std::size_t i = 0; i < count; ++i) {
      lanes[i] = stretches + chosen[i];
      symbols[i] = step(*lanes[i], *node_at(roots[lanes[i]->packets]));
      prefetch(node_at(symbols[i]));
    }
    // A bit for each, since a list would make every load wait for the place of the last store.
    std::uint64_t unfinished = 0;
    for (std::size_t i = count; i-- > 0;) {
      symbols[i] = step(*lanes[i], *node_at(symbols[i]));
      unfinished = 2 * unfinished + (symbols[i] >> 31);
    }
    while (std::uint64_t left = std::exchange(unfinished, 0)) {
      for (; left != 0; left &= left - 1) {
        const std::size_t i = lowest_bit(left);
        symbols[i] = step(*lanes[i], *node_at(symbols[i]));
        unfinished |= std::uint64_t{symbols[i] >> 31} << i;
      }
    }
  }

#if BURSTKIT_HAS_AVX2
  struct CompareAvx2 {
    BURSTKIT_TARGET_AVX2 std::uint32_t operator()(const ShortStretch<One>& stretch,
                                                  const Node& node) const {
      const __m256 traits = _mm256_broadcast_ps(reinterpret_cast<const __m128*>(&stretch));
      const __m256i thresholds = _mm256_load_si256(reinterpret_cast<const __m256i*>(&node));
      const __m256 above = _mm256_cmp_ps(_mm256_permutevar_ps(traits, thresholds),
                                         _mm256_castsi256_ps(thresholds), _CMP_GT_OQ);
      return node.exits[kExits[static_cast<unsigned>(_mm256_movemask_ps(above))]];
    }
  };

  BURSTKIT_TARGET_AVX2 __attribute__((flatten)) void find_avx2(const ShortStretch<One>* stretches,
                                                               const std::uint32_t* chosen,
                                                               std::size_t count,
                                                               std::uint32_t* symbols) const {
    walk(CompareAvx2{}, stretches, chosen, count, symbols);
  }
#endif

  std::vector<Node> nodes_;
  std::vector<std::uint32_t> roots_;  // by packets
};

}  // namespace burstkit::detail::joint
