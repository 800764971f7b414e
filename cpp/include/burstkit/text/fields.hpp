// Splits one row of a table, a web access log or JSON Lines into fields.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "burstkit/text/date_time.hpp"
#include "burstkit/text/json_row.hpp"
#include "burstkit/text/number.hpp"

namespace burstkit::detail {

inline constexpr std::size_t kMaxLineBytes = std::size_t{1} << 20;

class RowSplitter {
 public:
  // Three delimiters stand for more than themselves.
  static constexpr char kBlanks = ' ';     // any run of spaces and tabs
  static constexpr char kAccessLog = '[';  // time, bytes, client, method, path and status
  static constexpr char kJson = '{';       // the fields are the members that `want` named

  explicit RowSplitter(char delimiter) : delimiter_(delimiter) {}

  // Says that a field is needed. Once one is, the later fields of logs are not taken apart.
  void want(std::size_t field, std::string json_name) {
    members_.emplace_back(std::move(json_name), field);
    wanted_width_ = std::max(wanted_width_, field + 1);
  }

  // Splits the first row of `text`, which must end with a line end. Returns the row's length with
  // its line end, or 0 if a quoted field is still open where the text ends.
  std::size_t split(std::string_view text) {
    fields.clear();
    lines = 1;
    is_foreign = false;
    end_ = text.data() + text.size();
    const char* at = text.data();
    if (delimiter_ == kAccessLog) {
      at = split_request(at);
    } else if (delimiter_ == kJson) {
      at = split_object(at);
    } else if (delimiter_ == kBlanks) {
      at = split_at_blanks(at);
    } else if ((at = split_at_delimiter(at)) == nullptr) {
      return 0;
    }
    return static_cast<std::size_t>(after_line_end(at) - text.data());
  }

  // Passes over the first line of `text` whatever it holds, and returns its length.
  std::size_t skip(std::string_view text) {
    end_ = text.data() + text.size();
    return static_cast<std::size_t>(after_line_end(line_end(text.data())) - text.data());
  }

  static bool is_line_end(char c) { return c == '\n' || c == '\r'; }

  std::vector<std::string_view> fields;  // without quotes or surrounding blanks
  bool is_foreign = false;               // a line of a log that is no request, or no JSON object
  std::size_t lines = 1;                 // more if a quoted field holds line ends

 private:
  static bool is_blank(char c) { return c == ' ' || c == '\t'; }
  static bool ends_word(char c) {
    return static_cast<unsigned char>(c) <= ' ' && (is_blank(c) || is_line_end(c));
  }
  // The lines of logs are long, so this passes eight bytes at once if none is as low as a CR.
  const char* line_end(const char* at) const {
    constexpr std::uint64_t kOnes = 0x0101010101010101;
    for (;;) {
      for (std::uint64_t word; end_ - at > 8; at += 8) {
        std::memcpy(&word, at, sizeof word);
        if (((word - kOnes * ('\r' + 1)) & ~word & kOnes << 7) != 0) break;
      }
      for (int byte = 0; byte < 8; ++byte, ++at) {
        if (is_line_end(*at)) return at;
      }
    }
  }
  const char* after_line_end(const char* at) const {
    return at + 1 + (*at == '\r' && at + 1 != end_ && at[1] == '\n');
  }

  BURSTKIT_INLINE void add(const char* first, const char* last) {
    while (first != last && is_blank(*first)) ++first;
    while (first != last && is_blank(last[-1])) --last;
    // GCC leaves emplace_back out of line, and stalls on a field that is passed through memory.
    static constexpr std::string_view kNone;
    fields.push_back(kNone);
    fields.back() = {first, static_cast<std::size_t>(last - first)};
  }

  const char* split_at_blanks(const char* at) {
    for (;;) {
      while (is_blank(*at)) ++at;
      if (is_line_end(*at)) return at;
      const char* const first = at;
      if (*at == '"') {
        for (++at; *at != '"' && !is_line_end(*at);) ++at;
        if (*at == '"' && ends_word(at[1])) {
          add(first + 1, at++);
          continue;
        }
        at = first;
      }
      do {
        for (++at; !ends_word(*at);) ++at;
      } while (continues_stamp(first, at));
      fields.emplace_back(first, static_cast<std::size_t>(at - first));
    }
  }

