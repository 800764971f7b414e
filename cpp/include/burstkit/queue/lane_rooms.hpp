// Limits in packets for several queues at once, without a branch.
//
// There is a place for a packet if the work that it finds is no more than the last `places` packets
// admitted, since the first of those has then begun service. So a limit in packets is a limit on
// work, which follows a sliding sum of the admitted sizes.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "burstkit/queue/lane.hpp"
#include "burstkit/queue/lane_kernels.hpp"
#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

// The kernel reads this many of the oldest sizes before it adds any.
inline constexpr std::size_t kLeastLanePlaces = 4;

// The latest sizes in bytes, in one piece of memory. Zeros stand for those before the first.
class RecentSizes {
 public:
  explicit RecentSizes(std::size_t kept = 0)
      : kept_(kept), end_(kept), sizes_(2 * kept + 2 * kQueueRound) {}

  std::size_t kept() const { return kept_; }
  const double* end() const { return sizes_.data() + end_; }

  // The end, with room after it for a round.
  double* open() {
    if (end_ + kQueueRound > sizes_.size()) assign(end());
    return sizes_.data() + end_;
  }
  void close(const double* new_end) { end_ = static_cast<std::size_t>(new_end - sizes_.data()); }

  void assign(const double* other_end) {
    std::copy(other_end - kept_, other_end, sizes_.data());
    end_ = kept_;
  }

 private:
  std::size_t kept_, end_;
  std::vector<double> sizes_;
};

struct RoomPack {
  static constexpr std::size_t kWidth = LanePack<true>::kWidth;

  const double* bytes;  // the sizes in this round
  std::size_t places[kWidth];
  double* end[kWidth];    // of the admitted sizes
  double window[kWidth];  // the sum of the last `places` of them
};

// Takes the packets from `first` on, and adds to the pack's `most_found` and `drops`.
inline void advance_rooms_baseline(const Round& round, std::size_t first, std::size_t used,
                                   LanePack<true>& pack, RoomPack& rooms, Trail* trail) {
  for (std::size_t slot = 0; slot < used; ++slot) {
    double backlog = pack.backlog[slot], window = rooms.window[slot], most = pack.most_found[slot];
    WorkSums sums{pack.found[slot], pack.weighted[slot]};
    double* end = rooms.end[slot];
    for (std::size_t index = first; index < round.count; ++index) {
      const double size = round.sizes[index];
      const Arrival arrival = arrive(backlog, round.gaps[index] * pack.rate[slot], size);
      const bool over = arrival.found > window * kNanobitsPerByte;
      if (over) {
        backlog = arrival.found;
        pack.drops[slot] += round.drop_marks[index];
      } else {
        backlog = arrival.joined;
        window += rooms.bytes[index] - *(end - rooms.places[slot]);
        *end++ = rooms.bytes[index];
        sums = sums + WorkSums{arrival.found, arrival.found * size};
        most = larger(most, arrival.found);
      }
      if (trail) trail->found[index][slot] = over ? -arrival.found : arrival.found;
    }
    pack.backlog[slot] = backlog;
    pack.found[slot] = sums.found;
    pack.weighted[slot] = sums.weighted;
    pack.most_found[slot] = most;
    rooms.window[slot] = window;
    rooms.end[slot] = end;
  }
}

#if BURSTKIT_HAS_AVX2
// For each set of drops among four packets, the shuffle that moves the others to the front.
struct Survivors {
  alignas(32) std::int32_t halves[16][8] = {};
  std::uint8_t count[16] = {};

  constexpr Survivors() {
    for (int dropped = 0; dropped < 16; ++dropped) {
      for (int packet = 0; packet < 4; ++packet) {
        if (dropped >> packet & 1) continue;
        halves[dropped][2 * count[dropped]] = 2 * packet;
        halves[dropped][2 * count[dropped]++ + 1] = 2 * packet + 1;
      }
    }
  }
};
inline constexpr Survivors kSurvivors;

