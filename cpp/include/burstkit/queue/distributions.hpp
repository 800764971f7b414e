// Wait quantiles and the tail of the unfinished work, in constant memory.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

#include "burstkit/queue/lane.hpp"

namespace burstkit::detail {

// Counts values in 128 bins per octave, indexed by the leading bits of the double. Values below 1
// count as zero.
class LogHistogram {
 public:
  void add(double value) {
    std::uint64_t bits;
    const double floored = larger(value, 1);
    std::memcpy(&bits, &floored, sizeof bits);
    const auto bin = static_cast<std::size_t>((bits - kOne) >> kShift);
    if (bin >= counts_.size()) counts_.resize(bin + 1);
    ++counts_[bin];
  }

  // The middle of the bin that holds the value of this rank, counted from 1.
  double at_rank(std::uint64_t rank) const {
    std::uint64_t bin = 0;
    for (std::uint64_t seen = 0; bin < counts_.size(); ++bin) {
      seen += counts_[bin];
      if (seen >= rank) break;
    }
    const std::uint64_t bits = kOne + (bin << kShift) + (std::uint64_t{1} << (kShift - 1));
    double middle;
    std::memcpy(&middle, &bits, sizeof middle);
    return bin == 0 ? 0 : middle;
  }

 private:
  static constexpr std::uint64_t kOne = std::uint64_t{1023} << 52;
  static constexpr int kShift = 52 - 7;

  std::vector<std::uint64_t> counts_;
};

class Distributions {
 public:
  explicit Distributions(QueueProbes probes)
      : probes_(std::move(probes)), work_above_(probes_.tail_levels.size()) {
    check_probes(probes_);
  }

  bool empty() const { return probes_.empty(); }

  // Work that is put above a level takes just as long to drain, so its sum gives the time there.
  void admit(const Arrival& arrival) {
    if (!probes_.quantiles.empty()) found_.add(arrival.found);
    for (std::size_t index = 0; index < work_above_.size(); ++index) {
      const double level = probes_.tail_levels[index] * kNanobitsPerByte;
      work_above_[index] += std::max(arrival.joined - std::max(arrival.found, level), 0.0);
    }
  }

  void report(const Lane& lane, const Offered& offered, QueueStats& stats) const {
    const std::uint64_t admitted = stats.packets - stats.lost_packets;
    for (const double quantile : probes_.quantiles) {
      const double position = std::ceil(quantile * static_cast<double>(admitted));
      const auto rank = static_cast<std::uint64_t>(std::max(position, 1.0));
      stats.wait_quantiles.push_back(
          rank >= admitted ? stats.max_wait
                           : std::min(lane.seconds(found_.at_rank(rank)), stats.max_wait));
    }
    for (const double work : work_above_) {
      stats.tail.push_back(work > 0 ? std::min(work / lane.capacity(offered), 1.0) : 0);
    }
  }

 private:
  QueueProbes probes_;
  LogHistogram found_;
  std::vector<double> work_above_;
};

}  // namespace burstkit::detail
