// Symbols from a Markov chain whose steps also depend on each row's context.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "burstkit/models/columns/levels.hpp"
#include "burstkit/random/alias.hpp"
#include "burstkit/random/stream.hpp"

namespace burstkit::detail::columns {

// A state is a leaf of the tree and the memory that the previous symbol left, or kUnknown. A state
// with no weights of its own takes those of its leaf's kUnknown.
class Chain {
 public:
  static constexpr std::size_t kMaxSymbols = 4096;
  static constexpr std::uint32_t kUnknown = 255;

  Chain(const Parameters& parameters, std::size_t features, std::size_t symbols)
      : tree_(parameters["tree"], features + 1),
        regimes_(parameters, 0, kMaxSymbols),
        memories_(parameters["memories"].integers<std::uint8_t>(0, kUnknown)),
        rows_(tree_.leaves() * kMemories) {
    parameters.check(symbols >= 1 && symbols <= kMaxSymbols && memories_.size() == symbols,
                     "must have from 1 to 4096 symbols, each with a memory");
    const auto states = parameters["states"].integers<std::size_t>(0, rows_.size() - 1);
    const auto lengths = parameters["lengths"].integers<std::uint32_t>(1, kMaxSymbols);
    const auto outcomes =
        parameters["symbols"].integers<std::int16_t>(0, static_cast<std::int16_t>(symbols - 1));
    const std::vector<double>& weights = parameters["weights"].numbers(0, 1e18);
    parameters.check(lengths.size() == states.size() && weights.size() == outcomes.size(),
                     "must have a length for each state and a weight for each symbol");
    parameters.reserve_table(rows_.size() * sizeof(Row));

    for (std::size_t i = 0; i < states.size(); ++i) {
      const std::size_t first = entries_.size();
      parameters.check(lengths[i] <= weights.size() - first, "has fewer weights than its lengths");
      rows_[states[i]] = {static_cast<std::uint32_t>(first), lengths[i]};
      const double* const own = weights.data() + first;
      for (const AliasColumn& column : alias_columns({own, own + lengths[i]})) {
        const double threshold = std::clamp(column.keep * 0x1p32, 0.0, 0x1p32 - 1);
        entries_.push_back({static_cast<std::uint32_t>(threshold),
                            {outcomes[entries_.size()], outcomes[first + column.alias]}});
      }
    }
    for (std::size_t state = 0; state < rows_.size(); ++state) {
      if (rows_[state].length == 0) rows_[state] = rows_[state | kUnknown];
      parameters.check(rows_[state].length > 0, "must have weights for every leaf");
    }
  }

  // Writes `count` symbols to `own`, the feature after those known, and moves `memory` on. Until
  // then `own` holds the regime, a slow level that the tree may ask about.
  //
  // Each step must wait for two loads that depend on the step before. So the block is cut into
  // lanes that run side by side, each from a guess at its memory. Then each lane is begun again
  // from its true memory, until it meets its first path, as it soon does on the same random words.
  void draw(std::uint32_t& memory, RandomStream& random, Position position, const Feature* known,
            Feature* own, std::size_t count) const {
    constexpr std::size_t kLanes = 8, kLaneRows = kBlockRows / kLanes;
    alignas(32) std::int16_t leaves[kBlockRows];
    std::uint32_t words[kBlockRows];
    float regimes[SlowLevels::kPerBlock];
    regimes_.fill(position, regimes);
    for (std::size_t i = 0; i < SlowLevels::kPerBlock; ++i) {
      std::fill_n(own->data() + i * kShortRows, kShortRows, static_cast<std::int16_t>(regimes[i]));
    }
    own->close(count);
    tree_.classify(known, leaves);
    std::int16_t* const symbols = own->data();
    const auto memory_of = [memories = memories_.data()](std::int16_t symbol) {
      return memories[symbol];
    };
    random.fill(words, kBlockRows);
    const Row* const rows = rows_.data();
    const Entry* const entries = entries_.data();
    const auto step = [&](std::size_t i, std::uint32_t from) {
      const Row row = rows[static_cast<std::size_t>(leaves[i]) * kMemories + from];
      const std::uint64_t spread = std::uint64_t{words[i]} * row.length;
      const Entry& entry = entries[row.first + (spread >> 32)];
      return entry.symbols[static_cast<std::uint32_t>(spread) >= entry.threshold];
    };
    for (std::size_t i = 0; i < kBlockRows; i += kLaneRows) symbols[i] = step(i, memory);
    for (std::size_t row = 1; row < kLaneRows; ++row) {
      for (std::size_t i = row; i < kBlockRows; i += kLaneRows) {
        symbols[i] = step(i, memory_of(symbols[i - 1]));
      }
    }
    for (std::size_t first = kLaneRows; first < count; first += kLaneRows) {
      for (std::size_t i = first; i < first + kLaneRows; ++i) {
        const std::int16_t symbol = step(i, memory_of(symbols[i - 1]));
        if (std::exchange(symbols[i], symbol) == symbol) break;
      }
    }
    memory = memory_of(symbols[count - 1]);
  }

 private:
  static constexpr std::size_t kMemories = kUnknown + 1;

  struct Row {
    std::uint32_t first = 0, length = 0;
  };
  struct Entry {
    std::uint32_t threshold;
    std::int16_t symbols[2];  // below the threshold, and the alias
  };

  ContextTree tree_;
  SlowLevels regimes_;
  std::vector<std::uint8_t> memories_;  // what each symbol leaves
  std::vector<Row> rows_;
  std::vector<Entry> entries_;
};

}  // namespace burstkit::detail::columns
