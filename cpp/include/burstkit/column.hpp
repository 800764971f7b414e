// What a packet may carry beside its time and size.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace burstkit {

// One packet's value in one column. It is `real` only in a column of numbers that are not whole.
union Cell {
  std::int64_t whole;  // a whole number, a key, or the place of a category's label
  double real;
};

struct Label {
  std::string text;
  bool is_json = false;  // the real value was the number or truth value that the text spells

  bool operator==(const Label& other) const {
    return text == other.text && is_json == other.is_json;
  }
};

struct Column {
  enum class Kind { number, category, key };

  std::string name;
  Kind kind = Kind::number;
  bool is_whole = true;
  std::vector<Label> labels;  // of a category

  double number(Cell cell) const { return is_whole ? static_cast<double>(cell.whole) : cell.real; }
};

}  // namespace burstkit
