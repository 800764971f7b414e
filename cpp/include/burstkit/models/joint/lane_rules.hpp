// The rules of rules.hpp, applied to a column of short stretches at once.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/joint/lanes.hpp"
#include "burstkit/models/joint/rules.hpp"
#include "burstkit/models/joint/wide_alphabet.hpp"

namespace burstkit::detail::joint {

class LaneRules {
  // One side of a rule, with what both sides share.
  template <template <class> class Of>
  struct alignas(32) Part {
    Of<float> share, size, pace, burstiness, tilt;
    Of<float> gap;
    Of<float> give_per_tick;  // a piece's give is its pace times this, up to 1
    Of<std::uint32_t> link;
  };

 public:
  struct Work {
    ShortStretch<Lanes> whole, early, late;
    Part<Lanes> a, b;
    Lanes<std::uint32_t> symbols, first, second;
  };

  LaneRules(const Rules& rules, std::uint32_t fewest, std::uint32_t most,
            const Parameters& parameters)
      : rules_(rules), wide_(rules.alphabet(), fewest, most) {
    parameters.reserve_table(wide_.table_bytes());
    for (const Rules::Rule& rule : rules.all()) {
      for (const Rules::Part& part : rule.parts) {
        parts_.push_back({part.share, part.size, part.pace, part.burstiness, std::abs(part.tilt),
                          rule.gap, 1 / rule.mean_pace, link_of(part.place, part.tied, part.tilt)});
      }
    }
  }

  // `place` is a fork unless the stretch's symbol is known.
  std::uint32_t link_of(std::uint32_t place, bool tied, float tilt) const {
    return packed(rules_.alphabet().symbol(place)) << kFlagBits | (tied ? kTied : 0) |
           (tilt < 0 ? kLateHeavy : 0) | (tilt > 0 ? kEarlyHeavy : 0);
  }

  // Leaves the parts of the chosen stretches in `work`. There must be padded(count) choices,
  // and as many random words.
  void split(const ShortStretch<One>* stretches, const std::uint32_t* chosen,
             const std::uint32_t* random, std::size_t count, Work& work) const {
    wide_.find(stretches, chosen, count, work.symbols.data());
    gather(stretches, chosen, count, work.whole);
    for (std::size_t i = count; i < padded(count); ++i) work.symbols[i] = work.symbols[0];
    dispatch<choose>(random, padded(count), &work);
    gather(parts_.data(), work.first.data(), count, work.a);
    gather(parts_.data(), work.second.data(), count, work.b);
    dispatch<scale>(&work, random, padded(count), static_cast<float>(rules_.least_size()),
                    static_cast<float>(rules_.most_size()));
  }

 private:
  static constexpr auto kSqueeze = static_cast<float>(Rules::kMostSqueeze);

  // A word's high half chooses the rule. Its lowest is the coin, then come the play and the dither.
  static BURSTKIT_INLINE void choose(const std::uint32_t* __restrict random, std::size_t count,
                                     Work* work) {
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint32_t link = work->whole.link[i], coin = random[i];
      const std::uint32_t known = link >> kFlagBits, found = work->symbols[i];
      const std::uint32_t mirrored = (coin ^ (link & (coin ^ link >> 1))) & 1;
      work->first[i] = 2 * choice_of(known != 0 ? known : found, random[i]) + mirrored;
      work->second[i] = work->first[i] ^ 1;
    }
  }

  static BURSTKIT_INLINE float bits_of(std::uint32_t word, int first, int count) {
    const auto value = static_cast<std::int32_t>(word >> first & ((1U << count) - 1));
    return (static_cast<float>(value) + 0.5F) / static_cast<float>(1 << count);
  }

  static BURSTKIT_INLINE void inherit(ShortStretch<Lanes>& stretch, const Part<Lanes>& part,
                                      std::size_t i, std::uint32_t mirrored) {
    stretch.burstiness[i] = part.burstiness[i];
    stretch.tilt[i] = part.tilt[i];
    const std::uint32_t link = part.link[i];  // in a mirror, early is late
    stretch.link[i] = link ^ ((link ^ link >> 1) & mirrored << 1);
  }

  // Step for step as in Rules::split.
  static BURSTKIT_INLINE void scale(Work* work, const std::uint32_t* __restrict random,
                                    std::size_t count, float least_size, float most_size) {
    auto& [whole, early, late, a, b, symbols, first, second] = *work;
    for (std::size_t i = 0; i < count; ++i) {
      const auto packets = static_cast<float>(whole.packets[i]);
      const float bytes = whole.size[i] * packets, idle = whole.pace[i] * packets;
      const auto wanted =
          static_cast<std::int32_t>(packets * a.share[i] + bits_of(random[i], 8, 8));
      const std::int32_t packets_a = std::min(std::max(wanted, 1), whole.packets[i] - 1);
      const auto count_a = static_cast<float>(packets_a), count_b = packets - count_a;
      const float each_a = 1 / count_a, each_b = 1 / count_b;

      // As mean sizes, which keep their precision in the smaller part.
      const float growth = bytes / (count_a * a.size[i] + count_b * b.size[i]);
      const float size_a = a.size[i] * growth, size_b = b.size[i] * growth;
      const float held_a = least(most(size_a, least_size), most_size);
      const float held_b = least(most(size_b, least_size), most_size);
      early.size[i] =
          least(most(size_a + (size_b - held_b) * count_b * each_a, least_size), most_size);
      late.size[i] =
          least(most(size_b + (size_a - held_a) * count_a * each_b, least_size), most_size);

      float idle_a = (count_a - 1) * a.pace[i], idle_b = (count_b - 1) * b.pace[i], gap = a.gap[i];
      const float give_a = idle_a * least(a.pace[i] * a.give_per_tick[i], 1);
      const float give_b = idle_b * least(b.pace[i] * a.give_per_tick[i], 1);
      const float give_gap = gap * least(gap * a.give_per_tick[i], 1);
      const float give = give_a + give_gap + give_b + 1e-12F;
      const float strain = most((idle - (idle_a + gap + idle_b)) / give + kSqueeze, 0) - kSqueeze;
      idle_a += strain * give_a;
      idle_b += strain * give_b;
      gap += strain * give_gap;
      idle_a *= 1 + static_cast<float>(Rules::kPlay) * whole.burstiness[i] *
                        (2 * bits_of(random[i], 1, 7) - 1);
      const float fit = idle / (idle_a + gap + idle_b);
      early.pace[i] = idle_a * fit * each_a;
      late.pace[i] = idle_b * fit * each_b;
      early.gap_after[i] = gap * fit;
      late.gap_after[i] = whole.gap_after[i];

      early.packets[i] = packets_a;
      late.packets[i] = whole.packets[i] - packets_a;
      early.offset[i] = whole.offset[i];
      late.offset[i] = whole.offset[i] + packets_a;
      inherit(early, a, i, first[i] & 1);
      inherit(late, b, i, first[i] & 1);
    }
  }

  const Rules& rules_;
  WideAlphabet wide_;
  std::vector<Part<One>> parts_;  // two for each rule
};

}  // namespace burstkit::detail::joint
