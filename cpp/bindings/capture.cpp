#include <pybind11/stl.h>

#include <array>

#include "buffers.hpp"
#include "burstkit/capture/scanner.hpp"
#include "burstkit/capture/writer.hpp"

namespace burstkit::bindings {

using namespace detail;

namespace {

Bytes bytes_of(const Array<std::uint8_t>& block) {
  return {block.data(), static_cast<std::size_t>(block.size())};
}

// `host` is the high and low halves of an IPv6 address, then those of its mask.
Collector make_collector(std::optional<std::array<std::uint64_t, 4>> host,
                         std::optional<std::uint16_t> port, std::optional<std::uint8_t> protocol,
                         std::optional<bool> inbound, std::optional<std::int64_t> start_ns,
                         std::optional<std::int64_t> stop_ns, std::optional<bool> ip_length) {
  PacketFilter filter{std::nullopt, port, protocol, Direction::unknown, start_ns, stop_ns};
  if (host) filter.host = Network{{(*host)[0], (*host)[1]}, {(*host)[2], (*host)[3]}};
  if (inbound) filter.direction = *inbound ? Direction::in : Direction::out;
  if (ip_length) filter.length = *ip_length ? Length::ip : Length::wire;
  return Collector(filter);
}

py::array records(CaptureWriter& writer, const Array<std::int64_t>& ticks,
                  const Array<std::uint32_t>& sizes) {
  require(ticks.size() == sizes.size(), "there must be one size for each time");
  const std::vector<std::uint32_t> size(sizes.data(), sizes.data() + sizes.size());
  const std::int64_t* const tick = ticks.data();
  std::size_t length = 0;
  for (const std::uint32_t each : size) length += writer.record_length(each);
  return filled_bytes(length, [&](char* out) {
    for (std::size_t i = 0; i < size.size(); ++i) {
      out = writer.put_record(out, static_cast<std::uint64_t>(tick[i]), size[i]);
    }
    return out;
  });
}

}  // namespace

void bind_capture(py::module_ module) {
  module.attr("MAX_RECORD_BYTES") = kMaxRecordBytes;
  module.attr("MIN_FRAME") = CaptureWriter::kMinFrame;
  module.attr("MAX_FRAME") = CaptureWriter::kMaxFrame;
  module.def("is_erf", [](const Array<std::uint8_t>& head) {
    return ErfFormat::is_plausible(bytes_of(head));
  });

  py::class_<Collector>(module, "Collector")
      .def(py::init(&make_collector), py::kw_only(), py::arg("host"), py::arg("port"),
           py::arg("protocol"), py::arg("inbound"), py::arg("start_ns"), py::arg("stop_ns"),
           py::arg("ip_length"))
      .def_readonly("timed_packets", &Collector::timed_packets)
      .def_property_readonly("handshakes",
                             [](const Collector& self) { return self.tcp.handshakes(); })
      .def("__len__", [](const Collector& self) { return self.sizes.size(); })
      .def("take",
           [](Collector& self) { return py::make_tuple(take(self.times_ns), take(self.sizes)); })
      .def("take_skipped",
           [](Collector& self) {
             const Skipped skipped = std::exchange(self.skipped, {});
             return py::dict(py::arg("without_time") = skipped.without_time,
                             py::arg("time_out_of_range") = skipped.time_out_of_range,
                             py::arg("without_ip") = skipped.without_ip,
                             py::arg("unknown_link") = skipped.unknown_link,
                             py::arg("without_direction") = skipped.without_direction);
           })
      .def("tcp_timing_ns", [](const Collector& self) {
        return py::make_tuple(copy_of(self.tcp.round_trips_ns()), copy_of(self.tcp.durations_ns()));
      });

  py::class_<Scanner>(module, "Scanner")
      .def(py::init<std::string_view>())
      .def("scan", [](Scanner& self, const Array<std::uint8_t>& block, Collector& collector) {
        const Bytes bytes = bytes_of(block);
        const LongCall call;
        return self.scan(bytes, collector);
      });

  py::class_<CaptureWriter>(module, "Writer")
      .def(py::init<bool, bool, bool>(), py::kw_only(), py::arg("pcapng"), py::arg("nanoseconds"),
           py::arg("payload"))
      .def("file_header", [](const CaptureWriter& self) { return py::bytes(self.file_header()); })
      .def("records", &records);
}

}  // namespace burstkit::bindings
