// Wait quantiles, the tail of the unfinished work and episodes of loss, in constant memory.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <utility>
#include <vector>

#include "burstkit/queue/lane.hpp"

namespace burstkit::detail {

// Counts values in 128 bins per octave, indexed by the leading bits of the double. Values below 1
// count as zero.
class LogHistogram {
 public:
  static BURSTKIT_INLINE std::uint32_t bin_of(double value) {
    std::uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    const auto high = static_cast<std::int32_t>(bits >> 32);
    return static_cast<std::uint32_t>(std::max(high, kOneHigh) - kOneHigh) >> (kShift - 32);
  }

  // The counts, which reach at least to this value's bin.
  std::uint64_t* bins_up_to(double value) {
    if (bin_of(value) >= counts_.size()) counts_.resize(bin_of(value) + 1);
    return counts_.data();
  }

  void add(double value) { ++bins_up_to(value)[bin_of(value)]; }

  LogHistogram& operator+=(const LogHistogram& other) {
    counts_.resize(std::max(counts_.size(), other.counts_.size()));
    for (std::size_t bin = 0; bin < other.counts_.size(); ++bin) counts_[bin] += other.counts_[bin];
    return *this;
  }

  // The values in this one's bin and those below.
  std::uint64_t count_up_to(double value) const {
    const std::size_t bins = std::min<std::size_t>(bin_of(value) + 1, counts_.size());
    return std::accumulate(counts_.data(), counts_.data() + bins, std::uint64_t{0});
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
  static constexpr std::int32_t kOneHigh = kOne >> 32;

  std::vector<std::uint64_t> counts_;
};

// The highest level that kEnoughEpisodes separate busy periods have reached.
class BusyPeaks {
 public:
  // Once the peaks held are high, the branch is rarely taken.
  bool heeds(double found) const { return found > peaks_[0] || open_ > 0; }

  void add(double found) {
    if (heeds(found)) {
      open_ = std::max(open_, found);
      if (found == 0) close();
    }
  }

  // Goes on with a run that began when this one's last busy period was over.
  void append(const BusyPeaks& later) {
    close();
    for (const double peak : later.peaks_) {
      open_ = peak;
      close();
    }
    open_ = later.open_;
  }

  double level() const {
    BusyPeaks ended = *this;
    ended.close();
    return ended.peaks_[0];
  }

 private:
  void close() {
    peaks_[0] = std::max(peaks_[0], std::exchange(open_, 0));
    std::sort(peaks_.begin(), peaks_.end());
  }

  std::array<double, kEnoughEpisodes> peaks_{};  // the lowest first
  double open_ = 0;                              // this busy period's, if it is among them
};

// The busy periods with a drop.
struct LossEpisodes {
  void add(bool found_idle, bool dropped) {
    losing &= !found_idle;
    count += dropped & !losing;
    losing |= dropped;
  }

  std::uint64_t count = 0;
  bool losing = false;  // whether this busy period has had a drop
};

inline void report_quantiles(const std::vector<double>& quantiles, const LogHistogram& found,
                             const BusyPeaks& peaks, const Lane& lane, QueueStats& stats) {
  const std::uint64_t admitted = stats.packets - stats.lost_packets;
  stats.resolved_quantile = static_cast<double>(found.count_up_to(peaks.level())) /
                            static_cast<double>(std::max<std::uint64_t>(admitted, 1));
  for (const double quantile : quantiles) {
    const double position = std::ceil(quantile * static_cast<double>(admitted));
    const auto rank = static_cast<std::uint64_t>(std::max(position, 1.0));
    stats.wait_quantiles.push_back(
        rank >= admitted ? stats.max_wait
                         : std::min(lane.seconds(found.at_rank(rank)), stats.max_wait));
  }
}

class Distributions {
 public:
  explicit Distributions(QueueProbes probes)
      : probes_(std::move(probes)), work_above_(probes_.tail_levels.size()) {
    check_probes(probes_);
  }

  bool empty() const { return probes_.empty(); }

  // Work that is put above a level takes just as long to drain, so its sum gives the time there.
  void admit(const Arrival& arrival) {
    episodes_.add(arrival.found == 0, false);
    if (!probes_.quantiles.empty()) {
      found_.add(arrival.found);
      peaks_.add(arrival.found);
    }
    for (std::size_t index = 0; index < work_above_.size(); ++index) {
      const double level = probes_.tail_levels[index] * kNanobitsPerByte;
      work_above_[index] += std::max(arrival.joined - std::max(arrival.found, level), 0.0);
    }
  }

  void drop(const Arrival& arrival) { episodes_.add(arrival.found == 0, true); }

  void report(const Lane& lane, const Offered& offered, QueueStats& stats) const {
    if (probes_.loss_episodes) stats.loss_episodes = episodes_.count;
    report_quantiles(probes_.quantiles, found_, peaks_, lane, stats);
    for (const double work : work_above_) {
      stats.tail.push_back(work > 0 ? std::min(work / lane.capacity(offered), 1.0) : 0);
    }
  }

 private:
  QueueProbes probes_;
  LogHistogram found_;
  BusyPeaks peaks_;
  LossEpisodes episodes_;
  std::vector<double> work_above_;
};

}  // namespace burstkit::detail
