// The first two bytes choose the layout and the third where to cut the text. Beyond not crashing,
// the parser must give the same rows for the pieces as for the whole, and read back what we write.
#include "burstkit/text/table_parser.hpp"

#include <cstdlib>
#include <tuple>

#include "burstkit/text/row_writer.hpp"

namespace {

using namespace burstkit::detail;

TableLayout layout_from(unsigned first, unsigned second) {
  const char delimiters[] = {
      ',', ';', '\t', RowSplitter::kBlanks, RowSplitter::kAccessLog, '\0', RowSplitter::kJson};
  TableLayout layout;
  layout.delimiter = delimiters[(first & 7) % 7];
  layout.decimal_mark = first & 8 ? ',' : '.';
  layout.day_first = first & 16;
  layout.may_skip_rows = first & 32;
  if (first & 64) layout.min_fields = layout.max_fields = 2;
  layout.header = {layout.delimiter == '\t' ? "fields" : "time", "size", "a.b"};
  const int scale = 3 * static_cast<int>(second >> 2 & 3);
  layout.columns = {
      {0, static_cast<CellType>(second & 3), scale, INT64_MAX / 2, (second & 16) != 0}};
  const CellType others[] = {CellType::whole, CellType::amount, CellType::number, CellType::label};
  if (second & 32) layout.columns.push_back({1, others[second >> 6], 0, INT64_MAX, true, "B"});
  if (first & 128) layout.conditions = {{2, {"a", ""}}};
  return layout;
}

auto parse(const TableLayout& layout, const std::string& text, std::size_t step) {
  TableParser parser(layout, 1);
  for (std::size_t used = 0, end = 0; end < text.size();) {
    end = std::min(end + step, text.size());
    const std::vector<char> block(text.begin() + used, text.begin() + end);  // ASan sees its ends
    used += parser.parse({block.data(), block.size()});
  }
  std::vector<std::vector<std::int64_t>> values;
  std::vector<std::vector<std::string>> texts;
  for (const CellReader& reader : parser.columns) {
    values.insert(values.end(), {reader.cells.values, reader.cells.rows});
    texts.push_back(reader.cells.texts);
  }
  return std::tuple(values, parser.line, parser.failure.fault, parser.failure.line, texts);
}

void check_round_trip(const std::vector<std::int64_t>& values) {
  std::string text(values.size() * kMaxCellBytes, ' ');
  text.resize(put_rows(text.data(), {{values.data(), 9}}, values.size(), ',') - text.data());
  TableLayout layout;
  layout.columns = {{0, CellType::time, 9}};
  if (std::get<0>(parse(layout, text, text.size()))[0] != values) std::abort();
}

// Each line is also a stamp, whose reading must not depend on the one before.
void check_stamps(std::string_view text) {
  MinuteCache cache;
  for (std::size_t end; (end = text.find('\n')) != text.npos; text.remove_prefix(end + 1)) {
    const std::string_view cell = text.substr(0, end);
    const DateTime cached = cache.parse(cell, true), alone = DateTimeParser::parse(cell, true);
    const bool is_near_limit = std::abs(cached.ns) > INT64_MAX / 2;
    if (is_near_limit) continue;
    if (cached.status != alone.status || cached.ns != alone.ns || cached.zone != alone.zone)
      std::abort();
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size < 3) return 0;
  const TableLayout layout = layout_from(data[0], data[1]);
  const std::string text = std::string(data + 3, data + size) + '\n';
  const auto whole = parse(layout, text, size);
  if (whole != parse(layout, text, 7 + data[2])) std::abort();
  const bool has_fast_path = layout.max_fields == 2 && layout.conditions.empty();
  if (has_fast_path && std::get<2>(whole) == Fault::none) {  // now without it
    TableLayout general = layout;
    general.max_fields = SIZE_MAX;
    if (whole != parse(general, text, size)) std::abort();
  }
  check_round_trip(std::get<0>(whole)[0]);
  check_stamps(text);
  return 0;
}
