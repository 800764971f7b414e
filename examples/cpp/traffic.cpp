// Takes packets from a saved model, and queues them: traffic MODEL_FILE
#include <burstkit/burstkit.hpp>
#include <iostream>
#include <vector>

void print_packets(const char* model_file) {
  burstkit::Source source(burstkit::load_model(model_file), /*seed=*/1);
  for (int i = 0; i < 5; ++i) {
    const burstkit::Packet packet = source.next();
    std::cout << packet.time_ns << " ns, " << packet.size << " bytes\n";
  }
}

void queue_ten_minutes(const char* model_file) {
  const burstkit::ModelPtr model = burstkit::load_model(model_file, /*load=*/1.5);
  burstkit::Source source(model, /*seed=*/2);
  burstkit::Fifo queue({/*rate=*/model->bit_rate() / 0.8, /*buffer=*/20'000});

  const std::int64_t end_ns = 600'000'000'000;
  std::vector<std::int64_t> times_ns(4096);
  std::vector<std::uint32_t> sizes(4096);
  while (const auto count = source.read(times_ns.data(), sizes.data(), sizes.size(), end_ns)) {
    queue.offer(times_ns.data(), sizes.data(), count);
  }
  std::cout << queue.stats().lost_packets << " of " << queue.stats().packets << " lost\n";
}

// Without the random phase, users of one model would all be busy at about the same times.
void count_ten_users(const char* model_file) {
  const burstkit::ModelPtr model = burstkit::with_random_phase(burstkit::load_model(model_file));
  std::uint64_t packets = 0;
  for (std::uint64_t user = 1; user <= 10; ++user) {
    burstkit::Source source(model, /*seed=*/user);
    packets += source.skip(/*until_ns=*/10'000'000'000);
  }
  std::cout << packets << " packets from ten users in 10 s\n";
}

int main(int argc, char** argv) try {
  const char* model_file = argc > 1 ? argv[1] : "model.json";
  print_packets(model_file);
  queue_ten_minutes(model_file);
  count_ten_users(model_file);
} catch (const burstkit::Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
