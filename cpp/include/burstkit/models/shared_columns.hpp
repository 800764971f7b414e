// The columns that several models have in common, and each model's cells in those terms.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/column.hpp"
#include "burstkit/model.hpp"
#include "burstkit/models/generator.hpp"

namespace burstkit::detail {

class SharedColumns {
 public:
  // A column is kept if every part has one of that name and kind.
  explicit SharedColumns(const std::vector<ModelPtr>& parts) : origins_(parts.size()) {
    require(!parts.empty(), "a superposition needs at least one model");
    for (const Column& first : parts.front()->columns()) {
      const auto place_in = [&](const ModelPtr& part) {
        const std::vector<Column>& own = part->columns();
        const auto alike = [&](const Column& c) {
          return c.name == first.name && c.kind == first.kind;
        };
        return static_cast<std::size_t>(std::find_if(own.begin(), own.end(), alike) - own.begin());
      };
      const auto lacks = [&](const ModelPtr& p) { return place_in(p) == p->columns().size(); };
      if (std::any_of(parts.begin(), parts.end(), lacks)) continue;

      Column& shared = columns_.emplace_back(first);
      for (std::size_t part = 0; part < parts.size(); ++part) {
        const std::size_t place = place_in(parts[part]);
        const Column& own = parts[part]->columns()[place];
        shared.is_whole = shared.is_whole && own.is_whole;
        origins_[part].push_back({place, own.is_whole, add_labels(own.labels, shared.labels)});
      }
    }
  }

  const std::vector<Column>& columns() const { return columns_; }

  // Adds a part's rows to a batch that has the shared columns.
  void append(std::size_t part, const Batch& rows, Batch& out) const {
    const std::size_t end = out.size();
    out.append(rows, 0, rows.size());
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      const Cell* const cells = rows.cells(origins_[part][i].place);
      std::transform(cells, cells + rows.size(), out.cells(i) + end,
                     [&](Cell cell) { return translated(part, i, cell); });
    }
  }

 private:
  struct Origin {
    std::size_t place;
    bool is_whole;
    std::vector<std::int64_t> labels;  // each one's place among the shared labels
  };

  Cell translated(std::size_t part, std::size_t column, Cell cell) const {
    const Origin& origin = origins_[part][column];
    if (columns_[column].kind == Column::Kind::category) {
      cell.whole = origin.labels[static_cast<std::size_t>(cell.whole)];
    } else if (columns_[column].kind == Column::Kind::key) {
      // Each part has a remainder of its own, so that no two parts share a key. A key stays
      // within what a double keeps.
      const std::uint64_t per_part = (std::uint64_t{1} << 53) / origins_.size();
      const std::uint64_t key = static_cast<std::uint64_t>(cell.whole) % per_part;
      cell.whole = static_cast<std::int64_t>(key * origins_.size() + part);
    } else if (origin.is_whole && !columns_[column].is_whole) {
      cell.real = static_cast<double>(cell.whole);
    }
    return cell;
  }

  static std::vector<std::int64_t> add_labels(const std::vector<Label>& own,
                                              std::vector<Label>& shared) {
    std::vector<std::int64_t> places;
    for (const Label& label : own) {
      const bool in_step = places.size() < shared.size() && shared[places.size()] == label;
      const auto from = shared.begin() + (in_step ? static_cast<std::ptrdiff_t>(places.size()) : 0);
      const auto found = std::find(from, shared.end(), label);
      places.push_back(found - shared.begin());
      if (found == shared.end()) shared.push_back(label);
    }
    return places;
  }

  std::vector<Column> columns_;
  std::vector<std::vector<Origin>> origins_;  // by part, then by shared column
};

}  // namespace burstkit::detail
