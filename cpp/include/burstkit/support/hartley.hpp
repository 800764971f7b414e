// The fast Hartley transform: the real counterpart of the FFT, with cos + sin as its kernel
// (Bracewell, "The fast Hartley transform"). A library's transform would differ in the last bit
// from one processor to the next; this one gives the same bits everywhere.
#pragma once

#include <cstddef>
#include <vector>

#include "burstkit/support/interrupt.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

template <class Real>
class Hartley {
 public:
  // `size` is a power of two, and at least 8.
  explicit Hartley(std::size_t size) : size_(size), cosines_(size / 2), sines_(size / 2) {
    // The angles pi k / half of the stage that joins two halves are stored from half / 2 on.
    const std::size_t most = size / 4;
    for (std::size_t k = 0; k < most; ++k) {
      if (k % kPollEvery == 0) interruption_point();
      sines_[most + k] = static_cast<Real>(quarter_sine(k, most));
    }
    for (std::size_t k = 0; k < most; ++k) cosines_[most + k] = k == 0 ? 1 : sines_[2 * most - k];
    for (std::size_t i = most - 1; i > 0; --i) {
      sines_[i] = sines_[2 * i];
      cosines_[i] = cosines_[2 * i];
    }
  }

  // Calls visit(i, i with its bits reversed) for each position.
  template <class Visit>
  void for_each_reversed(const Visit& visit) const {
    for (std::size_t i = 0, reversed = 0; i < size_; ++i) {
      if (i % kPollEvery == 0) interruption_point();
      visit(i, reversed);
      std::size_t bit = size_ / 2;
      for (; reversed & bit; bit /= 2) reversed ^= bit;
      reversed |= bit;
    }
  }

  // Transforms in place. The input is in bit-reversed order, and the output in natural order.
  void operator()(Real* values) const { transform(values, size_); }

 private:
  static constexpr std::size_t kPollEvery = 1 << 16;
  static constexpr std::size_t kInCache = 4096;

  // sin(pi / 2 * k / steps), by Taylor's series.
  static double quarter_sine(std::size_t k, std::size_t steps) {
    const double angle = 1.5707963267948966 * static_cast<double>(k) / static_cast<double>(steps);
    double series = 1;
    for (int n = 22; n >= 2; n -= 2) series = 1 - series * (angle * angle * (1.0 / (n * (n + 1))));
    return angle * series;
  }

  void transform(Real* values, std::size_t size) const {
    if (size <= kInCache) return dispatch<all_stages>(values, size, cosines_.data(), sines_.data());
    transform(values, size / 2);
    transform(values + size / 2, size / 2);
    interruption_point();
    dispatch<stage>(values, size, size / 2, cosines_.data(), sines_.data());
  }

  static BURSTKIT_INLINE void all_stages(Real* values, std::size_t size, const Real* cosines,
                                         const Real* sines) {
    for (Real* x = values; x < values + size; x += 4) {
      const Real a = x[0] + x[1], b = x[0] - x[1], c = x[2] + x[3], d = x[2] - x[3];
      x[0] = a + c;
      x[1] = b + d;
      x[2] = a - c;
      x[3] = b - d;
    }
    // Constant lengths let the compiler unroll the short stages.
    stage(values, size, 4, cosines, sines);
    if (size > 8) stage(values, size, 8, cosines, sines);
    if (size > 16) stage(values, size, 16, cosines, sines);
    for (std::size_t half = 32; half < size; half *= 2) stage(values, size, half, cosines, sines);
  }

  static BURSTKIT_INLINE void stage(Real* values, std::size_t size, std::size_t half,
                                    const Real* cosines, const Real* sines) {
    const std::size_t quarter = half / 2;
    for (Real* even = values; even < values + size; even += 2 * half) {
      Real* const odd = even + half;
      for (std::size_t k = 0; k < half; k += quarter) {
        const Real turned = odd[k];
        odd[k] = even[k] - turned;
        even[k] += turned;
      }
      join(even, even + quarter, odd, odd + quarter, quarter, cosines + quarter, sines + quarter);
    }
  }

  // Frequency k pairs with half - k, which lies in the upper part of each half.
  static BURSTKIT_INLINE void join(Real* __restrict even_low, Real* __restrict even_high,
                                   Real* __restrict odd_low, Real* __restrict odd_high,
                                   std::size_t quarter, const Real* __restrict cosines,
                                   const Real* __restrict sines) {
    for (std::size_t k = 1; k < quarter; ++k) {
      const std::size_t mirror = quarter - k;
      const Real low = odd_low[k] * cosines[k] + odd_high[mirror] * sines[k];
      const Real high = odd_low[k] * sines[k] - odd_high[mirror] * cosines[k];
      odd_low[k] = even_low[k] - low;
      even_low[k] += low;
      odd_high[mirror] = even_high[mirror] - high;
      even_high[mirror] += high;
    }
  }

  std::size_t size_;
  std::vector<Real> cosines_, sines_;
};

}  // namespace burstkit::detail
