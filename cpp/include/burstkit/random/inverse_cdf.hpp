// Symmetric distributions by inversion, from a table.
//
// A word's top bit picks the side, and the rest is the probability of lying further out. That
// probability is looked up by its floating-point bits, 64 straight pieces to each halving, so both
// tails keep their relative accuracy down to 2^-31.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/support/math.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

class InverseCdf {
 public:
  // Steps at multiples of one over this fall between pieces, so stepped() reproduces them.
  static constexpr std::size_t kMaxSteps = 128;

  // quantile(p) is the value below which lies a share p of the distribution's lower half.
  template <class Quantile>
  static InverseCdf smooth(const Quantile& quantile) {
    InverseCdf table;
    double low = quantile(knot(0));
    for (std::size_t i = 0; i < kPieces; ++i) {
      const double high = quantile(std::min(knot(i + 1), 1.0));
      table.pieces_[i] = {static_cast<float>(low), static_cast<float>(high - low)};
      low = high;
    }
    return table;
  }

  // The lower half as equally likely values, whose number must divide kMaxSteps.
  static InverseCdf stepped(const std::vector<double>& values) {
    InverseCdf table;
    for (std::size_t i = 0; i < kPieces; ++i) {
      const auto step = static_cast<std::size_t>(knot(i) * static_cast<double>(values.size()));
      table.pieces_[i] = {static_cast<float>(values[std::min(step, values.size() - 1)]), 0};
    }
    return table;
  }

  static std::size_t table_bytes() { return kPieces * sizeof(Piece); }

  static BURSTKIT_INLINE bool is_upper(std::uint32_t word) { return word >> 31 != 0; }

  // Each word's value in the lower half; the caller mirrors it where is_upper(word).
  void lower_values(const std::uint32_t* words, std::size_t count, float* out) const {
    std::size_t done = 0;
#if BURSTKIT_HAS_AVX2
    if (count >= 8 && use_avx2()) done = lower_values_avx2(words, count, out);
#endif
    for (; done < count; ++done) out[done] = lower_value(words[done]);
  }

  float lower_value(std::uint32_t word) const {
    const auto odd = static_cast<std::int32_t>((word & INT32_MAX) | 1);
    const auto bits = bit_cast<std::int32_t>(static_cast<float>(odd));
    const Piece piece = pieces_[(bits >> kFractionBits) - kFirstPiece];
    return piece.start + piece.rise * (static_cast<float>(bits & kFractionMask) * kFractionUnit);
  }

 private:
  struct Piece {
    float start, rise;
  };

  static constexpr int kPieceBits = 6;
  static constexpr int kFractionBits = 23 - kPieceBits;
  static constexpr std::int32_t kFractionMask = (1 << kFractionBits) - 1;
  static constexpr float kFractionUnit = 1.0f / (1 << kFractionBits);
  static constexpr std::int32_t kFirstPiece = 127 << kPieceBits;  // that of 1.0f
  static constexpr std::size_t kPieces = (31 << kPieceBits) + 1;  // a word may round up to 2^31

  InverseCdf() : pieces_(kPieces) {}

  static double knot(std::size_t piece) {
    const auto bits = (static_cast<std::int32_t>(piece) + kFirstPiece) << kFractionBits;
    return static_cast<double>(bit_cast<float>(bits)) * 0x1p-31;
  }

#if BURSTKIT_HAS_AVX2
  BURSTKIT_TARGET_AVX2 static __m128 two_pieces(const Piece* pieces, const std::uint32_t* index) {
    const __m128i first = _mm_loadl_epi64(reinterpret_cast<const __m128i*>(pieces + index[0]));
    return _mm_loadh_pi(_mm_castsi128_ps(first), reinterpret_cast<const __m64*>(pieces + index[1]));
  }

  // Plain loads of whole pieces, from indices worked out beforehand, are quicker than gathers.
  BURSTKIT_TARGET_AVX2 std::size_t lower_values_avx2(const std::uint32_t* words, std::size_t count,
                                                     float* out) const {
    constexpr std::size_t kRun = 256;
    alignas(32) std::uint32_t index[kRun];
    const Piece* const pieces = pieces_.data();
    count -= count % 8;
    for (std::size_t done = 0; done < count; done += kRun, words += kRun, out += kRun) {
      const std::size_t run = std::min(kRun, count - done);
      for (std::size_t i = 0; i < run; ++i) {
        const auto odd = static_cast<std::int32_t>((words[i] & INT32_MAX) | 1);
        const auto bits = bit_cast<std::int32_t>(static_cast<float>(odd));
        index[i] = static_cast<std::uint32_t>((bits >> kFractionBits) - kFirstPiece);
        out[i] = static_cast<float>(bits & kFractionMask) * kFractionUnit;
      }
      for (std::size_t i = 0; i < run; i += 8) {
        const std::uint32_t* at = index + i;
        const __m256 a = _mm256_set_m128(two_pieces(pieces, at + 4), two_pieces(pieces, at));
        const __m256 b = _mm256_set_m128(two_pieces(pieces, at + 6), two_pieces(pieces, at + 2));
        const __m256 rise = _mm256_mul_ps(_mm256_shuffle_ps(a, b, 0xDD), _mm256_loadu_ps(out + i));
        _mm256_storeu_ps(out + i, _mm256_add_ps(_mm256_shuffle_ps(a, b, 0x88), rise));
      }
    }
    return count;
  }
#endif

  std::vector<Piece> pieces_;
};

// Quantiles of the lower half of a density that peaks at zero and falls at least exponentially,
// by integrating it numerically. No special function is needed, so the bits are portable.
class HalfQuantiles {
 public:
  // Values are at least `lowest`, where the rest of the tail is taken to be exponential.
  template <class LogDensity>
  HalfQuantiles(const LogDensity& log_density, double lowest) : first_(lowest) {
    const double peak = log_density(0.0);
    while (log_density(0.8 * first_) < peak - kLogRange) first_ *= 0.8;
    step_ = -first_ / kCells;
    double before = log_density(first_) - peak;
    double density = portable::exp(before);
    double mass = density / std::max(log_density(first_ + step_) - peak - before, 1e-300);
    log_masses_.push_back(portable::log(mass));
    for (int cell = 1; cell <= kCells; ++cell) {
      const double after = log_density(first_ + cell * step_) - peak;
      const double rise = after - before;
      density = portable::exp(after);
      // The mean of an exponential over the cell, to fourth order; `rise` stays below 0.1.
      mass += density * (1 - rise / 2 * (1 - rise / 3 * (1 - rise / 4)));
      log_masses_.push_back(portable::log(mass));
      before = after;
    }
  }

  double operator()(double share) const {
    const double wanted = portable::log(share) + log_masses_.back();
    const auto above = std::upper_bound(log_masses_.begin(), log_masses_.end(), wanted);
    if (above == log_masses_.begin()) return first_;
    if (above == log_masses_.end()) return 0;
    const double back = (*above - wanted) / (*above - above[-1]);
    return first_ + (static_cast<double>(above - log_masses_.begin()) - back) * step_;
  }

 private:
  static constexpr int kCells = 2048;
  static constexpr double kLogRange = 32;

  double first_, step_ = 0;
  std::vector<double> log_masses_;
};

}  // namespace burstkit::detail
