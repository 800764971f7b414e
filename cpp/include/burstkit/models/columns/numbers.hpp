// A number is a quantile of the values seen in its context. Which quantile is decided by a score: a
// slow level, which lasts for many rows, plus autoregressive Gaussian noise.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/columns/levels.hpp"
#include "burstkit/random/normal.hpp"

namespace burstkit::detail::columns {

class NumberColumn {
 public:
  static constexpr std::size_t kFeatures = 1;  // the place of its value

  NumberColumn(const Parameters& parameters, const std::vector<Column>& columns,
               std::size_t features)
      : place_(place_of(parameters, columns, Column::Kind::number)),
        is_whole_(columns[place_].is_whole),
        is_share_(parameters["unit"].choice({"one", "size"}) == "size"),
        tree_(parameters["tree"], features),
        levels_(parameters, -100, 100),
        persistence_(static_cast<float>(parameters["persistence"].number(-0.9999, 0.9999))),
        deviation_(static_cast<float>(parameters["deviation"].number(0, 10))),
        innovation_(deviation_ * std::sqrt(1 - persistence_ * persistence_)) {
    const double most = is_share_ ? 1 : is_whole_ ? 0x1p63 - 1024 : 1.7e308;
    const std::vector<double>& values = parameters["values"].numbers(is_share_ ? 0 : -most, most);
    parameters["values"].check(!values.empty() && values.size() <= INT16_MAX,
                               "must have from 1 to 32767 values");
    for (const double value : values) {
      Cell& cell = values_.emplace_back();
      if (is_whole_ && !is_share_) {
        cell.whole = static_cast<std::int64_t>(value);
      } else {
        cell.real = value;
      }
    }
    quantiles_ = parameters["quantiles"].integers<std::int16_t>(
        0, static_cast<std::int16_t>(values.size() - 1));
    steps_ = quantiles_.size() / tree_.leaves();
    parameters["quantiles"].check(
        steps_ > 0 && steps_ <= INT16_MAX && quantiles_.size() % tree_.leaves() == 0,
        "must have as many for each leaf, from 1 to 32767");
  }

  std::size_t place() const { return place_; }

  float first_noise(RandomStream& random) const {
    std::uint32_t words[RandomStream::kLanes];
    float normal = 0;
    fill_normals(random, words, 1, &normal);
    return normal * deviation_;
  }

  void draw(float& noise, RandomStream& random, Position position, const Feature* known,
            Feature* own, Batch& batch) const {
    const std::size_t count = batch.size();
    alignas(32) std::int16_t leaves[kBlockRows];
    std::uint32_t words[kBlockRows];
    float scores[kBlockRows], levels[SlowLevels::kPerBlock];
    tree_.classify(known, leaves);
    fill_normals(random, words, kBlockRows, scores);
    levels_.fill(position, levels);
    // Only an epoch's last block is short, so the noise need not end where the rows do.
    noise = dispatch<autoregress>(scores, innovation_, persistence_, noise);
    dispatch<find_steps>(scores, levels, leaves, steps_, words);

    Cell* const cells = batch.cells(place_);
    const Cell* const values = values_.data();
    const std::int16_t* const quantiles = quantiles_.data();
    for (std::size_t i = 0; i < count; ++i) cells[i] = values[own->data()[i] = quantiles[words[i]]];
    own->close(count);
    if (is_share_) scale_by_sizes(batch.sizes(), count, cells);
  }

 private:
  static constexpr float kScoreLimit = 4.5f;  // the quantiles cut the scores up to this evenly

  // Turns a block of independent normals into noise that goes on from `last`, and returns its end.
  // Each pass doubles the lag of the recursion that is left, until that spans a whole vector.
  static BURSTKIT_INLINE float autoregress(float* noise, float innovation, float persistence,
                                           float last) {
    constexpr std::size_t kLag = 16, kEnd = kLag + kBlockRows;
    float a[kEnd], b[kEnd];
    for (std::size_t i = 0; i < kLag; ++i) a[i] = b[i] = 0;
    for (std::size_t i = 0; i < kBlockRows; ++i) a[kLag + i] = innovation * noise[i];
    a[kLag] += persistence * last;
    for (std::size_t lag = 1; lag < kLag; lag *= 4) {
      const float second = persistence * persistence;
      for (std::size_t i = kLag; i < kEnd; ++i) b[i] = a[i] + persistence * a[i - lag];
      for (std::size_t i = kLag; i < kEnd; ++i) a[i] = b[i] + second * b[i - 2 * lag];
      persistence = second * second > 1e-9f ? second * second : 0;  // denormals are slow
    }
    for (std::size_t i = kLag; i < kEnd; ++i) noise[i - kLag] = a[i] += persistence * a[i - kLag];
    return a[kEnd - 1];
  }

  // Writes each row's place among the quantiles.
  static BURSTKIT_INLINE void find_steps(const float* noise, const float* levels,
                                         const std::int16_t* leaves, std::size_t steps,
                                         std::uint32_t* out) {
    const float half = static_cast<float>(steps) / 2, per_score = half / kScoreLimit;
    const auto width = static_cast<int>(steps);
    for (std::size_t first = 0; first < kBlockRows; first += kShortRows) {
      const float middle = half + levels[first / kShortRows] * per_score;
      BURSTKIT_VECTOR_LOOP
      for (std::size_t i = first; i < first + kShortRows; ++i) {
        const int step =
            std::min(std::max(static_cast<int>(middle + noise[i] * per_score), 0), width - 1);
        out[i] = static_cast<std::uint32_t>(leaves[i] * width + step);
      }
    }
  }

  void scale_by_sizes(const std::uint32_t* sizes, std::size_t count, Cell* cells) const {
    for (std::size_t i = 0; i < count; ++i) cells[i].real *= sizes[i];
    for (std::size_t i = 0; is_whole_ && i < count; ++i) {
      cells[i].whole = static_cast<std::int64_t>(cells[i].real + 0.5);
    }
  }

  std::size_t place_;
  bool is_whole_, is_share_;
  ContextTree tree_;
  SlowLevels levels_;
  float persistence_, deviation_, innovation_;
  std::vector<Cell> values_;
  std::vector<std::int16_t> quantiles_;  // places in values_, leaf after leaf
  std::size_t steps_ = 0;
};

}  // namespace burstkit::detail::columns