// The next four sizes to leave the windows of four lanes, with one lane to an element.
BURSTKIT_TARGET_AVX2 inline void load_oldest(double* const* ends, const std::size_t* places,
                                             __m256d* oldest) {
  for (std::size_t k = 0; k < 4; k += 2) {
    const __m256d even = _mm256_loadu2_m128d(ends[2] - places[2] + k, ends[0] - places[0] + k);
    const __m256d odd = _mm256_loadu2_m128d(ends[3] - places[3] + k, ends[1] - places[1] + k);
    oldest[k] = _mm256_unpacklo_pd(even, odd);
    oldest[k + 1] = _mm256_unpackhi_pd(even, odd);
  }
}

// Takes four packets at a time, so that no lane needs a gather or a scatter; returns how many.
template <bool recorded>
BURSTKIT_TARGET_AVX2 std::size_t advance_rooms_avx2(const Round& round, LanePack<true>& pack,
                                                    RoomPack& rooms, Trail* trail) {
  const __m256d zero = _mm256_setzero_pd();
  __m256d backlog[2], window[2], found[2], weighted[2], most_found[2] = {zero, zero};
  __m256i drops[2] = {};
  for (std::size_t v = 0; v < 2; ++v) {
    backlog[v] = _mm256_loadu_pd(pack.backlog + 4 * v);
    window[v] = _mm256_loadu_pd(rooms.window + 4 * v);
    found[v] = _mm256_loadu_pd(pack.found + 4 * v);
    weighted[v] = _mm256_loadu_pd(pack.weighted + 4 * v);
  }
  const std::size_t count = round.count / 4 * 4;
  for (std::size_t first = 0; first < count; first += 4) {
    const __m256 bytes = _mm256_castpd_ps(_mm256_loadu_pd(rooms.bytes + first));
#pragma GCC unroll 2
    for (std::size_t v = 0; v < 2; ++v) {
      __m256d oldest[4];
      load_oldest(rooms.end + 4 * v, rooms.places + 4 * v, oldest);
      std::uint32_t dropped = 0;  // four bits to a packet
#pragma GCC unroll 4
      for (std::size_t k = 0; k < 4; ++k) {
        const std::size_t index = first + k;
        const __m256d size = _mm256_set1_pd(round.sizes[index]);
        const __m256i mark = _mm256_set1_epi64x(static_cast<long long>(round.drop_marks[index]));
        const __m256d drained = round.gaps[index] * _mm256_loadu_pd(pack.rate + 4 * v);
        const __m256d left = backlog[v] - drained, ahead = _mm256_max_pd(left, zero);
        const __m256d joined = _mm256_max_pd(backlog[v] + (size - drained), size);
        const __m256d over = _mm256_cmp_pd(left, window[v] * kNanobitsPerByte, _CMP_GT_OQ);
        backlog[v] = _mm256_blendv_pd(joined, ahead, over);
        window[v] = _mm256_blendv_pd(window[v] + rooms.bytes[index] - oldest[0], window[v], over);
        for (std::size_t j = 0; j + k < 3; ++j) {
          oldest[j] = _mm256_blendv_pd(oldest[j + 1], oldest[j], over);
        }
        dropped |= static_cast<std::uint32_t>(_mm256_movemask_pd(over)) << 4 * k;
        drops[v] = _mm256_add_epi64(drops[v], _mm256_and_si256(_mm256_castpd_si256(over), mark));
        const __m256d counted = _mm256_andnot_pd(over, ahead);
        found[v] += counted;
        weighted[v] += counted * size;
        most_found[v] = _mm256_max_pd(most_found[v], counted);
        if (recorded) _mm256_store_pd(trail->found[index] + 4 * v, signed_by(over, ahead));
      }
#pragma GCC unroll 4
      for (std::size_t lane = 0; lane < 4; ++lane) {
        // The product brings the lane's bits together; pext is slow on some processors.
        const std::uint32_t own = (dropped >> lane & 0x1111) * 0x12480000u >> 28;
        const auto* order = reinterpret_cast<const __m256i*>(kSurvivors.halves[own]);
        double*& end = rooms.end[4 * v + lane];
        _mm256_storeu_pd(end, _mm256_castps_pd(_mm256_permutevar8x32_ps(bytes, *order)));
        end += kSurvivors.count[own];
      }
    }
  }
  for (std::size_t v = 0; v < 2; ++v) {
    _mm256_storeu_pd(pack.backlog + 4 * v, backlog[v]);
    _mm256_storeu_pd(rooms.window + 4 * v, window[v]);
    _mm256_storeu_pd(pack.found + 4 * v, found[v]);
    _mm256_storeu_pd(pack.weighted + 4 * v, weighted[v]);
    _mm256_storeu_pd(pack.most_found + 4 * v, most_found[v]);
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(pack.drops + 4 * v), drops[v]);
  }
  return count;
}
#endif

