// One range's production rules, as an alias table for each parent symbol.
//
// A rule moves some alphabet steps from one child to the other, which preserves mass (Salvador,
// Nogueira and Valadas, eq. 5). Rows have one width and an entry is one word, so a split costs a
// single load.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <map>
#include <vector>

#include "burstkit/models/parameters.hpp"
#include "burstkit/random/alias.hpp"
#include "burstkit/support/interrupt.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

class ProductionRules {
 public:
  using Symbol = std::uint16_t;

  static constexpr std::int32_t kMaxSymbols = 1024;
  // A split reads a word's lowest twelve bits and at most its highest ten. Ten from here are free.
  static constexpr int kLowestSpareBit = 12;

  // `zero` is where the value 0 lies on the alphabet, in steps: at or below the first symbol.
  ProductionRules(const Parameters& parameters, std::int32_t symbols, double zero)
      : symbols_(symbols) {
    const std::map<std::int32_t, Row> given = read_rows(parameters);
    std::vector<Row> rows;
    for (std::int32_t parent = 0; parent < symbols; ++parent) {
      const auto own = given.find(parent);
      rows.push_back(own != given.end() ? own->second : borrowed_row(given, parent, zero));
      while (rows.back().size() > std::size_t{1} << width_bits_) ++width_bits_;
    }
    const std::size_t entries = rows.size() << width_bits_;
    parameters.reserve_table(entries * sizeof(std::uint32_t));
    interruption_point();
    entries_.reserve(entries);
    for (const Row& row : rows) append_row(row);
  }

  void split(const Symbol* parents, const std::uint32_t* words, std::size_t count,
             Symbol* children) const {
    std::size_t i = 0;
#if BURSTKIT_HAS_AVX2
    if (count >= 8 && use_avx2()) i = split_avx2(parents, words, count, children);
#endif
    const std::uint32_t* const entries = entries_.data();
    const int width_bits = width_bits_;
    for (; i < count; ++i) {
      const std::int32_t parent = parents[i];
      const std::uint32_t entry = entries[(parent << width_bits) + (words[i] >> (32 - width_bits))];
      const bool keep = (words[i] & kThresholdMask) < (entry & kThresholdMask);
      const auto left = static_cast<std::int32_t>(entry << (keep * kSymbolBits) >> kAliasShift);
      children[2 * i] = static_cast<Symbol>(left);
      children[2 * i + 1] = static_cast<Symbol>(2 * parent - left);
    }
  }

 private:
  using Row = std::map<std::int32_t, double>;  // left child -> weight

  // An entry is, from its top: alias child, own child, threshold.
  static constexpr int kSymbolBits = 10, kThresholdBits = 12;
  static constexpr int kAliasShift = kSymbolBits + kThresholdBits;
  static constexpr std::uint32_t kThresholdMask = (1u << kThresholdBits) - 1;

  // How far a child can lie from its parent with both children in the alphabet.
  std::int32_t reach(std::int32_t parent) const { return std::min(parent, symbols_ - 1 - parent); }

  std::map<std::int32_t, Row> read_rows(const Parameters& parameters) const {
    const auto parents = parameters["parents"].integers<std::int32_t>(0, symbols_ - 1);
    const auto children = parameters["children"].integers<std::int32_t>(0, symbols_ - 1);
    const std::vector<double>& weights = parameters["weights"].numbers(0, 1e18);
    parameters.check(children.size() == parents.size() && weights.size() == parents.size(),
                     "must have as many children and weights as parents");
    std::map<std::int32_t, Row> rows;
    for (std::size_t i = 0; i < parents.size(); ++i) {
      if (weights[i] == 0) continue;
      if (std::abs(children[i] - parents[i]) > reach(parents[i])) {
        parameters.fail("is not closed: parent " + std::to_string(parents[i]) +
                        " with left child " + std::to_string(children[i]) +
                        " has a right child outside the alphabet");
      }
      rows[parents[i]][children[i]] += weights[i];
    }
    return rows;
  }

  // A parent with no rules splits in the proportions of the nearest one that has some and is free
  // to split. Splitting evenly would flatten every burst that reaches it.
  Row borrowed_row(const std::map<std::int32_t, Row>& given, std::int32_t parent,
                   double zero) const {
    const Row* nearest = nullptr;
    std::int32_t lender = 0;
    for (const auto& [symbol, row] : given) {
      if (reach(symbol) > 0 &&
          (!nearest || std::abs(symbol - parent) < std::abs(lender - parent))) {
        nearest = &row;
        lender = symbol;
      }
    }
    if (nearest == nullptr) return {{parent, 1.0}};
    const double stretch = (parent - zero) / (lender - zero);
    Row row;
    for (const auto& [child, weight] : *nearest) {
      const auto moved = static_cast<std::int32_t>(std::round((child - lender) * stretch));
      row[parent + std::clamp(moved, -reach(parent), reach(parent))] += weight;
    }
    return row;
  }

