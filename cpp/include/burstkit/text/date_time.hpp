// Dates and times as exports and logs spell them, to the nanosecond:
//
//   2018-02-11T08:10:00.534682+01:00    11.02.2018 08:10:00,5    2/11/2018 8:10:00 AM
//   Feb 11, 2018 08:10:00.534682 CET    11/Feb/2018:08:10:00 -0700    08:10:00.534682
//   Sun Feb 11 08:10:00 CET 2018        20180211081000    20180211T081000Z    Feb 11 08:10:00
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "burstkit/text/number.hpp"

namespace burstkit::detail {

inline constexpr std::int64_t kNsPerDay = std::int64_t{86'400} * 1'000'000'000;

struct DateTime {
  Parsed status = Parsed::invalid;
  std::int64_t ns = 0;  // since 1970, or since the start of the day or of a leap year
  enum class Since { epoch, new_year, midnight } since = Since::epoch;
  std::string_view zone = {};  // a name, which the caller applies, or "UTC" once an offset has been
  std::string_view seconds = {};  // their digits in the text, with any fraction
  int offset = 0;                 // the seconds that have been taken off
};

class DateTimeParser {
 public:
  // `day_first` decides 01/02/2018.
  static DateTime parse(std::string_view text, bool day_first) {
    const DateTime stamp = DateTimeParser(text).run(day_first);
    return stamp.status == Parsed::invalid && text.size() >= 15 ? parse_number_of(text) : stamp;
  }

 private:
  struct Part {
    int value = 0, digits = 0;  // a month's name has no digits
  };

  explicit DateTimeParser(std::string_view text) : rest_(text) {}

  // A spreadsheet takes 20180211081000 for a number: 20,180,211,081,000 or 2.0180211081E+13.
  static DateTime parse_number_of(std::string_view text) {
    for (const char mark : {'.', ','}) {
      Number number = parse_number(text, 0, mark);
      if (number.status != Parsed::exact) number = parse_number(ungrouped(text, mark), 0, mark);
      const std::string digits = std::to_string(number.value);
      if (number.status != Parsed::exact || digits.size() != 14) continue;
      const DateTime stamp = DateTimeParser(digits).run(true);
      return {stamp.status, stamp.ns};
    }
    return {};
  }

  DateTime run(bool day_first) {
    const bool has_date = !(is_digit(peek()) && (peek(1) == ':' || peek(2) == ':'));
    std::int64_t seconds = 0, fraction_ns = 0;
    std::optional<int> offset = 0;
    if (has_date) {
      const std::optional<std::int64_t> days = take_day(day_first);
      if (!days) return {};
      seconds = *days * 86'400;
      if (!rest_.empty() && !take('T') && !take(':') && !take('_') && !take('-')) skip(", @");
    }
    if (!rest_.empty()) {
      const std::optional<int> clock = take_clock(fraction_ns, has_date);
      offset = take_zone();
      if (!clock || !offset) return {};
      seconds += *clock - *offset;
    }
    if (seconds > 9'000'000'000 || seconds < -9'000'000'000) return {Parsed::too_large};
    return {Parsed::exact,
            seconds * 1'000'000'000 + fraction_ns,
            has_date ? since_ : DateTime::Since::midnight,
            zone_,
            seconds_,
            *offset};
  }

  char peek(std::size_t ahead = 0) const { return ahead < rest_.size() ? rest_[ahead] : '\0'; }
  bool take(char wanted) {
    if (peek() != wanted) return false;
    rest_.remove_prefix(1);
    return true;
  }
  void skip(std::string_view any) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(any), rest_.size()));
  }
  bool take_text(std::string_view text) {
    if (!equals_ignoring_case(rest_.substr(0, text.size()), text)) return false;
    rest_.remove_prefix(text.size());
    return true;
  }
  void skip_spaces() {  // some locales put a no-break space before AM
    while (take(' ') || ((peek() & 128) && (take_text("\xe2\x80\xaf") || take_text("\xc2\xa0"))))
      continue;
  }
  Part take_digits(int most) {
    Part part;
    for (; part.digits < most && is_digit(peek()); ++part.digits, rest_.remove_prefix(1)) {
      part.value = 10 * part.value + (peek() - '0');
    }
    return part;
  }
  std::string_view take_word() {
    std::size_t length = 0;
    while (is_letter(peek(length))) ++length;
    const std::string_view word = rest_.substr(0, length);
    rest_.remove_prefix(length);
    return word;
  }

  // Counts from 1; 0 if the word is neither one of the names nor its first three letters or more.
  template <std::size_t count>
  static int find_name(std::string_view word, const std::string_view (&names)[count]) {
    for (std::size_t i = 0; i < count && word.size() >= 3; ++i) {
      if (equals_ignoring_case(word, names[i].substr(0, word.size())))
        return static_cast<int>(i + 1);
    }
    return 0;
  }

  // Dates that begin with the year are the commonest, and need no search for names.
  std::optional<std::int64_t> take_day(bool day_first) {
    const std::string_view whole = rest_;
    if (const Part year = take_digits(4); year.digits == 4) {
      is_compact_ = !take('-');
      const Part month = take_digits(2);
      if (month.digits == 2 && (is_compact_ || take('-'))) {
        const Part day = take_digits(2);
        if (day.digits == 2 && (is_compact_ || !is_digit(peek()))) {
          return days_since_1970(year.value, month.value, day.value);
        }
      }
    }
    rest_ = whole;
    is_compact_ = false;
    return take_date(day_first);
  }

  // The C library and date(1) put the year last, and syslog and dstat leave it out.
  Part take_last_year() {
    if (rest_.size() >= 10 && rest_[rest_.size() - 5] == ' ') {
      const Part year = DateTimeParser(rest_.substr(rest_.size() - 4)).take_digits(4);
      if (year.digits == 4) {
        rest_.remove_suffix(5);
        return year;
      }
    }
    since_ = DateTime::Since::new_year;
    return {kLeapYear, 4};
  }

  std::optional<std::int64_t> take_date(bool day_first) {
    static constexpr std::string_view kMonths[] = {"january",   "february", "march",    "april",
                                                   "may",       "june",     "july",     "august",
                                                   "september", "october",  "november", "december"};
    static constexpr std::string_view kWeekdays[] = {"monday", "tuesday",  "wednesday", "thursday",
                                                     "friday", "saturday", "sunday"};
    const std::string_view whole = rest_;
    if (find_name(take_word(), kWeekdays) != 0) {
      skip(", ");
    } else {
      rest_ = whole;
    }
    Part parts[3];
    for (Part& part : parts) {
      const bool after_space = peek() == ' ';
      if (&part != parts) {
        if (!take('-') && !take('/') && !take('.') && !take(',') && peek() != ' ')
          return std::nullopt;
        while (take(' ')) continue;
      }
      if (&part == parts + 2 && (parts[0].digits == 0 || after_space) && peek(2) == ':' &&
          parts[0].digits != 4) {
        part = take_last_year();
        break;
      }
      part = is_digit(peek()) ? take_digits(4) : Part{find_name(take_word(), kMonths), 0};
      if (&part != parts + 2 && part.digits != 0 && is_letter(peek()) &&
          !(take_text("st") || take_text("nd") || take_text("rd") || take_text("th"))) {
        return std::nullopt;
      }
    }
    auto [day, month, year] = parts;
    if (day.digits == 4) {
      std::swap(day, year);
    } else if (day.digits == 0 || (month.digits != 0 && !day_first)) {
      std::swap(day, month);
    }
    if (year.digits == 2) year.value += year.value < 70 ? 2000 : 1900;
    if ((year.digits != 2 && year.digits != 4) || day.digits == 0) return std::nullopt;
    const std::optional<std::int64_t> days = days_since_1970(year.value, month.value, day.value);
    if (!days || since_ == DateTime::Since::epoch) return days;
    return *days - *days_since_1970(kLeapYear, 1, 1);
  }

  static std::optional<std::int64_t> days_since_1970(int year, int month, int day) {
    static constexpr int kBefore[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    if (year < 1 || month < 1 || month > 12 || day < 1) return std::nullopt;
    const bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    if (day > kBefore[month] - kBefore[month - 1] + (leap && month == 2)) return std::nullopt;
    const auto days_before = [](int y) {
      return 365 * (y - 1) + (y - 1) / 4 - (y - 1) / 100 + (y - 1) / 400;
    };
    return days_before(year) - days_before(1970) + kBefore[month - 1] + (leap && month > 2) + day -
           1;
  }

  std::optional<int> take_clock(std::int64_t& fraction_ns, bool has_date) {
    Part hour = take_digits(2), minute{0, 2}, second;
    const char mark = has_date && peek() == '.' ? '.' : ':';
    const auto goes_on = [&] { return take(mark) || (is_compact_ && is_digit(peek())); };
    if (goes_on()) {
      minute = take_digits(2);
    } else if (!is_compact_) {
      return std::nullopt;
    }
    if (hour.digits == 0) return std::nullopt;
    if (goes_on()) {
      seconds_ = rest_;
      second = take_digits(2);
      if (second.digits != 2) return std::nullopt;
      if (take('.') || take(',')) {
        const Part fraction = take_digits(9);
        fraction_ns = fraction.value * static_cast<std::int64_t>(kPowersOfTen[9 - fraction.digits]);
        fraction_ns += take_digits(1).value >= 5;
        while (is_digit(peek())) rest_.remove_prefix(1);
      }
      seconds_.remove_suffix(rest_.size());
    }
    if (!rest_.empty() && !take_half_of_day(hour.value)) return std::nullopt;
    if (hour.value > 23 || minute.digits != 2 || minute.value > 59 || second.value > 60) {
      return std::nullopt;
    }
    return 3600 * hour.value + 60 * minute.value + second.value;
  }

  // Applies AM or PM, if either follows; false if the hour cannot have one.
  bool take_half_of_day(int& hour) {
    const std::string_view after_digits = rest_;
    skip_spaces();
    const int initial = peek() | 32;
    const bool is_half = initial == 'p' ? take_text("pm") || take_text("p.m.")
                                        : initial == 'a' && (take_text("am") || take_text("a.m."));
    if (!is_half || is_letter(peek())) {
      rest_ = after_digits;
      return true;
    }
    if (hour > 12) return false;
    hour = hour % 12 + 12 * (initial == 'p');
    return true;
  }

  // Seconds east of UTC, if they are given as a number. The zone ends the stamp.
  std::optional<int> take_zone() {
    skip_spaces();
    if (rest_.empty() || (peek() == '-' && peek(1) == ' '))
      return 0;  // the end of a span, as in 8:10 - 8:15
    zone_ = rest_;
    take_word();
    if (const bool west = take('-'); west || take('+')) {
      const Part hours = take_digits(2);
      take(':');
      const Part minutes = take_digits(2);
      skip_spaces();
      const bool ends = rest_.empty() || is_letter(peek()) || peek() == '[' || peek() == '(';
      if (hours.digits == 0 || hours.value > 23 || minutes.value > 59 || !ends) return std::nullopt;
      zone_ = "UTC";
      return (west ? -60 : 60) * (60 * hours.value + minutes.value);
    }
    // Windows spells zones out, in the user's language.
    const auto in_name = [](char c) {
      return is_letter(c) || c == ' ' || c == '.' || c == '/' || c == '_' || (c & 128) != 0;
    };
    return std::all_of(rest_.begin(), rest_.end(), in_name) ? std::optional(0) : std::nullopt;
  }

  static constexpr int kLeapYear = 1972;
  std::string_view rest_, zone_, seconds_;
  DateTime::Since since_ = DateTime::Since::epoch;
  bool is_compact_ = false;  // 20180211081000
};

