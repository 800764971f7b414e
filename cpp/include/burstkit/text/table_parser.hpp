// Reads chosen columns of a table. The caller works out the layout and words the
// messages; this keeps the promise that each row is read, counted as skipped, or reported.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "burstkit/support/error.hpp"
#include "burstkit/text/cell_reader.hpp"
#include "burstkit/text/fields.hpp"
#include "burstkit/text/number.hpp"

namespace burstkit::detail {

// A row is read only if this field is one of the values.
struct Condition {
  std::size_t index = 0;
  std::vector<std::string> values;
};

struct TableLayout {
  char delimiter = ',', decimal_mark = '.';
  bool day_first = false;
  bool may_skip_rows = false;  // rows with times stand alone; a missing gap shifts all that follows
  std::size_t min_fields = 0, max_fields = SIZE_MAX;
  std::vector<std::string> header;  // passed over where joined files repeat it; JSON's names
  std::vector<ColumnSpec> columns;
  std::vector<Condition> conditions;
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
      : line(first_line),
        layout_(std::move(layout)),
        splitter_(layout_.delimiter),
        plain_(may_be_plain(layout_) ? layout_.max_fields : 0, kUnread) {
    const auto name = [&](std::size_t field) {
      splitter_.want(field, field < layout_.header.size() ? layout_.header[field] : "");
    };
    for (const ColumnSpec& column : layout_.columns) {
      if (!plain_.empty() && std::exchange(plain_[column.index], columns.size()) != kUnread)
        plain_.clear();  // a field that is read twice
      columns.emplace_back(column, layout_.decimal_mark, layout_.day_first);
      name(column.index);
    }
    for (const Condition& condition : layout_.conditions) name(condition.index);
  }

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
      if (comment) {
        check_names(rest.substr(0, length));
        check_comment(rest.substr(0, length));
      } else {
        read_row(rest.substr(0, length));
      }
      line += comment ? 1 : splitter_.lines;
      used += length;
    }
    if (failure.fault == Fault::none && size - used > kMaxLineBytes) {
      note(failure, Fault::long_line, 0, {});
    }
    return used;
  }

  std::vector<CellReader> columns;  // one for each column of the layout
  std::uint64_t line;               // of the next row
  RowFault failure;
  std::map<Fault, RowFault> skipped;

 private:
  void note(RowFault& record, Fault fault, std::size_t column, std::string_view text) const {
    if (record.rows++ == 0) record = {fault, line, 1, column, std::string(text.substr(0, 80))};
  }

  // The fast path, for rows of nothing but short unsigned decimals. It stops before any other row
  // and returns the bytes used; read_row would give the same values.
  std::size_t read_plain_rows(std::string_view text) {
    if (plain_.empty() || summary_rows_ != 0) return 0;
    const char *row = text.data(), *const end = row + text.size();
    const std::size_t before = columns.empty() ? 0 : columns[0].cells.values.size();
    std::size_t rows = 0;
    for (; row != end; ++rows) {
      const char* const at = read_plain_row(row);
      if (at == nullptr) break;
      row = at + 1 + (*at == '\r' && at + 1 != end && at[1] == '\n');
    }
    for (CellReader& reader : columns) reader.cells.values.resize(before + rows);
    line += rows;
    return static_cast<std::size_t>(row - text.data());
  }

  // Returns the row's line end, or null, perhaps with some of its cells kept.
  BURSTKIT_INLINE const char* read_plain_row(const char* const row) {
    const char* at = row;
    for (const std::size_t* column = plain_.data();; ++at) {
      while (*at == ' ') ++at;
      PlainDecimal cell;
      if (!cell.take(at, layout_.decimal_mark)) return nullptr;
      if (*column != kUnread) {
        const ColumnSpec& spec = columns[*column].spec;
        const Number number = cell.scaled(spec.scale);
        const bool may_round = spec.type == CellType::time || spec.type == CellType::gap;
        if (number.status != Parsed::exact && (number.status != Parsed::rounded || !may_round))
          return nullptr;
        if (number.value > spec.limit) return nullptr;
        columns[*column].cells.values.push_back(number.value);
      }
      if (++column == plain_.data() + plain_.size()) break;
      if (*at != layout_.delimiter) return nullptr;
    }
    while (*at == ' ') ++at;
    return RowSplitter::is_line_end(*at) && at - row <= 4096 ? at : nullptr;
  }

  static bool may_be_plain(const TableLayout& layout) {
    const auto is_numeric = [&](const ColumnSpec& column) {
      return column.type != CellType::date_time && column.type != CellType::label &&
             column.index < layout.max_fields;
    };
    return layout.conditions.empty() && layout.max_fields <= 64 &&
           layout.min_fields <= layout.max_fields &&
           std::string_view(",;|\t \0", 6).find(layout.delimiter) != std::string_view::npos &&
           layout.delimiter != layout.decimal_mark &&
           (layout.decimal_mark == '.' || layout.decimal_mark == ',') &&
           std::all_of(layout.columns.begin(), layout.columns.end(), is_numeric);
  }

  // A server that restarts may log other fields, under a new "#Fields" line.
  void check_names(std::string_view comment) {
    const auto names_fields = [](std::string_view text) {
      return equals_ignoring_case(text.substr(0, 6), "fields");
    };
    if (layout_.delimiter == RowSplitter::kJson) return;
    if (layout_.header.empty() || !names_fields(layout_.header[0])) return;
    if (!names_fields(comment.substr(1))) return;
    splitter_.split(comment.substr(1));
    if (!is_header()) note(failure, Fault::new_header, 0, comment);
  }

  // "#general,1.5,60" may be a row whose first cell is a name.
  void check_comment(std::string_view comment) {
    if (comment[0] != '#' || comment[1] == ' ' || splitter_.split(comment) == 0) return;
    const std::vector<std::string_view>& fields = splitter_.fields;
    const auto has_value = [&](const ColumnSpec& column) {
      if (column.index >= fields.size()) return false;
      const std::string_view cell = fields[column.index];
      const bool has_digit = std::any_of(cell.begin(), cell.end(), is_digit);
      return column.type == CellType::label || (column.index != 0 && has_digit);
    };
    if (fields.size() < layout_.min_fields || fields.size() > layout_.max_fields) return;
    if (splitter_.is_foreign ||
        !std::all_of(layout_.columns.begin(), layout_.columns.end(), has_value))
      return;
    note(skipped[Fault::commented], Fault::commented, 0, comment);
  }

  bool is_header() const {
    const std::vector<std::string>& header = layout_.header;
    return std::equal(header.begin(), header.end(), splitter_.fields.begin(),
                      splitter_.fields.end());
  }

  void read_row(std::string_view row) {
    const std::vector<std::string_view>& fields = splitter_.fields;
    const bool is_json = layout_.delimiter == RowSplitter::kJson;
    std::size_t filled = fields.size();
    while (filled > 0 && fields[filled - 1].empty()) --filled;
    // In a table of one column, "" is an empty cell and not an empty line.
    const bool is_cell = is_json ? !splitter_.is_foreign : layout_.max_fields == 1 && row[0] == '"';
    if (filled == 0 && !is_cell) return;
    if (summary_rows_ != 0) {
      --summary_rows_;
      return skip_totals(row);
    }
    if (filled != 0 && !is_json && is_totals_label(fields[0])) return skip_totals(row);
    if (filled > layout_.max_fields) return reject(Fault::too_many_fields, 0, row);
    if (splitter_.is_foreign || fields.size() < layout_.min_fields) {
      return reject(Fault::too_few_fields, 0, row);
    }
    for (const auto& [index, values] : layout_.conditions) {
      if (index >= fields.size()) return reject(Fault::too_few_fields, 0, row);
      if (std::find(values.begin(), values.end(), fields[index]) == values.end()) return;
    }
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const std::size_t index = columns[i].spec.index;
      if (index >= fields.size()) return reject(Fault::too_few_fields, i, row);
      const Fault fault = columns[i].read(fields[index]);
      if (fault != Fault::none) return reject(fault, i, fields[index]);
    }
    for (CellReader& reader : columns) reader.keep();
  }

  static bool is_totals_label(std::string_view field) {
    if (field.empty() || !is_letter(field[0])) return false;
    if (field.back() == ':') field.remove_suffix(1);
    for (const std::string_view label : {"total", "totals", "grand total", "sum"}) {
      if (equals_ignoring_case(field, label)) return true;
    }
    return false;
  }

  void skip_totals(std::string_view row) { note(skipped[Fault::totals], Fault::totals, 0, row); }

  void reject(Fault fault, std::size_t column, std::string_view text) {
    if (is_header()) return;
    // These could be labels of data, so they mean totals only in a row that cannot be read.
    std::string_view first;
    for (const std::string_view field : splitter_.fields) first = first.empty() ? field : first;
    for (const std::string_view start : {"summary", "sums", "average"}) {
      if (!equals_ignoring_case(first.substr(0, start.size()), start)) continue;
      summary_rows_ = first == "Summary" ? 2 : 0;  // nfdump follows it with names and totals
      return skip_totals(first);
    }
    const bool bad_stamp =
        fault == Fault::too_large && layout_.columns[column].type != CellType::whole;
    const bool skip =
        layout_.may_skip_rows && (fault == Fault::empty || bad_stamp || splitter_.is_foreign);
    note(skip ? skipped[fault] : failure, fault, column, text);
  }

  TableLayout layout_;
  RowSplitter splitter_;
  static constexpr std::size_t kUnread = SIZE_MAX;
  std::vector<std::size_t> plain_;  // each field's column; empty if the fast path does not apply
  int summary_rows_ = 0;
};

}  // namespace burstkit::detail
