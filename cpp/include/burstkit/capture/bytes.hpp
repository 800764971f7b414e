// A view of untrusted bytes. Every read is checked, and a read past the end gives zero.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

enum class ByteOrder { little, big };

class Bytes {
 public:
  Bytes() = default;
  Bytes(const std::uint8_t* data, std::size_t size) : data_(data), size_(size) {}

  std::size_t size() const { return size_; }

  BURSTKIT_INLINE Bytes from(std::size_t offset) const {
    offset = std::min(offset, size_);
    return {data_ + offset, size_ - offset};
  }
  BURSTKIT_INLINE Bytes first(std::size_t count) const { return {data_, std::min(count, size_)}; }

  BURSTKIT_INLINE void prefetch([[maybe_unused]] std::size_t offset) const {
#if defined(__GNUC__)
    __builtin_prefetch(from(offset).data_);
#endif
  }

  BURSTKIT_INLINE std::uint8_t u8(std::size_t offset) const {
    return offset < size_ ? data_[offset] : 0;
  }
  BURSTKIT_INLINE std::uint16_t u16(std::size_t offset, ByteOrder order = ByteOrder::big) const {
    return load<std::uint16_t>(offset, order, std::make_index_sequence<2>());
  }
  BURSTKIT_INLINE std::uint32_t u32(std::size_t offset, ByteOrder order = ByteOrder::big) const {
    return load<std::uint32_t>(offset, order, std::make_index_sequence<4>());
  }
  BURSTKIT_INLINE std::uint64_t u64(std::size_t offset, ByteOrder order = ByteOrder::big) const {
    return load<std::uint64_t>(offset, order, std::make_index_sequence<8>());
  }

 private:
  // Compilers turn either fold into one load, on a host of any byte order.
  template <class Word, std::size_t... index>
  BURSTKIT_INLINE Word load(std::size_t offset, ByteOrder order,
                            std::index_sequence<index...>) const {
    if (size_ < sizeof(Word) || offset > size_ - sizeof(Word)) return 0;
    const std::uint8_t* at = data_ + offset;
    if (order == ByteOrder::little)
      return static_cast<Word>(((Word{at[index]} << 8 * index) | ...));
    return static_cast<Word>(((Word{at[index]} << 8 * (sizeof(Word) - 1 - index)) | ...));
  }

  const std::uint8_t* data_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace burstkit::detail
