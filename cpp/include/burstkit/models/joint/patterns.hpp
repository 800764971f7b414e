// The joint model's terminals: the sizes and gaps of one to eight packets.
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

inline constexpr std::size_t kPatternPackets = 8;

// The link that the trace crossed. No gap is shorter than the time to send a packet.
struct Link {
  explicit Link(const Parameters& parameters)
      : ticks_per_byte(parameters["ticks_per_byte"].number(0, kMaxTicks)),
        stamps_end(parameters["stamp"].choice({"start", "end"}) == "end") {}

  double ticks_per_byte;
  bool stamps_end;  // whether a packet's time is that of its last bit
};

// Padded to full length, so that writing one is a copy of fixed size.
struct Pattern {
  std::array<std::uint32_t, kPatternPackets> sizes;
  std::array<double, kPatternPackets> idle_before;  // from the first packet
  double bytes;
};

class Patterns {
 public:
  // The alphabet has one tree for each length.
  Patterns(const Parameters& parameters, const Link& link)
      : alphabet_(parameters["alphabet"], kPatternPackets) {
    const auto sizes = parameters["sizes"].integers<std::uint32_t>(0, UINT32_MAX);
    const std::vector<double>& gaps = parameters["gaps"].numbers(0, kMaxTicks);
    std::size_t size_at = 0, gap_at = 0;
    for (std::size_t length = 1; length <= kPatternPackets; ++length) {
      while (patterns_.size() < alphabet_.choices_through(length - 1)) {
        parameters.check(size_at + length <= sizes.size() && gap_at + length - 1 <= gaps.size(),
                         "has too few sizes or gaps for its alphabet");
        Pattern& pattern = patterns_.emplace_back();
        for (std::size_t i = 0; i < length; ++i) {
          pattern.bytes += pattern.sizes[i] = sizes[size_at++];
          if (i == 0) continue;
          const double sending = link.ticks_per_byte * pattern.sizes[link.stamps_end ? i : i - 1];
          const double idle = pattern.idle_before[i - 1] + std::max(gaps[gap_at++] - sending, 0.0);
          std::fill(pattern.idle_before.begin() + i, pattern.idle_before.end(), idle);
        }
      }
    }
    parameters.check(size_at == sizes.size() && gap_at == gaps.size(),
                     "has too many sizes or gaps for its alphabet");
    least_size_ = *std::min_element(sizes.begin(), sizes.end());
    most_size_ = *std::max_element(sizes.begin(), sizes.end());
  }

  const Alphabet& alphabet() const { return alphabet_; }
  const std::vector<Pattern>& all() const { return patterns_; }
  double least_size() const { return least_size_; }
  double most_size() const { return most_size_; }

  const Pattern& choose(const Stretch& stretch, std::uint32_t place) const {
    return patterns_[alphabet_.choose(place, static_cast<std::uint32_t>(stretch.random))];
  }

 private:
  Alphabet alphabet_;
  std::vector<Pattern> patterns_;
  double least_size_, most_size_;
};

}  // namespace burstkit::detail::joint