BURSTKIT_INLINE void sizes_to_doubles(const std::uint32_t* sizes, std::size_t count, double* out) {
  for (std::size_t index = 0; index < count; ++index) out[index] = sizes[index];
}

// The waiting rooms of a bank's lanes.
//
// A lane is calm if all its work came after its last drop. The packets that wait are then simply
// the latest offered, so a lane that copies another's rounds need not keep its own record of them.
class LaneRooms {
 public:
  explicit LaneRooms(const std::vector<std::size_t>& places)
      : offered_(*std::max_element(places.begin(), places.end())) {
    for (const std::size_t count : places) rooms_.push_back({RecentSizes(count)});
  }

  void begin_round(const std::uint32_t* sizes, std::size_t count, std::uint64_t bytes) {
    dispatch<sizes_to_doubles>(sizes, count, offered_.open());
    round_bytes_ = static_cast<double>(bytes);
  }

  bool is_calm(std::size_t lane, double backlog) const {
    return backlog <= rooms_[lane].calm_bytes * kNanobitsPerByte;
  }

  // Moves `used` lanes from `first`, as advance() does those with limits in bytes.
  void advance(const Round& round, std::size_t first, std::size_t used, LanePack<true>& pack,
               Trail* trail) {
    RoomPack packed;
    packed.bytes = offered_.end();
    for (std::size_t slot = 0; slot < packed.kWidth; ++slot) {
      Room& room = slot < used ? rooms_[first + slot] : spare_;
      if (std::exchange(room.stale, false)) {
        room.admitted.assign(offered_.end());
        room.window = std::reduce(offered_.end() - room.admitted.kept(), offered_.end());
      }
      packed.places[slot] = room.admitted.kept();
      packed.end[slot] = room.admitted.open();
      packed.window[slot] = room.window;
      pack.most_found[slot] = 0;
      pack.drops[slot] = 0;
    }
    std::size_t done = 0;
#if BURSTKIT_HAS_AVX2
    if (use_avx2()) {
      done = trail ? advance_rooms_avx2<true>(round, pack, packed, trail)
                   : advance_rooms_avx2<false>(round, pack, packed, trail);
    }
#endif
    if (done < round.count) advance_rooms_baseline(round, done, used, pack, packed, trail);
    for (std::size_t slot = 0; slot < used; ++slot) {
      Room& room = rooms_[first + slot];
      room.admitted.close(packed.end[slot]);
      room.window = packed.window[slot];
      room.calm_bytes = pack.drops[slot] == 0 ? room.calm_bytes + round_bytes_ : 0;
    }
  }

  // For a calm lane that copies a round without drops.
  void follow(std::size_t lane) {
    rooms_[lane].stale = true;
    rooms_[lane].calm_bytes += round_bytes_;
  }

  void end_round(std::size_t count) { offered_.close(offered_.end() + count); }

 private:
  struct Room {
    RecentSizes admitted;
    double window = 0;
    double calm_bytes = 0;  // in the rounds since the last with a drop
    bool stale = false;     // `admitted` and `window` have missed some rounds
  };

  RecentSizes offered_;  // before this round
  double round_bytes_ = 0;
  std::vector<Room> rooms_;
  Room spare_{RecentSizes(kLeastLanePlaces)};  // for the slots of a pack that hold no lane
};

}  // namespace burstkit::detail
