// Sampler 2: turns a block into packets as block.hpp does, but in single precision and a column of
// stretches at a time, which suits vector instructions.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "burstkit/models/joint/lane_patterns.hpp"
#include "burstkit/models/joint/lane_rules.hpp"
#include "burstkit/random/stream.hpp"
#include "burstkit/support/scratch.hpp"

namespace burstkit::detail::joint {

class LaneSampler {
 public:
  static constexpr std::size_t kMostPackets = 4096;

  LaneSampler(const Rules& rules, const Patterns& patterns, const Link& link,
              const Parameters& parameters)
      : rules_(rules, kPatternPackets + 1, kMostPackets, parameters),
        patterns_(patterns, link),
        ticks_per_byte_(link.ticks_per_byte) {
    parameters.reserve_table(LanePatterns::kGridBytes);
  }

  // As Block::expand.
  const double* expand(const Stretch& whole, double begin, double end, std::uint32_t* sizes) const {
    Work& work = thread_scratch<Work>();
    RandomStream random{Key(whole.random)};
    const std::size_t terminals = rewrite(whole, random, work);
    Account account;
    const LanePatterns::Group* const last = choose_patterns(terminals, random, account, work);

    // The patterns may hold a few more bytes than the block has time to send.
    const std::size_t lane = last->count - 1;
    const double after = whole.gap_after, room = end - begin;
    const double idle =
        whole.idle + after - last->span[lane] + std::min(last->own_idle[lane], last->room[lane]);
    const double sending = account.given * ticks_per_byte_, spare = std::max(room - sending, 0.0);
    const LanePatterns::Pace pace{
        static_cast<float>(ticks_per_byte_ * (sending > room ? room / sending : 1)),
        static_cast<float>(idle > spare ? spare / idle : 1)};
    for (const LanePatterns::Group* group = work.groups.data(); group <= last; ++group) {
      begin =
          dispatch<LanePatterns::write>(&patterns_, group, begin, pace, work.ticks.data(), sizes);
    }
    return work.ticks.data();
  }

 private:
  static constexpr int kLengthBits = 16;

  // A thread needs one, however many sources it runs.
  struct Work {
    LaneRules::Work rules;
    std::array<ShortStretch<One>, 2 * kMostPackets + 8> stretches;
    std::array<std::uint32_t, kMostPackets + 8> queue;    // stretches that wait for their turn
    std::array<std::uint32_t, kMostPackets> starting_at;  // a stretch's number, then its length
    std::array<std::uint32_t, kMostPackets + kLanes> random;
    std::array<LanePatterns::Group, kMostPackets / kLanes + 4> groups;
    std::array<double, kMostPackets + kPatternPackets> ticks;
  };

  // Breadth first, down to stretches that are short enough for a pattern. Returns how many.
  std::size_t rewrite(const Stretch& whole, RandomStream& random, Work& work) const {
    const Traits traits = whole.traits();
    const auto packets = static_cast<std::int32_t>(whole.packets);
    work.stretches[0] = {traits[1], traits[2],
                         traits[3], traits[4],
                         packets,   static_cast<float>(whole.gap_after),
                         0,         rules_.link_of(whole.place, whole.tied, whole.tilt)};
    work.starting_at[0] = static_cast<std::uint32_t>(packets);
    work.queue[0] = 0;
    std::uint32_t made = 1;
    std::size_t queued = packets > std::int32_t{kPatternPackets}, drawn = 0;
    for (std::size_t done = 0; done < queued;) {
      const std::size_t count = std::min(kLanes, queued - done);
      std::fill_n(&work.queue[queued], 8, work.queue[done]);  // spare lanes repeat a real stretch
      if (drawn < done + count) {
        random.fill(&work.random[drawn], kLanes);
        drawn += kLanes;
      }
      rules_.split(work.stretches.data(), &work.queue[done], &work.random[done], count, work.rules);
      done += count;
      for (const ShortStretch<Lanes>* parts : {&work.rules.early, &work.rules.late}) {
        to_records(*parts, count, &work.stretches[made]);
        for (std::size_t i = 0; i < count; ++i, ++made) {
          // Parts come after their whole, so the last one filed at an offset is the terminal one.
          const auto length = static_cast<std::uint32_t>(parts->packets[i]);
          work.starting_at[static_cast<std::uint32_t>(parts->offset[i])] =
              made << kLengthBits | length;
          work.queue[queued] = made;
          queued += length > kPatternPackets;
        }
      }
    }
    return queued + 1;
  }

  // Returns the last group.
  const LanePatterns::Group* choose_patterns(std::size_t terminals, RandomStream& random,
                                             Account& account, Work& work) const {
    std::fill_n(&work.queue[terminals], 8, work.starting_at[0] >> kLengthBits);
    for (std::size_t i = 0, offset = 0; i < terminals; ++i) {
      const std::uint32_t entry = work.starting_at[offset];
      work.queue[i] = entry >> kLengthBits;
      offset += entry & ((1U << kLengthBits) - 1);
    }
    random.fill(work.random.data(), terminals);
    LanePatterns::Group* group = work.groups.data();
    for (std::size_t done = 0;; ++group) {
      // Groups shrink toward the end, since nothing makes up for the bytes that the last one owes.
      const std::size_t left = terminals - done;
      group->count = left <= 16 ? left : std::min(padded(left / 2), kLanes);
      gather(work.stretches.data(), &work.queue[done], group->count, work.rules.whole);
      dispatch<LanePatterns::choose>(&patterns_, &work.rules.whole, &work.random[done], &account,
                                     group);
      if ((done += group->count) == terminals) return group;
    }
  }

  LaneRules rules_;
  LanePatterns patterns_;
  double ticks_per_byte_;
};

}  // namespace burstkit::detail::joint