// Parses stamps, of which most differ from the one before only in their seconds.
class MinuteCache {
 public:
  BURSTKIT_INLINE const DateTime& parse(std::string_view cell, bool day_first) {
    const std::string_view last = text_;
    const bool is_alike = length_ != 0 && cell.size() == last.size() &&
                          cell.substr(0, at_) == last.substr(0, at_) &&
                          cell.substr(at_ + length_) == last.substr(at_ + length_);
    if (const std::int64_t ns = is_alike ? seconds_ns(cell) : -1; ns >= 0) {
      stamp_.ns = minute_ns_ + ns;
    } else {
      parse_whole(cell, day_first);
    }
    return stamp_;
  }

 private:
  void parse_whole(std::string_view cell, bool day_first) {
    text_ = cell;
    stamp_ = DateTimeParser::parse(text_, day_first);
    length_ = stamp_.seconds.size() <= 12 ? stamp_.seconds.size() : 0;
    if (length_ == 0) return;
    at_ = static_cast<std::size_t>(stamp_.seconds.data() - text_.data());
    minute_ns_ = stamp_.ns - seconds_ns(cell);
  }

  // Negative unless they have the digits and the mark that those of the last stamp had.
  BURSTKIT_INLINE std::int64_t seconds_ns(std::string_view cell) const {
    const char* const first = cell.data() + at_;
    if (!is_digit(first[0]) || !is_digit(first[1])) return -1;
    std::int64_t digits = 10 * (first[0] - '0') + (first[1] - '0');
    if (digits > 60 || (length_ > 2 && first[2] != text_[at_ + 2])) return -1;
    for (std::size_t place = 3; place < length_; ++place) {
      if (!is_digit(first[place])) return -1;
      digits = 10 * digits + (first[place] - '0');
    }
    return digits * static_cast<std::int64_t>(kPowersOfTen[12 - std::max<std::size_t>(length_, 3)]);
  }

