// Any finite distribution in constant time a draw, by Walker's alias method with the linear-time
// construction of Vose, "A linear algorithm for generating random numbers with a given
// distribution".
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <vector>

#include "burstkit/support/error.hpp"

namespace burstkit::detail {

// Column i gives outcome i with probability `keep`, and otherwise `alias`.
struct AliasColumn {
  double keep;
  std::uint32_t alias;
};

inline std::vector<AliasColumn> alias_columns(const std::vector<double>& weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  require(total > 0 && total <= std::numeric_limits<double>::max(),
          "weights must have a finite sum above zero");
  std::vector<AliasColumn> columns(weights.size());
  std::vector<std::uint32_t> light, heavy;
  for (std::uint32_t i = 0; i < weights.size(); ++i) {
    columns[i] = {weights[i] / total * static_cast<double>(weights.size()), i};
    (columns[i].keep < 1 ? light : heavy).push_back(i);
  }
  while (!light.empty() && !heavy.empty()) {
    AliasColumn& filled = columns[light.back()];
    light.pop_back();
    filled.alias = heavy.back();
    double& donor = columns[filled.alias].keep;
    donor = (donor + filled.keep) - 1;
    if (donor < 1) {
      light.push_back(filled.alias);
      heavy.pop_back();
    }
  }
  // What is left is within rounding of a full column, and is its own alias.
  return columns;
}

class AliasTable {
 public:
  explicit AliasTable(const std::vector<double>& weights) {
    for (const AliasColumn& column : alias_columns(weights)) {
      const double threshold = std::clamp(column.keep * 0x1p32, 0.0, 0x1p32 - 1);
      entries_.push_back({static_cast<std::uint32_t>(threshold), column.alias});
    }
  }

  std::size_t bytes() const { return entries_.capacity() * sizeof(entries_[0]); }

  // The outcome for one random word. Each column is accurate to 2^-32.
  std::uint32_t operator()(std::uint32_t word) const {
    const std::uint64_t spread = std::uint64_t{word} * entries_.size();
    const auto column = static_cast<std::uint32_t>(spread >> 32);
    const Entry entry = entries_[column];
    // A mask, because a branch here would be mispredicted half of the time.
    const std::uint32_t keep = 0u - (static_cast<std::uint32_t>(spread) < entry.threshold);
    return entry.alias ^ ((entry.alias ^ column) & keep);
  }

  std::size_t size() const { return entries_.size(); }

 private:
  struct Entry {
    std::uint32_t threshold, alias;
  };
  std::vector<Entry> entries_;
};

}  // namespace burstkit::detail
