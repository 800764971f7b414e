// Where a moment falls in the days of a cycle, by a local clock that daylight saving may move.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "burstkit/models/parameters.hpp"

namespace burstkit::detail {

class Calendar {
 public:
  explicit Calendar(const Parameters& parameters)
      : day_(parameters["day"].number(1e-9, 1e9)),
        phase_(parameters["phase"].number(0, 7)),
        changes_(parameters["clock_changes"].numbers(0, 1e10)),
        shifts_(parameters["clock_shifts"].numbers(-2 * 86400, 2 * 86400)) {
    parameters["clock_changes"].check(
        changes_.size() == shifts_.size() && std::is_sorted(changes_.begin(), changes_.end()),
        "must be in order, with one clock shift for each");
  }

  double day() const { return day_; }  // seconds

  // Days since the start of the week that holds time 0.
  double days_at(double seconds) const {
    const auto passed = static_cast<std::size_t>(
        std::upper_bound(changes_.begin(), changes_.end(), seconds) - changes_.begin());
    const double local = seconds + (passed == 0 ? 0 : shifts_[passed - 1]);
    return std::clamp(phase_ + local / day_, 0.0, kLastDay);
  }

 private:
  static constexpr double kLastDay = 0x1p52;

  double day_, phase_;
  std::vector<double> changes_, shifts_;
};

}  // namespace burstkit::detail
