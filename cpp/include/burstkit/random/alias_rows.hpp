// Many distributions over the same power-of-two number of outcomes, as one flat alias table.
//
// A word's low bits choose a column. An entry has the column's threshold in its high bits and its
// alias in the low ones, so a draw is one load. Each probability is right to about 2^-32.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/random/alias.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

// Appends a row of `width` entries. Outcomes past the last weight never occur.
inline void append_alias_row(std::vector<double> weights, std::uint32_t width,
                             std::vector<std::uint32_t>& entries) {
  weights.resize(width);
  for (const AliasColumn& column : alias_columns(weights)) {
    const double threshold = std::clamp(column.keep * 0x1p32 + width / 2, 0.0, 0x1p32 - 1);
    entries.push_back((static_cast<std::uint32_t>(threshold) & ~(width - 1)) | column.alias);
  }
}

// The outcome for `word`, given the entry in column `word & mask`.
BURSTKIT_INLINE std::uint32_t alias_outcome(std::uint32_t entry, std::uint32_t word,
                                            std::uint32_t mask) {
  return ((word | mask) < entry ? word : entry) & mask;
}

}  // namespace burstkit::detail
