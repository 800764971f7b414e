// Reads the cells of one column of a table, whatever their type.
#pragma once

#include <charconv>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "burstkit/text/date_time.hpp"
#include "burstkit/text/number.hpp"

namespace burstkit::detail {

enum class CellType {
  whole,      // a size or a count
  gap,        // a number, not negative
  time,       // any number
  date_time,  // a date, a time of day, or both
  amount,     // not negative, perhaps fractional or unknown; a whole one has 64 unsigned bits
  number,     // the same, with a sign
  label,      // any text
};

struct ColumnSpec {
  std::size_t index = 0;
  CellType type = CellType::whole;
  int scale = 0;  // numbers are multiplied by 10^scale
  std::int64_t limit = INT64_MAX;
  bool may_be_grouped = false;
  std::string unit = {};  // what may follow an amount and its prefix, as "b/s" in "1.5 Mb/s"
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
  new_header,
  commented,
};

// Most cells are one integer. The rest are kept apart, so that plain rows pay nothing for them.
struct Cells {
  std::vector<std::int64_t> values;  // of a label, its place in `texts`
  std::vector<std::int64_t> rows;    // where each of `reals` belongs, or each zone begins
  std::vector<double> reals;       // values that are not whole (NaN if unknown), or zones' offsets
  std::vector<std::string> texts;  // labels, or the zones of dates
};

class CellReader {
 public:
  CellReader(ColumnSpec column, char decimal_mark, bool day_first)
      : spec(std::move(column)), decimal_mark_(decimal_mark), day_first_(day_first) {}

  // Reads a cell, which must stay in memory until `keep` adds it to `cells`.
  Fault read(std::string_view cell) {
    if (spec.type == CellType::label) {
      text_ = cell;
      return Fault::none;
    }
    if (spec.type == CellType::amount || spec.type == CellType::number) return read_real(cell);
    if (cell.empty() || cell == "-") return Fault::empty;
    Number number;
    if (spec.type == CellType::date_time) {
      number = stamps_.read(cell, day_first_, text_, offset_);
    } else {
      number = parse_number(cell, spec.scale, decimal_mark_);
      if (number.status == Parsed::invalid && spec.may_be_grouped) {
        number = parse_number(ungrouped(cell, decimal_mark_), spec.scale, decimal_mark_);
      }
    }
    value = number.value;
    if (number.status == Parsed::invalid) return Fault::invalid;
    if (number.status == Parsed::too_large || value > spec.limit || -value > spec.limit) {
      return Fault::too_large;
    }
    if (value < 0 && (spec.type == CellType::whole || spec.type == CellType::gap))
      return Fault::negative;
    const bool fractional = spec.type == CellType::whole && number.status == Parsed::rounded;
    return fractional ? Fault::fractional : Fault::none;
  }

  void keep() {
    const auto row = static_cast<std::int64_t>(cells.values.size());
    if (spec.type == CellType::label) {
      if (cells.texts.empty()) places_.clear();
      key_ = text_;
      const auto [place, is_new] = places_.try_emplace(key_, cells.texts.size());
      if (is_new) cells.texts.push_back(key_);
      value = static_cast<std::int64_t>(place->second);
    } else if (spec.type == CellType::date_time) {
      if (cells.texts.empty() || cells.texts.back() != text_ || cells.reals.back() != offset_) {
        cells.rows.push_back(row);
        cells.reals.push_back(offset_);
        cells.texts.emplace_back(text_);
      }
    } else if (is_real_) {
      cells.rows.push_back(row);
      cells.reals.push_back(real_);
    }
    cells.values.push_back(value);
  }

  ColumnSpec spec;
  Cells cells;
  std::int64_t value = 0;  // of the cell last read

 private:
  static bool is_unknown(std::string_view cell) {
    if (!cell.empty() && (cell[0] == '-' || cell[0] == '+')) cell.remove_prefix(1);
    for (const std::string_view word :
         {"", "-", "?", "u", "na", "n/a", "#n/a", "nan", "nan(ind)", "inf", "infinity", "null",
          "none", "undefined", "unknown", "no data", "(empty)", "\\n"}) {
      if (equals_ignoring_case(cell, word)) return true;
    }
    return false;
  }

  // Takes " Mb/s" off "1.5 Mb/s" and returns what it multiplies by, or 0 if it is something else.
  double take_prefix(std::string_view& cell) const {
    const auto take = [&](std::string_view end) {
      if (cell.size() < end.size() || cell.substr(cell.size() - end.size()) != end) return false;
      cell.remove_suffix(end.size());
      while (!cell.empty() && cell.back() == ' ') cell.remove_suffix(1);
      return true;
    };
    if (!take(spec.unit)) return 0;
    if (take("Mil")) return 1e6;
    if (take("Bil")) return 1e9;
    const double step = take("i") ? 1024 : 1000;
    double factor = step;
    for (const std::string_view prefix : {"K", "M", "G", "T", "P"}) {
      if (take(prefix) || (factor == step && take("k"))) return factor;
      factor *= step;
    }
    return step == 1000 ? 1 : 0;
  }

  Fault read_real(std::string_view cell) {
    const bool is_amount = spec.type == CellType::amount;
    const char* const end = cell.data() + cell.size();
    std::uint64_t whole = 0;
    is_real_ = false;
    if (const auto [at, error] = std::from_chars(cell.data(), end, whole);
        error == std::errc() && at == end && (is_amount || whole <= INT64_MAX)) {
      value = static_cast<std::int64_t>(whole);
      return Fault::none;
    }
    double factor = 1;
    if (cell.empty() || !(is_digit(cell.back()) || cell.back() == decimal_mark_)) {
      if (is_unknown(cell)) return set_real(std::numeric_limits<double>::quiet_NaN());
      if (is_amount && (factor = take_prefix(cell)) == 0) return Fault::invalid;
    }
    Decimal decimal = scan_decimal(cell, decimal_mark_);
    if (!decimal.valid && spec.may_be_grouped) {
      decimal = scan_decimal(ungrouped(cell, decimal_mark_), decimal_mark_);
    }
    if (!decimal.valid) return Fault::invalid;
    if (is_amount && decimal.negative && decimal.digits != 0) return Fault::negative;
    if (const Number number = decimal.scaled(0); number.status == Parsed::exact && factor == 1) {
      value = number.value;
      return Fault::none;
    }
    const double real = decimal.to_double() * factor;
    return std::isinf(real) ? Fault::too_large : set_real(real);
  }

  Fault set_real(double real) {
    value = 0;
    real_ = real;
    is_real_ = true;
    return Fault::none;
  }

  char decimal_mark_;
  bool day_first_, is_real_ = false;
  double real_ = 0;
  int offset_ = 0;
  std::string_view text_;
  std::string key_;
  std::unordered_map<std::string, std::size_t> places_;
  DateTimeColumn stamps_;
};

}  // namespace burstkit::detail
