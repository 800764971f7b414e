// Reads chosen columns of a table as integers. The caller works out the layout and words the
// messages; this keeps the promise that each row is read, counted as skipped, or reported.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "burstkit/support/error.hpp"
#include "burstkit/text/date_time.hpp"
#include "burstkit/text/fields.hpp"
#include "burstkit/text/number.hpp"

namespace burstkit::detail {

enum class CellType {
  whole,      // a size or a count
  gap,        // a number, not negative
  time,       // any number
  date_time,  // a date, a time of day, or both
};

struct ColumnSpec {
  std::size_t index = 0;
  CellType type = CellType::whole;
  int scale = 0;  // numbers are multiplied by 10^scale
  std::int64_t limit = INT64_MAX;
  bool may_be_grouped = false;
};

struct TableLayout {
  char delimiter = ',', decimal_mark = '.';
  bool day_first = false;
  bool may_skip_rows =
      false;  // packets stand alone; a missing gap or count shifts all that follows
  std::size_t min_fields = 0, max_fields = SIZE_MAX;
  std::vector<std::string> header;  // passed over where joined files repeat it
  std::vector<ColumnSpec> columns;
};

enum class Fault {
  none,
  empty,
  invalid,
  negative,
  fractional,
  too_large,
  too_few_fields,
  too_many_fields,
  long_line,
  totals,
};

struct RowFault {
  Fault fault = Fault::none;
  std::uint64_t line = 0, rows = 0;  // the first such row, and how many there were
  std::size_t column = 0;            // an index into TableLayout::columns
  std::string text;
};

// A comment, unless it is one of a spreadsheet's error values: #N/A, #DIV/0!, #NAME?, ####.
inline bool is_comment(std::string_view row, char delimiter) {
  if (row.substr(0, 3) == "```") return true;
  if (row.empty() || row[0] != '#') return false;
  const std::size_t length =
      std::min(row.find_first_not_of("#/0ABCDEFGHIJKLMNOPQRSTUVWXYZ"), row.size());
  const char next = length < row.size() ? row[length] : '\n';
  if (row.substr(0, length) == "#N/A" || (length > 1 && (next == '!' || next == '?'))) return false;
  return !(row.substr(0, 4) == "####" && next == delimiter && delimiter != RowSplitter::kBlanks);
}

class TableParser {
 public:
  TableParser(TableLayout layout, std::uint64_t first_line)
      : values(layout.columns.size()),
        line(first_line),
        layout_(std::move(layout)),
        splitter_(layout_.delimiter),
        row_(values.size()),
        plain_(may_be_plain(layout_) ? layout_.max_fields : 0),
        stamps_(values.size()) {}

  // Reads the whole rows at the start of `text` and returns the bytes used. It stops for good at
  // the first row that it cannot read, and describes it in `failure`.
  std::size_t parse(std::string_view text) {
    const std::size_t size = text.size();
    // A final CR may be half of a CRLF.
    if (!text.empty() && text.back() == '\r') text.remove_suffix(1);
    text = text.substr(0, text.find_last_of("\r\n") + 1);
    std::size_t used = 0;
    while (used < text.size() && failure.fault == Fault::none) {
      used += read_plain_rows(text.substr(used));
      if (used == text.size()) break;
      const std::string_view rest = text.substr(used);
      const bool comment = !is_digit(rest[0]) && is_comment(rest, layout_.delimiter);
      const std::size_t length = comment ? splitter_.skip(rest) : splitter_.split(rest);
      if (length == 0 || length > kMaxLineBytes) break;
      if (!comment) read_row(rest.substr(0, length));
      line += comment ? 1 : splitter_.lines;
      used += length;
    }
    if (failure.fault == Fault::none && size - used > kMaxLineBytes) {
      note(failure, Fault::long_line, 0, {});
    }
    return used;
  }

  std::vector<std::vector<std::int64_t>> values;  // one vector for each column of the layout
  std::uint64_t line;                             // of the next row
  RowFault failure;
  std::map<Fault, RowFault> skipped;

 private:
  void note(RowFault& record, Fault fault, std::size_t column, std::string_view text) const {
    if (record.rows++ == 0) record = {fault, line, 1, column, std::string(text.substr(0, 80))};
  }

