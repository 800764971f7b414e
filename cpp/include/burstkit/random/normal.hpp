// Standard normal variates by inversion: within 5e-5 of the true quantile, out to 6.2 deviations.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "burstkit/random/inverse_cdf.hpp"
#include "burstkit/random/stream.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail {

// `words` is scratch with room for RandomStream::padded(count).
inline void fill_normals(RandomStream& stream, std::uint32_t* words, std::size_t count,
                         float* out) {
  static const InverseCdf table =
      InverseCdf::smooth(HalfQuantiles([](double z) { return -z * z / 2; }, -8));
  stream.fill(words, count);
  table.lower_values(words, count, out);
  for (std::size_t i = 0; i < count; ++i) {
    out[i] = bit_cast<float>(bit_cast<std::uint32_t>(out[i]) ^ (words[i] & 0x80000000));
  }
}

// One variate, for a key that names a single draw.
inline double normal_of(Key key) {
  RandomStream stream(key);
  std::uint32_t words[RandomStream::kLanes];
  float values[RandomStream::kLanes];
  fill_normals(stream, words, 1, values);
  return values[0];
}

}  // namespace burstkit::detail