  // "2018-02-11 08:10:00 -0500" is one field.
  static bool continues_stamp(const char* first, const char* at) {
    const auto two_digits = [](const char* c) { return is_digit(c[0]) && is_digit(c[1]); };
    if (*at != ' ' || at - first > 40) return false;
    if ((at[1] == '+' || at[1] == '-') && two_digits(at + 2)) {
      const bool is_zone = at[4] == ':' || (two_digits(at + 4) && ends_word(at[6]));
      return is_zone && std::count(first, at, ':') >= 2;
    }
    return two_digits(at + 1) && at[3] == ':' &&
           std::count_if(first, at, [](char c) { return c == '-' || c == '/' || c == '.'; }) == 2;
  }

  const char* split_at_delimiter(const char* at) {
    const char delimiter = delimiter_;
    for (;; ++at) {
      while (*at == ' ') ++at;
      const char* const first = at;
      const char* const close = *at == '"' ? closing_quote(at) : first;
      if (close == nullptr) return nullptr;
      for (at = close; *at != delimiter && !is_line_end(*at);) ++at;
      if (*at == ',' && at[1] == ' ' && is_letter(*first)) at = end_of_date(first, at);
      if (close != first && (close + 1 == at || std::all_of(close + 1, at, is_blank))) {
        add(first + 1, close);
      } else {
        add(first, at);
      }
      if (is_line_end(*at)) return at;
    }
  }

  // tshark does not quote the comma in "May 14, 2024 09:00:00".
  static const char* end_of_date(const char* first, const char* comma) {
    if (comma - first > 12) return comma;
    const char* at = comma + 1;
    while (*at != ',' && !is_line_end(*at)) ++at;
    const std::string_view text(first, static_cast<std::size_t>(at - first));
    const bool is_stamp =
        text.find(':') != text.npos && DateTimeParser::parse(text, true).status == Parsed::exact;
    return is_stamp ? at : comma;
  }

  const char* split_object(const char* first) {
    const char* const last = line_end(first);
    fields.resize(wanted_width_);
    const auto place = [&](std::string_view name, std::string_view value) {
      for (const auto& [wanted, field] : members_) {
        if (name == wanted) fields[field] = value;
      }
    };
    if (!json_.walk({first, static_cast<std::size_t>(last - first)}, place))
      set_foreign(first, last);
    return last;
  }

  void set_foreign(const char* first, const char* last) {
    fields.clear();
    add(first, last);
    is_foreign = true;
  }

  // Returns `open` if the quote is a stray one, and null if the text ends first. Programs that
  // write tabs seldom quote, so there a quote never reaches past its line.
  const char* closing_quote(const char* open) {
    std::size_t line_ends = 0;
    for (const char* at = open + 1; at != end_; ++at) {
      if (*at != '"' && static_cast<unsigned char>(*at) > '\r') continue;
      if (*at == '"') {
        if (at[1] == '"') {
          ++at;
          continue;
        }
        if (line_ends != 0 && at[1] != delimiter_ && !is_line_end(at[1])) return open;
        lines += line_ends;
        return at;
      }
      if (is_line_end(*at)) {
        if (delimiter_ == '\t') return open;
        line_ends += after_line_end(at) == at + 1;
      }
    }
    return nullptr;
  }

  // host ident user [time] "request" status bytes, and perhaps more. Old servers do not escape
  // quotes in the request, so it ends at the first quote that a status follows.
  const char* split_request(const char* first) {
    const char* const last = line_end(first);
    const std::string_view line(first, static_cast<std::size_t>(last - first));
    const std::size_t close = line.find("] \""), open = line.rfind('[', close);
    for (std::size_t at = close; open != line.npos && at != line.npos;
         at = line.find("\" ", at + 1)) {
      const std::string_view rest = line.substr(at + 2);
      if (rest.size() > 4 && rest[3] == ' ' && line[at - 1] != '\\' &&
          std::all_of(rest.begin(), rest.begin() + 3, is_digit)) {
        const std::string_view size = rest.substr(4, rest.find(' ', 4) - 4);
        fields = {line.substr(open + 1, close - open - 1), size == "-" ? "0" : size};
        if (wanted_width_ != 0 && wanted_width_ <= 2) return last;
        std::string_view request = line.substr(close + 3, at > close + 3 ? at - close - 3 : 0);
        const std::string_view method = request.substr(0, request.find(' '));
        request.remove_prefix(std::min(method.size() + 1, request.size()));
        fields.insert(fields.end(), {line.substr(0, line.find(' ')), method,
                                     request.substr(0, request.find(' ')), rest.substr(0, 3)});
        return last;
      }
    }
    set_foreign(first, last);
    return last;
  }

  char delimiter_;
  JsonRow json_;
  std::vector<std::pair<std::string, std::size_t>> members_;
  std::size_t wanted_width_ = 0;
  const char* end_ = nullptr;
};

}  // namespace burstkit::detail
