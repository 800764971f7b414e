// Turns a stretch of at most kBlockPackets into packets: level by level, then pattern by pattern.
// This is sampler 1, whose packets are fixed by the models that were stored with it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "burstkit/models/joint/patterns.hpp"
#include "burstkit/models/joint/rules.hpp"
#include "burstkit/support/scratch.hpp"

namespace burstkit::detail::joint {

inline constexpr std::size_t kBlockPackets = 2048;

// Working memory. A thread needs one, however many sources it runs.
class Block {
 public:
  // The share of the following gap that a pattern may run into before it is squeezed.
  static constexpr double kOverrun = 0.7;
  static constexpr double kMostCorrection = 0.1;

  static Block& of_this_thread() { return thread_scratch<Block>(); }

  // Writes the sizes of a stretch that covers the ticks from `begin` to `end`, and returns the
  // ticks of its packets. Both have up to kPatternPackets more past their end.
  const double* expand(const Rules& rules, const Patterns& patterns, const Link& link,
                       const Stretch& whole, double begin, double end, std::uint32_t* sizes) {
    const auto count = static_cast<std::size_t>(whole.packets);
    rewrite(rules, whole);
    place_patterns(patterns, count, sizes);

    // The patterns may hold a few more bytes than the block has time to send.
    std::int64_t bytes = 0;
    for (std::size_t i = 0; i < count; ++i) bytes += sizes[i];
    const double sending = static_cast<double>(bytes) * link.ticks_per_byte;
    const double room = end - begin, idle = idle_before_[count - 1];
    const double per_byte = link.ticks_per_byte * (sending > room ? room / sending : 1);
    const double spare = std::max(room - sending, 0.0);
    const double per_idle = idle > spare ? spare / idle : 1;

    const std::int64_t own_share = link.stamps_end;
    std::int64_t sent = 0;
    double latest = begin;
    for (std::size_t i = 0; i < count; ++i) {
      const double ticks = begin + per_idle * idle_before_[i] +
                           per_byte * static_cast<double>(sent + own_share * sizes[i]);
      sent += sizes[i];
      ticks_[i] = latest = std::max(latest, ticks);  // rounding must not reorder packets
    }
    return ticks_.data();
  }

 private:
  // Breadth first, so that look-ups come in groups. Nothing here branches on a random value.
  void rewrite(const Rules& rules, const Stretch& whole) {
    stretches_[0] = whole;
    stretches_[0].offset = 0;
    stretches_[0].idle_start = 0;
    std::size_t made = 0, queued = 0;
    const auto file = [&] {
      const Stretch& stretch = stretches_[made];
      // Parts come after their whole, so the last stretch filed at an offset is the terminal one.
      starting_at_[stretch.offset] = queue_[queued] = static_cast<std::uint16_t>(made++);
      queued += stretch.packets > std::int64_t{kPatternPackets};
    };
    file();
    for (std::size_t done = 0; done < queued;) {
      const std::size_t count = std::min(kGroup, queued - done);
      std::array<Traits, kGroup> traits;
      std::array<std::uint32_t, kGroup> places;
      for (std::size_t lane = 0; lane < kGroup; ++lane) {
        const Stretch& stretch = stretches_[queue_[done + std::min(lane, count - 1)]];
        traits[lane] = stretch.traits();
        places[lane] = stretch.place;
      }
      rules.alphabet().find(traits, places);
      for (std::size_t lane = 0; lane < count; ++lane) {
        rules.split(stretches_[queue_[done++]], places[lane], stretches_[made],
                    stretches_[made + 1]);
        file();
        file();
      }
    }
  }

  // A pattern only comes near the bytes asked of it. What is owed is asked of the next group.
  void place_patterns(const Patterns& patterns, std::size_t packets, std::uint32_t* sizes) {
    double owed = 0;
    for (std::size_t offset = 0; offset < packets;) {
      std::array<const Stretch*, kGroup> group;
      std::size_t count = 0;
      double bytes = 0;
      for (; count < kGroup && offset < packets; ++count) {
        group[count] = &stretches_[starting_at_[offset]];
        offset += static_cast<std::size_t>(group[count]->packets);
        bytes += group[count]->bytes;
      }
      const auto correction =
          static_cast<float>(1 + std::clamp(owed / (bytes + 1), -kMostCorrection, kMostCorrection));
      owed += bytes;

      std::array<Traits, kGroup> traits;
      std::array<std::uint32_t, kGroup> places;
      for (std::size_t lane = 0; lane < kGroup; ++lane) {
        const Stretch& stretch = *group[std::min(lane, count - 1)];
        traits[lane] = stretch.traits();
        traits[lane][1] *= correction;
        places[lane] = patterns.alphabet().root(static_cast<std::size_t>(stretch.packets) - 1);
      }
      patterns.alphabet().find(traits, places);
      for (std::size_t lane = 0; lane < count; ++lane) {
        const Pattern& pattern = patterns.choose(*group[lane], places[lane]);
        place(pattern, *group[lane], sizes);
        owed -= pattern.bytes;
      }
    }
  }

  void place(const Pattern& pattern, const Stretch& stretch, std::uint32_t* sizes) {
    const double room = stretch.idle + kOverrun * stretch.gap_after + 1e-9;
    const double scale = room / std::max(pattern.idle_before.back(), room);
    std::array<double, kPatternPackets> idle;
    for (std::size_t i = 0; i < kPatternPackets; ++i) {
      idle[i] = stretch.idle_start + scale * pattern.idle_before[i];
    }
    std::copy(idle.begin(), idle.end(), idle_before_.begin() + stretch.offset);
    std::copy(pattern.sizes.begin(), pattern.sizes.end(), sizes + stretch.offset);
  }

  std::array<Stretch, 2 * kBlockPackets> stretches_;
  std::array<std::uint16_t, kBlockPackets + 1> queue_;  // stretches too long for a pattern
  std::array<std::uint16_t, kBlockPackets> starting_at_;
  std::array<double, kBlockPackets + kPatternPackets> idle_before_, ticks_;
};

}  // namespace burstkit::detail::joint