  std::string text_;  // which `stamp_` points into
  DateTime stamp_;
  std::size_t at_ = 0, length_ = 0;  // of the seconds in the text
  std::int64_t minute_ns_ = 0;
};

// Reads the stamps of one column in turn. All of them have a year and a day if the first has.
class DateTimeColumn {
 public:
  // The zone is valid until the next call.
  BURSTKIT_INLINE Number read(std::string_view cell, bool day_first, std::string_view& zone,
                              int& offset) {
    const DateTime& stamp = parser_.parse(cell, day_first);
    zone = stamp.zone;
    offset = stamp.offset;
    if (stamp.status != Parsed::exact) return {stamp.status};
    if (!since_) since_ = stamp.since;
    if (stamp.since != *since_) return {};
    if (stamp.since == DateTime::Since::epoch) return {Parsed::exact, stamp.ns};
    std::int64_t ns = stamp.ns, period_days = 1;
    if (stamp.since ==
        DateTime::Since::new_year) {  // a year is a leap year if it shows 29 February
      if (ns / kNsPerDay == 59) leap_start_ = days_;
      period_days = 365 + (leap_start_ == days_);
      if (ns / kNsPerDay > 59 && period_days == 365) ns -= kNsPerDay;
    }
    // A stamp belongs to the day or year that puts it nearest the row before.
    const std::int64_t half_ns = period_days * kNsPerDay / 2;
    if (previous_ns_ && ns < *previous_ns_ - half_ns) days_ += period_days;
    if (previous_ns_ && ns > *previous_ns_ + half_ns && days_ > 0) days_ -= period_days;
    previous_ns_ = ns;
    if (days_ > 100'000) return {Parsed::too_large};
    return {Parsed::exact, days_ * kNsPerDay + ns};
  }

 private:
  MinuteCache parser_;
  std::optional<DateTime::Since> since_;
  std::optional<std::int64_t> previous_ns_;
  std::int64_t days_ = 0, leap_start_ = -1;
};

}  // namespace burstkit::detail
