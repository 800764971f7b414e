// Run-time choice between baseline and AVX2 code.
//
// AVX2 code lives only behind target attributes. A per-file -mavx2 would let the linker keep the
// AVX2 copy of a shared inline function for everyone. FMA is never enabled: it changes rounding.
#pragma once

#include <cstdlib>
#include <cstring>

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>
#define BURSTKIT_HAS_AVX2 1
#define BURSTKIT_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#else
#define BURSTKIT_HAS_AVX2 0
#endif

#if defined(__GNUC__)
#define BURSTKIT_INLINE inline __attribute__((always_inline))
#elif defined(_MSC_VER)
#define BURSTKIT_INLINE __forceinline
#else
#define BURSTKIT_INLINE inline
#endif

// Before a short loop of fixed length, which GCC would otherwise unroll into scalar code.
#if defined(__GNUC__) && !defined(__clang__)
#define BURSTKIT_VECTOR_LOOP _Pragma("GCC unroll 2")
#else
#define BURSTKIT_VECTOR_LOOP
#endif

namespace burstkit::detail {

// Decided once. BURSTKIT_SIMD=baseline overrides the processor's answer.
inline bool use_avx2() {
#if BURSTKIT_HAS_AVX2
  static const bool chosen = [] {
    const char* wanted = std::getenv("BURSTKIT_SIMD");
    if (wanted != nullptr && std::strcmp(wanted, "baseline") == 0) return false;
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
  }();
  return chosen;
#else
  return false;
#endif
}

#if BURSTKIT_HAS_AVX2
template <auto kernel, class... Arguments>
BURSTKIT_TARGET_AVX2 auto call_with_avx2(Arguments... arguments) {
  return kernel(arguments...);
}
#endif

// Calls a BURSTKIT_INLINE function of plain loops, vectorised by the compiler for the chosen
// instruction set. One source for both means one result for both.
template <auto kernel, class... Arguments>
auto dispatch(Arguments... arguments) {
#if BURSTKIT_HAS_AVX2
  if (use_avx2()) return call_with_avx2<kernel>(arguments...);
#endif
  return kernel(arguments...);
}

}  // namespace burstkit::detail
