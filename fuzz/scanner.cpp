// The first byte chooses the format, the output and the repairs, the second the filters and the
// third where to cut the rest.
// Beyond not crashing, the scanner must give the same rows for the pieces as for the whole.
#include "burstkit/capture/scanner.hpp"

#include <cstdlib>
#include <tuple>

namespace {

using namespace burstkit::detail;
using Buffer = std::vector<std::uint8_t>;

PacketFilter filter_from(unsigned bits) {
  PacketFilter filter;
  if (bits & 1) filter.host = Network{Address::from_ipv4(0x0a000000), {~0ull, ~0xffull}};
  if (bits & 2) filter.port = 80;
  if (bits & 4) filter.protocol = kProtocolTcp;
  if (bits & 8) filter.direction = bits & 16 ? Direction::in : Direction::out;
  if (bits & 32) filter.start_ns = 1;
  if (bits & 64) filter.stop_ns = 1'000'000'000;
  if (bits & 128) filter.length = Length::ip;
  return filter;
}

void expect(bool holds) {
  if (!holds) std::abort();
}

auto scan(const char* format, const PacketFilter& filter, Output output, const Buffer& file,
          std::size_t step) {
  Scanner scanner(format, {file.data(), file.size()});
  Collector collector(filter, output, /*max_open_flows=*/3);
  std::string error;
  try {
    for (std::size_t used = 0, end = 0; end < file.size();) {
      end = std::min(end + step, file.size());
      const Buffer block(file.begin() + used, file.begin() + end);  // so that ASan sees its ends
      used += scanner.scan({block.data(), block.size()}, collector);
    }
  } catch (const burstkit::Error& thrown) {
    error = thrown.what();
  }
  for (const std::int64_t time_ns : collector.times_ns) {
    expect(time_ns <= kMaxStampNs && time_ns >= -kMaxStampNs);
  }
  expect(collector.columns.size() ==
         (output == Output::packets_with_columns ? collector.sizes.size() : 0));
  std::vector<std::uint64_t> others{collector.findings.dropped, collector.findings.copies,
                                    collector.findings.offloaded};
  for (const PacketColumns& row : collector.columns)
    others.insert(others.end(), {row.flow, row.protocol, row.is_inbound});
  collector.flows.finish(3);
  for (const Flow& flow : collector.flows.finished) {
    expect(flow.first_ns <= flow.last_ns && flow.packets > 0 &&
           flow.sent + flow.received >= flow.sent);
    others.insert(others.end(), {flow.hash, flow.sent, flow.received, flow.packets});
  }
  return std::tuple(collector.times_ns, collector.sizes, others, collector.tcp.round_trips_ns(),
                    collector.tcp.durations_ns(), error);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size < 3) return 0;
  const char* const formats[] = {"pcap", "pcapng", "erf"};
  const char* const format = formats[data[0] % 3];
  const auto output = static_cast<Output>(data[0] / 3 % 3);
  const unsigned repairs = data[0] / 9;
  PacketFilter filter = filter_from(data[1]);
  if (repairs & 1) filter.mtu = 1500;
  if (repairs & 2) filter.deduplicate = true;
  if (repairs & 4) filter.length = Length::link;
  const Buffer file(data + 3, data + size);
  ErfFormat::is_plausible({file.data(), file.size()});
  expect(scan(format, filter, output, file, size) ==
         scan(format, filter, output, file, 17 + data[2]));
  return 0;
}