  // The fast path, for rows of nothing but short unsigned decimals. It stops before any other row
  // and returns the bytes used; read_row would give the same values.
  std::size_t read_plain_rows(std::string_view text) {
    if (plain_.empty()) return 0;
    const char delimiter = layout_.delimiter, mark = layout_.decimal_mark;
    const std::size_t width = plain_.size();
    const char *row = text.data(), *const end = row + text.size();
    const auto used = [&] { return static_cast<std::size_t>(row - text.data()); };
    for (; row != end; ++line) {
      const char* at = row;
      for (std::size_t field = 0; field < width; ++field) {
        if (field != 0 && *at++ != delimiter) return used();
        while (*at == ' ') ++at;
        if (!plain_[field].take(at, mark)) return used();
      }
      while (*at == ' ') ++at;
      if (!RowSplitter::is_line_end(*at) || at - row > 4096) return used();
      for (std::size_t i = 0; i < row_.size(); ++i) {
        const ColumnSpec& column = layout_.columns[i];
        const Number number = plain_[column.index].scaled(column.scale);
        const bool may_round = number.status == Parsed::rounded && column.type != CellType::whole;
        if ((number.status != Parsed::exact && !may_round) || number.value > column.limit)
          return used();
        row_[i] = number.value;
      }
      for (std::size_t i = 0; i < row_.size(); ++i) values[i].push_back(row_[i]);
      row = at + 1 + (*at == '\r' && at + 1 != end && at[1] == '\n');
    }
    return used();
  }

  static bool may_be_plain(const TableLayout& layout) {
    const auto is_numeric = [&](const ColumnSpec& column) {
      return column.type != CellType::date_time && column.index < layout.max_fields;
    };
    return layout.max_fields <= 64 && layout.min_fields <= layout.max_fields &&
           std::string_view(",;|\t \0", 6).find(layout.delimiter) != std::string_view::npos &&
           layout.delimiter != layout.decimal_mark &&
           (layout.decimal_mark == '.' || layout.decimal_mark == ',') &&
           std::all_of(layout.columns.begin(), layout.columns.end(), is_numeric);
  }

  void read_row(std::string_view row) {
    const std::vector<std::string_view>& fields = splitter_.fields;
    std::size_t filled = fields.size();
    while (filled > 0 && fields[filled - 1].empty()) --filled;
    if (filled == 0) return;
    if (is_totals_label(fields[0])) return note(skipped[Fault::totals], Fault::totals, 0, row);
    if (filled > layout_.max_fields) return reject(Fault::too_many_fields, 0, row);
    if (fields.size() < layout_.min_fields) return reject(Fault::too_few_fields, 0, row);

    for (std::size_t i = 0; i < row_.size(); ++i) {
      const ColumnSpec& column = layout_.columns[i];
      if (column.index >= fields.size()) return reject(Fault::too_few_fields, i, row);
      const Fault fault = read_cell(fields[column.index], i);
      if (fault != Fault::none) return reject(fault, i, fields[column.index]);
    }
    for (std::size_t i = 0; i < row_.size(); ++i) values[i].push_back(row_[i]);
  }

  static bool is_totals_label(std::string_view field) {
    if (field.empty() || !is_letter(field[0])) return false;
    if (field.back() == ':') field.remove_suffix(1);
    for (const std::string_view label : {"total", "totals", "grand total", "sum"}) {
      if (equals_ignoring_case(field, label)) return true;
    }
    return false;
  }

  void reject(Fault fault, std::size_t column, std::string_view text) {
    const std::vector<std::string>& header = layout_.header;
    if (std::equal(header.begin(), header.end(), splitter_.fields.begin(), splitter_.fields.end()))
      return;
    const bool bad_stamp =
        fault == Fault::too_large && layout_.columns[column].type != CellType::whole;
    const bool not_a_request =
        fault == Fault::too_few_fields && layout_.delimiter == RowSplitter::kAccessLog;
    const bool skip =
        layout_.may_skip_rows && (fault == Fault::empty || bad_stamp || not_a_request);
    note(skip ? skipped[fault] : failure, fault, column, text);
  }

  Fault read_cell(std::string_view cell, std::size_t i) {
    const ColumnSpec& column = layout_.columns[i];
    if (cell.empty()) return Fault::empty;
    Number number;
    if (column.type == CellType::date_time) {
      number = stamps_[i].read(cell, layout_.day_first);
    } else {
      number = parse_number(cell, column.scale, layout_.decimal_mark);
      if (number.status == Parsed::invalid && column.may_be_grouped) {
        number = parse_grouped_number(cell, column.scale, layout_.decimal_mark);
      }
    }
    const std::int64_t value = row_[i] = number.value;
    if (number.status == Parsed::invalid) return Fault::invalid;
    if (number.status == Parsed::too_large || value > column.limit || -value > column.limit) {
      return Fault::too_large;
    }
    if (value < 0 && (column.type == CellType::whole || column.type == CellType::gap))
      return Fault::negative;
    const bool fractional = column.type == CellType::whole && number.status == Parsed::rounded;
    return fractional ? Fault::fractional : Fault::none;
  }

  TableLayout layout_;
  RowSplitter splitter_;
  std::vector<std::int64_t> row_;
  std::vector<PlainDecimal> plain_;  // one for each field; empty if the fast path does not apply
  std::vector<DateTimeColumn> stamps_;
};

}  // namespace burstkit::detail
