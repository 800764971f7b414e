// packets MODEL_FILE OUT: writes the run of tests/support/model_files.py, in its format.
#include <burstkit/burstkit.hpp>
#include <fstream>
#include <iostream>
#include <vector>

int main(int argc, char** argv) try {
  if (argc != 3) return 2;
  constexpr std::int64_t kStartNs = 7'500'000'000, kEndNs = kStartNs + 260'000'000'000;
  burstkit::Source source(burstkit::load_model(argv[1], 1.3), (1ULL << 63) + 5, kStartNs);

  // Single packets and blocks of many lengths, in turn.
  std::vector<std::int64_t> packets, times_ns(3000);
  std::vector<std::uint32_t> sizes(times_ns.size());
  while (const auto single = source.next_before(kEndNs)) {
    packets.insert(packets.end(), {single->time_ns, single->size});
    const std::size_t block = static_cast<std::size_t>(single->time_ns) % sizes.size();
    const std::size_t count = source.read(times_ns.data(), sizes.data(), block, kEndNs);
    for (std::size_t i = 0; i < count; ++i) packets.insert(packets.end(), {times_ns[i], sizes[i]});
  }
  std::ofstream(argv[2], std::ios::binary)
      .write(reinterpret_cast<const char*>(packets.data()),
             static_cast<std::streamsize>(packets.size() * sizeof packets[0]));
} catch (const burstkit::Error& error) {
  std::cerr << error.what();
  return 1;
}
