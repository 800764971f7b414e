// A load that follows a weekly profile, times a level.
//
// The level of a fit repeats the outline of the data's days. That of a forecast moves by its
// outlook, and each day is then as far above or below it as some measured day was.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "burstkit/models/cycle/calendar.hpp"
#include "burstkit/models/cycle/outlook.hpp"

namespace burstkit::detail {

class CycleCurve {
 public:
  explicit CycleCurve(const Parameters& parameters)
      : calendar_(parameters),
        profile_(logs(parameters["profile"])),
        outline_(logs(parameters["outline"])) {
    if (parameters.has("outlook")) {
      outlook_.emplace(parameters["outlook"]);
      day_levels_ = logs(parameters["outlook"]["day_levels"]);
    }
  }

  const Calendar& calendar() const { return calendar_; }

  double most() const {
    return portable::exp(*std::max_element(profile_.begin(), profile_.end()) +
                         *std::max_element(outline_.begin(), outline_.end()) +
                         (outlook_ ? kMostChange : 0));
  }

  // One seed's loads. Any order of times gives the same ones, and rising order is the quickest.
  class Loads {
   public:
    Loads(const CycleCurve& curve, Key key) : curve_(curve), key_(key) {
      if (curve.outlook_) path_.emplace(*curve.outlook_, key);
    }

    double at(double seconds) {
      const double days = curve_.calendar_.days_at(seconds);
      const double steps_per_day = static_cast<double>(curve_.profile_.size()) / 7;
      // The outline's last day does not lead into its first.
      const auto length = static_cast<double>(curve_.outline_.size());
      const double into = std::clamp(days - length * std::floor(days / length), 0.5, length - 0.5);
      return portable::exp(around(curve_.profile_, days * steps_per_day) +
                           around(curve_.outline_, into) + (path_ ? change(seconds, days) : 0));
    }

   private:
    double change(double seconds, double days) {
      const double since = std::min(seconds / curve_.calendar_.day(), 0x1p52);
      if (const auto whole = static_cast<std::uint64_t>(since); whole != knot_) {
        before_ = whole == knot_ + 1 ? after_ : path_->at(whole);
        after_ = path_->at(whole + 1);
        knot_ = whole;
      }
      if (const auto day = static_cast<std::uint64_t>(days); day != day_) {
        day_level_ = one_of(curve_.day_levels_, key_.child("day", day));
        day_ = day;
      }
      const double level = before_ + (after_ - before_) * (since - static_cast<double>(knot_));
      return std::clamp(level + day_level_, -kMostChange, kMostChange);
    }

    static constexpr std::uint64_t kNone = UINT64_MAX - 1;

    const CycleCurve& curve_;
    Key key_;
    std::optional<Outlook::Path> path_;
    std::uint64_t knot_ = kNone, day_ = kNone;
    double before_ = 0, after_ = 0, day_level_ = 0;
  };

 private:
  static constexpr double kMostChange = 6.9;  // a factor of 1,000

  static std::vector<double> logs(const Parameters& list) {
    list.check(!list.numbers(-30, 30).empty(), "must not be empty");
    return list.numbers(-30, 30);
  }

  // Interpolates values that stand at 0.5, 1.5 and so on, and repeat.
  static double around(const std::vector<double>& values, double position) {
    const double shifted = std::min(position, 0x1p52) + 0.5;
    const auto whole = static_cast<std::uint64_t>(shifted);
    const auto next = static_cast<std::size_t>(whole % values.size());
    const double before = values[(next == 0 ? values.size() : next) - 1];
    return before + (values[next] - before) * (shifted - static_cast<double>(whole));
  }

  Calendar calendar_;
  std::vector<double> profile_, outline_, day_levels_;
  std::optional<Outlook> outlook_;
};

}  // namespace burstkit::detail
