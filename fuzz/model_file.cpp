// A model file is refused with an Error, or gives a model that keeps its promises: finite rates,
// times in order, and the same packets from a late start as from the beginning.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <iterator>
#include <random>
#include <string>
#include <vector>

#include "burstkit/load.hpp"
#include "burstkit/source.hpp"

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t room);

namespace {

constexpr std::size_t kPackets = 600;

void expect(bool condition, const char* promise) {
  if (condition) return;
  std::fprintf(stderr, "broken promise: %s\n", promise);
  std::abort();
}

void exercise(const burstkit::ModelPtr& model) {
  expect(std::isfinite(model->bit_rate()) && model->mean_size() >= 0, "the rates are finite");
  expect(model->interval_ns() > 0, "the interval is positive");

  // Columns are drawn a block of rows ahead, which in sparse traffic is millions of intervals.
  const double per_interval =
      model->packet_rate() * static_cast<double>(model->interval_ns()) / 1e9;
  if (!model->columns().empty() && per_interval < 0.01) return;

  // Valid traffic may be all but empty, or a torrent, so the run is bounded in intervals and in
  // expected packets.
  const double span_ns = std::min({5000.0 * static_cast<double>(model->interval_ns()),
                                   1e9 * 10 * kPackets / model->packet_rate(), 4e18});
  const auto end_ns = static_cast<std::int64_t>(span_ns) + 1;
  std::vector<std::int64_t> times_ns(kPackets);
  std::vector<std::uint32_t> sizes(kPackets);
  times_ns.resize(burstkit::Source(model, 1).read(times_ns.data(), sizes.data(), kPackets, end_ns));
  if (times_ns.empty()) return;
  expect(times_ns.front() >= 0 && times_ns.back() < end_ns, "times are inside the run");
  expect(std::is_sorted(times_ns.begin(), times_ns.end()), "times are in order");

  const auto first = std::lower_bound(times_ns.begin(), times_ns.end(), times_ns.back());
  const auto late = burstkit::Source(model, 1, *first).next_before(end_ns);
  expect(late && late->time_ns == *first && late->size == sizes[first - times_ns.begin()],
         "a window is part of the whole run");
}

// A number near a likely limit, or near the old one.
std::string other_number(double old, std::minstd_rand& random) {
  const auto step = static_cast<double>(random() % 3) - 1;
  const double choices[] = {step,
                            old + step,
                            old * 2,
                            old / 2,
                            std::ldexp(1, static_cast<int>(random() % 65)) + step,
                            std::pow(10, static_cast<double>(random() % 37) - 18),
                            std::nextafter(std::round(old), step * 1e300),
                            random() % 2 ? 1e308 : 5e-324};
  char text[32];
  std::snprintf(text, sizeof text, "%.17g", choices[random() % std::size(choices)]);
  return text;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) try {
  constexpr double kLoads[] = {1, 1, 1, 1, 0.37, 2.5, 1e-6, 1e6};
  exercise(burstkit::parse_model({reinterpret_cast<const char*>(data), size}, kLoads[size % 8]));
  return 0;
} catch (const burstkit::Error&) {
  return 0;
}

// Changing bytes seldom leaves valid JSON, so most mutations replace one number.
extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t room, unsigned seed) {
  std::minstd_rand random(seed);
  std::string text(data, data + size);
  // Named values are few beside the members of long lists, and matter more.
  const std::string_view before = random() % 3 ? ":" : ",[";
  std::vector<std::size_t> starts;
  for (std::size_t i = 1; i < size; ++i) {
    const bool numeric = text[i] == '-' || (text[i] >= '0' && text[i] <= '9');
    if (numeric && before.find(text[i - 1]) != before.npos) starts.push_back(i);
  }
  if (starts.empty() || random() % 5 == 0) return LLVMFuzzerMutate(data, size, room);

  const std::size_t start = starts[random() % starts.size()];
  char* end = nullptr;
  const double old = std::strtod(&text[start], &end);
  text.replace(start, static_cast<std::size_t>(end - &text[start]), other_number(old, random));
  if (text.size() > room) return size;
  std::copy(text.begin(), text.end(), data);
  return text.size();
}
