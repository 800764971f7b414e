#include <pybind11/stl.h>

#include <tuple>

#include "buffers.hpp"
#include "burstkit/text/row_writer.hpp"
#include "burstkit/text/table_parser.hpp"

namespace burstkit::bindings {

using namespace detail;

namespace {

using ColumnTuple = std::tuple<std::size_t, std::string, int, std::int64_t, bool, std::string>;
using ConditionPair = std::pair<std::size_t, std::vector<std::string>>;

CellType cell_type(const std::string& name) {
  if (name == "whole") return CellType::whole;
  if (name == "gap") return CellType::gap;
  if (name == "time") return CellType::time;
  if (name == "amount") return CellType::amount;
  if (name == "number") return CellType::number;
  if (name == "label") return CellType::label;
  require(name == "date_time", "unknown cell type");
  return CellType::date_time;
}

TableParser make_parser(const std::vector<ColumnTuple>& columns, char delimiter, char decimal_mark,
                        bool day_first, bool may_skip_rows, std::size_t min_fields,
                        std::size_t max_fields, std::vector<std::string> header,
                        const std::vector<ConditionPair>& conditions, std::uint64_t first_line) {
  TableLayout layout{delimiter,         decimal_mark, day_first,
                     may_skip_rows,     min_fields,   max_fields,
                     std::move(header), {},           {}};
  for (const auto& [index, values] : conditions) layout.conditions.push_back({index, values});
  for (const auto& [index, type, scale, limit, may_be_grouped, unit] : columns) {
    layout.columns.push_back({index, cell_type(type), scale, limit, may_be_grouped, unit});
  }
  return {std::move(layout), first_line};
}

py::tuple describe(const RowFault& row) {
  static constexpr const char* kNames[] = {
      "none",           "empty",           "invalid",   "negative", "fractional", "too_large",
      "too_few_fields", "too_many_fields", "long_line", "totals",   "new_header", "commented"};
  return py::make_tuple(kNames[static_cast<int>(row.fault)], row.line, row.rows, row.column,
                        py::bytes(row.text));
}

// The fields of the first row and the bytes that it takes; 0 bytes if a quote is left open.
py::tuple split_row(std::string_view text, char delimiter) {
  require(!text.empty() && RowSplitter::is_line_end(text.back()), "a row must have a line end");
  RowSplitter splitter(delimiter);
  const std::size_t length = splitter.split(text);
  py::list fields;
  for (const std::string_view field : splitter.fields) fields.append(py::bytes(field));
  return py::make_tuple(fields, length);
}

// The names and texts of a line's members; None if it is not one JSON object.
py::object json_members(std::string_view line) {
  py::dict members;
  const auto add = [&](std::string_view name, std::string_view value) {
    members[py::bytes(name)] = py::bytes(value);
  };
  return JsonRow().walk(line, add) ? py::object(members) : py::none();
}

py::tuple take_cells(Cells& cells) {
  py::list texts;
  for (const std::string& text : cells.texts) texts.append(py::bytes(text));
  cells.texts.clear();
  return py::make_tuple(take(cells.values), take(cells.rows), take(cells.reals), texts);
}

py::array format_rows(const std::vector<std::pair<Array<std::int64_t>, int>>& columns,
                      char delimiter,
                      const std::map<std::size_t, std::vector<std::string>>& labels) {
  const py::ssize_t rows = columns.empty() ? 0 : columns[0].first.size();
  std::vector<FixedPointColumn> views;
  for (const auto& [values, decimals] : columns) {
    require(values.size() == rows, "the columns differ in length");
    views.push_back({values.data(), decimals});
  }
  const auto count = static_cast<std::size_t>(rows);
  std::size_t capacity = count * views.size() * kMaxCellBytes;
  for (const auto& [place, texts] : labels) {
    views.at(place).labels = texts.data();
    for (std::size_t row = 0; row < count; ++row) {
      capacity += texts.at(static_cast<std::size_t>(views[place].values[row])).size();
    }
  }
  return filled_bytes(capacity, [&](char* out) { return put_rows(out, views, count, delimiter); });
}

}  // namespace

void bind_text(py::module_ module) {
  module.attr("MAX_LINE_BYTES") = kMaxLineBytes;
  module.def("split_row", &split_row);
  module.def("json_members", &json_members);
  module.def("format_rows", &format_rows, py::arg("columns"), py::arg("delimiter"),
             py::arg("labels") = py::dict());
  module.def("is_comment", &is_comment);
  module.def("date_time", [](std::string_view cell, bool day_first) -> std::optional<std::int64_t> {
    const DateTime stamp = DateTimeParser::parse(cell, day_first);
    return stamp.status == Parsed::invalid ? std::nullopt : std::optional(stamp.ns);
  });

  py::class_<TableParser>(module, "TableParser")
      .def(py::init(&make_parser), py::arg("columns"), py::kw_only(), py::arg("delimiter"),
           py::arg("decimal_mark"), py::arg("day_first"), py::arg("may_skip_rows"),
           py::arg("min_fields"), py::arg("max_fields"), py::arg("header"), py::arg("conditions"),
           py::arg("first_line"))
      .def_readonly("line", &TableParser::line)
      .def("parse",
           [](TableParser& self, const py::bytes& block) {
             const auto text = static_cast<std::string_view>(block);
             const LongCall call;
             return self.parse(text);
           })
      .def("take",
           [](TableParser& self) {
             py::list columns;
             for (CellReader& reader : self.columns) columns.append(take_cells(reader.cells));
             return columns;
           })
      .def("failure",
           [](const TableParser& self) -> py::object {
             if (self.failure.fault == Fault::none) return py::none();
             return describe(self.failure);
           })
      .def("skipped", [](const TableParser& self) {
        py::list faults;
        for (const auto& entry : self.skipped) faults.append(describe(entry.second));
        return faults;
      });
}

}  // namespace burstkit::bindings
