// Made-up keys that are as popular, and come back as soon, as the real ones.
//
// Keys fall into groups by their popularity and by any categories that a key fixes, as a flow fixes
// its protocol. A group has its latest key in hand, and its others wait in lines, first in and
// first out. A chain draws each row's line. The row takes the key at its front, and the key that
// was in hand joins its back. So a long line that is seldom drawn makes keys come back late. Two
// lines are special: one of length 0 repeats the key in hand, and one of length -1 drops it for a
// new key.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "burstkit/models/columns/chain.hpp"

namespace burstkit::detail::columns {

class KeyColumn {
 public:
  // A group's keys are numbered in order of birth, `turnover` numbers to an epoch. So an epoch can
  // begin with the keys that were born last in the one before, without making that epoch.
  struct Births {
    // Births past `end` must not take the numbers of later epochs, so they go on from `spare`.
    std::uint64_t next, end, spare;

    BURSTKIT_INLINE void fill(std::int64_t* keys, std::size_t count) {
      constexpr std::uint64_t kOdd = 0x9E3779B97F4A7C15;  // scatters numbers, one to one
      constexpr std::uint64_t kKeyMask = (std::uint64_t{1} << 53) - 1;  // what a double keeps
      while (count > 0) {
        if (next == end) next = spare;
        const auto run = static_cast<std::size_t>(std::min<std::uint64_t>(count, end - next));
        std::uint64_t scattered = next * kOdd;
        for (std::size_t i = 0; i < run; ++i, scattered += kOdd) {
          keys[i] = static_cast<std::int64_t>(scattered & kKeyMask);
        }
        next += run, keys += run, count -= run;
      }
    }
  };

  struct State {
    std::vector<std::int64_t> slots;  // the key in hand of each group, and then the lines
    std::vector<std::uint32_t> fronts;
    std::vector<Births> births;
    std::uint32_t memory = 0;
  };

  // Adds two features: the line, and its reach, which says roughly how long it is.
  KeyColumn(const Parameters& parameters, const std::vector<Column>& columns, Asked& asked)
      : place_(place_of(parameters["column"], columns, Column::Kind::key)),
        turnovers_(parameters["turnovers"].numbers(0, 1 << 24)),
        reaches_(parameters["reaches"].integers<std::int8_t>(INT8_MIN, INT8_MAX)),
        chain_(parameters["chain"], asked, reaches_.size()),
        reach_feature_(add_features(asked, 1)) {
    lay_out(parameters);
    for (const Parameters& fixed : parameters["fixes"].items()) {
      const std::size_t place = place_of(fixed["column"], columns, Column::Kind::category);
      const auto last = static_cast<std::int64_t>(columns[place].labels.size()) - 1;
      fixes_.push_back({place, fixed["labels"].integers<std::int64_t>(0, last)});
      fixed.check(fixes_.back().labels.size() == firsts_.size(), "needs a label for each line");
    }
  }

  std::vector<std::size_t> places() const {
    std::vector<std::size_t> places{place_};
    for (const Fixed& fixed : fixes_) places.push_back(fixed.place);
    return places;
  }

  void begin_epoch(State& state, Key run, std::uint64_t epoch) const {
    state.memory = 0;
    state.slots.resize(slots_);
    state.fronts = lasts_;
    state.births.clear();
    const Key column = run.child("key", place_);
    for (std::size_t group = 0; group < turnovers_.size(); ++group) {
      const Key key = column.child("group", group);
      const auto born_before = [&](std::uint64_t n) {
        const double born = std::min(static_cast<double>(n) * turnovers_[group], 0x1p62);
        return key.bits() + static_cast<std::uint64_t>(born);
      };
      state.births.push_back(
          {born_before(epoch), born_before(epoch + 1) + 1, key.child("spare", epoch).bits()});
    }
    for (const std::size_t line : waiting_) state.births[groups_[line]].end += length(line);
    for (auto line = waiting_.rbegin(); line != waiting_.rend(); ++line) {
      state.births[groups_[*line]].fill(&state.slots[firsts_[*line]], length(*line));
    }
    for (std::size_t group = 0; group < turnovers_.size(); ++group) {
      state.births[group].fill(&state.slots[group], 1);
    }
  }

