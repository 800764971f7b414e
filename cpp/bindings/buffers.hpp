// Hands Python the blocks that the file readers and writers make.
#pragma once

#include <cstdint>
#include <vector>

#include "common.hpp"

namespace burstkit::bindings {

template <class Value>
Array<Value> copy_of(const std::vector<Value>& values) {
  return Array<Value>(static_cast<py::ssize_t>(values.size()), values.data());
}

// The vector keeps its memory, which is then in cache for the next block.
template <class Value>
Array<Value> take(std::vector<Value>& values) {
  Array<Value> array = copy_of(values);
  values.clear();
  return array;
}

// `fill(out)` runs without the GIL, writes at most `capacity` bytes and returns their end.
template <class Fill>
py::array filled_bytes(std::size_t capacity, Fill fill) {
  Array<std::uint8_t> bytes(static_cast<py::ssize_t>(capacity));
  char* const first = reinterpret_cast<char*>(bytes.mutable_data());
  const char* last = first;
  {
    const LongCall call;
    last = fill(first);
  }
  return Array<std::uint8_t>(last - first, bytes.data(), bytes);
}

}  // namespace burstkit::bindings
