// A number is a quantile of the values seen in its context. Which quantile is decided by a score: a
// slow level, which lasts for many rows, plus autoregressive Gaussian noise.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "burstkit/models/columns/levels.hpp"
#include "burstkit/models/columns/tree.hpp"

namespace burstkit::detail::columns {

// It may have a rest: another column that makes it up to the size, as the bytes of a flow's other
// direction do. A value v below 0 then gives the rest, as -1 - v. Adds one feature, the rank.
class NumberColumn {
 public:
  NumberColumn(const Parameters& parameters, const std::vector<Column>& columns, Asked& asked)
      : place_(place_of(parameters["column"], columns, Column::Kind::number)),
        tree_(parameters["tree"], asked),
        feature_(add_features(asked, 1)),
        levels_(parameters, -100, 100),
        persistence_(static_cast<float>(parameters["persistence"].number(-0.9999, 0.9999))),
        deviation_(static_cast<float>(parameters["deviation"].number(0, 10))),
        innovation_(deviation_ * std::sqrt(1 - persistence_ * persistence_)),
        ranks_(parameters["ranks"].integers<std::int8_t>(INT8_MIN, INT8_MAX)),
        steps_(ranks_.size() / tree_.leaves()) {
    const bool is_whole = columns[place_].is_whole;
    if (parameters.has("rest")) {
      rest_ = place_of(parameters["rest"], columns, Column::Kind::number);
      parameters.check(is_whole && columns[*rest_].is_whole, "must be whole, as must its rest");
    }
    const double most = is_whole ? 0x1p63 - 1024 : 1.7976931348623157e308;
    for (const double value : parameters["values"].numbers(-most, most)) {
      Cell& cell = values_.emplace_back();
      if (is_whole) {
        cell.whole = static_cast<std::int64_t>(value);
      } else {
        cell.real = value;
      }
    }
    parameters.check(steps_ > 0 && steps_ <= INT16_MAX && ranks_.size() == values_.size() &&
                         values_.size() == steps_ * tree_.leaves(),
                     "must have as many values and ranks for each leaf, from 1 to 32767");
  }

  std::vector<std::size_t> places() const {
    return rest_ ? std::vector{place_, *rest_} : std::vector{place_};
  }

  float first_noise(RandomStream& random) const {
    std::uint32_t words[RandomStream::kLanes];
    random.fill(words, 1);
    return normal(static_cast<std::int32_t>(words[0] >> 16)) * deviation_;
  }

  void draw(const Block& block, float& noise) const {
    const std::size_t count = block.count;
    alignas(32) std::int32_t found[kBlockRows];
    dispatch<find_quantiles>(this, &block, &noise, found);
    Cell* const cells = block.rows.columns[place_];
    const Cell* const values = values_.data();
    BURSTKIT_UNROLLED
    for (std::size_t i = 0; i < count; ++i) cells[i] = values[found[i]];
    if (rest_) dispatch<share_out>(block.rows.sizes, count, cells, block.rows.columns[*rest_]);
    if (!block.asked[feature_]) return;
    std::int8_t* const codes = block.features[feature_].data();
    const std::int8_t* const ranks = ranks_.data();
    BURSTKIT_UNROLLED
    for (std::size_t i = 0; i < count; ++i) codes[i] = ranks[found[i]];
    block.features[feature_].close(count);
  }

 private:
  static constexpr float kScoreLimit = 4.5f;  // the quantiles cut the scores up to this evenly
  static constexpr std::size_t kLag = 16, kEnd = kLag + kBlockRows;

  // The normal quantile of 16 random bits, with no table. This least-squares fit is within 0.003
  // in probability everywhere, and within 0.02 in value out to 3.7 deviations.
  static BURSTKIT_INLINE float normal(std::int32_t random) {
    const float x = (static_cast<float>(random) - 32767.5f) * 0x1p-15f, rest = 1 - x * x;
    const auto octaves =
        static_cast<float>(bit_cast<std::int32_t>(1.0f) - bit_cast<std::int32_t>(rest));
    return x * (1.164152f + 0.069902f * rest +
                octaves * (0.276848f * 0x1p-23f - 0.004498f * 0x1p-46f * octaves));
  }

  // Writes each row's place among the values.
  static BURSTKIT_INLINE void find_quantiles(const NumberColumn* column, const Block* block,
                                             float* last_noise, std::int32_t* out) {
    alignas(32) std::uint8_t leaves[kBlockRows];
    alignas(32) float noise[kEnd];
    float levels[SlowLevels::kPerBlock];
    column->tree_.classify(block->features, leaves);
    column->levels_.fill(*block, column->feature_, levels);
    block->fill_random(out);
    const float innovation = column->innovation_;
    for (std::size_t i = 0; i < kBlockRows; ++i) noise[kLag + i] = innovation * normal(out[i]);
    noise[kLag] += column->persistence_ * *last_noise;
    autoregress(noise, column->persistence_);
    // Only an epoch's last block is short, so the noise need not end where the rows do.
    *last_noise = noise[kEnd - 1];

    const auto width = static_cast<int>(column->steps_);
    const float half = static_cast<float>(width) / 2, per_score = half / kScoreLimit;
    for (std::size_t first = 0; first < kBlockRows; first += kShortRows) {
      const float middle = half + levels[first / kShortRows] * per_score;
      BURSTKIT_VECTOR_LOOP
      for (std::size_t i = first; i < first + kShortRows; ++i) {
        const auto step = static_cast<int>(middle + noise[kLag + i] * per_score);
        out[i] = leaves[i] * width + std::min(std::max(step, 0), width - 1);
      }
    }
  }

  // Adds `persistence` times each value to the next, from kLag on. Each pass doubles the lag of the
  // recursion that is left, until that is too weak to matter or spans a whole vector.
  static BURSTKIT_INLINE void autoregress(float* a, float persistence) {
    constexpr float kWeakest = 0.004f;
    alignas(32) float b[kEnd];
    for (std::size_t i = 0; i < kLag; ++i) a[i] = b[i] = 0;
    for (std::size_t lag = 1; lag < kLag && std::abs(persistence) > kWeakest; lag *= 4) {
      const float second = persistence * persistence;
      for (std::size_t i = kLag; i < kEnd; ++i) b[i] = a[i] + persistence * a[i - lag];
      for (std::size_t i = kLag; i < kEnd; ++i) a[i] = b[i] + second * b[i - 2 * lag];
      persistence = second * second;
    }
    if (persistence <= kWeakest) return;
    for (std::size_t i = kLag; i < kEnd; ++i) a[i] += persistence * a[i - kLag];
  }

  static BURSTKIT_INLINE void share_out(const std::uint32_t* sizes, std::size_t count, Cell* cells,
                                        Cell* rests) {
    for (std::size_t i = 0; i < count; ++i) {
      const std::int64_t size = sizes[i], value = cells[i].whole;
      const std::int64_t own = std::clamp<std::int64_t>(value + (value < 0) * (size + 1), 0, size);
      cells[i].whole = own;
      rests[i].whole = size - own;
    }
  }

  std::size_t place_;
  std::optional<std::size_t> rest_;
  ContextTree tree_;
  std::size_t feature_;
  SlowLevels levels_;
  float persistence_, deviation_, innovation_;
  std::vector<std::int8_t> ranks_;
  std::size_t steps_;
  std::vector<Cell> values_;  // leaf after leaf
};

}  // namespace burstkit::detail::columns