  void append_row(const Row& row) {
    std::vector<double> weights(std::size_t{1} << width_bits_);
    std::vector<std::uint32_t> children(weights.size());
    std::size_t used = 0;
    for (const auto& [child, weight] : row) {
      children[used] = static_cast<std::uint32_t>(child);
      weights[used++] = weight;
    }
    std::fill(children.begin() + used, children.end(), children[0]);
    const std::vector<AliasColumn> columns = alias_columns(weights);
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const auto threshold =
          static_cast<std::uint32_t>(std::max(columns[i].keep, 0.0) * (kThresholdMask + 1) + 0.5);
      const bool full = threshold > kThresholdMask;
      entries_.push_back(children[full ? i : columns[i].alias] << kAliasShift |
                         children[i] << kThresholdBits | (full ? 0 : threshold));
    }
  }

#if BURSTKIT_HAS_AVX2
  BURSTKIT_TARGET_AVX2 static __m256i load(const void* from) {
    return _mm256_loadu_si256(static_cast<const __m256i*>(from));
  }

  // Eight entries. Plain loads are quicker than a gather, once the places are in memory.
  BURSTKIT_TARGET_AVX2 static __m256i look_up(const int* entries, const void* places) {
    __m256i pairs[4];
    for (int k = 0; k < 4; ++k) {
      std::uint64_t two;
      std::memcpy(&two, static_cast<const char*>(places) + k * sizeof two, sizeof two);
      pairs[k] = _mm256_blend_epi32(_mm256_set1_epi32(entries[two & 0xFFFFFFFF]),
                                    _mm256_set1_epi32(entries[two >> 32]), 0xAA);
    }
    return _mm256_blend_epi32(_mm256_blend_epi32(pairs[0], pairs[1], 0xCC),
                              _mm256_blend_epi32(pairs[2], pairs[3], 0xCC), 0xF0);
  }

  BURSTKIT_TARGET_AVX2 static __m256i widened(const Symbol* symbols) {
    return _mm256_cvtepu16_epi32(_mm_loadu_si128(reinterpret_cast<const __m128i*>(symbols)));
  }

  BURSTKIT_TARGET_AVX2 std::size_t split_avx2(const Symbol* parents, const std::uint32_t* words,
                                              std::size_t count, Symbol* children) const {
    const auto* entries = reinterpret_cast<const int*>(entries_.data());
    const __m256i row_shift = _mm256_set1_epi32(width_bits_);
    const __m256i column_shift = _mm256_set1_epi32(32 - width_bits_);
    const __m256i mask = _mm256_set1_epi32(kThresholdMask);
    count -= count % 8;
    // Two children are one word, so they need no shuffle. It first holds the place of their entry.
    const auto pairs = [&](std::size_t i) { return reinterpret_cast<__m256i*>(children + 2 * i); };
    for (std::size_t i = 0; i < count; i += 8) {
      _mm256_storeu_si256(pairs(i),
                          _mm256_add_epi32(_mm256_sllv_epi32(widened(parents + i), row_shift),
                                           _mm256_srlv_epi32(load(words + i), column_shift)));
    }
    for (std::size_t i = 0; i < count; i += 8) {
      const __m256i entry = look_up(entries, pairs(i));
      const __m256i keep = _mm256_cmpgt_epi32(_mm256_and_si256(entry, mask),
                                              _mm256_and_si256(load(words + i), mask));
      const __m256i left = _mm256_srli_epi32(
          _mm256_sllv_epi32(entry, _mm256_and_si256(keep, _mm256_set1_epi32(kSymbolBits))),
          kAliasShift);
      const __m256i both = _mm256_add_epi32(_mm256_slli_epi32(widened(parents + i), 17), left);
      _mm256_storeu_si256(pairs(i), _mm256_sub_epi32(both, _mm256_slli_epi32(left, 16)));
    }
    return count;
  }
#endif

  std::int32_t symbols_;
  int width_bits_ = 4;  // at least 16 columns, so a probability is resolved to 2^-16 or finer
  std::vector<std::uint32_t> entries_;
};

}  // namespace burstkit::detail
