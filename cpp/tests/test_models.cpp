// Every model, loaded from the files that Python saved.
#include <doctest/doctest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <future>
#include <set>
#include <string>
#include <vector>

#include "every_header.hpp"

namespace {

namespace fs = std::filesystem;
using burstkit::ModelPtr;
using burstkit::Source;

// The run of tests/support/model_files.py.
constexpr std::uint64_t kSeed = (1ULL << 63) + 5;
constexpr double kLoad = 1.3;
constexpr std::int64_t kStartNs = 7'500'000'000, kEndNs = kStartNs + 260'000'000'000;

struct Packets {
  std::vector<std::int64_t> times_ns;
  std::vector<std::uint32_t> sizes;

  explicit Packets(std::size_t count) : times_ns(count), sizes(count) {}
  bool operator==(const Packets& other) const {
    return times_ns == other.times_ns && sizes == other.sizes;
  }
};

fs::path model_folder() {
  const char* folder = std::getenv("BURSTKIT_MODELS");
  REQUIRE_MESSAGE(folder != nullptr, "set BURSTKIT_MODELS; see cpp/tests/CMakeLists.txt");
  return folder;
}

// Each row is a time, a size, and a cell for each of the model's columns.
Packets python_packets(fs::path file, std::size_t columns) {
  std::vector<std::int64_t> cells(fs::file_size(file.replace_extension(".packets")) / 8);
  std::ifstream(file, std::ios::binary)
      .read(reinterpret_cast<char*>(cells.data()), static_cast<std::streamsize>(8 * cells.size()));
  const std::size_t width = 2 + columns;
  Packets packets(cells.size() / width);
  for (std::size_t i = 0; i < packets.sizes.size(); ++i) {
    packets.times_ns[i] = cells[width * i];
    packets.sizes[i] = static_cast<std::uint32_t>(cells[width * i + 1]);
  }
  return packets;
}

// Calls check(model, expected) with a freshly loaded model, so that threads meet it cold.
template <class Check>
void for_each_model(const Check& check) {
  int models = 0;
  for (const fs::directory_entry& entry : fs::directory_iterator(model_folder())) {
    const fs::path& file = entry.path();
    if (file.extension() != ".json") continue;
    INFO(file.stem().string());
    const burstkit::ModelPtr model = burstkit::load_model(file, kLoad);
    check(model, python_packets(file, model->columns().size()));
    ++models;
  }
  REQUIRE(models > 0);
}

Packets take(Source source, std::size_t count) {
  Packets packets(count);
  source.read(packets.times_ns.data(), packets.sizes.data(), count);
  return packets;
}

template <class Value>
void write_values(std::ofstream& file, const std::vector<Value>& values) {
  file.write(reinterpret_cast<const char*>(values.data()),
             static_cast<std::streamsize>(values.size() * sizeof(Value)));
}

}  // namespace

// .ci/windows compares the SHA-256 of each file with the pinned one, so that no Python has a say.
TEST_CASE("stored models write the run that tests/compatibility pins" *
          doctest::skip(std::getenv("BURSTKIT_STORED") == nullptr)) {
  constexpr std::int64_t kRunNs = 300'000'000'000;
  for (const fs::directory_entry& entry : fs::directory_iterator(std::getenv("BURSTKIT_STORED"))) {
    fs::path file = entry.path();
    if (file.extension() != ".json") continue;
    INFO(file.stem().string());
    const ModelPtr model = burstkit::load_model(file);
    const auto count = static_cast<std::size_t>(Source(model, 1).skip(kRunNs));
    Packets packets(count);
    std::vector<burstkit::Cell> cells(count * model->columns().size());
    std::vector<burstkit::Cell*> columns;
    for (std::size_t i = 0; i < model->columns().size(); ++i) columns.push_back(&cells[i * count]);
    REQUIRE(Source(model, 1).read(packets.times_ns.data(), packets.sizes.data(), count, kRunNs,
                                  columns.data()) == count);
    std::ofstream out(file.replace_extension(".run"), std::ios::binary);
    write_values(out, packets.times_ns);
    write_values(out, packets.sizes);
    write_values(out, cells);
  }
}

