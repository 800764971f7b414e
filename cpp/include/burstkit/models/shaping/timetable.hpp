// Which window of the base model's time fills which window of a shaped model's.
//
// A step at load L takes L times its length of the base's time, where the last step left off, and
// is cut into equal cells. So that a late time need not add up every earlier load, the base starts
// a new run after every so many steps, which are an era.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "burstkit/models/shaping/load_curve.hpp"
#include "burstkit/phase.hpp"

namespace burstkit::detail::shaping {

// A double holds any time within a cell exactly.
inline constexpr std::int64_t kMostCellNs = std::int64_t{1} << 50;

struct Window {
  std::int64_t begin_ns = 0, end_ns = 0;

  std::int64_t length_ns() const { return end_ns - begin_ns; }

  // One of so many parts, of which the first few are a nanosecond longer.
  Window part(std::int64_t number, std::int64_t parts) const {
    const std::int64_t each = length_ns() / parts, longer = length_ns() % parts;
    const std::int64_t first_ns = begin_ns + number * each + std::min(number, longer);
    return {first_ns, first_ns + each + (number < longer)};
  }

  std::int64_t part_at(std::int64_t time_ns, std::int64_t parts) const {
    const std::int64_t each = length_ns() / parts, longer = length_ns() % parts;
    const std::int64_t into_ns = time_ns - begin_ns;
    return into_ns < longer * (each + 1) ? into_ns / (each + 1) : (into_ns - longer) / each;
  }
};

struct Schedule {
  const Model* base;
  const LoadCurve* curve;
  double scale;          // multiplies the curve's loads
  std::int64_t cell_ns;  // the most of the base's time in a cell
  std::uint64_t era_steps;
};

// A place in one run's timetable. It moves forwards only.
class Timetable {
 public:
  Timetable(const Schedule& schedule, Key key, std::int64_t time_ns)
      : schedule_(schedule), key_(key) {
    begin_era(step_at(time_ns) / schedule.era_steps);
    move_to(time_ns);
  }

  Window cell() const { return step_window().part(cell_, cells_); }
  Window base_cell() const { return base_.part(cell_, cells_); }
  Window step_window() const {
    const auto begin_ns = static_cast<std::int64_t>(step_) * schedule_.curve->step_ns();
    return {begin_ns, begin_ns + schedule_.curve->step_ns()};
  }
  Window base_step() const { return base_; }
  std::int64_t cells() const { return cells_; }  // in this step
  double load() const { return steps_[step_ - filled_from_].load * schedule_.scale; }
  double pace() const { return steps_[step_ - filled_from_].pace; }
  std::uint64_t base_seed() const { return base_seed_; }
  bool ends_era() const { return (step_ + 1) % schedule_.era_steps == 0; }

  // To the cell that holds this time, which lies in this era or begins the next.
  void move_to(std::int64_t time_ns) {
    while (step_ < step_at(time_ns)) {
      if (ends_era()) {
        begin_era(step_ / schedule_.era_steps + 1);
      } else {
        enter(step_ + 1);
      }
    }
    cell_ = step_window().part_at(time_ns, cells_);
  }

 private:
  static constexpr std::size_t kFilled = 16;
  static constexpr std::int64_t kManyIntervals = 256;

  std::uint64_t step_at(std::int64_t time_ns) const {
    return static_cast<std::uint64_t>(time_ns / schedule_.curve->step_ns());
  }

  // At a random phase, the base's own outline leaves no mark on the mean of many seeds.
  void begin_era(std::uint64_t era) {
    base_seed_ = key_.child("era", era).bits();
    base_.end_ns = random_phase_ns(*schedule_.base, base_seed_);
    owed_ns_ = 0;
    fill_from(era * schedule_.era_steps);
    enter(era * schedule_.era_steps);
  }

  void fill_from(std::uint64_t step) {
    filled_from_ = step;
    schedule_.curve->fill(key_.child("curve"), step, kFilled, steps_.data());
  }

  void enter(std::uint64_t step) {
    step_ = step;
    if (step - filled_from_ == kFilled) fill_from(step);
    const std::int64_t step_ns = schedule_.curve->step_ns();
    const double wanted_ns = owed_ns_ + static_cast<double>(step_ns) * load();
    owed_ns_ = wanted_ns - std::floor(wanted_ns);
    base_ = {base_.end_ns, base_.end_ns + static_cast<std::int64_t>(wanted_ns)};
    // A base gives the totals of whole intervals without making their packets.
    const std::int64_t interval_ns = schedule_.base->interval_ns();
    if (base_.length_ns() / kManyIntervals >= interval_ns) {
      base_.end_ns = (base_.end_ns + interval_ns / 2) / interval_ns * interval_ns;
    }
    const std::int64_t fewest =
        std::max(base_.length_ns() / schedule_.cell_ns, step_ns / kMostCellNs);
    cells_ = std::min(fewest + 1, step_ns);
    cell_ = 0;
  }

  const Schedule& schedule_;
  Key key_;
  std::array<Step, kFilled> steps_;
  std::uint64_t filled_from_ = 0, step_ = 0, base_seed_ = 0;
  Window base_;
  double owed_ns_ = 0;
  std::int64_t cells_ = 1, cell_ = 0;
};

}  // namespace burstkit::detail::shaping
