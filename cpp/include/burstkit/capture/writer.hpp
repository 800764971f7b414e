// Writes packets as pcap or pcapng records that hold valid Ethernet, IPv4 and UDP headers.
//
// The addresses are those reserved for documentation (RFC 5737 and RFC 7042), the destination is
// the discard port unless the packet belongs to a flow, and the payload is zeros.
#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <utility>

#include "burstkit/capture/pcap.hpp"
#include "burstkit/capture/pcapng.hpp"

namespace burstkit::detail {

// The ends of a written packet.
struct Route {
  std::uint32_t source = 0xc0000201, destination = 0xc6336401;  // 192.0.2.1 to 198.51.100.1
  std::uint32_t source_port = 49152, destination_port = 9;

  // From a client in 192.0.2.0/24 to a server in 198.51.100.0/24 or 203.0.113.0/24. Keys share a
  // route only if they differ by a multiple of kRoutes, a prime, so no table of keys is needed.
  static Route of_flow(std::uint64_t key) {
    constexpr std::uint64_t kRoutes = 69'273'527'517'157;  // just under the product of the ranges
    key %= kRoutes;
    const auto digit = [&](std::uint32_t base) {
      return static_cast<std::uint32_t>(std::exchange(key, key / base) % base);
    };
    const std::uint32_t client_port = 32768 + digit(32768), client = 0xc0000201 + digit(254);
    const std::uint32_t host = digit(254), network = digit(2) == 0 ? 0xc6336401 : 0xcb007101;
    return {client, network + host, client_port, 16384 + digit(16384)};
  }

  Route reversed() const { return {destination, source, destination_port, source_port}; }
};

class CaptureWriter {
 public:
  static constexpr std::uint32_t kMinFrame = 14 + 20 + 8, kMaxFrame = 14 + 65'535;

  CaptureWriter(bool as_pcapng, bool in_nanoseconds, bool with_payload)
      : pcapng_(as_pcapng), nanoseconds_(in_nanoseconds), payload_(with_payload) {}

  std::string file_header() const {
    constexpr std::uint32_t kEthernet = 1, kUnknown = 0xffffffff;
    const std::uint32_t snap_length = payload_ ? 262'144 : kMinFrame;
    char header[60];
    char* end = header;
    if (pcapng_) {
      end = put_words(end, pcapng::kSectionHeader, 28, pcapng::kByteOrderMagic, 1, kUnknown,
                      kUnknown, 28);
      end = put_words(end, pcapng::kInterfaceDescription, 32, kEthernet, snap_length,
                      pcapng::kOptionResolution | 1 << 16, nanoseconds_ ? 9 : 6, 0, 32);
    } else {
      end = put_words(end, nanoseconds_ ? kPcapMagicNs : kPcapMagicUs, 2 | 4 << 16, 0, 0,
                      snap_length, kEthernet);
    }
    return {header, end};
  }

  std::size_t record_length(std::uint32_t size) const {
    require(size >= kMinFrame && size <= kMaxFrame, "no UDP frame has this size");
    const std::size_t captured = payload_ ? size : kMinFrame;
    return pcapng_ ? 32 + (captured + 3) / 4 * 4 : 16 + captured;
  }

  // Fills record_length(size) bytes. `ticks` are microseconds or nanoseconds since 1970.
  BURSTKIT_INLINE char* put_record(char* out, std::uint64_t ticks, std::uint32_t size,
                                   const Route& route) {
    const std::size_t length = record_length(size);
    const std::uint32_t captured = payload_ ? size : kMinFrame;
    char* const end = out + length;
    if (pcapng_) {
      out = put_words(out, pcapng::kEnhancedPacket, length, 0, ticks >> 32, ticks, captured, size);
    } else if (nanoseconds_) {
      out = put_words(out, ticks / 1'000'000'000, ticks % 1'000'000'000, captured, size);
    } else {
      out = put_words(out, ticks / 1'000'000, ticks % 1'000'000, captured, size);
    }
    out = put_headers(out, size, route);
    std::memset(out, 0, static_cast<std::size_t>(end - out));
    if (pcapng_) put_words(end - 4, length);
    return end;
  }

 private:
  // The low 32 bits of each, little-endian.
  template <class... Words>
  static char* put_words(char* out, Words... words) {
    for (const std::uint32_t word : {static_cast<std::uint32_t>(words)...}) {
      for (int shift = 0; shift < 32; shift += 8) *out++ = static_cast<char>(word >> shift);
    }
    return out;
  }

  static void put_network16(char* out, std::uint32_t value) {
    out[0] = static_cast<char>(value >> 8);
    out[1] = static_cast<char>(value);
  }

  // The Internet checksum (RFC 1071) from a sum of 16-bit words.
  static std::uint32_t checksum(std::uint32_t sum) {
    sum = (sum & 0xffff) + (sum >> 16);
    return ~(sum + (sum >> 16)) & 0xffff;
  }

  BURSTKIT_INLINE char* put_headers(char* out, std::uint32_t size, const Route& route) {
    // clang-format off
    static constexpr std::uint8_t kHeaders[kMinFrame] = {
        0, 0, 0x5e, 0, 0x53, 2,  0, 0, 0x5e, 0, 0x53, 1,  8, 0,  // to, from, IPv4
        0x45, 0, 0, 0,  0, 0, 0, 0,  64, kProtocolUdp};
    // clang-format on
    const std::uint32_t addresses = (route.source >> 16) + (route.source & 0xffff) +
                                    (route.destination >> 16) + (route.destination & 0xffff);
    const std::uint32_t ports = route.source_port + route.destination_port;
    const std::uint32_t ip_length = size - 14, udp_length = size - 34, id = identification_++;
    const std::uint32_t udp_sum = checksum(addresses + kProtocolUdp + ports + 2 * udp_length);
    std::memcpy(out, kHeaders, kMinFrame);
    if (route.source > route.destination) std::swap(out[5], out[11]);  // a reply
    put_network16(out + 16, ip_length);
    put_network16(out + 18, id);
    put_network16(out + 24,
                  checksum(0x4500 + ip_length + id + (64 << 8) + kProtocolUdp + addresses));
    put_network16(out + 26, route.source >> 16);
    put_network16(out + 28, route.source);
    put_network16(out + 30, route.destination >> 16);
    put_network16(out + 32, route.destination);
    put_network16(out + 34, route.source_port);
    put_network16(out + 36, route.destination_port);
    put_network16(out + 38, udp_length);
    put_network16(out + 40, udp_sum != 0 ? udp_sum : 0xffff);
    return out + kMinFrame;
  }

  bool pcapng_, nanoseconds_, payload_;
  std::uint16_t identification_ = 0;
};

}  // namespace burstkit::detail
