// Made-up keys that are as popular, and come back as soon, as the real ones.
//
// Keys fall into groups by their popularity and by any categories that a key fixes, as a flow fixes
// its protocol. A chain draws each row's group and its reach: 0 for a new key, 1 for the group's
// latest, and r for one at a depth from 2^(r-2) to below 2^(r-1) in the group's stack.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/columns/chain.hpp"
#include "burstkit/models/columns/recency.hpp"

namespace burstkit::detail::columns {

class KeyColumn {
 public:
  static constexpr std::size_t kFeatures = 2;  // the group and the reach

  // A group's keys are numbered in order of birth, `turnover` numbers to an epoch. So an epoch can
  // begin with the keys that the one before would have left, without making that epoch.
  struct Group {
    RecencyStack stack;
    std::uint32_t next = 0, end = 0;  // counted from the epoch's deepest key
    // The number of that key; and another for births past `end`, which must not take later numbers.
    std::uint64_t origins[2] = {};
  };

  struct State {
    std::vector<Group> groups;
    std::uint32_t memory = 0;
  };

  KeyColumn(const Parameters& parameters, const std::vector<Column>& columns, std::size_t features)
      : place_(place_of(parameters, columns, Column::Kind::key)),
        capacities_(parameters["capacities"].integers<std::uint32_t>(1, kMaxCapacity)),
        turnovers_(parameters["turnovers"].numbers(0, 1 << 24)),
        symbols_(read_symbols(parameters)),
        chain_(parameters["chain"], features, symbols_.size()) {
    for (const std::uint32_t capacity : capacities_)
      parameters.reserve_table(8 * std::size_t{capacity});
    for (const Parameters& fixed : parameters["fixes"].items()) {
      const std::size_t place = place_of(fixed, columns, Column::Kind::category);
      const auto last = static_cast<std::int64_t>(columns[place].labels.size()) - 1;
      fixes_.push_back({place, fixed["labels"].integers<std::int64_t>(0, last)});
      fixed.check(fixes_.back().labels.size() == symbols_.size(), "needs a label for each symbol");
    }
  }

  std::vector<std::size_t> places() const {
    std::vector<std::size_t> places{place_};
    for (const Fixed& fixed : fixes_) places.push_back(fixed.place);
    return places;
  }

  void begin_epoch(State& state, Key run, std::uint64_t epoch) const {
    state.memory = Chain::kUnknown;
    for (std::size_t i = 0; i < capacities_.size(); ++i) {
      if (i == state.groups.size()) state.groups.push_back({RecencyStack(capacities_[i])});
      const Key key = run.child("key", place_).child("group", i);
      const auto born_before = [&](std::uint64_t n) {
        return static_cast<std::uint64_t>(std::min(static_cast<double>(n) * turnovers_[i], 0x1p62));
      };
      Group& group = state.groups[i];
      group.next = group.stack.refill();
      group.end =
          group.next + static_cast<std::uint32_t>(born_before(epoch + 1) - born_before(epoch));
      group.origins[0] = key.bits() + born_before(epoch);
      group.origins[1] = key.child("spare", epoch).bits();
    }
  }

  void draw(State& state, RandomStream& random, Position position, const Feature* known,
            Feature* own, Batch& batch) const {
    const std::size_t count = batch.size();
    std::int16_t drawn[kBlockRows];
    std::uint32_t words[kBlockRows];
    chain_.draw(state.memory, random, position, known, own, count);
    std::copy_n(own->data(), count, drawn);
    random.fill(words, count);
    Cell* const cells = batch.cells(place_);
    const Symbol* const symbols = symbols_.data();
    Group* const groups = state.groups.data();
    for (std::size_t i = 0; i < count; ++i) {
      const Symbol symbol = symbols[drawn[i]];
      Group& group = groups[symbol.group];
      // Deep reuses that are near in time share a word, and so a line of the processor's cache.
      const std::uint64_t word = words[i & ~(symbol.rings > 1 ? kNearRows - 1 : 0)];
      const auto offset = static_cast<std::uint32_t>(word * symbol.depths >> 32);
      const std::uint32_t is_birth = symbol.reach == 0;
      std::uint32_t& top = group.stack.lift(symbol.depth + offset, symbol.rings);
      const std::uint32_t key = top ^= (top ^ group.next) & (0 - is_birth);  // with no branch
      group.next += is_birth;
      const std::uint64_t number = group.origins[key >= group.end] + key;
      cells[i].whole = static_cast<std::int64_t>(number * kOdd & kKeyMask);
      own[0].data()[i] = symbol.group;
      own[1].data()[i] = symbol.reach;
    }
    for (const Fixed& fixed : fixes_) {
      Cell* const out = batch.cells(fixed.place);
      const std::int64_t* const labels = fixed.labels.data();
      for (std::size_t i = 0; i < count; ++i) out[i].whole = labels[drawn[i]];
    }
    for (std::size_t i = 0; i < kFeatures; ++i) own[i].close(count);
  }

 private:
  static constexpr std::int16_t kMaxReach = 21;
  static constexpr std::uint32_t kMaxCapacity = 1 << (kMaxReach - 1);

  static constexpr std::uint64_t kOdd = 0x9E3779B97F4A7C15;  // scatters numbers, one to one
  static constexpr std::uint64_t kKeyMask = (std::uint64_t{1} << 53) - 1;  // what a double keeps

  static constexpr std::size_t kNearRows = 32;

  struct Symbol {
    std::uint32_t depth, depths, rings;  // the least depth, and how many there are to choose from
    std::int16_t group, reach;
  };
  struct Fixed {
    std::size_t place;
    std::vector<std::int64_t> labels;
  };

  std::vector<Symbol> read_symbols(const Parameters& parameters) const {
    const std::size_t count = capacities_.size();
    parameters.check(count >= 1 && count <= Chain::kMaxSymbols && turnovers_.size() == count,
                     "must have a capacity and a turnover for each of 1 to 4096 groups");
    const auto groups =
        parameters["groups"].integers<std::int16_t>(0, static_cast<std::int16_t>(count - 1));
    const auto reaches = parameters["reaches"].integers<std::int16_t>(0, kMaxReach);
    parameters.check(groups.size() == reaches.size(), "must have a reach for each of its groups");
    std::vector<Symbol> symbols;
    for (std::size_t i = 0; i < groups.size(); ++i) {
      const std::uint32_t capacity = capacities_[static_cast<std::size_t>(groups[i])];
      // A birth takes the place of the deepest key.
      const std::uint32_t end = reaches[i] == 0 ? capacity : 1u << (reaches[i] - 1);
      const std::uint32_t depth = reaches[i] == 0 ? capacity - 1 : end / 2;
      parameters.check(depth < capacity, "has a reach past its group's capacity");
      symbols.push_back({depth, std::min(end, capacity) - depth, RecencyStack::rings_to(depth),
                         groups[i], reaches[i]});
    }
    return symbols;
  }

  std::size_t place_;
  std::vector<std::uint32_t> capacities_;
  std::vector<double> turnovers_;
  std::vector<Symbol> symbols_;
  Chain chain_;
  std::vector<Fixed> fixes_;
};

}  // namespace burstkit::detail::columns
