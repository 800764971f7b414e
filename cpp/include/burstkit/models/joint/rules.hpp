// The joint model's productions: stretch -> stretch, gap, stretch.
//
// A rule is a split that was seen in a stretch with similar traits. It is scaled to the stretch at
// hand, so that packets, bytes and idle time are all conserved.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/joint/alphabet.hpp"
#include "burstkit/models/joint/stretch.hpp"
#include "burstkit/models/parameters.hpp"

namespace burstkit::detail::joint {

class Rules {
 public:
  static constexpr double kMostSqueeze = 0.7;
  static constexpr double kPlay = 0.0005;  // for each percent of burstiness

  struct Part {
    float share;  // of the packets
    float size;   // mean
    float pace;   // idle time per gap
    float give;   // how readily its idle time changes, from 0 to 1
    float burstiness, tilt;
    bool tied;
    std::uint32_t place;
  };
  struct Rule {
    std::array<Part, 2> parts;
    float gap, gap_give;
    float mean_pace;  // a piece that is slower than this has a give of 1
  };

  // `gain` multiplies the burstiness that each rule asks of its shorter parts.
  Rules(const Parameters& parameters, double gain, double least_size, double most_size)
      : alphabet_(parameters["alphabet"], 1), least_size_(least_size), most_size_(most_size) {
    const std::size_t count = alphabet_.choices_through(0);
    const auto column = [&](const char* name, std::size_t each, double low, double high) {
      const std::vector<double>& values = parameters[name].numbers(low, high);
      parameters[name].check(values.size() == each * count, "does not match the alphabet");
      return values.data();
    };
    const double* gaps = column("gap", 1, 0, kMaxTicks);
    const double* packets = column("packets", 2, 1, kMaxPackets);
    const double* bytes = column("bytes", 2, 0, kMaxPackets * kMaxSize);
    const double* idle = column("idle", 2, 0, kMaxTicks);
    const double* burstiness = column("burstiness", 2, 0, 100);
    const double* tilt = column("tilt", 2, -100, 100);
    const double* tied = column("tied", 2, 0, 1);

    const double long_packets = parameters["long_packets"].number(0, kMaxPackets);

    rules_.resize(count);
    for (std::size_t index = 0; index < count; ++index) {
      Rule& rule = rules_[index];
      const std::size_t first = 2 * index;
      const double all_packets = packets[first] + packets[first + 1];
      const double gap = gaps[index] + kTiny;
      const double mean_pace = (idle[first] + gap + idle[first + 1]) / (all_packets - 1);
      const auto give = [&](double pace) {
        return static_cast<float>(std::min(pace / mean_pace, 1.0));
      };
      rule.gap = static_cast<float>(gap);
      rule.gap_give = give(gap);
      rule.mean_pace = static_cast<float>(mean_pace);
      for (std::size_t at = first; at < first + 2; ++at) {
        const double pace = packets[at] >= 2 ? idle[at] / (packets[at] - 1) : gap / 2;
        rule.parts[at - first] = {static_cast<float>(packets[at] / all_packets),
                                  static_cast<float>(bytes[at] / packets[at] + kTiny),
                                  static_cast<float>(pace),
                                  give(pace),
                                  static_cast<float>(burstiness[at] * gain),
                                  static_cast<float>(tilt[at]),
                                  tied[at] != 0,
                                  0};
        // Long stretches are few and far apart, so a slightly rescaled one could land in a symbol
        // unlike it. It keeps the symbol of the stretch that was seen.
        if (packets[at] >= long_packets) {
          const Traits seen{
              static_cast<float>(packets[at]), static_cast<float>(bytes[at] / packets[at]),
              static_cast<float>(idle[at] / packets[at]), static_cast<float>(burstiness[at]),
              static_cast<float>(std::abs(tilt[at]))};
          rule.parts[at - first].place = alphabet_.find(seen);
        }
      }
    }
  }

