// Formats integer columns as rows of text, with a decimal point at a fixed place, or as labels.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

#include "burstkit/support/error.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

struct FixedPointColumn {
  const std::int64_t* values;
  int decimals;                         // 0, 3, 6 or 9: the value 1500 with 3 is written 1.500
  const std::string* labels = nullptr;  // if given, each value is the place of its text in these
};

// A sign, 19 digits, a point, a delimiter and what the last digits write beyond themselves.
inline constexpr std::size_t kMaxCellBytes = 24;

// Writes the last 3 - `skipped` digits of a value under 1000, and perhaps a few bytes after them.
BURSTKIT_INLINE char* put_three_digits(char* out, std::uint32_t value, unsigned skipped = 0) {
  static constexpr std::array<char, 3003> kDigits = [] {
    std::array<char, 3003> digits{};
    for (std::size_t i = 0; i < 1000; ++i) {
      digits[3 * i] = static_cast<char>('0' + i / 100);
      digits[3 * i + 1] = static_cast<char>('0' + i / 10 % 10);
      digits[3 * i + 2] = static_cast<char>('0' + i % 10);
    }
    return digits;
  }();
  std::memcpy(out, kDigits.data() + 3 * value + skipped, 4);
  return out + 3 - skipped;
}

// Without a branch, since the number of digits in a packet's size cannot be predicted.
BURSTKIT_INLINE char* put_under_10000(char* out, std::uint32_t value) {
  *out = static_cast<char>('0' + value / 1000);
  const auto skipped = static_cast<unsigned>((value < 100) + (value < 10));
  return put_three_digits(out + (value >= 1000), value % 1000, skipped);
}

inline char* put_whole(char* out, std::uint64_t value) {
  const std::uint64_t high = value / 1000;
  if (value < 10'000) return put_under_10000(out, static_cast<std::uint32_t>(value));
  return put_three_digits(put_whole(out, high), static_cast<std::uint32_t>(value - 1000 * high));
}

// The unit is a template argument so that dividing by it compiles to a multiplication.
template <std::uint32_t unit>
BURSTKIT_INLINE char* put_fixed_point(char* out, std::uint64_t value) {
  out = value / unit < 10'000 ? put_under_10000(out, static_cast<std::uint32_t>(value / unit))
                              : put_whole(out, value / unit);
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
