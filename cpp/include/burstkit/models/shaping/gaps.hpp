// Fits the packets of one window into a longer or shorter one, by changing the idle time alone.
//
// Each gap has up to four parts: the time that the link takes to send a packet; idle time up to
// `fine`, which holds the finest scales; more up to `pause`, which sets the pace of a burst; and
// the rest, a pause between bursts. The first two are kept. The last two share what time remains.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/models/generator.hpp"
#include "burstkit/models/parameters.hpp"
#include "burstkit/models/parts/placement.hpp"
#include "burstkit/models/shaping/timetable.hpp"
#include "burstkit/support/math.hpp"
#include "burstkit/support/scratch.hpp"

namespace burstkit::detail::shaping {

// For 0 to 2^52. AVX2 has no conversion from int64, but this needs none.
BURSTKIT_INLINE double exactly(std::int64_t value) {
  return bit_cast<double>(value | kIntegerBiasBits) - kIntegerBias;
}

class Gaps {
 public:
  // The link is made `speedup` times faster.
  Gaps(const Parameters& parameters, double speedup)
      : ns_per_byte_(parameters["ns_per_byte"].number(0, 1e18) / speedup),
        stamps_end_(parameters["stamp"].choice({"start", "end"}) == "end"),
        fine_ns_(std::floor(parameters["fine_ns"].number(0, 1e18))),
        pause_ns_(std::floor(parameters["pause_ns"].number(fine_ns_, 1e18))),
        busiest_(parameters["busiest"].number(0, 1) / speedup) {}

  // Whether a cell at this load may hold more than the link can send.
  bool may_overflow(double load) const { return load * busiest_ > 1; }

  // About how much of this traffic the link can send in time.
  Tally carried(Tally offered, Window to) const {
    const double share = share_sent(offered.bytes, to);
    return {static_cast<std::uint64_t>(share * static_cast<double>(offered.packets)),
            share * offered.bytes};
  }

  // Drops packets at even distances until the link can send the rest in time.
  void drop_overflow(Batch& batch, Window to) const {
    const double kept_share = share_sent(Tally::of(batch.sizes(), batch.size()).bytes, to);
    if (kept_share == 1) return;
    double credit = 0;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < batch.size(); ++i) {
      credit += kept_share * batch.sizes()[i];
      if (credit < batch.sizes()[i]) continue;
      credit -= batch.sizes()[i];
      batch.copy_row(kept++, batch, i);
    }
    batch.resize(kept);
  }

  void retime(Batch& batch, Window from, Window to, double pace) const {
    const std::size_t count = batch.size();
    if (count == 0) return;
    std::int64_t* const times_ns = batch.times_ns();
    times_ns[count] = from.end_ns;  // in the batch's slack
    batch.sizes()[count] = 0;
    struct Scratch : std::vector<double> {};
    std::vector<double>& scratch = thread_scratch<Scratch>();
    if (scratch.size() < count) scratch.resize(count);
    double* const gaps = scratch.data();

    // The gap after a packet holds the sending of that packet, or of the next.
    const std::uint32_t* const sent = batch.sizes() + stamps_end_;
    const double lead_sending = stamps_end_ ? ns_per_byte_ * batch.sizes()[0] : 0;
    const Parts lead = parts_of(static_cast<double>(times_ns[0] - from.begin_ns), lead_sending,
                                fine_ns_, pause_ns_);
    const Parts sums =
        dispatch<measure>(times_ns, sent, count, ns_per_byte_, fine_ns_, pause_ns_, lead, gaps);

    // The new gaps are added up as whole fractions of a nanosecond, which is quick and exact.
    int shift = 0;
    while (to.length_ns() << shift < kMostCellNs) ++shift;
    const auto units = static_cast<double>(std::int64_t{1} << shift);
    Parts weights = weights_for(sums, static_cast<double>(to.length_ns()), pace);
    for (double* weight : {&weights.sending, &weights.idle, &weights.fine, &weights.unpaused}) {
      *weight *= units;
    }
    dispatch<weigh>(gaps, sent, count, ns_per_byte_, fine_ns_, pause_ns_, weights);
    auto elapsed = static_cast<std::int64_t>(weighted(lead, weights));
    for (std::size_t i = 0; i < count; ++i) {
      times_ns[i] = to.begin_ns + (elapsed >> shift);
      elapsed += bit_cast<std::int64_t>(gaps[i]) - kIntegerBiasBits;
    }
    for (std::size_t i = count; i > 0 && times_ns[i - 1] >= to.end_ns; --i) {
      times_ns[i - 1] = to.end_ns - 1;
    }
  }

 private:
  double share_sent(double bytes, Window to) const {
    const double room = static_cast<double>(to.length_ns()) / ns_per_byte_;
    return room < bytes ? room / bytes : 1;
  }

