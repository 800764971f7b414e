// Symbols from a Markov chain whose steps also depend on each row's context.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "burstkit/models/columns/ladder.hpp"
#include "burstkit/models/columns/levels.hpp"
#include "burstkit/models/columns/tree.hpp"

namespace burstkit::detail::columns {

// A state is the memory that the previous symbol left, and a leaf of the tree. An epoch begins with
// memory 0, whose weights also serve the states that have none. The chain adds one feature, its
// symbol. While its own tree is asked, that feature holds the regime instead, a slow level.
class Chain {
 public:
  static constexpr std::size_t kMaxSymbols = 4096;

  Chain(const Parameters& parameters, Asked& asked, std::size_t symbols)
      : feature_(add_features(asked, 1)),
        tree_(parameters["tree"], asked),
        has_regimes_(asked[feature_]),
        regimes_(parameters, INT8_MIN, INT8_MAX) {
    const auto lengths = parameters["lengths"].integers<std::size_t>(0, kMaxSymbols);
    const std::size_t memories = lengths.size() / tree_.leaves();
    parameters.check(memories >= 1 && memories * tree_.leaves() == lengths.size(),
                     "must have a length for each memory in each leaf");
    const auto left = parameters["memories"].integers<std::size_t>(0, memories - 1);
    parameters.check(symbols >= 1 && symbols <= kMaxSymbols && left.size() == symbols,
                     "must have from 1 to 4096 symbols, each with a memory");
    for (int bits = 3; !fill_table(parameters, lengths, symbols);) ladder_ = Ladder(++bits);
    if (symbols <= 256) {
      narrow_table_.resize(table_.size());
      std::transform(table_.begin(), table_.end(), narrow_table_.begin(),
                     [](std::uint16_t symbol) { return static_cast<std::uint8_t>(symbol); });
      table_ = std::vector<std::uint16_t>();
    }
    for (const std::size_t memory : left) {
      rows_.push_back(static_cast<std::uint32_t>(memory * tree_.leaves() * ladder_.entries()));
    }
  }

  // Writes kBlockRows symbols, and moves `memory` on. That is kept as its place in the table.
  void draw(const Block& block, std::uint32_t& memory, std::uint16_t* symbols) const {
    dispatch<draw_rows>(this, &block, &memory, symbols);
  }

 private:
  static constexpr std::size_t kLanes = 8, kLaneRows = kBlockRows / kLanes;

  bool fill_table(const Parameters& parameters, const std::vector<std::size_t>& lengths,
                  std::size_t symbols) {
    const auto outcomes =
        parameters["symbols"].integers<std::uint16_t>(0, static_cast<std::uint16_t>(symbols - 1));
    const auto weights = parameters["weights"].integers<std::uint32_t>(0, Ladder::kWhole);
    parameters.check(
        weights.size() == outcomes.size() &&
            weights.size() == std::accumulate(lengths.begin(), lengths.end(), std::size_t{0}),
        "must have as many symbols and weights as its lengths add up to");
    const std::size_t entries = lengths.size() * ladder_.entries();
    parameters.reserve_table((entries - table_.size()) * sizeof(table_[0]));
    table_.resize(entries);
    for (std::size_t state = 0, first = 0; state < lengths.size(); first += lengths[state++]) {
      std::uint16_t* const out = &table_[state * ladder_.entries()];
      if (lengths[state] == 0 && state >= tree_.leaves()) {
        std::copy_n(&table_[state % tree_.leaves() * ladder_.entries()], ladder_.entries(), out);
        continue;
      }
      const std::vector<std::uint32_t> own(weights.data() + first,
                                           weights.data() + first + lengths[state]);
      parameters.check(std::accumulate(own.begin(), own.end(), std::uint32_t{0}) == Ladder::kWhole,
                       "must have weights that add up to 65536 in each state");
      if (!ladder_.fill(&outcomes[first], own, out)) return false;
    }
    return true;
  }

  static BURSTKIT_INLINE void draw_rows(const Chain* chain, const Block* block,
                                        std::uint32_t* memory, std::uint16_t* symbols) {
    const std::size_t count = block->count;
    Feature& own = block->features[chain->feature_];
    if (chain->has_regimes_) {
      float regimes[SlowLevels::kPerBlock];
      chain->regimes_.fill(*block, chain->feature_, regimes);
      for (std::size_t i = 0; i < SlowLevels::kPerBlock; ++i) {
        std::fill_n(own.data() + i * kShortRows, kShortRows, static_cast<std::int8_t>(regimes[i]));
      }
      own.close(count);
    }
    alignas(32) std::uint8_t leaves[kBlockRows];
    alignas(32) std::int32_t entries[kBlockRows];
    chain->tree_.classify(block->features, leaves);
    block->fill_random(entries);
    const Ladder ladder = chain->ladder_;
    const auto width = static_cast<std::int32_t>(ladder.entries());
    for (std::size_t i = 0; i < kBlockRows; ++i) {
      entries[i] = leaves[i] * width + ladder.entry(entries[i]);
    }
    constexpr auto lanes = std::make_index_sequence<kLanes>();
    if (chain->table_.empty()) {
      chain->walk(chain->narrow_table_.data(), entries, *memory, symbols, lanes);
    } else {
      chain->walk(chain->table_.data(), entries, *memory, symbols, lanes);
    }
    *memory = chain->rows_[symbols[count - 1]];
    for (std::size_t i = 0; i < kBlockRows; ++i) {
      own.data()[i] = static_cast<std::int8_t>(std::min<std::uint16_t>(symbols[i], 255) - 128);
    }
    own.close(count);
  }

  // Each step must wait for two loads that depend on the step before. So the block is cut into
  // lanes that run side by side, each from a guess at its memory. Then each lane is begun again
  // from its true memory, until it meets its first path, as it soon does on the same entries.
  template <class Symbol, std::size_t... lane>
  void walk(const Symbol* table, const std::int32_t* entries, std::uint32_t memory,
            std::uint16_t* symbols, std::index_sequence<lane...>) const {
    const std::uint32_t* const rows = rows_.data();
    const auto step = [&](std::uint32_t from, std::size_t i) {
      return table[from + static_cast<std::uint32_t>(entries[i])];
    };
    std::uint32_t memories[kLanes];
    std::fill_n(memories, kLanes, memory);
    for (std::size_t i = 0; i < kLaneRows; ++i) {
      ((memories[lane] =
            rows[symbols[lane * kLaneRows + i] = step(memories[lane], lane * kLaneRows + i)]),
       ...);
    }
    for (std::size_t first = kLaneRows; first < kBlockRows; first += kLaneRows) {
      std::uint16_t symbol = symbols[first - 1];
      for (std::size_t i = first; i < first + kLaneRows; ++i) {
        symbol = step(rows[symbol], i);
        if (std::exchange(symbols[i], symbol) == symbol) break;
      }
    }
  }

  std::size_t feature_;
  ContextTree tree_;
  bool has_regimes_;
  SlowLevels regimes_;
  Ladder ladder_{3};
  std::vector<std::uint16_t> table_;        // by memory, leaf and entry of the ladder
  std::vector<std::uint8_t> narrow_table_;  // in its place if symbols fit, to spare the cache
  std::vector<std::uint32_t> rows_;         // where the memory that each symbol leaves begins
};

}  // namespace burstkit::detail::columns
