// All the columns of a model: keys, then categories, then numbers. Each is drawn for a block of
// rows at a time, knowing the rows' gaps and sizes and the columns before it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "burstkit/models/columns/keys.hpp"
#include "burstkit/models/columns/numbers.hpp"

namespace burstkit::detail::columns {

class Drawing {
 public:
  // What one source remembers.
  struct State {
    std::vector<Feature> features;
    std::vector<KeyColumn::State> keys;
    std::vector<std::uint32_t> memories;  // of the categories
    std::vector<float> noises;            // of the numbers
    std::optional<RandomStream> random;
    std::uint64_t salt = 0;
    double row = 0;
    std::int64_t previous_ns = 0;
  };

  Drawing(const Parameters& parameters, double load)
      : epoch_rows_(parameters["epoch_rows"].number(1024, 1 << 24)),
        traffic_(parameters, asked_, load) {
    for (const Parameters& column : parameters["columns"].items()) describe(column);
    parameters["columns"].check(!columns_.empty(), "must not be empty");
    std::vector<std::size_t> drawn;
    const auto note = [&](const std::vector<std::size_t>& places) {
      drawn.insert(drawn.end(), places.begin(), places.end());
    };
    for (const Parameters& key : parameters["keys"].items()) {
      note(keys_.emplace_back(key, columns_, asked_).places());
    }
    for (const Parameters& category : parameters["categories"].items()) {
      const std::size_t place = place_of(category["column"], columns_, Column::Kind::category);
      categories_.push_back({place, {category["chain"], asked_, columns_[place].labels.size()}});
      note({place});
    }
    for (const Parameters& number : parameters["numbers"].items()) {
      note(numbers_.emplace_back(number, columns_, asked_).places());
    }
    std::sort(drawn.begin(), drawn.end());
    parameters.check(drawn.size() == columns_.size() &&
                         std::adjacent_find(drawn.begin(), drawn.end()) == drawn.end(),
                     "must draw each column once");
  }

  const std::vector<Column>& columns() const { return columns_; }
  double epoch_rows() const { return epoch_rows_; }

  // Sets a state that depends on the run and the epoch alone.
  void begin_epoch(State& state, Key run, std::uint64_t epoch, std::int64_t begin_ns) const {
    state.features.resize(asked_.size());
    state.keys.resize(keys_.size());
    state.memories.assign(categories_.size(), 0);
    state.random.emplace(run.child("epoch", epoch));
    state.salt = run.child("levels").bits();
    for (std::size_t i = 0; i < keys_.size(); ++i) keys_[i].begin_epoch(state.keys[i], run, epoch);
    state.noises.clear();
    for (const NumberColumn& number : numbers_) {
      state.noises.push_back(number.first_noise(*state.random));
    }
    state.row = static_cast<double>(epoch) * epoch_rows_;
    state.previous_ns = begin_ns;
  }

  // Fills the columns of 1 to kBlockRows rows.
  void draw(State& state, RowArrays rows, std::size_t count) const {
    const Block block{rows,   count,      *state.random, state.features.data(),
                      asked_, state.salt, state.row};
    traffic_.describe(block, state.previous_ns);
    for (std::size_t i = 0; i < keys_.size(); ++i) keys_[i].draw(block, state.keys[i]);
    for (std::size_t i = 0; i < categories_.size(); ++i) {
      alignas(32) std::uint16_t labels[kBlockRows];
      categories_[i].chain.draw(block, state.memories[i], labels);
      dispatch<widen>(labels, count, rows.columns[categories_[i].place]);
    }
    for (std::size_t i = 0; i < numbers_.size(); ++i) numbers_[i].draw(block, state.noises[i]);
    state.row += static_cast<double>(count);
    state.previous_ns = rows.times_ns[count - 1];
  }

 private:
  static constexpr std::size_t kMaxColumns = 64;

  struct Category {
    std::size_t place;
    Chain chain;
  };

  static BURSTKIT_INLINE void widen(const std::uint16_t* labels, std::size_t count, Cell* cells) {
    for (std::size_t i = 0; i < count; ++i) cells[i].whole = labels[i];
  }

  void describe(const Parameters& parameters) {
    Column column;
    column.name = parameters["name"].text();
    const auto namesake = [&](const Column& other) { return other.name == column.name; };
    parameters.check(columns_.size() < kMaxColumns, "is past the limit of 64 columns");
    parameters.check(std::none_of(columns_.begin(), columns_.end(), namesake), "repeats a name");
    const std::string& type = parameters["type"].choice({"whole", "real", "category", "key"});
    column.is_whole = type != "real";
    if (type == "key") column.kind = Column::Kind::key;
    if (type == "category") {
      column.kind = Column::Kind::category;
      for (const Parameters& label : parameters["labels"].items()) {
        const bool is_json = label.has("json");
        column.labels.push_back({label[is_json ? "json" : "text"].text(), is_json});
      }
      parameters["labels"].check(!column.labels.empty(), "must not be empty");
    }
    columns_.push_back(std::move(column));
  }

  double epoch_rows_;
  Asked asked_;
  Traffic traffic_;
  std::vector<Column> columns_;
  std::vector<KeyColumn> keys_;
  std::vector<Category> categories_;
  std::vector<NumberColumn> numbers_;
};

}  // namespace burstkit::detail::columns
