// Merges overlapping trains of evenly spaced packets into time order, in linear time.
//
// A heap would cost a mispredicted branch or several for each packet. Here all the packets of a
// window are written out, and then sorted by two radix passes on their leading bits.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "burstkit/models/generator.hpp"
#include "burstkit/packet.hpp"
#include "burstkit/support/scratch.hpp"

namespace burstkit::detail {

// Sorts offsets from 0 to `span` - 1. `spare` has room for as many.
inline void sort_offsets(std::int64_t* offsets, std::int64_t* spare, std::size_t count,
                         std::int64_t span) {
  if (count < 24) return std::sort(offsets, offsets + count);
  constexpr int kMaxDigitBits = 11;
  int bits = 4, shift = 0;
  while (bits < kMaxDigitBits && std::size_t{4} << bits < count) ++bits;
  while ((span - 1) >> shift >> 2 * bits != 0) ++shift;
  const std::int64_t mask = (std::int64_t{1} << bits) - 1;

  std::uint32_t low[1 << kMaxDigitBits], high[1 << kMaxDigitBits];
  std::fill_n(low, mask + 1, 0u);
  std::fill_n(high, mask + 1, 0u);
  for (std::size_t i = 0; i < count; ++i) {
    ++low[offsets[i] >> shift & mask];
    ++high[offsets[i] >> (shift + bits)];
  }
  std::uint32_t low_sum = 0, high_sum = 0;
  for (std::int64_t digit = 0; digit <= mask; ++digit) {
    low_sum += std::exchange(low[digit], low_sum);
    high_sum += std::exchange(high[digit], high_sum);
  }
  for (std::size_t i = 0; i < count; ++i) spare[low[offsets[i] >> shift & mask]++] = offsets[i];
  for (std::size_t i = 0; i < count; ++i) offsets[high[spare[i] >> (shift + bits)]++] = spare[i];

  // Only offsets that share all their leading bits can still be out of order.
  std::size_t moves = 0;
  for (std::size_t i = 1; i < count; ++i) {
    const std::int64_t offset = offsets[i];
    if (offset >= offsets[i - 1]) continue;
    std::size_t place = i;
    for (; place > 0 && offsets[place - 1] > offset; --place) offsets[place] = offsets[place - 1];
    offsets[place] = offset;
    if ((moves += i - place) > 8 * count) return std::sort(offsets, offsets + count);
  }
}

// Times are nanoseconds from an origin that each take() moves, so doubles keep their precision.
class Trains {
 public:
  // Packets of one train are `gap_ns` apart, which is at least 1.
  explicit Trains(double gap_ns) : gap_ns_(gap_ns), packets_per_ns_(1 / gap_ns) {}

  void add(double first_ns, std::int64_t packets) {
    if (size_ == trains_.size()) trains_.resize(size_ + size_ / 4 + 64);
    trains_[size_] = {first_ns, packets};
    size_ += packets > 0;
  }

  // Puts the packets of the next `span_ns` into `batch` as times from `origin_ns`, or those of a
  // shorter span if they are too many. Returns the span taken.
  std::int64_t take(std::int64_t origin_ns, std::int64_t span_ns, Batch& batch) {
    struct Scratch {
      std::vector<std::int64_t> due, spare;
    };
    Scratch& scratch = thread_scratch<Scratch>();
    auto& due = scratch.due;
    auto& spare = scratch.spare;
    if (due.size() < size_) due.resize(size_);
    // Each try visits every train, so a batch must be allowed a few packets for each.
    const auto most = static_cast<std::int64_t>(std::max<std::size_t>(kBatchPackets, 4 * size_));
    const std::int64_t wanted_ns = span_ns;
    span_ns = std::min(span_ns, reach_ns_);
    std::int64_t packets = 0;
    while ((packets = count_due(span_ns, most + 1, due.data())) > most) span_ns = (span_ns + 1) / 2;
    // While a long train lasts, the span that suited last time is the best first try.
    const bool crowded = span_ns < wanted_ns && packets > most / 8;
    reach_ns_ = !crowded ? kMaxTimeNs : packets > most / 2 ? span_ns : 2 * span_ns;

    const auto count = static_cast<std::size_t>(packets);
    batch.resize(count);
    if (spare.size() < count) spare.resize(count);
    std::int64_t* const times_ns = batch.times_ns();
    write_due(span_ns, due.data(), times_ns);
    // Rounding can put a packet a nanosecond outside its window.
    for (std::size_t i = 0; i < count; ++i) {
      times_ns[i] = std::min(std::max<std::int64_t>(times_ns[i], 0), span_ns - 1);
    }
    sort_offsets(times_ns, spare.data(), count, span_ns);
    for (std::size_t i = 0; i < count; ++i) times_ns[i] += origin_ns;
    return span_ns;
  }

 private:
  static constexpr std::size_t kBatchPackets = 2048;
  static constexpr int kStep = 3;  // packets written at a time, so that short trains never branch
  static_assert(kStep <= Batch::kSlack);

  struct Train {
    double first_ns;
    std::int64_t packets;
  };

  // Each train's packets before `span_ns`, counted up to `limit`, and their total.
  std::int64_t count_due(std::int64_t span_ns, std::int64_t limit, std::int64_t* due) const {
    const double edge_ns = static_cast<double>(span_ns) + gap_ns_;
    std::int64_t total = 0;
    for (std::size_t i = 0; i < size_; ++i) {
      const auto fit = static_cast<std::int64_t>((edge_ns - trains_[i].first_ns) * packets_per_ns_);
      due[i] = std::min(std::max<std::int64_t>(fit, 0), std::min(trains_[i].packets, limit));
      total += due[i];
    }
    return total;
  }

  void write_due(std::int64_t span_ns, const std::int64_t* due, std::int64_t* out) {
    const double gap_ns = gap_ns_, span = static_cast<double>(span_ns);
    Train* const trains = trains_.data();
    std::size_t kept = 0;
    for (std::size_t i = 0, size = size_; i < size; ++i) {
      const Train train = trains[i];
      const std::int64_t count = due[i];
      double time_ns = train.first_ns;
      std::int64_t done = 0;
      do {
        for (int k = 0; k < kStep; ++k) {
          out[done + k] = static_cast<std::int64_t>(time_ns + k * gap_ns);
        }
        time_ns += kStep * gap_ns;
      } while ((done += kStep) < count);
      out += count;
      trains[kept] = {train.first_ns + static_cast<double>(count) * gap_ns - span,
                      train.packets - count};
      kept += train.packets > count;
    }
    size_ = kept;
  }

  double gap_ns_, packets_per_ns_;
  std::vector<Train> trains_;
  std::size_t size_ = 0;
  std::int64_t reach_ns_ = kMaxTimeNs;
};

}  // namespace burstkit::detail
