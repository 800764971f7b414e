// The queue, beside Lindley's recursion in whole numbers.
#include <doctest/doctest.h>

#include <algorithm>
#include <cstdint>
#include <random>
#include <vector>

#include "burstkit/queue/fifo.hpp"
#include "burstkit/queue/sweep.hpp"

namespace {

// A byte takes a microsecond, so the reference needs no rounding.
constexpr double kRate = 8e6;

struct Traffic {
  std::vector<std::int64_t> times_ns;
  std::vector<std::uint32_t> sizes;

  explicit Traffic(std::size_t count) {
    std::mt19937 random(1);
    for (std::int64_t time_ns = 0; sizes.size() < count; time_ns += random() % 1'700'000) {
      times_ns.push_back(time_ns);
      sizes.push_back(static_cast<std::uint32_t>(40 + random() % 1461));
    }
  }
};

void check_against_lindley(const burstkit::QueueStats& stats, const Traffic& traffic,
                           double buffer) {
  std::int64_t idle_at_ns = 0, waited_ns = 0;
  std::uint64_t lost = 0;
  for (std::size_t i = 0; i < traffic.sizes.size(); ++i) {
    const std::int64_t wait_ns = std::max<std::int64_t>(idle_at_ns - traffic.times_ns[i], 0);
    const std::int64_t work_ns = wait_ns + 1000 * std::int64_t{traffic.sizes[i]};
    if (static_cast<double>(work_ns) > 1000 * buffer) {
      ++lost;
    } else {
      idle_at_ns = traffic.times_ns[i] + work_ns;
      waited_ns += wait_ns;
    }
  }
  const auto admitted = static_cast<double>(traffic.sizes.size() - lost);
  CHECK(stats.lost_packets == lost);
  CHECK(stats.mean_wait * 1e9 * admitted == doctest::Approx(static_cast<double>(waited_ns)));
}

}  // namespace

TEST_CASE("a queue follows Lindley's recursion, packet by packet and in a block") {
  const Traffic traffic(20'001);
  for (const double buffer : {1500.0, 9000.0, burstkit::kUnlimited}) {
    burstkit::Fifo singly({kRate, buffer}, {{0.5, 0.99}, {0, 3000}}), at_once({kRate, buffer});
    for (std::size_t i = 0; i < traffic.sizes.size(); ++i) {
      singly.offer(traffic.times_ns[i], traffic.sizes[i]);
    }
    at_once.offer(traffic.times_ns.data(), traffic.sizes.data(), traffic.sizes.size());
    check_against_lindley(singly.stats(), traffic, buffer);
    check_against_lindley(at_once.stats(), traffic, buffer);
  }
}

TEST_CASE("a sweep on several threads follows it for every buffer") {
  const Traffic traffic(600'007);
  std::vector<burstkit::Link> links;
  for (int i = 1; i <= 11; ++i) links.push_back({kRate, 1500.0 * i * i});
  for (const std::vector<double>& quantiles : {std::vector<double>{}, {0.5, 0.9}}) {
    burstkit::FifoSweep sweep(links, {burstkit::QueueDetail::summary, {quantiles, {}}, 3});
    sweep.offer(traffic.times_ns.data(), traffic.sizes.data(), traffic.sizes.size());
    const std::vector<burstkit::QueueStats> stats = sweep.stats();
    for (std::size_t i = 0; i < links.size(); ++i) {
      check_against_lindley(stats[i], traffic, links[i].buffer);
    }
  }
}

TEST_CASE("a limit in packets does not count the one in service") {
  burstkit::Fifo queue({kRate, burstkit::kUnlimited, 1});
  CHECK(queue.offer(0, 1000).value() == 0);
  CHECK(queue.offer(0, 1000).value() == doctest::Approx(1e-3));
  CHECK_FALSE(queue.offer(5, 1000).has_value());
  CHECK_THROWS_AS(queue.offer(4, 1000), burstkit::Error);
}
