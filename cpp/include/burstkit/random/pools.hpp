// Exponential and Pareto variates, made in bulk and handed out one at a time.
#pragma once

#include <cstddef>
#include <cstdint>

#include "burstkit/random/exponential.hpp"
#include "burstkit/random/stream.hpp"
#include "burstkit/support/math.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

inline constexpr std::size_t kPoolSize = 256;

// Mean 1.
class ExponentialPool {
 public:
  explicit ExponentialPool(Key key) : stream_(key) {}

  double next() {
    if (next_ == kPoolSize) refill();
    return words_[next_++] * (1 / kFixedExponentialMean);
  }

 private:
  void refill() {
    stream_.fill(words_, kPoolSize);
    dispatch<to_fixed_exponentials>(words_, kPoolSize);
    next_ = 0;
  }

  RandomStream stream_;
  std::uint32_t words_[kPoolSize] = {};
  std::size_t next_ = kPoolSize;
};

// P(X > x) = x^-shape from x = 1, for a shape of 1 or more. Values are good to a millionth.
class ParetoPool {
 public:
  ParetoPool(Key key, double shape) : stream_(key), tail_key_(key.child("tail")), shape_(shape) {}

  double next() {
    if (next_ == kPoolSize) refill();
    return values_[next_++];
  }

 private:
  // A word resolves the far tail badly, yet much of the mean lies there. Given that it is passed,
  // any threshold starts the same law afresh, so the rarest draws are made again with 52 bits.
  static constexpr int kTailBits = 12;

  // Writes 2^(fixed * scale), and returns whether any draw lies in the tail.
  static BURSTKIT_INLINE bool raise(const std::uint32_t* __restrict fixed, float scale,
                                    float* __restrict values) {
    std::uint32_t tail = 0;
    for (std::size_t i = 0; i < kPoolSize; ++i) {
      const float power = static_cast<float>(static_cast<std::int32_t>(fixed[i])) * scale;
      const auto whole = static_cast<std::int32_t>(power + 0.5f);
      const float x = (power - static_cast<float>(whole)) * 0.693147181f;
      const float high = 1.f / 6 + x * (1.f / 24 + x * (1.f / 120 + x * (1.f / 720)));
      values[i] = (1 + x * (1 + x * (0.5f + x * high))) * bit_cast<float>((whole + 127) << 23);
      tail |= in_tail(fixed[i]);
    }
    return tail != 0;
  }

  static BURSTKIT_INLINE bool in_tail(std::uint32_t fixed) {
    return static_cast<std::int32_t>(fixed) > kTailBits << 22;
  }

  void refill() {
    alignas(32) std::uint32_t fixed[kPoolSize];
    stream_.fill(fixed, kPoolSize);
    dispatch<to_fixed_exponentials>(fixed, kPoolSize);
    next_ = 0;
    if (!dispatch<raise>(fixed, static_cast<float>(0x1p-22 / shape_), values_)) return;
    for (std::size_t i = 0; i < kPoolSize; ++i) {
      if (!in_tail(fixed[i])) continue;
      const double survival = tail_key_.child("draw", tail_draws_++).uniform() / (1 << kTailBits);
      values_[i] = static_cast<float>(portable::pow(survival, -1 / shape_));
    }
  }

  RandomStream stream_;
  Key tail_key_;
  double shape_;
  std::uint64_t tail_draws_ = 0;
  float values_[kPoolSize] = {};
  std::size_t next_ = kPoolSize;
};

}  // namespace burstkit::detail
