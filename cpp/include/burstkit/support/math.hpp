// Logarithm and exponential from the four IEEE operations alone.
//
// libm's last bit differs between platforms, and one bit in a table can change a packet. These are
// good to a few units in the last place and give the same bits everywhere.
#pragma once

#include <cmath>
#include <cstring>
#include <limits>

namespace burstkit::detail {

template <class To, class From>
To bit_cast(const From& from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

namespace portable {

// ln 2 in two parts; the first has few enough bits that multiples of it are exact.
inline constexpr double kLn2High = 0x1.62e42feep-1;
inline constexpr double kLn2Low = 0x1.a39ef35793c76p-33;

// For x >= 0, by the series 2 atanh((m - 1) / (m + 1)) on the mantissa m.
inline double log(double x) {
  if (x <= 0) return -std::numeric_limits<double>::infinity();
  int exponent = 0;
  double mantissa = std::frexp(x, &exponent);
  if (mantissa < 0.7071067811865476) {
    mantissa *= 2;
    --exponent;
  }
  const double s = (mantissa - 1) / (mantissa + 1);
  double series = 0;
  for (int odd = 23; odd >= 3; odd -= 2) series = (series + 1.0 / odd) * (s * s);
  return exponent * kLn2High + (2 * s + (2 * s * series + exponent * kLn2Low));
}

// By Taylor's series on the remainder after whole multiples of ln 2.
inline double exp(double x) {
  if (!(x > -745)) return 0;
  if (x > 709.78) return std::numeric_limits<double>::infinity();
  const double doublings = std::floor(x * 1.4426950408889634 + 0.5);
  const double rest = (x - doublings * kLn2High) - doublings * kLn2Low;
  double series = 1;
  for (int term = 14; term >= 1; --term) series = 1 + series * (rest * (1.0 / term));
  return std::ldexp(series, static_cast<int>(doublings));
}

// For base >= 0.
inline double pow(double base, double power) { return power == 0 ? 1 : exp(power * log(base)); }

}  // namespace portable
}  // namespace burstkit::detail
