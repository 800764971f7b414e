// Queues "time_ns size" lines from standard input, packet by packet and as one block.
#include <burstkit/queue/sweep.hpp>
#include <cstdio>
#include <iostream>

int main() {
  const std::vector<burstkit::Link> links{{2e7, 9000}, {2e7}, {2e7, burstkit::unlimited, 5}};
  burstkit::Fifo fifo(links[0]);
  std::vector<std::int64_t> times_ns;
  std::vector<std::uint32_t> sizes;
  std::int64_t time_ns;
  for (std::uint32_t size; std::cin >> time_ns >> size;) {
    std::printf("%.17g ", fifo.offer(time_ns, size).value_or(-1));
    times_ns.push_back(time_ns);
    sizes.push_back(size);
  }
  std::printf("\n%.17g", fifo.stats().mean_wait);
  burstkit::FifoSweep sweep(links);
  sweep.offer(times_ns.data(), sizes.data(), sizes.size());
  for (const burstkit::QueueStats& stats : sweep.stats()) std::printf(" %.17g", stats.mean_wait);
}
