// The drop-tail loop that anyone would write, built as a shared library. It keeps only the loss
// and the sum of the waits, which is less than burstkit reports.
#include <algorithm>
#include <cstddef>
#include <cstdint>

extern "C" void fifo_loop(const std::int64_t* times_ns, const std::uint32_t* sizes,
                          std::size_t count, double rate, double buffer, double* loss_and_wait) {
  const double bytes_per_ns = rate / 8e9;
  double backlog = 0, work_found = 0;
  std::size_t lost = 0;
  std::int64_t previous = times_ns[0];
  for (std::size_t i = 0; i < count; ++i) {
    backlog = std::max(0.0, backlog - static_cast<double>(times_ns[i] - previous) * bytes_per_ns);
    previous = times_ns[i];
    if (backlog + sizes[i] <= buffer) {
      work_found += backlog;
      backlog += sizes[i];
    } else {
      ++lost;
    }
  }
  loss_and_wait[0] = static_cast<double>(lost) / static_cast<double>(count);
  loss_and_wait[1] = work_found * 8 / rate / static_cast<double>(count - lost);
}
