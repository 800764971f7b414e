// The patterns of patterns.hpp, chosen and written for a column of short stretches at once.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

#include "burstkit/models/joint/block.hpp"
#include "burstkit/models/joint/lanes.hpp"
#include "burstkit/models/joint/patterns.hpp"

namespace burstkit::detail::joint {

// A pattern only comes near the bytes asked of it. What is owed is asked of the next group.
struct Account {
  double asked = 0, given = 0;
};

class LanePatterns {
  static constexpr std::int32_t kCells = 64;  // on each axis of the grid

 public:
  static constexpr std::size_t kGridBytes = kPatternPackets * kCells * kCells * 4;

  // A column of stretches on its way to being packets.
  struct Group {
    std::size_t count;
    Lanes<std::uint32_t> patterns;
    Lanes<std::int32_t> offset;
    Lanes<float> room, span;       // the idle time that a pattern may take, and up to the next one
    Lanes<float> own_idle, bytes;  // of the pattern
  };
  // How a block's patterns are fitted into its time.
  struct Pace {
    float per_byte, per_idle;
  };

  LanePatterns(const Patterns& patterns, const Link& link)
      : sizes_(patterns.alphabet(), 1), paces_(patterns.alphabet(), 2) {
    const Alphabet& alphabet = patterns.alphabet();
    for (std::size_t length = 1; length <= kPatternPackets; ++length) {
      for (std::int32_t cell = 0; cell < kCells * kCells; ++cell) {
        const Traits traits{static_cast<float>(length), sizes_.middle(cell % kCells),
                            paces_.middle(cell / kCells), 0, 0};
        symbols_.push_back(
            packed(alphabet.symbol(alphabet.find(traits, alphabet.root(length - 1)))));
      }
    }
    for (const Pattern& pattern : patterns.all()) {
      Piece& piece = pieces_.emplace_back();
      double sent = 0;
      for (std::size_t i = 0; i < kPatternPackets; ++i) {
        piece.sizes[i] = pattern.sizes[i];
        piece.idle_before[i] = static_cast<float>(pattern.idle_before[i]);
        piece.sent[i] = static_cast<float>(link.stamps_end ? sent + pattern.sizes[i] : sent);
        sent += pattern.sizes[i];
      }
      totals_.push_back({piece.idle_before[kPatternPackets - 1], static_cast<float>(sent)});
    }
  }

  // Fills a group whose count is set.
  static BURSTKIT_INLINE void choose(const LanePatterns* self, const ShortStretch<Lanes>* stretches,
                                     const std::uint32_t* random, Account* account, Group* group) {
    const std::size_t count = group->count, lanes = padded(count);
    Lanes<float>& asked = group->bytes;
    for (std::size_t i = 0; i < lanes; ++i) {
      const auto packets = static_cast<float>(stretches->packets[i]);
      const float idle = stretches->pace[i] * packets, gap = stretches->gap_after[i];
      asked[i] = stretches->size[i] * packets;
      group->room[i] = idle + static_cast<float>(Block::kOverrun) * gap + 1e-9F;
      group->span[i] = idle + gap;
      group->offset[i] = stretches->offset[i];
    }
    const double bytes = sum(asked, count);
    const auto factor =
        static_cast<float>(1 + std::clamp((account->asked - account->given) / (bytes + 1),
                                          -Block::kMostCorrection, Block::kMostCorrection));

    const Axis sizes = self->sizes_, paces = self->paces_;
    Lanes<std::int32_t> cells;
    for (std::size_t i = 0; i < lanes; ++i) {
      const std::int32_t row =
          (stretches->packets[i] - 1) * kCells + paces.cell(stretches->pace[i]);
      cells[i] = row * kCells + sizes.cell(stretches->size[i] * factor);
    }
    const std::uint32_t* const symbols = self->symbols_.data();
    Lanes<std::uint32_t> found;
    for (std::size_t i = 0; i < lanes; ++i) found[i] = symbols[cells[i]];
    for (std::size_t i = 0; i < lanes; ++i) group->patterns[i] = choice_of(found[i], random[i]);
    const Totals* const totals = self->totals_.data();
    const Piece* const pieces = self->pieces_.data();
    for (std::size_t i = 0; i < lanes; ++i) {
      const std::size_t pattern = group->patterns[i];
      prefetch(pieces[pattern].sizes);
      prefetch(pieces[pattern].sent);
      group->own_idle[i] = totals[pattern].idle;
      group->bytes[i] = totals[pattern].bytes;
    }
    account->asked += bytes;
    account->given += sum(group->bytes, count);
  }

