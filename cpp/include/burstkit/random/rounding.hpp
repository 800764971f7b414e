// Turns real amounts into whole packets or bytes without changing their mean.
#pragma once

#include <cstddef>
#include <cstdint>

#include "burstkit/random/key.hpp"
#include "burstkit/random/stream.hpp"
#include "burstkit/support/math.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

// No interval holds more packets than this, and no interval's mean size is larger.
inline constexpr std::int32_t kMaxCount = 1 << 30;

// Rounds up with a probability equal to the fraction. Whole numbers pass unchanged.
template <std::size_t kCount>
class RandomRounding {
 public:
  explicit RandomRounding(Key key) : fine_(static_cast<std::uint32_t>(key.bits() >> 56)) {
    RandomStream(key).fill(words_, kHalf);
  }

  // out[i] = offset + scale * values[i] for i in [begin, end), within [0, kMaxCount].
  // `out` may be `values`.
  template <class Value>
  void apply(const Value* values, float scale, float offset, std::size_t begin, std::size_t end,
             std::int32_t* out) const {
    // Sixteen bits an item: the words' low halves serve the first half of the block.
    const std::size_t middle = end < kHalf ? end : begin > kHalf ? begin : kHalf;
    if (begin < middle) {
      dispatch<round<Value, 0>>(values + begin, words_ + begin, middle - begin, scale, offset,
                                fine_, out + begin);
    }
    if (middle < end) {
      dispatch<round<Value, 16>>(values + middle, words_ + (middle - kHalf), end - middle, scale,
                                 offset, fine_, out + middle);
    }
  }

 private:
  static constexpr std::size_t kHalf = kCount / 2;
  static_assert(kHalf == RandomStream::padded(kHalf));

  template <class Value, int kShift>
  static BURSTKIT_INLINE void round(const Value* values, const std::uint32_t* words,
                                    std::size_t count, float scale, float offset,
                                    std::uint32_t fine, std::int32_t* out) {
    for (std::size_t i = 0; i < count; ++i) {
      // Floats order as their bits do. Clamping those by masks leaves no branch for the compiler
      // to keep, which would stop it from vectorising.
      const auto bits = bit_cast<std::int32_t>(offset + scale * static_cast<float>(values[i]));
      const std::int32_t excess = (bits & ~(bits >> 31)) - kMaxCountBits;
      const float amount = bit_cast<float>(kMaxCountBits + (excess & (excess >> 31)));
      const auto whole = static_cast<std::int32_t>(amount);
      const auto fraction =
          static_cast<std::int32_t>((amount - static_cast<float>(whole)) * 0x1p24f);
      out[i] =
          whole + (fraction > static_cast<std::int32_t>((words[i] >> kShift & 0xFFFF) << 8 | fine));
    }
  }

  static constexpr std::int32_t kMaxCountBits = (127 + 30) << 23;

  // Eight more bits, shared by the block, so that tiny amounts keep their mean too.
  std::uint32_t fine_;
  alignas(32) std::uint32_t words_[kHalf];
};

// The same for first + step * symbol, in fixed point, and with no draws of its own: it takes ten
// bits that the caller has left unused in one word per item. The block shares the finer bits.
class SymbolRounding {
 public:
  static constexpr int kDitherBits = 10;

  // Whether fixed point is precise enough for amounts up to this.
  static bool suits(double largest) { return largest >= 0.5 && largest < 4096; }

  SymbolRounding(Key key, double first, double step, std::int32_t last_symbol) {
    while (first + step * last_symbol >= 1u << (31 - bits_)) --bits_;
    step_ = last_symbol == 0 ? 0 : fixed(step);
    first_ = fixed(first) + static_cast<std::uint32_t>(key.bits() >> (64 - bits_ + kDitherBits));
  }

  template <int kLowestBit>
  void apply(const std::uint16_t* symbols, const std::uint32_t* words, std::size_t count,
             std::int32_t* out) const {
    dispatch<round<kLowestBit>>(symbols, words, count, step_, first_, bits_, out);
  }

 private:
  std::uint32_t fixed(double x) const {
    return static_cast<std::uint32_t>(x * (1u << bits_) + 0.5);
  }

  template <int kLowestBit>
  static BURSTKIT_INLINE void round(const std::uint16_t* symbols, const std::uint32_t* words,
                                    std::size_t count, std::uint32_t step, std::uint32_t first,
                                    int bits, std::int32_t* out) {
    constexpr std::uint32_t kMask = ((1u << kDitherBits) - 1) << kLowestBit;
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint32_t dither =
          (words[i] & kMask) << (32 - kLowestBit - kDitherBits) >> (32 - bits);
      const std::uint32_t amount = first + step * symbols[i];
      out[i] = static_cast<std::int32_t>((amount + dither) >> bits);
    }
  }

  int bits_ = 30;  // of fraction, leaving room for the whole part and a carry
  std::uint32_t step_, first_;
};

}  // namespace burstkit::detail
