// A bare libpcap loop: each packet's time and length, summed. Prints the best of several runs, as
// processor seconds and then elapsed seconds, and the number of packets.
#include <pcap/pcap.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <ctime>
#include <vector>

int main(int count, char** arguments) {
  if (count != 2) return 2;
  double best_processor = 1e9, best_elapsed = 1e9;
  unsigned long packets = 0, checksum = 0;
  std::vector<char> buffer(1 << 18);  // faster than stdio's default
  for (int run = 0; run < 5; ++run) {
    const std::clock_t processor = std::clock();
    const auto started = std::chrono::steady_clock::now();
    std::FILE* const file = std::fopen(arguments[1], "rb");
    if (file == nullptr) return 1;
    std::setvbuf(file, buffer.data(), _IOFBF, buffer.size());
    char error[PCAP_ERRBUF_SIZE];
    pcap_t* const capture =
        pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO, error);
    if (capture == nullptr) return 1;
    pcap_pkthdr* header;
    const unsigned char* frame;
    for (packets = 0; pcap_next_ex(capture, &header, &frame) == 1; ++packets) {
      checksum += header->ts.tv_sec + header->ts.tv_usec + header->len;
    }
    pcap_close(capture);
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - started;
    best_processor = std::min(best_processor, double(std::clock() - processor) / CLOCKS_PER_SEC);
    best_elapsed = std::min(best_elapsed, elapsed.count());
  }
  std::printf("%.9f %.9f %lu %lu\n", best_processor, best_elapsed, packets, checksum);
}
