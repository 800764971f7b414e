// All the columns of a model: keys, then categories, then numbers. Each is drawn for a block of
// rows at a time, knowing the rows' gaps and sizes and the columns before it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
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
    std::vector<std::uint64_t> salts;     // by feature
    std::optional<RandomStream> random;
    double row = 0;
    std::int64_t previous_ns = 0;
  };

  Drawing(const Parameters& parameters, double load)
      : load_(load), epoch_rows_(parameters["epoch_rows"].number(1024, 1 << 24)) {
    for (const Parameters& column : parameters["columns"].items()) describe(column);
    parameters["columns"].check(!columns_.empty(), "must not be empty");
    std::vector<std::size_t> drawn;
    for (const Parameters& key : parameters["keys"].items()) {
      for (const std::size_t place : keys_.emplace_back(key, columns_, features_).places()) {
        drawn.push_back(place);
      }
      features_ += KeyColumn::kFeatures;
    }
    for (const Parameters& category : parameters["categories"].items()) {
      const std::size_t place = place_of(category, columns_, Column::Kind::category);
      categories_.push_back(
          {place, {category["chain"], features_++, columns_[place].labels.size()}});
      drawn.push_back(place);
    }
    for (const Parameters& number : parameters["numbers"].items()) {
      drawn.push_back(numbers_.emplace_back(number, columns_, features_).place());
      features_ += NumberColumn::kFeatures;
    }
    for (const Parameters& rest : parameters["rests"].items()) {
      const std::size_t place = place_of(rest, columns_, Column::Kind::number);
      const auto other = rest["less"].integer<std::size_t>(0, columns_.size() - 1);
      rest.check(columns_[place].is_whole && columns_[other].is_whole &&
                     std::count(drawn.begin(), drawn.end(), other) > 0,
                 "must be whole, and so must the earlier column that it takes from the size");
      rests_.push_back({place, other});
      drawn.push_back(place);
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
    state.features.resize(features_);
    state.keys.resize(keys_.size());
    state.memories.assign(categories_.size(), Chain::kUnknown);
    state.random.emplace(run.child("epoch", epoch));
    state.salts.clear();
    for (std::size_t i = 0; i < features_; ++i)
      state.salts.push_back(run.child("levels", i).bits());
    for (std::size_t i = 0; i < keys_.size(); ++i) keys_[i].begin_epoch(state.keys[i], run, epoch);
    state.noises.clear();
    for (const NumberColumn& number : numbers_)
      state.noises.push_back(number.first_noise(*state.random));
    state.row = static_cast<double>(epoch) * epoch_rows_;
    state.previous_ns = begin_ns;
  }

  // Fills the columns of a batch of 1 to kBlockRows rows.
  void draw(State& state, Batch& batch) const {
    const std::size_t count = batch.size();
    Feature* const known = state.features.data();
    Feature* own = known + kTrafficFeatures;
    const auto position = [&] {
      return Position{state.salts[static_cast<std::size_t>(own - known)], state.row};
    };
    dispatch<describe_traffic>(&batch, state.previous_ns, load_, known);
    for (std::size_t i = 0; i < keys_.size(); ++i, own += KeyColumn::kFeatures) {
      keys_[i].draw(state.keys[i], *state.random, position(), known, own, batch);
    }
    for (std::size_t i = 0; i < categories_.size(); ++i, ++own) {
      categories_[i].chain.draw(state.memories[i], *state.random, position(), known, own, count);
      own->close(count);
      Cell* const cells = batch.cells(categories_[i].place);
      for (std::size_t row = 0; row < count; ++row) cells[row].whole = own->data()[row];
    }
    for (std::size_t i = 0; i < numbers_.size(); ++i, own += NumberColumn::kFeatures) {
      numbers_[i].draw(state.noises[i], *state.random, position(), known, own, batch);
    }
    for (const Rest& rest : rests_) {
      for (std::size_t row = 0; row < count; ++row) {
        const std::int64_t size = batch.sizes()[row], taken = batch.cells(rest.other)[row].whole;
        batch.cells(rest.place)[row].whole = size - std::clamp<std::int64_t>(taken, 0, size);
      }
    }
    state.row += static_cast<double>(count);
    state.previous_ns = batch.times_ns()[count - 1];
  }

 private:
  static constexpr std::size_t kMaxColumns = 64;

  struct Category {
    std::size_t place;
    Chain chain;
  };
  // A number that is what another leaves of the size, as the bytes of a flow's two directions are.
  struct Rest {
    std::size_t place, other;
  };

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

  double load_, epoch_rows_;
  std::size_t features_ = kTrafficFeatures;
  std::vector<Column> columns_;
  std::vector<KeyColumn> keys_;
  std::vector<Category> categories_;
  std::vector<NumberColumn> numbers_;
  std::vector<Rest> rests_;
};

}  // namespace burstkit::detail::columns
