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
                         std::optional<std::int64_t> stop_ns, std::optional<std::string> length,
                         std::optional<std::uint32_t> mtu, bool deduplicate, bool columns,
                         bool flows) {
  require(!mtu || *mtu >= Collector::kLeastMtu, "the MTU is too small");
  PacketFilter filter{std::nullopt,    port, protocol,   Direction::unknown, start_ns, stop_ns,
                      Length::by_link, mtu,  deduplicate};
  if (host) filter.host = Network{{(*host)[0], (*host)[1]}, {(*host)[2], (*host)[3]}};
  if (inbound) filter.direction = *inbound ? Direction::in : Direction::out;
  if (length)
    filter.length = length == "ip" ? Length::ip : (length == "link" ? Length::link : Length::wire);
  return Collector(
      filter, flows ? Output::flows : (columns ? Output::packets_with_columns : Output::packets));
}

// One member of every row, as an array.
template <class Row, class Member>
Array<std::int64_t> column_of(const std::vector<Row>& rows, Member Row::* member) {
  Array<std::int64_t> column(static_cast<py::ssize_t>(rows.size()));
  std::int64_t* out = column.mutable_data();
  for (const Row& row : rows) *out++ = static_cast<std::int64_t>(row.*member);
  return column;
}

py::tuple take_columns(Collector& self) {
  using Row = PacketColumns;
  const auto arrays =
      py::make_tuple(column_of(self.columns, &Row::flow), column_of(self.columns, &Row::protocol),
                     column_of(self.columns, &Row::is_inbound));
  self.columns.clear();
  return arrays;
}

py::tuple take_flows(Collector& self) {
  const std::vector<Flow> rows = std::exchange(self.flows.finished, {});
  return py::make_tuple(column_of(rows, &Flow::first_ns), column_of(rows, &Flow::last_ns),
                        column_of(rows, &Flow::hash), column_of(rows, &Flow::protocol),
                        column_of(rows, &Flow::sent), column_of(rows, &Flow::received),
                        column_of(rows, &Flow::packets));
}

py::dict take_findings(Collector& self) {
  const Findings found = std::exchange(self.findings, {});
  return py::dict(py::arg("dropped") = found.dropped,
                  py::arg("overfull_stamps") = found.overfull_stamps,
                  py::arg("pseudo_header_bytes") = found.pseudo_header_bytes,
                  py::arg("offloaded") = found.offloaded,
                  py::arg("largest_offloaded") = found.largest_offloaded,
                  py::arg("inspected") = found.inspected, py::arg("copies") = found.copies,
                  py::arg("too_large") = std::exchange(self.flows.too_large, 0),
                  py::arg("too_long") = std::exchange(self.flows.too_long, 0));
}

py::array records(CaptureWriter& writer, const Array<std::int64_t>& ticks,
                  const Array<std::uint32_t>& sizes,
                  const std::optional<Array<std::int64_t>>& flows,
                  const std::optional<Array<bool>>& replies) {
  require(ticks.size() == sizes.size() && (!flows || flows->size() == sizes.size()) &&
              (!replies || replies->size() == sizes.size()),
          "every column must have one value for each time");
  const std::vector<std::uint32_t> size(sizes.data(), sizes.data() + sizes.size());
  const std::int64_t* const tick = ticks.data();
  const std::int64_t* const flow = flows ? flows->data() : nullptr;
  const bool* const reply = replies ? replies->data() : nullptr;
  std::size_t length = 0;
  for (const std::uint32_t each : size) length += writer.record_length(each);
  return filled_bytes(length, [&](char* out) {
    for (std::size_t i = 0; i < size.size(); ++i) {
      const auto at = static_cast<std::uint64_t>(tick[i]);
      if (flow || reply) {
        const Route route = flow ? Route::of_flow(static_cast<std::uint64_t>(flow[i])) : Route();
        out = writer.put_record(out, at, size[i], reply && reply[i] ? route.reversed() : route);
      } else {  // with the headers as constants
        out = writer.put_record(out, at, size[i], Route());
      }
    }
    return out;
  });
}

}  // namespace

void bind_capture(py::module_ module) {
  module.attr("MAX_RECORD_BYTES") = kMaxRecordBytes;
  module.attr("MAX_OPEN_FLOWS") = FlowTable::kMaxOpen;
  module.attr("NOT_IP") = PacketColumns::kNotIp;
  module.attr("MIN_FRAME") = CaptureWriter::kMinFrame;
  module.attr("MAX_FRAME") = CaptureWriter::kMaxFrame;
  module.def("is_erf", [](const Array<std::uint8_t>& head) {
    return ErfFormat::is_plausible(bytes_of(head));
  });

  py::class_<Collector>(module, "Collector")
      .def(py::init(&make_collector), py::kw_only(), py::arg("host"), py::arg("port"),
           py::arg("protocol"), py::arg("inbound"), py::arg("start_ns"), py::arg("stop_ns"),
           py::arg("length"), py::arg("mtu"), py::arg("deduplicate"), py::arg("columns"),
           py::arg("flows"))
      .def_readonly("timed_packets", &Collector::timed_packets)
      .def_property_readonly("handshakes",
                             [](const Collector& self) { return self.tcp.handshakes(); })
      .def("__len__",
           [](const Collector& self) { return self.sizes.size() + self.flows.finished.size(); })
      .def("take_columns", &take_columns)
      .def("take_flows", &take_flows)
      .def("finish_flows", [](Collector& self, std::size_t count) { self.flows.finish(count); })
      .def("take_findings", &take_findings)
      .def("take",
           [](Collector& self) { return py::make_tuple(take(self.times_ns), take(self.sizes)); })
      .def("take_skipped",
           [](Collector& self) {
             const Skipped skipped = std::exchange(self.skipped, {});
             return py::dict(py::arg("without_time") = skipped.without_time,
                             py::arg("time_out_of_range") = skipped.time_out_of_range,
                             py::arg("without_ip") = skipped.without_ip,
                             py::arg("unknown_link") = skipped.unknown_link,
                             py::arg("without_direction") = skipped.without_direction,
                             py::arg("without_first_fragment") = skipped.without_first_fragment);
           })
      .def("tcp_timing_ns", [](const Collector& self) {
        return py::make_tuple(copy_of(self.tcp.round_trips_ns()), copy_of(self.tcp.durations_ns()));
      });

  py::class_<Scanner>(module, "Scanner")
      .def(py::init([](std::string_view format, const Array<std::uint8_t>& head) {
        return Scanner(format, bytes_of(head));
      }))
      .def("scan", [](Scanner& self, const Array<std::uint8_t>& block, Collector& collector) {
        const Bytes bytes = bytes_of(block);
        const LongCall call;
        return self.scan(bytes, collector);
      });

  py::class_<CaptureWriter>(module, "Writer")
      .def(py::init<bool, bool, bool>(), py::kw_only(), py::arg("pcapng"), py::arg("nanoseconds"),
           py::arg("payload"))
      .def("file_header", [](const CaptureWriter& self) { return py::bytes(self.file_header()); })
      .def("records", &records, py::arg("ticks"), py::arg("sizes"), py::arg("flows") = py::none(),
           py::arg("replies") = py::none());
}

}  // namespace burstkit::bindings