  const Alphabet& alphabet() const { return alphabet_; }
  const std::vector<Rule>& all() const { return rules_; }
  double least_size() const { return least_size_; }
  double most_size() const { return most_size_; }

  // Rewrites a stretch of two or more packets, whose symbol is at `place`. With `halve`, the
  // packets are shared equally whatever the rule says.
  void split(const Stretch& whole, std::uint32_t place, Stretch& early, Stretch& late,
             bool halve = false) const {
    const Rule& rule = rules_[alphabet_.choose(place, static_cast<std::uint32_t>(whole.random))];
    // Rules are stored with their tilt above zero. A queue needs the same buffer for traffic and
    // for its mirror image, so a stretch that is not tied may face either way.
    const bool coin = whole.random >> 63, late_heavy = whole.tilt < 0;
    const bool mirrored = coin ^ (whole.tied & (coin ^ late_heavy));  // a choice without a branch
    const Part& a = rule.parts[mirrored];
    const Part& b = rule.parts[!mirrored];

    const double dither = static_cast<double>(whole.random >> 32 & 0x7FFFFFFF) * 0x1p-31;
    const double wanted = static_cast<double>(whole.packets) * (halve ? 0.5 : a.share) + dither;
    early.packets =
        std::clamp<std::int64_t>(static_cast<std::int64_t>(wanted), 1, whole.packets - 1);
    late.packets = whole.packets - early.packets;
    const auto count_a = static_cast<double>(early.packets);
    const auto count_b = static_cast<double>(late.packets);

    const double bytes_a = count_a * a.size, bytes_b = count_b * b.size;
    const double fewest = std::max(count_a * least_size_, whole.bytes - count_b * most_size_);
    const double most = std::min(count_a * most_size_, whole.bytes - count_b * least_size_);
    early.bytes = std::max(
        std::min(std::max(whole.bytes * bytes_a / (bytes_a + bytes_b), fewest), most), 0.0);
    late.bytes = std::max(whole.bytes - early.bytes, 0.0);

    // The slow pieces take up the difference in idle time, which leaves a burst its own rate.
    double idle_a = (count_a - 1) * a.pace, idle_b = (count_b - 1) * b.pace, gap = rule.gap;
    const double give_a = idle_a * a.give, give_b = idle_b * b.give, give_gap = gap * rule.gap_give;
    const double strain = std::max(
        (whole.idle - (idle_a + gap + idle_b)) / (give_a + give_gap + give_b), -kMostSqueeze);
    idle_a += strain * give_a;
    idle_b += strain * give_b;
    gap += strain * give_gap;
    // A little play keeps bursts that were seen once from always falling at the same times. It
    // grows with burstiness, so steady traffic stays steady.
    idle_a *= 1 + kPlay * whole.burstiness * (static_cast<double>(whole.random & 0xFF) / 127.5 - 1);
    const double scale = whole.idle / (idle_a + gap + idle_b);
    early.idle = idle_a * scale;
    late.idle = idle_b * scale;
    early.gap_after = gap * scale;
    late.gap_after = whole.gap_after;

    early.idle_start = whole.idle_start;
    late.idle_start = whole.idle_start + early.idle + early.gap_after;
    early.offset = whole.offset;
    late.offset = whole.offset + static_cast<std::uint32_t>(early.packets);
    const float facing = 1 - 2 * static_cast<float>(mirrored);
    inherit(early, a, facing, split_mix(whole.random, 1));
    inherit(late, b, facing, split_mix(whole.random, 2));
  }

 private:
  static constexpr double kTiny = 1e-3;  // keeps every divisor above zero

  static void inherit(Stretch& stretch, const Part& part, float facing, std::uint64_t random) {
    stretch.random = random;
    stretch.burstiness = part.burstiness;
    stretch.tilt = facing * part.tilt;
    stretch.tied = part.tied;
    stretch.place = part.place;
  }

  Alphabet alphabet_;
  double least_size_, most_size_;
  std::vector<Rule> rules_;
};

}  // namespace burstkit::detail::joint