  // Of a gap: the sending, all of the idle time, that up to `fine`, and that up to `pause`.
  struct Parts {
    double sending, idle, fine, unpaused;
  };

  static BURSTKIT_INLINE double lesser(double a, double b) { return a < b ? a : b; }
  static BURSTKIT_INLINE double positive(double value) { return value > 0 ? value : 0; }

  static BURSTKIT_INLINE Parts parts_of(double gap, double sending, double fine, double pause) {
    const double idle = positive(gap - sending);
    return {sending, idle, lesser(idle, fine), lesser(idle, pause)};
  }

  static BURSTKIT_INLINE double weighted(const Parts& parts, const Parts& weights) {
    // Only rounding can make it negative.
    return std::fabs(weights.sending * parts.sending + weights.idle * parts.idle +
                     (weights.fine * parts.fine + weights.unpaused * parts.unpaused));
  }

  // Writes each gap's idle time plus kIntegerBias, and adds the gaps' parts to `sums`. The bias
  // rounds them to whole nanoseconds, which can be summed in any order.
  static BURSTKIT_INLINE Parts measure(const std::int64_t* __restrict times_ns,
                                       const std::uint32_t* __restrict sent, std::size_t count,
                                       double ns_per_byte, double fine, double pause, Parts sums,
                                       double* __restrict gaps) {
    const std::uint64_t unbiased = 0 - count * std::uint64_t{kIntegerBiasBits};
    std::uint64_t bytes = 0, all = unbiased, finest = unbiased, unpaused = unbiased;
    for (std::size_t i = 0; i < count; ++i) {
      const auto gap = bit_cast<double>((times_ns[i + 1] - times_ns[i]) | kIntegerBiasBits);
      const double spare = gap - ns_per_byte * exactly(sent[i]);
      const double idle = gaps[i] = spare > kIntegerBias ? spare : kIntegerBias;
      bytes += sent[i];
      all += bit_cast<std::uint64_t>(idle);
      finest += bit_cast<std::uint64_t>(lesser(idle, fine + kIntegerBias));
      unpaused += bit_cast<std::uint64_t>(lesser(idle, pause + kIntegerBias));
    }
    return {sums.sending + ns_per_byte * static_cast<double>(bytes),
            sums.idle + static_cast<double>(all), sums.fine + static_cast<double>(finest),
            sums.unpaused + static_cast<double>(unpaused)};
  }

  // Replaces each idle time by the new gap, plus kIntegerBias.
  static BURSTKIT_INLINE void weigh(double* __restrict gaps, const std::uint32_t* __restrict sent,
                                    std::size_t count, double ns_per_byte, double fine,
                                    double pause, Parts weights) {
    for (std::size_t i = 0; i < count; ++i) {
      const double idle = gaps[i] - kIntegerBias;
      const Parts parts{ns_per_byte * exactly(sent[i]), idle, lesser(idle, fine),
                        lesser(idle, pause)};
      gaps[i] = weighted(parts, weights) + kIntegerBias;
    }
  }

  // Weights on the sums that make them fill `length`.
  static Parts weights_for(const Parts& sums, double length, double pace) {
    double room = length - sums.sending;
    if (room <= 0) return {length / sums.sending, 0, 0, 0};
    const double bursts = positive(sums.unpaused - sums.fine);
    const double pauses = positive(sums.idle - sums.unpaused);
    if (bursts + pauses < 1) return {1, sums.idle > 0 ? room / sums.idle : 0, 0, 0};
    // At a load far above the base's, even the finest gaps must give way.
    const double most_fine = room * std::max(0.5, sums.fine / sums.idle);
    const double fine_scale = sums.fine > most_fine ? most_fine / sums.fine : 1;
    room -= fine_scale * sums.fine;

    // A source that is mostly idle gets busier by pausing less, until half of its time is bursts.
    // One that is mostly busy is a crowd of sources, and all of its gaps shrink alike.
    const double busy = bursts / (bursts + pauses), stretch = room / (bursts + pauses);
    double contrast = 1;  // the scale of pauses over that of bursts
    if (busy < 0.5) {
      contrast = std::max(portable::pow(stretch, (1 - 2 * busy) / (1 - busy)), busy / (1 - busy));
    }
    if (pace != 1) contrast *= portable::pow(pace, 1 / std::max(1 - busy, 0.5));
    const double burst_scale = room / (bursts + contrast * pauses + 1e-9);
    const double pause_scale = contrast * burst_scale;
    return {1, pause_scale, fine_scale - burst_scale, burst_scale - pause_scale};
  }

  double ns_per_byte_;
  bool stamps_end_;
  double fine_ns_, pause_ns_;
  double busiest_;  // the share of a cell for which the base may keep the link busy
};

}  // namespace burstkit::detail::shaping
