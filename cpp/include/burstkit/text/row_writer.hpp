// Formats integer columns as rows of text, with a decimal point at a fixed place, or as labels.
#pragma once

#include <charconv>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

#include "burstkit/support/error.hpp"

namespace burstkit::detail {

struct FixedPointColumn {
  const std::int64_t* values;
  int decimals;                         // 0, 3, 6 or 9: the value 1500 with 3 is written 1.500
  const std::string* labels = nullptr;  // if given, each value is the place of its text in these
};

// A sign, 19 digits, a point and a delimiter.
inline constexpr std::size_t kMaxCellBytes = 22;

inline char* put_three_digits(char* out, std::uint32_t value) {
  struct Table {
    char digits[1000][3] = {};
    constexpr Table() {
      for (int i = 0; i < 1000; ++i) {
        digits[i][0] = static_cast<char>('0' + i / 100);
        digits[i][1] = static_cast<char>('0' + i / 10 % 10);
        digits[i][2] = static_cast<char>('0' + i % 10);
      }
    }
  };
  static constexpr Table kTable;
  std::memcpy(out, kTable.digits[value], 3);
  return out + 3;
}

// The unit is a template argument so that dividing by it compiles to a multiplication.
template <std::uint32_t unit>
char* put_fixed_point(char* out, std::uint64_t value) {
  out = std::to_chars(out, out + 19, value / unit).ptr;
  const auto fraction = static_cast<std::uint32_t>(value % unit);
  if constexpr (unit > 1) *out++ = '.';
  if constexpr (unit > 1'000'000) out = put_three_digits(out, fraction / 1'000'000);
  if constexpr (unit > 1'000) out = put_three_digits(out, fraction / 1'000 % 1'000);
  if constexpr (unit > 1) out = put_three_digits(out, fraction % 1'000);
  return out;
}

// `out` must have room for kMaxCellBytes a cell, and for the labels. Returns the end of the text.
inline char* put_rows(char* out, const std::vector<FixedPointColumn>& columns, std::size_t rows,
                      char delimiter) {
  require(!columns.empty(), "a table needs a column");
  for (std::size_t row = 0; row < rows; ++row) {
    for (const auto [values, decimals, labels] : columns) {
      if (labels != nullptr) {
        out += labels[values[row]].copy(out, std::string::npos);
        *out++ = delimiter;
        continue;
      }
      auto magnitude = static_cast<std::uint64_t>(values[row]);
      if (values[row] < 0) {
        *out++ = '-';
        magnitude = 0 - magnitude;
      }
      if (decimals == 0) {
        out = put_fixed_point<1>(out, magnitude);
      } else if (decimals == 9) {
        out = put_fixed_point<1'000'000'000>(out, magnitude);
      } else if (decimals == 6) {
        out = put_fixed_point<1'000'000>(out, magnitude);
      } else {
        require(decimals == 3, "a column has 0, 3, 6 or 9 decimals");
        out = put_fixed_point<1'000>(out, magnitude);
      }
      *out++ = delimiter;
    }
    out[-1] = '\n';
  }
  return out;
}

}  // namespace burstkit::detail
