// packets MODEL_FILE OUT: writes the run of tests/support/model_files.py, in its format.
#include <burstkit/burstkit.hpp>
#include <cstring>
#include <fstream>
#include <iostream>
#include <vector>

// By the column's name and kind, as a user would ask for it, and back into a cell's bits.
std::int64_t bits_of(const burstkit::Source& source, const burstkit::Column& column) {
  const std::size_t place = source.model().column(column.name);
  if (column.kind == burstkit::Column::Kind::key) return source.key(place);
  std::int64_t bits = 0;
  if (column.kind == burstkit::Column::Kind::category) {
    while (column.labels.at(bits).text != source.category(place)) ++bits;
    return bits;
  }
  const double number = source.number(place);
  std::memcpy(&bits, &number, sizeof bits);
  return column.is_whole ? static_cast<std::int64_t>(number) : bits;
}

int main(int argc, char** argv) try {
  if (argc != 3) return 2;
  constexpr std::int64_t kStartNs = 7'500'000'000, kEndNs = kStartNs + 260'000'000'000;
  burstkit::Source source(burstkit::load_model(argv[1], 1.3), (1ULL << 63) + 5, kStartNs);

  // Single packets and blocks of many lengths, in turn.
  std::vector<std::int64_t> packets, times_ns(3000);
  std::vector<std::uint32_t> sizes(times_ns.size());
  const std::vector<burstkit::Column>& columns = source.model().columns();
  std::vector<burstkit::Cell> cells(columns.size() * sizes.size());
  std::vector<burstkit::Cell*> arrays;
  for (std::size_t i = 0; i < columns.size(); ++i) arrays.push_back(&cells[i * sizes.size()]);
  while (const auto single = source.next_before(kEndNs)) {
    packets.insert(packets.end(), {single->time_ns, single->size});
    for (const burstkit::Column& column : columns) packets.push_back(bits_of(source, column));
    const std::size_t block = static_cast<std::size_t>(single->time_ns) % sizes.size();
    const std::size_t count =
        source.read(times_ns.data(), sizes.data(), block, kEndNs, arrays.data());
    for (std::size_t i = 0; i < count; ++i) {
      packets.insert(packets.end(), {times_ns[i], sizes[i]});
      for (const burstkit::Cell* array : arrays) packets.push_back(array[i].whole);
    }
  }
  std::ofstream(argv[2], std::ios::binary)
      .write(reinterpret_cast<const char*>(packets.data()),
             static_cast<std::streamsize>(packets.size() * sizeof packets[0]));
} catch (const burstkit::Error& error) {
  std::cerr << error.what();
  return 1;
}
