// The loop for several servers that anyone would write, built as a shared library. It keeps only
// the sum of the waits, which is less than burstkit reports.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <queue>
#include <vector>

extern "C" double heap_loop(const std::int64_t* times_ns, const double* work, std::size_t count,
                            std::size_t servers) {
  std::priority_queue<double, std::vector<double>, std::greater<>> free_at(
      std::greater<>{}, std::vector<double>(servers, 0.0));
  double waited = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double now = static_cast<double>(times_ns[i]) * 1e-9;
    const double start = std::max(now, free_at.top());
    free_at.pop();
    free_at.push(start + work[i]);
    waited += start - now;
  }
  return waited / static_cast<double>(count);
}
