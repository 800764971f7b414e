// Decimal text to scaled integers, exactly: a double cannot hold an epoch time to the nanosecond.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <string>
#include <string_view>

#include "burstkit/support/simd.hpp"

namespace burstkit::detail {

inline bool is_digit(char c) { return static_cast<unsigned char>(c - '0') < 10; }

inline bool is_letter(char c) { return static_cast<unsigned char>((c | 32) - 'a') < 26; }

inline bool equals_ignoring_case(std::string_view text, std::string_view lower) {
  return text.size() == lower.size() &&
         std::equal(text.begin(), text.end(), lower.begin(),
                    [](char a, char b) { return (is_letter(a) ? a | 32 : a) == b; });
}

inline constexpr std::array<std::uint64_t, 20> kPowersOfTen = [] {
  std::array<std::uint64_t, 20> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
  return powers;
}();

enum class Parsed { exact, rounded, too_large, invalid };

struct Number {
  Parsed status = Parsed::invalid;
  std::int64_t value = 0;
};

// digits * 10^exponent, rounded half away from zero.
BURSTKIT_INLINE Number scaled_number(std::uint64_t digits, std::int64_t exponent, bool negative,
                                     bool exact) {
  static constexpr std::array<std::uint64_t, 20> kLargest = [] {
    std::array<std::uint64_t, 20> limits{};
    for (std::size_t i = 0; i < limits.size(); ++i) limits[i] = INT64_MAX / kPowersOfTen[i];
    return limits;
  }();
  if (exponent < -19) return {digits == 0 ? Parsed::exact : Parsed::rounded, 0};
  if (exponent < 0) {
    const std::uint64_t divisor = kPowersOfTen[static_cast<std::size_t>(-exponent)];
    const std::uint64_t rest = digits % divisor;
    digits = digits / divisor + (rest >= divisor / 2);
    exact = exact && rest == 0;
  } else {
    const auto power = static_cast<std::size_t>(std::min<std::int64_t>(exponent, 19));
    if (digits > kLargest[power]) return {Parsed::too_large};
    digits *= kPowersOfTen[power];
  }
  const auto value = static_cast<std::int64_t>(digits);
  return {exact ? Parsed::exact : Parsed::rounded, negative ? -value : value};
}

// Up to nineteen digits with an optional decimal mark, which is how programs write their tables.
struct PlainDecimal {
  std::uint64_t digits = 0;
  std::ptrdiff_t decimals = 0;

  // Moves `at` past the number. Some other character must follow it in the text.
  BURSTKIT_INLINE bool take(const char*& at, char decimal_mark) {
    std::uint64_t sum = 0;
    const auto take_digits = [&] {
      const char* const first = at;
      for (; is_digit(*at); ++at) sum = 10 * sum + static_cast<unsigned>(*at - '0');
      return at - first;
    };
    const std::ptrdiff_t whole = take_digits();
    decimals = 0;
    if (*at == decimal_mark) {
      ++at;
      decimals = take_digits();
    }
    digits = sum;
    return whole > 0 && whole + decimals <= 19;
  }

  BURSTKIT_INLINE Number scaled(int scale) const {
    if (scale == decimals && digits <= INT64_MAX)
      return {Parsed::exact, static_cast<std::int64_t>(digits)};
    return scaled_number(digits, scale - decimals, false, true);
  }
};

// digits * 10^exponent. Nineteen significant digits count.
struct Decimal {
  std::uint64_t digits = 0;
  std::int64_t exponent = 0;
  bool valid = false, negative = false, exact = true, round_up = false;

  BURSTKIT_INLINE Number scaled(int scale) const {
    if (!valid) return {};
    const std::int64_t power = exponent + scale;
    return scaled_number(digits + (round_up && power == 0), power, negative, exact);
  }

  double to_double() const {
    const double sign = negative ? -1 : 1;
    if (digits < (std::uint64_t{1} << 53) && exponent < 0 && exponent > -20) {  // both are exact
      const std::uint64_t divisor = kPowersOfTen[static_cast<std::size_t>(-exponent)];
      return sign * static_cast<double>(digits) / static_cast<double>(divisor);
    }
    // With no decimal mark in the text, the locale has no say.
    const std::string text = std::to_string(digits) + 'e' + std::to_string(exponent);
    return sign * std::strtod(text.c_str(), nullptr);
  }
};

BURSTKIT_INLINE Decimal scan_decimal(std::string_view text, char decimal_mark) {
  const char *at = text.data(), *const end = at + text.size();
  const auto take_sign = [&] { return at != end && (*at == '-' || *at == '+') && *at++ == '-'; };
  const bool negative = take_sign();
  std::uint64_t digits = 0;
  std::int64_t exponent = 0, dropped = 0;
  bool exact = true, round_up = false;
  const char *const first = at, *mark = nullptr;
  for (; at != end; ++at) {
    if (!is_digit(*at)) {
      if (*at != decimal_mark || mark != nullptr) break;
      mark = at;
    } else if (digits < kPowersOfTen[18]) {
      digits = 10 * digits + static_cast<unsigned>(*at - '0');
    } else {
      if (dropped++ == 0) round_up = *at >= '5';
      exact = exact && *at == '0';
    }
  }
  if (at - first == (mark != nullptr)) return {};
  if (mark != nullptr) exponent = mark + 1 - at;
  if (at != end) {
    if (*at != 'e' && *at != 'E') return {};
    ++at;
    const bool downward = take_sign();
    if (at == end) return {};
    std::int64_t power = 0;
    for (; at != end; ++at) {
      if (!is_digit(*at)) return {};
      power = std::min<std::int64_t>(10 * power + (*at - '0'), 1'000'000'000);
    }
    exponent += downward ? -power : power;
  }
  return {digits, exponent + dropped, true, negative, exact, round_up};
}

// The value of "-12.5e3" times 10^scale.
inline Number parse_number(std::string_view text, int scale, char decimal_mark) {
  return scan_decimal(text, decimal_mark).scaled(scale);
}

// "1,234.5", "1.234,5", "1 234" or "1'234" without its groups' marks; empty unless each group has
// three digits.
inline std::string ungrouped(std::string_view text, char decimal_mark) {
  const std::string_view marks[] = {decimal_mark == '.' ? "," : ".",
                                    " ",
                                    "'",
                                    "\xc2\xa0",
                                    "\xe2\x80\xaf",
                                    "\xa0"};  // no-break spaces: UTF-8 and Latin-1
  const auto leading_digits = [&] {
    return static_cast<std::size_t>(std::find_if_not(text.begin(), text.end(), is_digit) -
                                    text.begin());
  };
  const std::size_t lead = leading_digits();
  if (lead < 1 || lead > 3 || text[0] == '0') return {};
  std::string plain(text.substr(0, lead));
  text.remove_prefix(lead);
  for (const std::string_view mark : marks) {
    if (text.substr(0, mark.size()) != mark) continue;
    while (text.substr(0, mark.size()) == mark) {
      text.remove_prefix(mark.size());
      if (leading_digits() != 3) return {};
      plain += text.substr(0, 3);
      text.remove_prefix(3);
    }
    break;
  }
  return plain += text;
}

}  // namespace burstkit::detail