TEST_CASE("sources on two threads share a model and give Python's packets") {
  for_each_model([](const ModelPtr& model, const Packets& expected) {
    const std::size_t count = expected.sizes.size();
    auto in_one_block =
        std::async(std::launch::async, [&] { return take(Source(model, kSeed, kStartNs), count); });
    Source source(model, kSeed, kStartNs);
    Packets one_by_one(count);
    for (std::size_t i = 0; i < count; ++i) {
      const burstkit::Packet packet = source.next();
      one_by_one.times_ns[i] = packet.time_ns;
      one_by_one.sizes[i] = packet.size;
    }
    CHECK(one_by_one == expected);
    CHECK(in_one_block.get() == expected);
    CHECK_FALSE(source.next_before(kEndNs).has_value());
    CHECK(source.next().time_ns >= kEndNs);
  });
}

TEST_CASE("threads that fill one run, or count it, agree with Python") {
  for_each_model([](const ModelPtr& model, const Packets& expected) {
    // Python's run is its head.
    const auto end_ns = kEndNs + static_cast<std::int64_t>(1e14 / model->packet_rate());
    const std::int64_t third_ns = (end_ns - kStartNs) / 3;
    const burstkit::detail::ParallelRun run(
        model, kSeed, {kStartNs, kStartNs + third_ns, end_ns - third_ns, end_ns}, 3);
    Packets all(run.size());
    run.write(all.times_ns.data(), all.sizes.data());
    CHECK(std::is_sorted(all.times_ns.begin(), all.times_ns.end()));
    CHECK(std::equal(expected.times_ns.begin(), expected.times_ns.end(), all.times_ns.begin()));
    CHECK(std::equal(expected.sizes.begin(), expected.sizes.end(), all.sizes.begin()));

    const std::int64_t interval_ns = model->interval_ns(), first = kStartNs / interval_ns + 1;
    std::vector<std::int32_t> binned(end_ns / interval_ns - first), counts(binned.size());
    for (const std::int64_t time_ns : all.times_ns) {
      const auto bin = static_cast<std::size_t>(time_ns / interval_ns - first);
      if (bin < binned.size()) ++binned[bin];
    }
    burstkit::detail::write_counts(model, kSeed, first, counts.size(), counts.data(), 3);
    CHECK(counts == binned);
  });
}

TEST_CASE("many sources differ, and outlive the caller's hold on their model") {
  std::vector<Source> sources;
  {
    const ModelPtr model = burstkit::load_model(model_folder() / "lsystem.json");
    for (std::uint64_t seed = 0; seed < 200; ++seed) sources.emplace_back(model, seed);
    CHECK(&sources.front().model() == &sources.back().model());
  }
  std::set<std::vector<std::int64_t>> beginnings;
  for (Source& source : sources) beginnings.insert(take(std::move(source), 8).times_ns);
  CHECK(beginnings.size() == sources.size());
}

TEST_CASE("bad requests throw Error") {
  const fs::path file = model_folder() / "lsystem.json";
  CHECK_THROWS_AS(burstkit::load_model(file, 0), burstkit::Error);
  CHECK_THROWS_AS(burstkit::load_model(file, std::nan("")), burstkit::Error);
  CHECK_THROWS_AS(burstkit::load_model(model_folder()), burstkit::Error);
  CHECK_THROWS_AS(Source(burstkit::load_model(file), 1, -1), burstkit::Error);
  CHECK_THROWS_AS(Source(nullptr, 1), burstkit::Error);
  for (const char* content : {"", "{}", "\"\\", "\"\\ud", "1e999"}) {
    CHECK_THROWS_AS(burstkit::parse_model(content), burstkit::Error);
  }
}

TEST_CASE("a file's name is given in UTF-8, whatever the system's code page") {
  CHECK_THROWS_WITH(burstkit::load_model(fs::u8path("\xe6\xb5\x81.json")),
                    doctest::Contains("cannot read \xe6\xb5\x81.json"));
}

TEST_CASE("deep nesting overflows no stack, wherever it is") {
  const std::string deep = std::string(50'000, '[') + std::string(50'000, ']');
  const std::string head = R"({"format": "burstkit-model", "version": 1, "model": "lsystem", )";
  for (const char* field : {"format", "version", "model", "fit"}) {
    const std::string content = head + R"("parameters": {}, ")" + field + "\": " + deep + "}";
    CHECK_THROWS_AS(burstkit::parse_model(content), burstkit::Error);
  }
  CHECK_THROWS_WITH(burstkit::parse_model(head + R"("parameters": {"a": )" + deep + "}}"),
                    "the parameters are nested too deeply");
}
