// Refuses a build whose arithmetic would quietly give other packets than Python's.
#pragma once

#include "burstkit/support/error.hpp"

#if defined(__FAST_MATH__) || defined(_M_FP_FAST)
#error "fast-math changes burstkit's traffic: compile this file without it"
#endif

namespace burstkit::detail {

// No macro tells whether the compiler fuses a multiply and an add, so try one. The product's last
// bit, 2^-60, survives only if it is not rounded before the sum.
inline void require_portable_arithmetic() {
  const volatile double factor = 1 + 0x1p-30, term = -(1 + 0x1p-29);
  require(factor * factor + term == 0,
          "this program was compiled to fuse multiplies and adds, which changes the traffic; "
          "compile it with -ffp-contract=off");
}

}  // namespace burstkit::detail
