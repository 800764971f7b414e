// Queues fed with a sample of a long run, to count the packets that are lost or late.
//
// The run is a row of pieces. One that was drawn has its packets, and a weight for all that it
// stands for. Any other passes as a steady fluid, so that a long overload still fills the queue.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "burstkit/queue/lane_kernels.hpp"
#include "burstkit/queue/servers.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit::detail {

struct Piece {
  std::int64_t end_ns;
  std::size_t packets;  // how many of the sample's are in it
  double weight;        // zero for a fluid
  double fluid;         // its bytes, or its seconds of work
};

struct SampledRun {
  const std::int64_t* times_ns;
  std::vector<Piece> pieces;

  // Calls packets(first, count, weight) for each round of packets, and fluid(from, to, amount).
  template <class Packets, class Fluid>
  void walk(const Packets& packets, const Fluid& fluid) const {
    std::size_t first = 0;
    std::int64_t begin_ns = 0;
    for (const Piece& piece : pieces) {
      if (piece.weight == 0) fluid(begin_ns, piece.end_ns, piece.fluid);
      begin_ns = piece.end_ns;
      for (const std::size_t end = first + piece.packets; first < end;) {
        interruption_point();
        const std::size_t step = std::min(end - first, kQueueRound);
        packets(first, step, piece.weight);
        first += step;
      }
    }
  }
};

// Up to sixteen links. With no deadline, the loss kernel of a sweep moves them.
using MissPack = LanePack<false>;

BURSTKIT_INLINE void advance_with_deadline(const Round* __restrict round, MissPack* __restrict pack,
                                           double deadline_ns) {
  double misses[MissPack::kWidth] = {};
  for (std::size_t index = 0; index < round->count; ++index) {
    const double gap = round->gaps[index], size = round->sizes[index];
    BURSTKIT_VECTOR_LOOP
    for (std::size_t lane = 0; lane < MissPack::kWidth; ++lane) {
      const double left = pack->backlog[lane] - gap * pack->rate[lane];
      const double found = left > 0 ? left : 0;
      const double taken = found + size > pack->limit[lane] ? 0 : size;
      const double late = found > deadline_ns * pack->rate[lane] ? 1 : 0;
      pack->backlog[lane] = found + taken;
      misses[lane] += taken < size ? 1 : late;
    }
  }
  for (std::size_t lane = 0; lane < MissPack::kWidth; ++lane) {
    pack->drops[lane] = static_cast<std::uint64_t>(misses[lane]) << kDropCountShift;
  }
}

// For each link, the weighted count of packets that are dropped or wait over `deadline` seconds.
// The links are in order of rate.
inline std::vector<double> missed_on_links(const SampledRun& run, const std::uint32_t* sizes,
                                           const std::vector<Link>& links, double deadline) {
  std::vector<double> missed(links.size());
  for (std::size_t base = 0; base < links.size(); base += MissPack::kWidth) {
    const std::size_t used = std::min(MissPack::kWidth, links.size() - base);
    MissPack pack{};
    for (std::size_t slot = 0; slot < MissPack::kWidth; ++slot) {
      const Lane lane(links[base + std::min(slot, used - 1)]);
      require(slot == 0 || lane.rate >= pack.rate[slot - 1], "the rates must be in order");
      pack.rate[slot] = lane.rate;
      pack.limit[slot] = lane.limit;
    }
    Offered offered;
    Round round;
    const auto packets = [&](std::size_t first, std::size_t count, double weight) {
      require(dispatch<load_round>(run.times_ns + first, sizes + first, count, &round, &offered),
              kPacketsOutOfOrder);
      deadline == kUnlimited ? advance(round, pack)
                             : dispatch<advance_with_deadline>(&round, &pack, deadline * 1e9);
      for (std::size_t slot = 0; slot < used; ++slot) {
        missed[base + slot] += weight * static_cast<double>(pack.drops[slot] >> kDropCountShift);
      }
    };
    run.walk(packets, [&](std::int64_t from_ns, std::int64_t to_ns, double bytes) {
      for (std::size_t slot = 0; slot < used; ++slot) {
        const auto drained = [&](std::int64_t from, std::int64_t to) {
          return static_cast<double>(to - from) * pack.rate[slot];
        };
        const double found = std::max(pack.backlog[slot] - drained(offered.last_ns, from_ns), 0.0);
        const double left = found + bytes * kNanobitsPerByte - drained(from_ns, to_ns);
        pack.backlog[slot] = std::clamp(left, 0.0, pack.limit[slot]);
      }
      offered.last_ns = to_ns;
    });
  }
  return missed;
}

// The weighted count of requests that wait over `deadline` seconds. Work is in seconds.
inline double missed_on_servers(const SampledRun& run, const double* work, std::size_t servers,
                                double deadline) {
  FreeTimes free(servers);
  double missed = 0;
  const auto requests = [&](std::size_t first, std::size_t count, double weight) {
    std::size_t late = 0;
    for (std::size_t index = first; index < first + count; ++index) {
      const auto now = static_cast<double>(run.times_ns[index]);
      const double start = larger(free.soonest(), now);
      late += static_cast<std::size_t>(start - now > deadline * 1e9);
      free.occupy(start + work[index] * 1e9);
    }
    missed += weight * static_cast<double>(late);
  };
  run.walk(requests, [&](std::int64_t from_ns, std::int64_t to_ns, double seconds) {
    const auto from = static_cast<double>(from_ns), to = static_cast<double>(to_ns);
    const double each = (free.work_after(from) + seconds * 1e9) / static_cast<double>(servers);
    free.set_all(std::max(from + each, to));
  });
  return missed;
}

}  // namespace burstkit::detail