  void draw(const Block& block, State& state) const {
    const std::size_t count = block.count;
    alignas(32) std::uint16_t drawn[kBlockRows];
    chain_.draw(block, state.memory, drawn);
    dispatch<take_keys>(this, &state, drawn, count, block.rows.columns[place_]);
    for (const Fixed& fixed : fixes_) {
      Cell* const cells = block.rows.columns[fixed.place];
      const std::int64_t* const labels = fixed.labels.data();
      BURSTKIT_UNROLLED
      for (std::size_t i = 0; i < count; ++i) cells[i].whole = labels[drawn[i]];
    }
    if (!block.asked[reach_feature_]) return;
    std::int8_t* const codes = block.features[reach_feature_].data();
    const std::int8_t* const reaches = reaches_.data();
    BURSTKIT_UNROLLED
    for (std::size_t i = 0; i < count; ++i) codes[i] = reaches[drawn[i]];
    block.features[reach_feature_].close(count);
  }

 private:
  struct Fixed {
    std::size_t place;
    std::vector<std::int64_t> labels;
  };

  void lay_out(const Parameters& parameters) {
    parameters.check(!turnovers_.empty() && turnovers_.size() <= Chain::kMaxSymbols,
                     "must have a turnover for each of 1 to 4096 groups");
    slots_ = static_cast<std::uint32_t>(turnovers_.size());
    groups_ = parameters["groups"].integers<std::uint32_t>(0, slots_ - 1);
    const auto lengths = parameters["lengths"].integers<std::int32_t>(-1, 1 << 22);
    parameters.check(groups_.size() == reaches_.size() && lengths.size() == reaches_.size(),
                     "must have a group, a length and a reach for each line");
    for (std::size_t i = 0; i < groups_.size(); ++i) {
      // The new keys of a block never come to the end of their line.
      const auto room = lengths[i] < 0 ? static_cast<std::uint32_t>(kBlockRows) + 8
                                       : static_cast<std::uint32_t>(lengths[i]);
      parameters.reserve_table(room * sizeof(std::int64_t));
      firsts_.push_back(room == 0 ? groups_[i] : slots_);
      lasts_.push_back(std::max<std::uint32_t>(room, 1) - 1);
      if (lengths[i] != 0) (lengths[i] < 0 ? newborn_ : waiting_).push_back(i);
      slots_ += room;
    }
  }

  std::size_t length(std::size_t line) const { return lasts_[line] + 1; }

  // Slots are found first, so that no address in the second loop waits for a store in it.
  static BURSTKIT_INLINE void take_keys(const KeyColumn* column, State* state,
                                        const std::uint16_t* drawn, std::size_t count,
                                        Cell* cells) {
    std::uint32_t taken[kBlockRows];
    std::uint32_t* const fronts = state->fronts.data();
    std::int64_t* const slots = state->slots.data();
    const std::uint32_t* const firsts = column->firsts_.data();
    const std::uint32_t* const lasts = column->lasts_.data();
    const std::uint32_t* const groups = column->groups_.data();
    BURSTKIT_UNROLLED
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t line = drawn[i];
      const std::uint32_t front = fronts[line];
      fronts[line] = std::min(front - 1, lasts[line]);  // wraps around with no branch
      taken[i] = firsts[line] + front;
    }
    for (const std::size_t line : column->newborn_) {
      const std::uint32_t born = lasts[line] - fronts[line];
      state->births[groups[line]].fill(slots + firsts[line] + fronts[line] + 1, born);
      fronts[line] = lasts[line];
    }
    BURSTKIT_UNROLLED
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t hand = groups[drawn[i]];
      const std::int64_t key = std::exchange(slots[taken[i]], slots[hand]);
      cells[i].whole = slots[hand] = key;
    }
  }

  std::size_t place_;
  std::vector<double> turnovers_;
  std::vector<std::int8_t> reaches_;
  Chain chain_;
  std::size_t reach_feature_;
  std::uint32_t slots_ = 0;
  // A line is a ring of slots from its first. Its front counts down from `last` to 0.
  std::vector<std::uint32_t> groups_, firsts_, lasts_;
  std::vector<std::size_t> waiting_, newborn_;  // the lines of old keys, and of new ones
  std::vector<Fixed> fixes_;
};

}  // namespace burstkit::detail::columns
