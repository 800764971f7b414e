// Fits the packets of one window into a longer or shorter one, by changing the idle time alone.
//
// Each gap has up to four parts: the time that the link takes to send a packet; idle time up to
// `fine`, which holds the finest scales; more up to `pause`, which sets the pace of a burst; and
// the rest, a pause between bursts. The first two are kept. The last two share what time remains.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "burstkit/models/generator.hpp"
#include "burstkit/models/parameters.hpp"
#include "burstkit/models/shaping/timetable.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail::shaping {

class Gaps {
 public:
  // The link is made `speedup` times faster.
  Gaps(const Parameters& parameters, double speedup)
      : ns_per_byte_(parameters["ns_per_byte"].number(0, 1e18) / speedup),
        stamps_end_(parameters["stamp"].choice({"start", "end"}) == "end"),
        fine_ns_(parameters["fine_ns"].number(0, 1e18)),
        pause_ns_(parameters["pause_ns"].number(fine_ns_, 1e18)),
        busiest_(parameters["busiest"].number(0, 1) / speedup) {}

  // Whether a cell at this load may hold more than the link can send.
  bool may_overflow(double load) const { return load * busiest_ > 1; }

  // Drops packets at even distances until the link can send the rest in time.
  void drop_overflow(Batch& batch, Window to) const {
    const double room = static_cast<double>(to.length_ns()) / ns_per_byte_;
    const double kept_share = room / bytes_of(batch);
    if (!(kept_share < 1)) return;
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
    const std::uint32_t* const sizes = batch.sizes();
    // The gap before each packet holds the sending of that packet, or of the one before it.
    const double first_sending = stamps_end_ ? ns_per_byte_ * sizes[0] : 0;
    const double last_sending = stamps_end_ ? 0 : ns_per_byte_ * sizes[count - 1];
    const std::uint32_t* const sent = sizes + stamps_end_;

    // Each gap's idle time waits in the place of the packet that ends it.
    Parts sums;
    const auto measure = [&](std::int64_t gap_ns, double sending) {
      const double idle = positive(static_cast<double>(gap_ns) - sending);
      sums.idle += idle;
      sums.fine += std::min(idle, fine_ns_);
      sums.unpaused += std::min(idle, pause_ns_);
      return bit_cast<std::int64_t>(idle);
    };
    measure(from.end_ns - times_ns[count - 1], last_sending);
    for (std::size_t i = count - 1; i > 0; --i) {
      times_ns[i] = measure(times_ns[i] - times_ns[i - 1], ns_per_byte_ * sent[i - 1]);
    }
    times_ns[0] = measure(times_ns[0] - from.begin_ns, first_sending);

    const auto length = static_cast<double>(to.length_ns());
    const double sending = ns_per_byte_ * bytes_of(batch);
    const double haste = sending > length ? length / sending : 1;
    const Parts weights = weights_for(sums, std::max(length - sending, 0.0), pace);
    double elapsed = 0;
    const auto place = [&](std::size_t i, double own_sending) {
      const auto idle = bit_cast<double>(times_ns[i]);
      elapsed += own_sending + weights.idle * idle + weights.fine * std::min(idle, fine_ns_) +
                 weights.unpaused * std::min(idle, pause_ns_);
      times_ns[i] = to.begin_ns + static_cast<std::int64_t>(elapsed);
    };
    place(0, haste * first_sending);
    const double per_byte = haste * ns_per_byte_;
    for (std::size_t i = 1; i < count; ++i) place(i, per_byte * sent[i - 1]);
    // Rounding must neither reorder packets nor carry one out of its cell.
    std::int64_t latest_ns = to.begin_ns;
    for (std::size_t i = 0; i < count; ++i) {
      times_ns[i] = latest_ns = std::max(latest_ns, std::min(times_ns[i], to.end_ns - 1));
    }
  }

 private:
  // Of idle time: all of it, that up to `fine`, and that up to `pause`.
  struct Parts {
    double idle = 0, fine = 0, unpaused = 0;
  };

  static double positive(double value) { return value > 0 ? value : 0; }

  static double bytes_of(const Batch& batch) {
    std::uint64_t bytes = 0;
    for (std::size_t i = 0; i < batch.size(); ++i) bytes += batch.sizes()[i];
    return static_cast<double>(bytes);
  }

  // Weights on the three sums that make them fill `room`.
  static Parts weights_for(const Parts& sums, double room, double pace) {
    const double bursts = positive(sums.unpaused - sums.fine);
    const double pauses = positive(sums.idle - sums.unpaused);
    if (bursts + pauses < 1) return {sums.idle > 0 ? room / sums.idle : 0, 0, 0};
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
    return {pause_scale, fine_scale - burst_scale, burst_scale - pause_scale};
  }

  double ns_per_byte_;
  bool stamps_end_;
  double fine_ns_, pause_ns_;
  double busiest_;  // the share of a cell for which the base may keep the link busy
};

}  // namespace burstkit::detail::shaping
