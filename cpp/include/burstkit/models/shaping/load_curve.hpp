// What a shaped model follows: a load for each step of time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <vector>

#include "burstkit/models/cycle/bursts.hpp"
#include "burstkit/models/cycle/curve.hpp"
#include "burstkit/models/parameters.hpp"
#include "burstkit/random/key.hpp"

namespace burstkit::detail::shaping {

struct Step {
  double load = 1;  // multiplies the mean rate
  double pace = 1;  // above 1, bursts are faster and pauses longer at the same load
};

class LoadCurve {
 public:
  virtual ~LoadCurve() = default;

  std::int64_t step_ns() const { return step_ns_; }
  virtual double mean() const { return 1; }  // of the loads of a typical seed
  virtual double most() const = 0;           // no load of any seed is higher

  // Writes `count` steps from number `first`. Each depends on the key and its number alone.
  virtual void fill(Key key, std::uint64_t first, std::size_t count, Step* out) const = 0;

 protected:
  explicit LoadCurve(const Parameters& parameters)
      : step_ns_(parameters["step_ns"].integer<std::int64_t>(1, std::int64_t{1} << 60)) {}

 private:
  std::int64_t step_ns_;
};

// Measured loads, which repeat.
class TableCurve final : public LoadCurve {
 public:
  explicit TableCurve(const Parameters& parameters)
      : LoadCurve(parameters), loads_(parameters["loads"].numbers(0, 1e9)) {
    const double sum = std::accumulate(loads_.begin(), loads_.end(), 0.0);
    parameters["loads"].check(sum > 0, "must have one above zero");
    mean_ = sum / static_cast<double>(loads_.size());
    most_ = *std::max_element(loads_.begin(), loads_.end());
  }

  double mean() const override { return mean_; }
  double most() const override { return most_; }

  void fill(Key, std::uint64_t first, std::size_t count, Step* out) const override {
    for (std::size_t i = 0; i < count; ++i) out[i] = {loads_[(first + i) % loads_.size()], 1};
  }

 private:
  std::vector<double> loads_;
  double mean_, most_;
};

// The loads of a cycle model, taken at the middle of each step. With its bursts, a step is a row.
class CalendarCurve final : public LoadCurve {
 public:
  explicit CalendarCurve(const Parameters& parameters)
      : LoadCurve(parameters), cycle_(parameters["cycle"]), most_(cycle_.most()) {
    if (!parameters.has("bursts")) return;
    bursts_.emplace(parameters["bursts"], cycle_.calendar().day() / step());
    most_ = parameters["most"].number(1e-9, 1e9);
  }

  double most() const override { return most_; }

  void fill(Key key, std::uint64_t first, std::size_t count, Step* out) const override {
    CycleCurve::Loads loads(cycle_, key);
    std::optional<CycleBursts::Draw> bursts;
    if (bursts_) bursts.emplace(*bursts_, key.child("bursts"));
    for (std::size_t i = 0; i < count; ++i) {
      const double seconds = (static_cast<double>(first + i) + 0.5) * step();
      const double ratio = bursts ? bursts->at(cycle_.calendar().days_at(seconds)).ratio : 1;
      out[i] = {std::min(loads.at(seconds) * ratio, most_), 1};
    }
  }

 private:
  double step() const { return static_cast<double>(step_ns()) / 1e9; }

  CycleCurve cycle_;
  std::optional<CycleBursts> bursts_;
  double most_;
};

}  // namespace burstkit::detail::shaping