  // Writes a group's packets from the tick `start`, and returns the start of the next. Each pattern
  // is written in full, and the next overwrites what is past its length.
  static BURSTKIT_INLINE double write(const LanePatterns* self, const Group* group, double start,
                                      Pace pace, double* ticks, std::uint32_t* sizes) {
    const std::size_t count = group->count;
    Lanes<float> scales;
    Lanes<double> steps;
    for (std::size_t i = 0; i < padded(count); ++i) {
      const float room = group->room[i], own = group->own_idle[i];
      scales[i] = pace.per_idle * (room / most(own, room));
      // Neither term is less than its like below, so rounding cannot reorder packets.
      steps[i] = double{most(pace.per_idle * group->span[i], scales[i] * own)} +
                 double{pace.per_byte * group->bytes[i]};
    }
    const Piece* const pieces = self->pieces_.data();
    for (std::size_t at = 0; at < count; ++at) {
      const Piece& piece = pieces[group->patterns[at]];
      const std::int32_t offset = group->offset[at];
      const float scale = scales[at];
      // The terms meet in double precision, so that a train keeps its pace after a long pause.
      BURSTKIT_VECTOR_LOOP
      for (std::int32_t i = 0; i < std::int32_t{kPatternPackets}; ++i) {
        ticks[offset + i] =
            start + (double{scale * piece.idle_before[i]} + double{pace.per_byte * piece.sent[i]});
      }
      std::memcpy(sizes + offset, piece.sizes, sizeof piece.sizes);
      start += steps[at];
    }
    return start;
  }

 private:
  // Patterns differ in size and pace alone, so a grid can stand for their trees. Each axis covers
  // the forks on one trait, evenly in the bits of a float, which is nearly evenly in the logarithm.
  class Axis {
   public:
    Axis(const Alphabet& alphabet, std::uint32_t trait) {
      const auto [lowest, highest] = alphabet.range_of_forks(trait);
      low_ = bits(lowest);
      cells_per_bit_ = (kCells - 2) / static_cast<float>(bits(highest) - low_ + 1);
    }

    // The first cell is for values up to the lowest fork, and the last for those past the highest.
    BURSTKIT_INLINE std::int32_t cell(float value) const {
      const float cells = static_cast<float>(bits(value) - low_ - 1) * cells_per_bit_ + 1;
      return static_cast<std::int32_t>(least(most(cells, 0), kCells - 1));
    }

    float middle(std::int32_t cell) const {
      const double offset = (cell - 0.5) / cells_per_bit_;
      const auto middle = static_cast<std::int32_t>(std::max(low_ + offset, 0.0)) + (cell > 0);
      float value;
      std::memcpy(&value, &middle, sizeof value);
      return value;
    }

   private:
    static BURSTKIT_INLINE std::int32_t bits(float value) {
      std::int32_t result;
      std::memcpy(&result, &value, sizeof result);
      return result & INT32_MAX;
    }

    std::int32_t low_;
    float cells_per_bit_;
  };

  struct alignas(32) Piece {
    std::uint32_t sizes[kPatternPackets];
    float idle_before[kPatternPackets], sent[kPatternPackets];  // up to each packet's stamp
  };
  struct Totals {
    float idle, bytes;
  };

  // Of the first `count`, in an order that suits vectors.
  static BURSTKIT_INLINE double sum(Lanes<float>& values, std::size_t count) {
    std::array<float, 8> sums{};
    for (std::size_t i = count; i < padded(count); ++i) values[i] = 0;
    for (std::size_t at = 0; at < count; at += 8) {
      for (std::size_t i = 0; i < 8; ++i) sums[i] += values[at + i];
    }
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) +
           ((sums[2] + sums[6]) + (sums[3] + sums[7]));
  }

  Axis sizes_, paces_;
  std::vector<std::uint32_t> symbols_;  // by length, pace and size
  std::vector<Piece> pieces_;
  std::vector<Totals> totals_;  // in step with pieces_
};

}  // namespace burstkit::detail::joint
